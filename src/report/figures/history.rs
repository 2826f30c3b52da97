//! The integrals of runs over time.

use super::canvas::{Pen, Point, Text};
use super::chart::{Figure, Mark, Panel};
use super::style::{pen, run_legend};
use crate::reference::Comparison;

/// A longer series is drawn by the extremes of this many stretches.
const STRETCHES: usize = 400;

/// A panel for each series that any run has.
pub fn figure(runs: &[Comparison]) -> Figure {
    let mut names: Vec<&str> = Vec::new();
    for series in runs.iter().flat_map(|run| &run.record().history.series) {
        if !["step", "time"].contains(&&series.name[..]) && !names.contains(&&series.name[..]) {
            names.push(&series.name);
        }
    }
    let panel = |name: &str| {
        let mut panel = Panel::labelled([Text::math("*t*"), Text::plain(&name.replace('_', " "))]);
        for (index, run) in runs.iter().enumerate() {
            let series = |name| run.record().history.get(name).unwrap_or_default();
            // No step led to the first row, so it has no drive and no iterations.
            let points = series("time").iter().zip(series(name)).skip(1).map(|(&time, &value)| [time, value]);
            panel.add(Mark::Line(Pen { width: 0.7, ..pen(index) }), thinned(&points.collect::<Vec<_>>()));
        }
        panel
    };
    Figure { legend: run_legend(runs), columns: 3, panels: names.into_iter().map(panel).collect() }
}

fn thinned(points: &[Point]) -> Vec<Point> {
    let extremes = |stretch: &[Point]| {
        let by_value = |a: &Point, b: &Point| a[1].total_cmp(&b[1]);
        let all = stretch.iter().copied();
        let mut ends: Vec<Point> = all.clone().min_by(by_value).into_iter().chain(all.max_by(by_value)).collect();
        ends.sort_by(|a, b| a[0].total_cmp(&b[0]));
        ends.dedup();
        ends
    };
    points.chunks(points.len().div_ceil(STRETCHES).max(1)).flat_map(extremes).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_spike() {
        let points: Vec<Point> = (0..20_000).map(|i| [f64::from(i), f64::from(i == 7777)]).collect();
        let thinned = thinned(&points);
        assert!(thinned.len() <= 2 * STRETCHES && thinned.contains(&[7777.0, 1.0]));
    }
}
