//! A run's scalar in wall units: over the mean flux through the heated walls, times the friction velocity.

use super::comparison::Comparison;
use crate::statistics::curve::{Curve, Parity};
use crate::statistics::scalar::ScalarMeans;
use crate::statistics::uncertainty::Estimate;

pub struct Heat {
    pub nusselt: Estimate,
    /// One wall unit of the scalar.
    pub unit: f64,
    /// From the lower wall if that is heated, and otherwise from the upper.
    pub is_from_below: bool,
    /// The gap between the centre and that wall, and the largest rms.
    pub centre: f64,
    pub peak_rms: f64,
}

impl Heat {
    /// None without heated walls.
    pub fn new(run: &Comparison) -> Option<Self> {
        let (window, ScalarMeans { profiles: [mean, variance, ..], section, transfer, .. }) =
            (&run.derived.window, run.derived.scalar.as_ref()?);
        let (transfer, heated, flow) = (transfer.as_ref()?, &window.flow.heating.as_ref()?.heated, &window.flow);
        let (heights, is_from_below) = (window.scaled_heights(), section.is_some() || heated[0]);
        let largest =
            |values: &[f64], datum: f64| values.iter().fold(0.0, |largest, value| (value - datum).abs().max(largest));
        let (centre, peak) = match section.as_ref().filter(|_| run.derived.duct().is_some() || !flow.is_duct()) {
            Some([mean, variance, ..]) => (largest(&mean.values, transfer.value), largest(&variance.values, 0.0)),
            None => {
                // An open channel has its centre on its free side.
                let middle = match flow.walls {
                    [Some(_), None] => 2.0,
                    [None, Some(_)] => 0.0,
                    _ => 1.0,
                };
                let wall = mean.values[if is_from_below { 0 } else { heights.len() - 1 }];
                let peak = if flow.is_symmetric() && !heated.contains(&false) {
                    let variance = Curve::folded(&heights, &variance.values, Parity::Even);
                    variance.at(variance.peak())
                } else {
                    largest(&variance.values, 0.0)
                };
                ((Curve::new(&heights, &mean.values).at(middle) - wall).abs(), peak)
            }
        };
        let unit = transfer.flux.value / run.u_tau();
        Some(Self {
            nusselt: transfer.nusselt,
            unit,
            is_from_below,
            centre: centre / unit,
            peak_rms: peak.max(0.0).sqrt() / unit,
        })
    }
}
