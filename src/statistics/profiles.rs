//! Means and central moments at each height, in the case's own units.

use super::window::{Batched, Profile, Window};
use crate::measure::Moment;
use crate::measure::Moment::*;

/// The names of the Reynolds stresses, in the order of `Profiles::stresses`.
pub const STRESS_NAMES: [&str; 6] = ["uu", "vv", "ww", "uv", "uw", "vw"];
/// The place of `⟨u′v′⟩` among them. Before it, each component's variance has that component's place.
pub const UV: usize = 3;

const STRESSES: [[Moment; 3]; 6] = [[Uu, U, U], [Vv, V, V], [Ww, W, W], [Uv, U, V], [Uw, U, W], [Vw, V, W]];
const POWERS: [[Moment; 4]; 4] = [[U, Uu, Uuu, Uuuu], [V, Vv, Vvv, Vvvv], [W, Ww, Www, Wwww], [P, Pp, Ppp, Pppp]];

/// The Reynolds stress `STRESS_NAMES[index]` in each batch.
pub fn stress(window: &Window, index: usize) -> Batched {
    let [product, a, b] = STRESSES[index];
    window.covariance(product, a, b)
}

pub struct Profiles {
    /// Of u, v, w and p.
    pub means: [Profile; 4],
    pub stresses: [Profile; 6],
    /// dU/dy.
    pub shear: Profile,
    pub pressure_variance: Profile,
    pub vorticity_variances: [Profile; 3],
    /// Of u, v, w and p. Zero where the quantity does not fluctuate.
    pub skewness: [Vec<f64>; 4],
    pub flatness: [Vec<f64>; 4],
}

impl Profiles {
    pub fn new(window: &Window) -> Self {
        let variance = |square, of| non_negative(window.covariance(square, of, of).profile());
        let energy = [Uu, Vv, Ww].into_iter().flat_map(|square| window.mean(square)).fold(0.0, f64::max);
        let shapes = POWERS.map(|powers| shape(window, powers, if powers[0] == P { energy.powi(2) } else { energy }));
        Self {
            means: [U, V, W, P].map(|moment| window.batched(moment).profile()),
            stresses: std::array::from_fn(|i| {
                let profile = stress(window, i).profile();
                if i < UV { non_negative(profile) } else { profile }
            }),
            shear: window.batched(DuDy).profile(),
            pressure_variance: variance(Pp, P),
            vorticity_variances: [variance(OxOx, Ox), variance(OyOy, Oy), variance(OzOz, Oz)],
            skewness: shapes.clone().map(|(skewness, _)| skewness),
            flatness: shapes.map(|(_, flatness)| flatness),
        }
    }
}

/// Round-off can leave the variance of a steady flow just below zero.
fn non_negative(mut variance: Profile) -> Profile {
    variance.values.iter_mut().for_each(|value| *value = value.max(0.0));
    variance
}

/// Skewness and flatness from the first four raw moments of a quantity whose square is of the order of `scale`.
fn shape(window: &Window, powers: [Moment; 4], scale: f64) -> (Vec<f64>, Vec<f64>) {
    let [mean, square, cube, fourth] = powers.map(|moment| window.mean(moment));
    (0..mean.len())
        .map(|i| {
            let m = mean[i] - if powers[0] == U { window.record.averages.datum[i] } else { 0.0 };
            let variance = square[i] - mean[i] * mean[i];
            // Below this, the central moments are lost to cancellation, or the quantity itself is round-off.
            if variance <= (1e-6 * square[i]).max(1e-18 * scale).max(1e-100) {
                return (0.0, 0.0);
            }
            let third = cube[i] - 3.0 * m * variance - m.powi(3);
            let fourth = fourth[i] - 4.0 * m * third - 6.0 * m * m * variance - m.powi(4);
            (third / variance.powf(1.5), fourth / (variance * variance))
        })
        .unzip()
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::statistics::synthetic;
    use crate::statistics::window::Span;

    #[test]
    fn waves_have_their_analytic_moments() {
        let record = synthetic::cosines();
        let profiles = Profiles::new(&Window::new(&record, Span::default()).unwrap());
        for (i, &y) in record.averages.heights.iter().enumerate().skip(1) {
            for (name, found, expected) in [
                ("u", profiles.means[0].values[i], 3.0 * y),
                ("w", profiles.means[2].values[i], 0.5),
                ("shear", profiles.shear.values[i], 3.0),
                ("uu", profiles.stresses[0].values[i], y * y),
                ("vv", profiles.stresses[1].values[i], y * y / 2.0),
                ("ww", profiles.stresses[2].values[i], 2.0),
                ("uv", profiles.stresses[UV].values[i], -y * y / 2.0),
                ("uw", profiles.stresses[4].values[i], y),
                ("vw", profiles.stresses[5].values[i], 0.0),
                ("pp", profiles.pressure_variance.values[i], 0.5),
                ("ox", profiles.vorticity_variances[0].values[i], 0.0),
                ("oy", profiles.vorticity_variances[1].values[i], 8.0),
                ("oz", profiles.vorticity_variances[2].values[i], 1.0 + y * y / 2.0),
                ("skewness of u", profiles.skewness[0][i], 0.75),
                ("skewness of p", profiles.skewness[3][i], 0.0),
                ("flatness of u", profiles.flatness[0][i], 2.25),
                ("flatness of v", profiles.flatness[1][i], 1.5),
            ] {
                assert!((found - expected).abs() < 1e-10, "{name} at {y}: {found}, not {expected}");
            }
        }
    }

    #[test]
    fn laminar_flow_has_no_fluctuations() {
        let record = synthetic::poiseuille();
        let profiles = Profiles::new(&Window::new(&record, Span::default()).unwrap());
        assert!(profiles.stresses[0].values.iter().all(|uu| (0.0..1e-13).contains(uu)));
        assert!(profiles.skewness.iter().chain(&profiles.flatness).flatten().all(|&value| value == 0.0));
    }
}
