//! A run's scalar in wall units: one of them is the mean flux through the heated walls over the friction velocity.

use super::comparison::Comparison;
use crate::measure::FlowKind;
use crate::statistics::{Curve, Parity, ScalarMeans, Window};

pub struct Heat {
    /// One wall unit of the scalar.
    pub unit: f64,
    /// From the lower wall if that is heated, and otherwise from the upper.
    pub is_from_below: bool,
    /// The gap between the centre and that wall, and the largest rms.
    pub centre: f64,
    pub peak_rms: f64,
}

/// The largest distance of some values from a datum.
fn largest_gap(values: &[f64], datum: f64) -> f64 {
    values.iter().fold(0.0, |largest, value| (value - datum).abs().max(largest))
}

/// Between the mean at the centre and that on one wall.
fn centre_gap(window: &Window, mean: &[f64], is_from_below: bool) -> f64 {
    // An open channel has its centre on its free side.
    let centre = match window.flow.walls {
        [Some(_), None] => 2.0,
        [None, Some(_)] => 0.0,
        _ => 1.0,
    };
    let wall = mean[if is_from_below { 0 } else { mean.len() - 1 }];
    (Curve::new(&window.scaled_heights(), mean).at(centre) - wall).abs()
}

/// The halves are averaged if the flow and the heating treat them alike.
fn peak_variance(window: &Window, variance: &[f64], heated: &[bool]) -> f64 {
    if !window.flow.is_symmetric() || heated.contains(&false) {
        return largest_gap(variance, 0.0);
    }
    let folded = Curve::folded(&window.scaled_heights(), variance, Parity::Even);
    folded.at(folded.peak())
}

impl Heat {
    /// None without heated walls or a stream, and in a developing flow.
    pub fn new(run: &Comparison) -> Option<Self> {
        let ScalarMeans { profiles: [mean, variance, ..], section, transfer, .. } = run.derived.scalar.as_ref()?;
        let window = &run.derived.window;
        let (transfer, heated) = (transfer.as_ref()?, &window.flow.heating.as_ref()?.heated);
        if window.flow.kind == FlowKind::Other || window.flow.is_free_convection {
            return None;
        }
        let is_from_below = !window.flow.is_plane() || heated[0];

        // A pipe's profiles are averages around its axis, and so better than single nodes of its section.
        let (centre, peak) = match section.as_ref().filter(|_| window.flow.kind == FlowKind::Duct) {
            Some([mean, variance, ..]) => (
                largest_gap(&mean.values, transfer.value + window.record.averages.scalar_datum),
                largest_gap(&variance.values, 0.0),
            ),
            None => (centre_gap(window, &mean.values, is_from_below), peak_variance(window, &variance.values, heated)),
        };
        let unit = if run.u_tau() == 0.0 { f64::NAN } else { transfer.flux.value / run.u_tau() };
        Some(Self { unit, is_from_below, centre: centre / unit, peak_rms: peak.max(0.0).sqrt() / unit })
    }
}
