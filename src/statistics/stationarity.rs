//! Whether a window is stationary: tests for drift.

use itertools::Itertools;

use super::boundaries::{IMBALANCE_LIMIT, means};
use super::derived::Derived;
use super::record::Averages;
use super::scalar_moments::{MEAN, on_plane};
use super::uncertainty::long_run_variance;
use super::window::Window;
use crate::measure::{Batch, FlowKind, HEAT, Moment, Passage};
use crate::mesh::norm;

/// With fewer batches there is no test for drift.
const FEWEST_FOR_DRIFT: usize = 16;
/// A change below this share is no drift.
const NEGLIGIBLE: f64 = 1e-3;
/// A series has left its start if its ends lie apart by this many times the range of the calmer one.
const APART: f64 = 10.0;
/// Kinetic energy below this share of that of free fall may be the solver's error.
const AT_REST: f64 = 1e-8;

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// What is left of a series after its least-squares line is taken away.
fn detrended(values: &[f64]) -> Vec<f64> {
    let (level, middle) = (mean(values), (values.len() - 1) as f64 / 2.0);
    let centred = || values.iter().enumerate().map(|(i, x)| (i as f64 - middle, x - level));
    let slope = centred().map(|(t, x)| t * x).sum::<f64>() / centred().map(|(t, _)| t * t).sum::<f64>();
    centred().map(|(t, x)| x - slope * t).collect()
}

/// Whether the first and the last quarter lie far apart. An onset or a collapse in between fits no line, and so passes
/// for scatter.
fn has_left_its_start(values: &[f64]) -> bool {
    let range = |part: &[f64]| part.iter().copied().minmax().into_option().unwrap_or_default();
    let quarter = values.len() / 4;
    let [(low, high), (last_low, last_high)] = [&values[..quarter], &values[values.len() - quarter..]].map(range);
    (last_low - high).max(low - last_high) > APART * (high - low).min(last_high - last_low)
}

/// The relative change from the first quarter of a series to its last half, if chance does not explain it.
///
/// The scatter is measured about a line through the last three quarters, so that neither a steady drift nor an early
/// transient can hide in it. The fewer independent values that stretch holds, the more standard errors are required.
fn drift(values: &[f64]) -> Option<f64> {
    if values.len() < FEWEST_FOR_DRIFT {
        return None;
    }
    let (early, rest) = values.split_at(values.len() / 4);
    let late = &values[values.len() / 2..];
    let scatter = detrended(rest);
    let variance = long_run_variance(&scatter);
    let independent = (scatter.iter().map(|x| x * x).sum::<f64>() / variance).max(1.0);
    let error = (variance / early.len() as f64 + variance / late.len() as f64).sqrt();
    let (change, size) = (mean(late) - mean(early), mean(late).abs().max(mean(early).abs()));
    let is_significant = change.abs() > (2.5 + 12.0 / independent) * error || has_left_its_start(values);
    (is_significant && change.abs() > NEGLIGIBLE * size).then(|| change / size)
}

/// The window's rows of a series of the history, in no more batches than the statistics have.
fn history(window: &Window, name: &str) -> Vec<f64> {
    let rows = window.rows(&window.record.history, name);
    rows.chunks(rows.len().div_ceil(Averages::most_batches(false)).max(1)).map(mean).collect()
}

/// What drifts in free convection, beside the heat flow. Under a given flux only the scalar does, and an onset shows in
/// the kinetic energy first.
fn drift_of_convection(window: &Window) -> Option<(&'static str, f64)> {
    let [energies, variances] = ["kinetic_energy", "scalar_variance"].map(|name| history(window, name));
    let of_free_fall = norm(window.flow.buoyancy) * variances.last()?.sqrt() * window.flow.half_height;
    let grows = |change: &f64| *change > 0.0 && mean(&energies) > AT_REST * of_free_fall;
    let of_scalar = drift(&variances).map(|change| ("variance of the scalar", change));
    of_scalar.or_else(|| Some(("kinetic energy", drift(&energies).filter(grows)?)))
}

impl Derived<'_> {
    /// The Nusselt numbers of a layer's two walls, if they differ so that it gains or loses heat.
    pub fn unlike_walls(&self) -> Option<[f64; 2]> {
        let [Some(lower), Some(upper), ..] = self.nusselt_numbers()? else { return None };
        let errors = lower.error.unwrap_or(0.0) + upper.error.unwrap_or(0.0);
        let allowed = (IMBALANCE_LIMIT * lower.value.abs()).max(3.0 * errors);
        ((lower.value - upper.value).abs() > allowed).then_some([lower.value, upper.value])
    }

    /// The first that drifts of the wall stress, the bulk velocity, the wall-normal variance and the scalar, and by
    /// what share.
    pub fn drift(&self) -> Option<(&'static str, f64)> {
        let window = &self.window;
        let on_boundaries = |name: &'static str, size: fn(&Passage) -> f64| {
            let total = |batch: &Batch| means::<Passage>(batch, &batch.boundaries).iter().map(size).sum();
            Some((name, drift(&window.batches.iter().map(total).collect::<Vec<f64>>())?))
        };
        if window.flow.is_free_convection {
            return on_boundaries("heat flow", |own| own.flux[HEAT].abs()).or_else(|| drift_of_convection(window));
        }
        if !self.has_profiles() {
            return on_boundaries("force on the boundaries", |own| norm([0, 1, 2].map(|c| own.flux[c])));
        }
        let y = window.heights();
        let integral = |f: &[f64]| (1..y.len()).map(|i| (y[i] - y[i - 1]) * (f[i] + f[i - 1]) / 2.0).sum();
        let signs = self.friction.wall_stresses.map(|stress| stress.value.signum());
        let mut watched = Vec::new();
        if self.friction.velocity.value != 0.0 && !(window.flow.is_plane() && window.flow.walls == [None; 2]) {
            let stress = |shear: &[f64]| signs[0] * shear[0] - signs[1] * shear[y.len() - 1];
            watched.push(("wall stress", window.batched(Moment::DuDy).series(stress)));
        }
        // Between sliding walls, or under a force that varies, it may be near zero, where a change by some share means nothing.
        if window.flow.kind != FlowKind::Couette && !window.flow.has_streamwise_coriolis_or_buoyancy() {
            watched.push(("bulk velocity", window.batched(Moment::U).series(integral)));
        }
        if self.profiles.stresses[1].values.iter().any(|&vv| vv > self.noise()) {
            watched.push(("variance of v", window.batched(Moment::Vv).series(integral)));
        }
        if let Some(transfer) = self.scalar.as_ref().and_then(|scalar| scalar.transfer.as_ref()) {
            let gaps = window.listed(y.len(), |batch, height| (on_plane(batch, height, MEAN) - transfer.value).abs());
            watched.push(("scalar", gaps.series(integral)));
        }
        watched.into_iter().find_map(|(name, series)| Some((name, drift(&series)?)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::statistics::Span;
    use crate::statistics::synthetic::{self, Point, share};

    #[test]
    fn a_constant_has_no_drift() {
        assert_eq!([drift(&[0.0; 32]), drift(&[0.1; 32])], [None; 2]);
    }

    #[test]
    fn stationary_series_rarely_drift() {
        for (length, correlation) in [(128, 0.0), (128, 0.8), (128, 0.9), (64, 0.8), (16, 0.3)] {
            let alarms = share(length, correlation, |series| drift(&series).is_some());
            assert!(alarms < 0.05, "{length} batches, correlation {correlation}: {alarms}");
        }
    }

    #[test]
    fn a_trend_and_a_transient_are_found() {
        let shapes: [fn(f64) -> f64; 2] = [|t| 6.0 * t, |t| 10.0 * (-8.0 * t).exp()];
        for shape in shapes {
            let found = share(128, 0.7, |series| {
                let series: Vec<f64> = series.iter().enumerate().map(|(i, x)| x + shape(i as f64 / 128.0)).collect();
                drift(&series).is_some()
            });
            assert!(found > 0.9, "{found}");
        }
    }

    #[test]
    fn an_onset_and_a_collapse_are_found_whenever_they_come() {
        for (onset, is_reversed) in [0.3, 0.5, 0.7].into_iter().cartesian_product([false, true]) {
            let found = share(64, 0.7, |series| {
                let level = |i: usize| 1.0 + (40.0 * (i as f64 / 64.0 - onset)).tanh();
                let mut series = series.iter().enumerate().map(|(i, x)| 1.0 + x * level(i)).collect_vec();
                is_reversed.then(|| series.reverse());
                drift(&series).is_some()
            });
            assert!(found > 0.9, "{found} at {onset}");
        }
        assert!(drift(&Vec::from_iter((0..32).map(|i| f64::from(i).exp()))).is_some_and(|change| change > 0.99));
    }

    #[test]
    fn a_window_after_the_transient_is_stationary() {
        let record = synthetic::record(2, 64, |time, _| vec![Point::moving([1.0 + (-time / 3.0).exp(), 0.0, 0.0])]);
        let drift = |from| Derived::new(&record, Span { from, to: None }).unwrap().drift();
        assert!(matches!(drift(None), Some(("bulk velocity", change)) if change < 0.0));
        assert_eq!(drift(Some(32.0)), None);
    }
}
