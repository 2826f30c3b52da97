//! One-dimensional spectra of the fluctuations, and the two-point correlations that follow from them.

use std::f64::consts::TAU;

use super::window::Window;
use crate::measure::SPECTRUM_QUANTITIES;

/// The names of the two periodic directions.
pub const DIRECTIONS: [&str; 2] = ["x", "z"];

/// Spectra along one direction.
pub struct Spectra {
    pub wavenumbers: Vec<f64>,
    /// From zero to half the period.
    pub separations: Vec<f64>,
    /// `[height][quantity][mode]`. The modes sum to the variance.
    pub energies: Vec<[Vec<f64>; 4]>,
    /// `[height][quantity][separation]`: one at no separation, or zero throughout if nothing fluctuates.
    pub correlations: Vec<[Vec<f64>; 4]>,
}

impl Spectra {
    /// Along x (0) or z (1), if the run took spectra with two or more points along it.
    pub fn new(window: &Window, direction: usize) -> Option<Self> {
        let (spectrum_grid, total) = (&window.record.averages.spectra, &window.total);
        let (modes, points, length) =
            (spectrum_grid.modes(direction), spectrum_grid.points[direction], spectrum_grid.lengths[direction]);
        if spectrum_grid.heights.is_empty() || modes < 2 || length <= 0.0 {
            return None;
        }
        let samples = total.samples as f64;
        let energy = |height: usize, quantity: usize| {
            let row = height * SPECTRUM_QUANTITIES.len() + quantity;
            let mut energy: Vec<f64> =
                total.spectra[direction][row * modes..][..modes].iter().map(|sum| sum / samples).collect();
            energy[0] = (energy[0] - (total.spectrum_means[row] / samples).powi(2)).max(0.0);
            energy
        };
        let energies: Vec<[Vec<f64>; 4]> = (0..spectrum_grid.heights.len())
            .map(|height| std::array::from_fn(|quantity| energy(height, quantity)))
            .collect();
        Some(Self {
            wavenumbers: (0..modes).map(|mode| TAU * mode as f64 / length).collect(),
            separations: (0..modes).map(|shift| length * shift as f64 / points as f64).collect(),
            correlations: energies.iter().map(|all| all.each_ref().map(|energy| correlation(energy, points))).collect(),
            energies,
        })
    }
}

/// The cosine transform of a spectrum, over its sum.
fn correlation(energy: &[f64], points: usize) -> Vec<f64> {
    let variance = energy.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let cosine = |mode: usize, shift: usize| (TAU * (mode * shift % points) as f64 / points as f64).cos();
    let covariance = |shift| energy.iter().enumerate().map(|(mode, energy)| energy * cosine(mode, shift)).sum::<f64>();
    (0..energy.len()).map(|shift| covariance(shift) / variance).collect()
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::statistics::synthetic;
    use crate::statistics::window::Span;

    #[test]
    fn waves_have_their_analytic_spectra_and_correlations() {
        let record = synthetic::cosines();
        let window = Window::new(&record, Span::default()).unwrap();
        let [x, z] = [0, 1].map(|direction| Spectra::new(&window, direction).unwrap());
        for (mode, r) in x.separations.iter().enumerate() {
            let energy = if mode == 1 || mode == 2 { 0.125 } else { 0.0 };
            assert!((x.energies[0][0][mode] - energy).abs() < 1e-13);
            assert!((x.correlations[0][0][mode] - (r.cos() + (2.0 * r).cos()) / 2.0).abs() < 1e-12);
        }
        assert!((z.energies[0][0][0] - 0.25).abs() < 1e-13);
        assert!(z.correlations[0][0].iter().all(|value| (value - 1.0).abs() < 1e-12));
        assert_eq!(z.wavenumbers[1], 2.0);
    }

    #[test]
    fn a_steady_field_has_no_correlation() {
        assert_eq!(correlation(&[0.0; 3], 4), [0.0; 3]);
    }
}
