//! `summary.json`.

use serde_json::{Map, Value, json};

use super::Simulation;
use crate::parallel::profile;

/// The first series of a history count steps, and are no integrals.
const COUNTERS: usize = 3;

pub fn median(values: &mut [f64]) -> f64 {
    values.sort_by(f64::total_cmp);
    if values.is_empty() { 0.0 } else { (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0 }
}

/// Collective, though only the first rank's result is whole. `seconds` are those of this job's steps.
pub fn summary(simulation: &Simulation, status: &str, setup_seconds: f64, seconds: &mut [f64]) -> Value {
    let (comm, dt) = (simulation.space.comm, simulation.case.model.dt);
    let over_series = |figure: &dyn Fn(&[f64]) -> f64| -> Map<String, Value> {
        let series = simulation.record.history.series.iter().skip(COUNTERS);
        series.map(|series| (series.name.clone(), figure(&series.values).into())).collect()
    };
    let iterations: f64 = simulation.history("iterations").into_iter().flatten().sum();
    json!({
        "status": status,
        "steps": simulation.steps(),
        "time": simulation.time(),
        "ranks": comm.size,
        "threads": rayon::current_num_threads(),
        "seconds_per_step": median(seconds),
        "iterations_per_step": iterations / simulation.steps().max(1) as f64,
        "setup_seconds": setup_seconds,
        "peak_memory_bytes": comm.sum(profile::peak_memory()) as u64,
        "initial": over_series(&|values| values[0]),
        "final": over_series(&|values| values[values.len() - 1]),
        "maximum": over_series(&|values| values.iter().copied().fold(f64::MIN, f64::max)),
        "l2_in_time": over_series(&|values| (dt * values[1..].iter().map(|value| value * value).sum::<f64>()).sqrt()),
    })
}
