//! Figures of runs over their DNS, as SVG or PNG.

mod axis;
pub mod canvas;
pub mod chart;
pub mod cross_section;
pub mod cube;
pub mod history;
pub mod profiles;
mod raster;
pub mod scalar;
pub mod structure;
mod style;

use crate::reference::Comparison;
use chart::Figure;

/// The one figure that says most of runs like the first.
pub fn overview(runs: &[Comparison]) -> Figure {
    let is_special =
        |run: &Comparison| run.reference.is_none() && (run.derived.section.is_some() || run.derived.cube.is_some());
    let first = runs.first().filter(|run| is_special(run));
    let special = first.and_then(|_| cross_section::figure(runs).or_else(|| cube::figure(runs)));
    special.unwrap_or_else(|| profiles::overview(runs))
}
