//! `summary.json`.

use serde_json::{Map, Value, json};

use super::time_loop::Simulation;
use crate::parallel::memory;
use crate::simd::Isa;

/// The first series of a history count steps, and are no integrals.
const COUNTERS: usize = 3;

pub fn median(values: &mut [f64]) -> f64 {
    values.sort_by(f64::total_cmp);
    if values.is_empty() { 0.0 } else { (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0 }
}

/// Collective, though only the first rank's result is whole. `seconds` are those of this job's steps.
pub fn summary(simulation: &Simulation, status: &str, setup_seconds: f64, seconds: &mut [f64]) -> Value {
    let (comm, record) = (simulation.space.comm, &simulation.record);
    // A figure of each series' values and their times. Those that are known at every step are taken from there.
    let over_series = |figure: &dyn Fn(&[f64], &[f64]) -> f64| -> Map<String, Value> {
        let of = |name: &str| {
            [&record.steps, &record.history].into_iter().find_map(|rows| rows.get(name).zip(rows.get("time")))
        };
        let names = record.history.series.iter().skip(COUNTERS).map(|series| &series.name);
        names.filter_map(|name| of(name).map(|(values, times)| (name.clone(), figure(values, times).into()))).collect()
    };
    let l2_in_time = |values: &[f64], times: &[f64]| {
        let squares = values[1..].iter().zip(times.windows(2)).map(|(value, ends)| value * value * (ends[1] - ends[0]));
        squares.sum::<f64>().sqrt()
    };
    let iterations: f64 = record.steps.get("iterations").into_iter().flatten().sum();
    let imbalances = simulation.imbalances();
    json!({
        "status": status,
        "steps": simulation.steps(),
        "time": simulation.time(),
        "in_spin_up": simulation.stage.is_spin_up,
        "earlier_steps": simulation.stage.earlier_steps,
        "ranks": comm.size,
        "threads": rayon::current_num_threads(),
        "instruction_set": Isa::chosen().name(),
        "method": simulation.stepper.method().name(),
        "precision": simulation.case.solver.precision.name(),
        "seconds_per_step": median(seconds),
        "iterations_per_step": iterations / simulation.steps().max(1) as f64,
        "setup_seconds": setup_seconds,
        "peak_memory_bytes": comm.sum(memory::peak_memory()) as u64,
        "momentum_imbalance": imbalances.momentum,
        "scalar_imbalance": imbalances.scalar,
        "initial": over_series(&|values, _| values[0]),
        "final": over_series(&|values, _| values[values.len() - 1]),
        "maximum": over_series(&|values, _| values.iter().copied().fold(f64::MIN, f64::max)),
        "l2_in_time": over_series(&l2_in_time),
    })
}
