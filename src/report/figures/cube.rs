//! A periodic cube: how it loses energy, and its spectrum.

use super::axis::Scale::{Linear, Log};
use super::canvas::{Pen, Text};
use super::chart::{Figure, Mark, Panel};
use super::{GREY, pen, run_legend};
use crate::reference::comparison::Comparison;
use crate::statistics::cube::energy;
use crate::text::figure as spelt;

/// Beside their mean, spectra are drawn at this many times.
const TIMES: usize = 4;

pub fn figure(runs: &[Comparison]) -> Option<Figure> {
    let dotted = |colour| Mark::Line(Pen { colour, width: 0.8, dashes: &[1.2, 1.4] });
    let mut losses = Panel::new("*t*", "−d*E*/d*t*", [Linear; 2]);
    let [mut means, mut moments] = ["mean over the window", "the first run"].map(|title| {
        let mut panel = Panel::new("*k*", "*E*(*k*)", [Log; 2]);
        panel.title = Text::plain(title);
        panel
    });
    let drawn = run_legend(runs).into_iter().zip(runs).filter(|(_, run)| run.derived.cube.is_some());
    let (mut legend, mut is_first) = (Vec::from_iter(drawn.map(|(entry, _)| entry)), true);
    legend.push((dotted(GREY), Text::plain("dissipation")));

    for (index, run, cube) in
        runs.iter().enumerate().filter_map(|(index, run)| Some((index, run, run.derived.cube.as_ref()?)))
    {
        let series = |name| run.record().history.get(name).unwrap_or_default();
        losses.add(Mark::Line(pen(index)), cube.losses.iter().copied());
        losses.add(
            dotted(pen(index).colour),
            series("time").iter().zip(series("dissipation")).map(|(&time, &rate)| [time, rate]),
        );

        // Only the shells that lie wholly within the samples' reach, which is a cube.
        let shells = 1..(cube.wavenumbers.len() as f64 / 3_f64.sqrt()).ceil() as usize;
        let density = |shell: usize, energy: f64| [cube.wavenumbers[shell], energy / cube.wavenumbers[1]];
        means.add(Mark::Line(pen(index)), shells.clone().map(|shell| density(shell, cube.energies.values[shell])));
        let batches = run.derived.window.batches;
        let chosen = batches.chunks(batches.len().div_ceil(TIMES)).filter_map(<[_]>::last).filter(|_| is_first);
        for (batch, pen) in chosen.zip((runs.len()..).map(pen)) {
            moments.add(Mark::Line(pen), shells.clone().map(|shell| density(shell, energy(batch, shell))));
            legend.push((
                Mark::Line(pen),
                Text::math(&format!("*t* = {}", spelt((batch.times[0] + batch.times[1]) / 2.0, 1))),
            ));
        }
        is_first = false;
    }
    (!is_first).then(|| Figure { legend, columns: 3, panels: vec![losses, means, moments] })
}
