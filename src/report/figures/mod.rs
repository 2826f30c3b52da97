//! Figures of runs over their DNS, as SVG or PNG.

mod axis;
pub mod canvas;
pub mod chart;
mod colour_bar;
mod contours;
pub mod cross_section;
pub mod cube;
pub mod history;
pub mod mid_plane;
pub mod profiles;
mod raster;
pub mod scalar;
pub mod separation;
mod smoothing;
pub mod structure;
mod style;

use crate::measure::FlowKind;
use crate::reference::Comparison;
use chart::Figure;

/// The one figure that says most of runs like the first.
pub fn overview(runs: &[Comparison]) -> Figure {
    let Some(first) = runs.first().filter(|run| run.reference.is_none()) else { return profiles::overview(runs) };
    let of_walls = || separation::walls(runs).filter(|_| !first.derived.wall_lines.is_empty());
    let special = match (&first.hill, &first.derived.section, &first.derived.cube) {
        _ if first.derived.window.flow.is_free_convection => mid_plane::figure(runs),
        (Some(_), ..) => separation::hill(runs),
        (_, Some(_), _) => cross_section::figure(runs).map(|mut figure| {
            if let Some(walls) = of_walls() {
                figure.legend.extend(walls.legend);
                figure.panels.extend(walls.panels);
            }
            figure
        }),
        (.., Some(_)) => cube::figure(runs),
        _ if first.derived.window.flow.kind == FlowKind::Other && first.record().mid_plane.is_some() => {
            of_walls().or_else(|| mid_plane::figure(runs))
        }
        _ if first.derived.has_profiles() => of_walls(),
        _ => of_walls().or_else(|| Some(history::figure(runs))),
    };
    special.unwrap_or_else(|| profiles::overview(runs))
}
