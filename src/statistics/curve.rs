//! Smooth curves through unevenly spaced points: derivatives, values in between, integrals and peaks.

/// Points in a finite difference, which is then exact for quartics.
const STENCIL: usize = 5;

/// The derivative of `values` at each of the increasing `points`.
pub fn derivative(points: &[f64], values: &[f64]) -> Vec<f64> {
    let width = STENCIL.min(points.len());
    (0..points.len())
        .map(|i| {
            let first = i.saturating_sub(width / 2).min(points.len() - width);
            let others = (first..first + width).filter(|&j| j != i);
            let term = |j: usize| {
                let factors = others.clone().filter(|&k| k != j);
                let weight: f64 = factors.map(|k| (points[i] - points[k]) / (points[j] - points[k])).product();
                weight * (values[j] - values[i]) / (points[j] - points[i])
            };
            others.clone().map(term).sum()
        })
        .collect()
}

/// The mean of `f` over [0, 1], by Simpson's rule on intervals that are finer than any wall layer.
pub fn unit_mean(f: impl Fn(f64) -> f64) -> f64 {
    const INTERVALS: usize = 4000;
    let weight = |i: usize| if i == 0 || i == INTERVALS { 1.0 } else { [2.0, 4.0][i % 2] };
    (0..=INTERVALS).map(|i| weight(i) * f(i as f64 / INTERVALS as f64)).sum::<f64>() / (3 * INTERVALS) as f64
}

/// How a statistic behaves under reflection in the centre plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    Even,
    Odd,
}

impl Parity {
    pub fn sign(self) -> f64 {
        match self {
            Self::Even => 1.0,
            Self::Odd => -1.0,
        }
    }
}

/// A piecewise cubic with a continuous slope. Beyond its ends it is constant.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    points: Vec<f64>,
    values: Vec<f64>,
    slopes: Vec<f64>,
}

impl Curve {
    /// The curve through `values` at two or more increasing `points`.
    pub fn new(points: &[f64], values: &[f64]) -> Self {
        Self { points: points.to_vec(), values: values.to_vec(), slopes: derivative(points, values) }
    }

    /// The mean of a profile over the whole channel, 0 ≤ y/h ≤ 2, and its mirror image.
    pub fn folded(points: &[f64], values: &[f64], parity: Parity) -> Self {
        let whole = Self::new(points, values);
        let fold = |(y, value): (&f64, &f64)| (value + parity.sign() * whole.at(2.0 - y)) / 2.0;
        Self::new(points, &points.iter().zip(values).map(fold).collect::<Vec<_>>())
    }

    /// A profile over half the channel, continued by its mirror image. It need not have a point at the centre.
    pub fn mirrored(points: &[f64], values: &[f64], parity: Parity) -> Self {
        let half = points.iter().copied().zip(values.iter().copied());
        let image = half.clone().rev().filter(|&(y, _)| y < 1.0 - 1e-6).map(|(y, f)| (2.0 - y, parity.sign() * f));
        let (points, values): (Vec<f64>, Vec<f64>) = half.chain(image).unzip();
        Self::new(&points, &values)
    }

    pub fn over(mut self, unit: f64) -> Self {
        self.values.iter_mut().chain(&mut self.slopes).for_each(|value| *value /= unit);
        self
    }

    pub fn at(&self, point: f64) -> f64 {
        let i = self.points.partition_point(|&p| p <= point).clamp(1, self.points.len() - 1) - 1;
        let width = self.points[i + 1] - self.points[i];
        let s = ((point - self.points[i]) / width).clamp(0.0, 1.0);
        let rise = self.values[i + 1] - self.values[i];
        let bend = (1.0 - s) * (width * self.slopes[i] - rise) - s * (width * self.slopes[i + 1] - rise);
        self.values[i] + s * rise + s * (1.0 - s) * bend
    }

    /// The given points from the wall to the centre, as (y/h, value).
    pub fn half(&self) -> impl Iterator<Item = [f64; 2]> {
        self.points.iter().zip(&self.values).map(|(&y, &value)| [y, value]).filter(|[y, _]| *y <= 1.0 + 1e-9)
    }

    /// The y/h between wall and centre at which the curve is furthest from zero.
    pub fn peak(&self) -> f64 {
        const STEPS: usize = 64;
        let within = |pair: &[f64]| {
            let (start, width) = (pair[0], pair[1] - pair[0]);
            (0..=STEPS).map(move |step| (start + width * step as f64 / STEPS as f64).min(1.0))
        };
        let candidates = self.points.windows(2).filter(|pair| pair[0] < 1.0).flat_map(within);
        candidates.map(|y| (y, self.at(y).abs())).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |(y, _)| y)
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::statistics::synthetic::heights;

    fn tabulate(points: &[f64], f: impl Fn(f64) -> f64) -> Vec<f64> {
        points.iter().map(|&y| f(y)).collect()
    }

    #[test]
    fn differences_are_exact_for_quartics() {
        let y = heights(6);
        for (slope, y) in derivative(&y, &tabulate(&y, |y| y.powi(4) - y)).iter().zip(&y) {
            assert!((slope - (4.0 * y.powi(3) - 1.0)).abs() < 1e-11);
        }
    }

    #[test]
    fn finds_a_peak_between_points() {
        let y = heights(6);
        let curve = Curve::new(&y, &tabulate(&y, |y| y * (-y / 0.21).exp()));
        assert!((curve.peak() - 0.21).abs() < 1e-3);
        assert!((curve.at(curve.peak()) - 0.21 / std::f64::consts::E).abs() < 1e-5);
    }

    #[test]
    fn folding_keeps_the_part_of_one_parity() {
        let y = [0.0, 0.1, 0.45, 0.8, 1.3, 1.9, 2.0];
        let values = tabulate(&y, |y| y * (2.0 - y) + (1.0 - y));
        let [even, odd] = [Parity::Even, Parity::Odd].map(|parity| Curve::folded(&y, &values, parity));
        assert!((unit_mean(|y| even.at(y)) - 2.0 / 3.0).abs() < 1e-13);
        assert!((odd.at(0.3) - 0.7).abs() < 1e-13);
    }

    #[test]
    fn mirroring_supplies_a_missing_centre() {
        let y = [0.0, 0.2, 0.5, 0.9];
        assert!((Curve::mirrored(&y, &tabulate(&y, |y| y * (2.0 - y)), Parity::Even).at(1.0) - 1.0).abs() < 1e-14);
    }
}
