//! A model's own shear stress, and its work on the fluctuations.

use super::splines::Splines;
use super::window::Window;
use crate::measure::{INTERVALS, PER_LAYER};
use crate::mesh::dot;

/// The inverse of the mass matrix of the Bernstein quadratics on [0, 1].
const INVERSE_MASS: [[f64; 3]; 3] = [[9.0, -9.0, 3.0], [-9.0, 21.0, -9.0], [3.0, -9.0, 9.0]];

/// Where the four moments of the model's force, and those of its work, begin among a layer's `PER_LAYER` sums.
const FORCE: usize = 0;
const WORK: usize = 4;

/// Four moments of each layer, from `first` on. None if the run has no model.
fn moments(window: &Window, first: usize) -> Option<Vec<[f64; 4]>> {
    let (total, samples) = (&window.total.model, window.total.samples as f64);
    let layers = total.chunks_exact(PER_LAYER).map(|layer| [0, 1, 2, 3].map(|k| layer[first + k] / samples));
    (!total.is_empty()).then(|| layers.collect())
}

/// At each height: the profile, quadratic in each layer, that has these means with the Bernstein quadratics.
fn quadratics(layers: impl ExactSizeIterator<Item = [f64; 3]>) -> Vec<f64> {
    let mut profile = vec![0.0; layers.len() * INTERVALS + 1];
    for (layer, means) in layers.enumerate() {
        let coefficients = INVERSE_MASS.map(|row| dot(row, means));
        for (height, share) in (0..=INTERVALS).map(|i| (layer * INTERVALS + i, i as f64 / INTERVALS as f64)) {
            let is_between = height.is_multiple_of(INTERVALS) && (1..profile.len() - 1).contains(&height);
            let value = dot(coefficients, bernstein(share));
            profile[height] += if is_between { value / 2.0 } else { value };
        }
    }
    profile
}

fn bernstein(share: f64) -> [f64; 3] {
    [(1.0 - share).powi(2), 2.0 * share * (1.0 - share), share * share]
}

/// The stress whose weak derivative is the model's force. A model that does not conserve momentum has a net force
/// too, which is shared between the two sides.
pub fn stress(window: &Window) -> Option<Vec<f64>> {
    let layers = moments(window, FORCE)?;
    let mut above = layers.as_flattened().iter().sum::<f64>() / 2.0;
    Some(quadratics(layers.iter().map(|moments| {
        // The sum of the later cubics rises from 0 to 1, and its slope is a quadratic's times three.
        let means = [0, 1, 2].map(|j| -(above - moments[..=j].iter().sum::<f64>()) / 3.0);
        above -= moments.iter().sum::<f64>();
        means
    })))
}

/// As much of another stress as the discrete equation sees, which is all that is known of the model's.
pub fn in_weak_form(stress: &[f64]) -> Vec<f64> {
    const NEWTON_COTES: [f64; INTERVALS + 1] = [41.0, 216.0, 27.0, 272.0, 27.0, 216.0, 41.0];
    quadratics(stress.windows(INTERVALS + 1).step_by(INTERVALS).map(|values| {
        let term = |i: usize, j: usize| NEWTON_COTES[i] / 840.0 * values[i] * bernstein(i as f64 / INTERVALS as f64)[j];
        [0, 1, 2].map(|j| (0..=INTERVALS).map(|i| term(i, j)).sum())
    }))
}

/// At each height: the model's gain of turbulent energy, on the splines that the dissipation has.
pub fn work(window: &Window) -> Option<Vec<f64>> {
    Some(Splines::new(window.heights(), 2).project_moments(&moments(window, WORK)?))
}
