//! Separated flows: the friction and the pressure along the walls, and the profiles over the periodic hill.

use itertools::Itertools;

use super::axis::Scale::Linear;
use super::canvas::{Colour, Pen, Text};
use super::chart::{Figure, Mark, Panel};
use super::cross_section::Map;
use super::style::{AXES, GREY, add_with_errors, error_key, pen, run_legend};
use crate::reference::{Comparison, Hill, HillRow, MEAN, SHEAR_STRESS};

/// A column of the hill's profiles, what it is multiplied by, and its name.
const PROFILES: [(usize, f64, &str); 2] =
    [(MEAN, 1.0, "*x*/*h* + *U*/*U*_{b}"), (SHEAR_STRESS, 20.0, "*x*/*h* + 20 ⟨*u*′*v*′⟩/*U*_{b}^{2}")];

/// The friction and the pressure, with an entry of the legend for each wall. A hill's are coefficients.
fn along_walls(runs: &[Comparison], first_pen: usize) -> ([Panel; 2], Vec<(Mark, Text)>) {
    let are_hills = runs.iter().all(|run| run.hill.is_some());
    let axis = runs.iter().find_map(|run| run.derived.window.flow.through).map_or(0, |through| through.axis);
    let (x, names) =
        if are_hills { ("*x*/*h*", ["*c*_{f}", "*c*_{p}"]) } else { (AXES[axis], ["wall stress", "wall pressure"]) };
    let (mut panels, mut legend) = (names.map(|name| Panel::new(x, name, [Linear; 2])), Vec::new());
    for (index, (run, line)) in
        runs.iter().flat_map(|run| run.derived.wall_lines.iter().map(move |line| (run, line))).enumerate()
    {
        let (length, factor) = run
            .hill
            .as_ref()
            .filter(|_| are_hills)
            .map_or((1.0, 1.0), |hill| (hill.height, 2.0 / hill.velocity.powi(2)));
        let points = line.positions.iter().map(|x| x / length).enumerate().collect_vec();
        for (panel, profile) in panels.iter_mut().zip([&line.friction, &line.pressure]) {
            add_with_errors(panel, first_pen + index, &points, profile, factor);
        }
        let whose = if runs.len() > 1 { format!("{}: ", run.name) } else { String::new() };
        legend.push((
            Mark::Line(pen(first_pen + index)),
            Text::plain(&format!("{whose}{}, facing {}", line.boundary, line.facing)),
        ));
    }
    legend.push(error_key());
    (panels, legend)
}

pub fn walls(runs: &[Comparison]) -> Option<Figure> {
    let (panels, legend) = along_walls(runs, 0);
    (!panels[0].is_empty()).then(|| Figure { legend, columns: 2, panels: panels.into() })
}

fn profiles(hills: &[(usize, &Hill)], (column, factor, name): (usize, f64, &str)) -> Panel {
    let mut panel = Panel::new(name, "*y*/*h*", [Linear; 2]);
    let points = |x: f64, rows: &[HillRow]| rows.iter().map(|row| [x + factor * row[column], row[0]]).collect_vec();
    let (_, first) = hills[0];
    panel.add(Mark::Band(GREY), first.floor.iter().copied().chain([[9.0, 0.0], [0.0, 0.0]]));
    panel.add(Mark::Line(Pen::solid(Colour::INK, 1.0)), first.floor.iter().copied());
    for station in &first.stations {
        let ends = [station.rows[0], station.rows[station.rows.len() - 1]];
        panel.add(Mark::Line(Pen::solid(Colour([0xc8; 3]), 0.5)), ends.map(|row| [station.x, row[0]]));
        station.dns.inspect(|dns| panel.add(Mark::Rings(Colour::INK), points(station.x, &dns.rows)));
    }
    for &(index, hill) in hills {
        hill.stations.iter().for_each(|station| panel.add(Mark::Line(pen(index)), points(station.x, &station.rows)));
    }
    [[-0.4, 0.0], [9.2, 0.0]].into_iter().for_each(|point| panel.include(point));
    (panel.is_wide, panel.is_map) = (true, true);
    panel
}

/// The first hill's mean flow, the profiles of all, and their walls.
pub fn hill(runs: &[Comparison]) -> Option<Figure> {
    let hills = runs.iter().enumerate().filter_map(|(index, run)| Some((index, run.hill.as_ref()?))).collect_vec();
    let &(first, hill) = hills.first()?;
    let (walls, of_walls) = along_walls(runs, runs.len());
    let mut legend = run_legend(runs);
    legend.extend(hill.errors().map(|_| (Mark::Rings(Colour::INK), Text::plain("DNS, Breuer et al. (2009)"))));
    legend.extend(of_walls);
    let panels = [Map::new(&runs[first])?.mean_flow()].into_iter().chain(PROFILES.map(|kind| profiles(&hills, kind)));
    Some(Figure { legend, columns: 2, panels: panels.chain(walls).collect() })
}
