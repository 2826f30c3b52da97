//! A periodic cube: how it loses energy, and its spectrum.

use super::axis::Scale::{Linear, Log};
use super::canvas::{Point, Text};
use super::chart::{Figure, Mark, Panel};
use super::style::{GREY, dotted, pen, run_legend};
use crate::reference::Comparison;
use crate::statistics::{Cube, energy};
use crate::text;

/// Beside their mean, spectra are drawn at this many times.
const TIMES: usize = 4;

/// Energy per unit wavenumber, in the shells that lie wholly within the samples' reach, which is a cube.
fn spectrum(Cube { wavenumbers, .. }: &Cube, energy: impl Fn(usize) -> f64) -> Vec<Point> {
    let shells = 1..(wavenumbers.len() as f64 / 3_f64.sqrt()).ceil() as usize;
    shells.map(|shell| [wavenumbers[shell], energy(shell) / wavenumbers[1]]).collect()
}

/// None unless a run is of a cube.
pub fn figure(runs: &[Comparison]) -> Option<Figure> {
    let mut losses = Panel::new("*t*", "−d*E*/d*t*", [Linear; 2]);
    let [mut means, mut instants] = ["mean over the window", "the first run"].map(|title| {
        let mut panel = Panel::new("*k*", "*E*(*k*)", [Log; 2]);
        panel.title = Text::plain(title);
        panel
    });

    let mut legend = Vec::new();
    for (index, (run, entry)) in runs.iter().zip(run_legend(runs)).enumerate() {
        let Some(cube) = &run.derived.cube else { continue };
        let series = |name| run.record().history.get(name).unwrap_or_default();
        let dissipation = series("time").iter().zip(series("dissipation")).map(|(&time, &rate)| [time, rate]);
        losses.add(Mark::Line(pen(index)), cube.losses.iter().copied());
        losses.add(dotted(pen(index).colour), dissipation);
        means.add(Mark::Line(pen(index)), spectrum(cube, |shell| cube.energies.values[shell]));
        legend.push(entry);
    }
    legend.push((dotted(GREY), Text::plain("dissipation")));

    let (first, batches) =
        runs.iter().find_map(|run| Some((run.derived.cube.as_ref()?, run.derived.window.batches)))?;
    let chosen = batches.chunks(batches.len().div_ceil(TIMES)).filter_map(<[_]>::last);
    for (batch, pen) in chosen.zip((runs.len()..).map(pen)) {
        let time = (batch.times[0] + batch.times[1]) / 2.0;
        instants.add(Mark::Line(pen), spectrum(first, |shell| energy(batch, shell)));
        legend.push((Mark::Line(pen), Text::math(&format!("*t* = {}", text::figure(time, 1)))));
    }
    Some(Figure { legend, columns: 3, panels: vec![losses, means, instants] })
}
