//! The budget of the turbulent kinetic energy `k = ⟨u′·u′⟩ / 2`.

use super::curve::derivative;
use super::model_stress;
use super::profiles::Profiles;
use super::scalar::ScalarMeans;
use super::scalar_moments::{MEAN, on_plane};
use super::splines::Splines;
use super::window::Window;
use crate::measure::Moment;
use crate::mesh::dot;

/// The name and the definition of each term, in the order of `Budget::terms`.
pub const TERMS: [(&str, &str); 6] = [
    ("production", "-<v' u'> . dU/dy, summed over the three components"),
    ("dissipation", "-viscosity <grad u' : grad u'>"),
    ("turbulent_transport", "-d/dy <v' (u' . u')> / 2"),
    ("pressure_diffusion", "-d/dy <v' p'>"),
    ("viscous_diffusion", "viscosity d2k/dy2"),
    ("residual", "the sum of all other terms"),
];

/// Each term at each height, as a gain of energy.
pub struct Budget {
    pub terms: [Vec<f64>; 6],
    /// The work of the model's own terms, if there is one.
    pub model: Option<Vec<f64>>,
    /// `b · ⟨u′θ′⟩`, if there is buoyancy. The Coriolis force does no work, and so has no term.
    pub buoyancy: Option<Vec<f64>>,
}

fn buoyancy(window: &Window, profiles: &Profiles, scalar: &ScalarMeans) -> Vec<f64> {
    let (total, [_, _, along, across, _]) = (&window.total, &scalar.profiles);
    let spanwise = |i: usize| {
        let centred = |sum: &f64| sum / total.samples as f64 - profiles.means[2].values[i] * on_plane(total, i, MEAN);
        total.spanwise_flux.get(i).map_or(0.0, centred)
    };
    let b = window.flow.components(window.flow.buoyancy);
    (0..along.values.len()).map(|i| dot(b, [along.values[i], across.values[i], spanwise(i)])).collect()
}

impl Budget {
    pub fn new(window: &Window, profiles: &Profiles, scalar: Option<&ScalarMeans>) -> Self {
        let (y, viscosity) = (window.heights(), window.record.viscosity);
        let each = |term: &dyn Fn(usize) -> f64| (0..y.len()).map(term).collect::<Vec<f64>>();
        let dot = |a: [&[f64]; 3], b: [&[f64]; 3], i: usize| (0..3).map(|c| a[c][i] * b[c][i]).sum::<f64>();

        let [u, v, w, p] = profiles.means.each_ref().map(|mean| &mean.values[..]);
        let [uu, vv, ww, uv, _, vw] = profiles.stresses.each_ref().map(|stress| &stress.values[..]);
        let slopes = [Moment::DuDy, Moment::DvDy, Moment::DwDy].map(|moment| window.mean(moment));
        let (mean, flux, slope) = ([u, v, w], [uv, vv, vw], slopes.each_ref().map(|slope| &slope[..]));
        let [gradient_squared, energy_flux, energy_slope, vp] =
            [Moment::GradientSquared, Moment::EnergyFlux, Moment::EnergySlope, Moment::Vp].map(|m| window.mean(m));

        let carried = |i: usize| v[i] * (dot(mean, mean, i) + uu[i] + vv[i] + ww[i]) + 2.0 * dot(mean, flux, i);
        // The two terms that hold velocity gradients are taken in weak form.
        let gains = [
            each(&|i| -dot(flux, slope, i)),
            Splines::new(y, 2).project(&each(&|i| -viscosity * (gradient_squared[i] - dot(slope, slope, i)))),
            derivative(y, &each(&|i| -(energy_flux[i] - carried(i)) / 2.0)),
            derivative(y, &each(&|i| -(vp[i] - v[i] * p[i]))),
            Splines::new(y, 1).derivative(&each(&|i| viscosity * (energy_slope[i] - dot(mean, slope, i)))),
        ];
        let model = model_stress::work(window);
        let buoyancy = scalar.filter(|_| window.flow.is_buoyant()).map(|scalar| buoyancy(window, profiles, scalar));
        let residual = each(&|i| gains.iter().chain(&model).chain(&buoyancy).map(|gain| gain[i]).sum());
        let [production, dissipation, transport, pressure, viscous] = gains;
        Self { terms: [production, dissipation, transport, pressure, viscous, residual], model, buoyancy }
    }

    /// The largest size of the residual.
    pub fn largest_residual(&self) -> f64 {
        let [.., residual] = &self.terms;
        residual.iter().fold(0.0, |largest, value| value.abs().max(largest))
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::statistics::synthetic;
    use crate::statistics::window::Span;

    #[test]
    fn waves_have_their_analytic_budget() {
        let record = synthetic::cosines();
        let window = Window::new(&record, Span::default()).unwrap();
        let budget = Budget::new(&window, &Profiles::new(&window), None);
        let nu = record.viscosity;
        for (i, &y) in window.heights().iter().enumerate() {
            // ⟨v′ u′·u′⟩ = −y³/2, ⟨v′p′⟩ = −y/2 and k = 3y²/4 + 1.
            let gains = [1.5 * y * y, -nu * (3.0 * y * y + 9.5), 0.75 * y * y, 0.5, 1.5 * nu];
            for (term, expected) in gains.into_iter().chain([gains.iter().sum()]).enumerate() {
                assert!((budget.terms[term][i] - expected).abs() < 1e-10, "{} at {y}", TERMS[term].0);
            }
        }
    }
}
