//! Aliasing: rows of the history, or samples, that are too far apart for a periodic flow.

use itertools::Itertools;

use super::window::Window;

/// A third of a period, in radians.
const WIDEST_PHASE: f64 = 2.1;
/// A series swings if its rms is this share of its mean.
const SWING: f64 = 0.01;
/// So many samples meet it at one phase if their rms is below this share of its own.
const FEWEST: usize = 5;
const LOCKED: f64 = 0.1;

/// Whether the flow turns too far from one row of the history to the next for those to follow a force.
pub fn rows_are_aliased(window: &Window) -> bool {
    let (angles, rows) = (window.rows(&window.record.steps, "step_angle"), window.rows(&window.record.history, "time"));
    let widest = WIDEST_PHASE * rows.len().max(1) as f64 / angles.len() as f64;
    2 * angles.iter().filter(|&&angle| angle > widest).count() > angles.len()
}

fn mean_and_rms(values: &[f64]) -> [f64; 2] {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    [mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt()]
}

/// Whether a series of the history swings, and yet is the same whenever a sample is taken.
pub fn samples_are_aliased(window: &Window) -> bool {
    let series = |name: &str| window.rows(&window.record.history, name);
    let row = |time: f64| series("time").binary_search_by(|other| other.total_cmp(&time)).ok();
    let sampled = window.batches.iter().flat_map(|batch| batch.times).dedup().filter_map(row).collect_vec();
    let is_locked = |values: &[f64]| {
        let ([mean, rms], [_, seen]) =
            (mean_and_rms(values), mean_and_rms(&sampled.iter().map(|&row| values[row]).collect_vec()));
        rms > SWING * mean.abs() && seen < LOCKED * rms
    };
    let watched = ["kinetic_energy", "dissipation", "scalar_variance"].map(series);
    sampled.len() >= FEWEST && watched.into_iter().filter(|values| !values.is_empty()).any(is_locked)
}
