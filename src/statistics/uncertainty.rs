//! Standard errors of time averages whose batches are correlated.

/// With fewer batches there is no error bar.
pub const FEWEST_FOR_ERRORS: usize = 4;

/// A time average and, if there are enough batches, one standard error of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub error: Option<f64>,
}

impl Estimate {
    /// The weighted mean of consecutive batch means.
    pub fn of(values: &[f64], weights: &[f64]) -> Self {
        let (count, total) = (values.len() as f64, weights.iter().sum::<f64>());
        let value = values.iter().zip(weights).map(|(x, w)| x * w).sum::<f64>() / total;
        let deviations: Vec<f64> = values.iter().zip(weights).map(|(x, w)| (x - value) * w * count / total).collect();
        let error = (values.len() >= FEWEST_FOR_ERRORS).then(|| (long_run_variance(&deviations) / count).sqrt());
        Self { value, error }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error.map(|error| error * factor.abs()) }
    }

    pub fn abs(self) -> Self {
        self.scaled(self.value.signum())
    }

    /// This over a power of an uncertain unit, whose error is taken as independent.
    pub fn over(self, unit: Self, power: i32) -> Self {
        let Self { value, error } = self.scaled(unit.value.powi(-power));
        let inherited = value * f64::from(power) * unit.error.unwrap_or(0.0) / unit.value;
        Self { value, error: error.map(|error| error.hypot(inherited)) }
    }

    /// The square root. Its error is to first order, but stays finite at zero. A negative value counts as zero.
    pub fn sqrt(self) -> Self {
        let value = if self.value < 0.0 { 0.0 } else { self.value.sqrt() };
        Self { value, error: self.error.map(|error| (error / (2.0 * value)).min(error.sqrt())) }
    }
}

/// The sum of a series' autocovariances over all lags: the variance of its mean, times its length.
///
/// The sum stops before the first lag that is not positive, beyond which it would gather only noise. Deviations from
/// the sample's own mean make each term too small, by the share that the divisor restores. A sum over
/// many lags has few degrees of freedom, so it is widened by Student's factor for 68% coverage.
pub(super) fn long_run_variance(deviations: &[f64]) -> f64 {
    let count = deviations.len() as f64;
    let covariance = |lag: usize| deviations.iter().zip(&deviations[lag..]).map(|(a, b)| a * b).sum::<f64>() / count;
    let terms: Vec<f64> = (1..deviations.len() / 2).map(covariance).take_while(|&term| term > 0.0).collect();
    let lags = terms.len() as f64;
    let sum = covariance(0) + 2.0 * terms.iter().sum::<f64>();
    let freedom = count / (2.0 * lags + 1.0);
    sum / ((1.0 - lags / count) * (1.0 - (lags + 1.0) / count)) * (1.0 + 0.5 / freedom).powi(2)
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::statistics::synthetic::share;

    #[test]
    fn one_standard_error_covers_the_true_mean_two_times_in_three() {
        for (length, correlation) in [(128, 0.0), (128, 0.5), (128, 0.8), (128, 0.9), (64, 0.8), (16, 0.3)] {
            let covered = share(length, correlation, |series| {
                let estimate = Estimate::of(&series, &vec![1.0; length]);
                (estimate.value - 10.0).abs() <= estimate.error.unwrap()
            });
            assert!((covered - 0.683).abs() < 0.07, "{length} batches, correlation {correlation}: {covered}");
        }
    }

    #[test]
    fn a_short_last_batch_counts_for_less() {
        assert_eq!(Estimate::of(&[1.0, 1.0, 6.0], &[2.0, 2.0, 1.0]), Estimate { value: 2.0, error: None });
    }

    #[test]
    fn the_error_of_a_unit_adds_in_quadrature() {
        let [stress, unit] = [(8.0, 3.0), (2.0, 0.5)].map(|(value, error)| Estimate { value, error: Some(error) });
        assert_eq!(stress.over(unit, 2), Estimate { value: 2.0, error: Some(1.25) });
    }

    #[test]
    fn a_constant_has_no_error() {
        assert_eq!(Estimate::of(&[0.0; 32], &[1.0; 32]).sqrt(), Estimate { value: 0.0, error: Some(0.0) });
    }
}
