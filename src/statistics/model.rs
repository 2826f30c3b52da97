//! A model's own shear stress, and its work on the fluctuations.

use super::record::INTERVALS;
use super::splines::Splines;
use super::window::Window;
use crate::measure::sample::PER_LAYER;

/// The inverse of the mass matrix of the Bernstein quadratics on [0, 1].
const INVERSE_MASS: [[f64; 3]; 3] = [[9.0, -9.0, 3.0], [-9.0, 21.0, -9.0], [3.0, -9.0, 9.0]];

/// Four moments of each layer, from `first` on. None if the run has no model.
fn moments(window: &Window, first: usize) -> Option<Vec<[f64; 4]>> {
    let (total, samples) = (&window.total.model, window.total.samples as f64);
    let layers = total.chunks_exact(PER_LAYER).map(|layer| [0, 1, 2, 3].map(|k| layer[first + k] / samples));
    (!total.is_empty()).then(|| layers.collect())
}

/// At each height: the stress, quadratic in each layer, whose weak derivative is the model's force. A model that does
/// not conserve momentum has a net force too, which is shared between the two sides.
pub fn stress(window: &Window) -> Option<Vec<f64>> {
    let layers = moments(window, 0)?;
    let (mut above, mut stress) = (layers.as_flattened().iter().sum::<f64>() / 2.0, vec![0.0; window.heights().len()]);
    for (layer, moments) in layers.iter().enumerate() {
        // The sum of the later cubics rises from 0 to 1, and its slope is a quadratic's times three.
        let means = [0, 1, 2].map(|j| -(above - moments[..=j].iter().sum::<f64>()) / 3.0);
        let [a, b, c] = INVERSE_MASS.map(|row| row.iter().zip(means).map(|(entry, mean)| entry * mean).sum::<f64>());
        for (height, share) in (0..=INTERVALS).map(|i| (layer * INTERVALS + i, i as f64 / INTERVALS as f64)) {
            let is_between = height.is_multiple_of(INTERVALS) && (1..stress.len() - 1).contains(&height);
            let value = a * (1.0 - share).powi(2) + 2.0 * b * share * (1.0 - share) + c * share * share;
            stress[height] += if is_between { value / 2.0 } else { value };
        }
        above -= moments.iter().sum::<f64>();
    }
    Some(stress)
}

/// At each height: its gain of turbulent energy, on the splines that the dissipation has.
pub fn work(window: &Window) -> Option<Vec<f64>> {
    Some(Splines::new(window.heights(), 2).project_moments(&moments(window, 4)?))
}
