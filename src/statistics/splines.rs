//! Profiles in weak form: tested with the cubic splines whose knots are the planes between layers of cells.
//!
//! The discrete equations hold against smooth test functions, not at points. A profile made of velocity gradients
//! has an error that repeats from layer to layer, and that such functions hardly see. The projection keeps the
//! profile's integral and its first three moments, and leaves a cubic as it is.

use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Col, Side};

use crate::measure::INTERVALS;

/// Gauss's rule with five points on [−1, 1], which is exact for a layer's polynomial times a cubic.
const RULE: [(f64, f64); 5] = [
    (-0.906_179_845_938_664, 0.236_926_885_056_189_08),
    (-0.538_469_310_105_683_1, 0.478_628_670_499_366_47),
    (0.0, 0.568_888_888_888_888_9),
    (0.538_469_310_105_683_1, 0.478_628_670_499_366_47),
    (0.906_179_845_938_664, 0.236_926_885_056_189_08),
];

/// The four B-splines that do not vanish at a point.
struct BSplines {
    first: usize,
    values: [f64; 4],
    slopes: [f64; 4],
}

pub struct Splines<'a> {
    heights: &'a [f64],
    knots: Vec<f64>,
}

/// The polynomial through some points, at `y`.
fn interpolate(points: &[f64], values: &[f64], y: f64) -> f64 {
    let others = |j: usize| points.iter().enumerate().filter(move |&(k, _)| k != j).map(|(_, point)| point);
    (0..points.len()).map(|j| values[j] * others(j).map(|k| (y - k) / (points[j] - k)).product::<f64>()).sum()
}

impl<'a> Splines<'a> {
    /// With one or two continuous `derivatives`, over two or more increasing heights.
    pub fn new(heights: &'a [f64], derivatives: usize) -> Self {
        let last = heights.len() - 1;
        let inner = heights[..last].iter().step_by(INTERVALS).skip(1).flat_map(|&y| vec![y; 3 - derivatives]);
        Self { heights, knots: [heights[0]; 4].into_iter().chain(inner).chain([heights[last]; 4]).collect() }
    }

    fn count(&self) -> usize {
        self.knots.len() - 4
    }

    /// By the recurrence of Cox and de Boor.
    fn at(&self, y: f64) -> BSplines {
        let span = self.knots.partition_point(|&knot| knot <= y).clamp(4, self.count()) - 1;
        let (mut values, mut slopes) = ([1.0, 0.0, 0.0, 0.0], [0.0; 4]);
        for degree in 1..=3 {
            let lower = std::mem::take(&mut values);
            slopes = [0.0; 4];
            for (i, value) in lower.into_iter().enumerate().take(degree) {
                let (start, end) = (self.knots[span + 1 + i - degree], self.knots[span + 1 + i]);
                let share = value / (end - start);
                values[i] += (end - y) * share;
                values[i + 1] += (y - start) * share;
                slopes[i] -= degree as f64 * share;
                slopes[i + 1] += degree as f64 * share;
            }
        }
        BSplines { first: span - 3, values, slopes }
    }

    /// At each point of the rule in each layer: the splines, the weight and the profile.
    fn quadrature(&self, profile: &[f64]) -> Vec<(BSplines, f64, f64)> {
        let last = self.heights.len() - 1;
        let layer = |start: usize| {
            let within = start..=(start + INTERVALS).min(last);
            let (points, values) = (&self.heights[within.clone()], &profile[within]);
            let half = (points[points.len() - 1] - points[0]) / 2.0;
            RULE.map(|(at, weight)| {
                let y = points[0] + half * (1.0 + at);
                (self.at(y), half * weight, interpolate(points, values, y))
            })
        };
        (0..last).step_by(INTERVALS).flat_map(layer).collect()
    }

    /// The spline, at the heights, that has these moments. It is not a number where the heights do not increase.
    fn with_moments(&self, moments: &Col<f64>) -> Vec<f64> {
        let mut entries = Vec::new();
        for (BSplines { first, values, .. }, weight, _) in self.quadrature(self.heights) {
            let pairs = (0..4).flat_map(|i| (0..=i).map(move |j| (i, j)));
            entries.extend(pairs.map(|(i, j)| Triplet::new(first + i, first + j, weight * values[i] * values[j])));
        }
        let mass = SparseColMat::try_new_from_triplets(self.count(), self.count(), &entries).ok();
        let Some(factor) = mass.and_then(|mass| mass.sp_cholesky(Side::Lower).ok()) else {
            return vec![f64::NAN; self.heights.len()];
        };
        let coefficients = factor.solve(moments);
        let value = |BSplines { first, values, .. }| (0..4).map(|i| values[i] * coefficients[first + i]).sum();
        self.heights.iter().map(|&y| value(self.at(y))).collect()
    }

    /// The L² projection of a profile.
    pub fn project(&self, profile: &[f64]) -> Vec<f64> {
        let mut moments = Col::zeros(self.count());
        for (BSplines { first, values, .. }, weight, value) in self.quadrature(profile) {
            (0..4).for_each(|i| moments[first + i] += weight * value * values[i]);
        }
        self.with_moments(&moments)
    }

    /// The L² projection of what has these moments with the four Bernstein cubics of each layer.
    pub fn project_moments(&self, layers: &[[f64; 4]]) -> Vec<f64> {
        let mut moments = Col::zeros(self.count());
        for (layer, [a, b, c, d]) in layers.iter().enumerate() {
            let [low, high] = [0, 1].map(|end| self.heights[(layer + end) * INTERVALS]);
            let third = (high - low) / 3.0;
            // A spline's first two coefficients follow from its value and its slope below, and the others from above.
            for (end, value, slope) in [(low, a + b, third * b), (high, c + d, -third * c)] {
                let BSplines { first, values, slopes } = self.at(end);
                (0..4).for_each(|i| moments[first + i] += value * values[i] + slope * slopes[i]);
            }
        }
        self.with_moments(&moments)
    }

    /// The weak derivative of a flux: `(d, φ) = [flux φ] − (flux, φ′)` for every spline φ.
    pub fn derivative(&self, flux: &[f64]) -> Vec<f64> {
        let mut moments = Col::zeros(self.count());
        (moments[0], moments[self.count() - 1]) = (-flux[0], flux[flux.len() - 1]);
        for (BSplines { first, slopes, .. }, weight, value) in self.quadrature(flux) {
            (0..4).for_each(|i| moments[first + i] -= weight * value * slopes[i]);
        }
        self.with_moments(&moments)
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::statistics::synthetic::{Random, heights};

    #[test]
    fn a_cubic_is_kept_and_a_quartic_has_its_derivative() {
        for (layers, derivatives) in [(1, 1), (1, 2), (5, 1), (14, 2)] {
            let y = heights(layers);
            let splines = Splines::new(&y, derivatives);
            let cubic: Vec<f64> = y.iter().map(|y| 4.0 * y.powi(3) - 1.0).collect();
            let quartic: Vec<f64> = y.iter().map(|y| y.powi(4) - y + 2.0).collect();
            for found in [splines.project(&cubic), splines.derivative(&quartic)] {
                assert!(found.iter().zip(&cubic).all(|(a, b)| (a - b).abs() < 1e-10));
            }
        }
    }

    #[test]
    fn integrals_are_kept() {
        let y = heights(7);
        let (splines, profile) = (Splines::new(&y, 2), Random::new(3).autoregressive(y.len(), 0.0));
        let integral = |profile: &[f64]| splines.quadrature(profile).iter().map(|point| point.1 * point.2).sum::<f64>();
        assert!((integral(&splines.project(&profile)) - integral(&profile)).abs() < 1e-12);
        assert!((integral(&splines.derivative(&profile)) - (profile[y.len() - 1] - profile[0])).abs() < 1e-12);
    }
}
