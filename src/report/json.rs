//! The figures of a comparison, for scripts to read. What is unknown or does not apply is `null`.

use serde_json::{Value, json};

use crate::reference::{Comparison, Heat, Quantity, Reference};
use crate::statistics::{BoundaryMeans, Cube, Estimate, ForceStatistics, NUSSELT_NUMBERS, WallLine};

/// One object for one run, and otherwise an array. `shared` are the warnings that concern every run.
pub fn text(runs: &[Comparison], shared: &[String]) -> String {
    let value = match runs {
        [run] => object(run, shared),
        _ => runs.iter().map(|run| object(run, shared)).collect(),
    };
    format!("{value:#}\n")
}

fn object(run: &Comparison, shared: &[String]) -> Value {
    let (dns, window, friction) = (run.reference.map(|dns| dns.summary), &run.derived.window, &run.derived.friction);
    let warnings = [shared, &run.warnings()].concat();
    let figures = json!({
        "run": run.name,
        "label": run.record().label,
        "flow": window.flow.kind,
        "re_tau": friction.re_tau.value,
        "re_tau_error": friction.re_tau.error,
        "re_tau_dns": dns.and_then(|dns| dns.re_tau),
        "u_tau": run.u_tau(),
        "mean_error": run.mean_error,
        "mean_error_wall_units": run.mean_error_wall_units,
        "bulk_velocity": run.bulk.value,
        "bulk_velocity_dns": dns.map(|dns| dns.bulk),
        "centre_velocity": run.centre.value,
        "centre_velocity_dns": dns.map(|dns| dns.centre),
        "peak_rms": run.peak_rms.map(|peak| peak.value),
        "peak_rms_error": run.peak_rms.map(|peak| peak.error),
        "peak_rms_dns": dns.map_or([None; 3], |dns| dns.peak_rms),
        "peak_shear_stress": run.peak_shear_stress.value,
        "peak_shear_stress_error": run.peak_shear_stress.error,
        "peak_shear_stress_dns": dns.and_then(|dns| dns.peak_shear_stress),
        "largest_mean_w": run.largest_mean_w.value,
        "largest_mean_w_error": run.largest_mean_w.error,
        "wall_stress": friction.wall_stresses.map(|stress| stress.value),
        "wall_stress_error": friction.wall_stresses.map(|stress| stress.error),
        "wall_re_tau": friction.wall_re_tau.map(|re_tau| re_tau.value),
        "wall_re_tau_error": friction.wall_re_tau.map(|re_tau| re_tau.error),
        "total_stress_departure": friction.departure(),
        "pressure_rms_gap": run.rms_gap(Quantity::PRESSURE_VARIANCE),
        "vorticity_rms_gap": ([0, 1, 2].map(|component| run.rms_gap(Quantity::VorticityVariance(component)))),
        "budget_residual": run.budget_residual(),
        "spectrum_over_variance": run.derived.spectrum_over_variance(),
        "window": {
            "from": window.total.times[0],
            "to": window.total.times[1],
            "samples": window.total.samples,
            "batches": window.batches.len(),
        },
        "dns": {
            "name": run.reference.map(Reference::name),
            "file": run.reference.and_then(|dns| Some(dns.path.as_ref()?.to_string_lossy())),
        },
        "warnings": warnings,
    });
    [figures, of_some_flows(run), of_separated_flows(run), of_rotation_and_buoyancy(run)]
        .iter()
        .filter_map(Value::as_object)
        .flat_map(Clone::clone)
        .collect()
}

/// Of the boundaries, a cross-section, a cube and a scalar.
fn of_some_flows(run: &Comparison) -> Value {
    let section = run.derived.section.as_ref();
    let (wall_stress, secondary_flow) =
        (section.and_then(|s| s.mean_wall_stress), section.and_then(|s| s.secondary_flow));
    let peak_loss = run.derived.cube.as_ref().and_then(Cube::peak_loss);
    let (heat, nusselt) = (Heat::new(run), run.derived.nusselt());
    let local = run.derived.scalar.as_ref().map(|scalar| &scalar.local).filter(|local| !local.is_empty());
    let boundary = |BoundaryMeans { name, area, force, heat_flow }: &BoundaryMeans| {
        let figures = json!({
            "area": area,
            "force": force.map(|force| force.value),
            "force_error": force.map(|force| force.error),
            "heat_flow": heat_flow.map(|flow| flow.value),
            "heat_flow_error": heat_flow.and_then(|flow| flow.error),
        });
        (name.clone(), figures)
    };
    json!({
        "momentum_imbalance": run.derived.imbalances.momentum,
        "scalar_imbalance": run.derived.imbalances.scalar,
        "boundaries": run.derived.boundaries.iter().map(boundary).collect::<Value>(),
        "mean_wall_stress": wall_stress.map(|stress| stress.value),
        "mean_wall_stress_error": wall_stress.and_then(|stress| stress.error),
        "secondary_flow": secondary_flow.map(|flow| flow.value),
        "secondary_flow_error": secondary_flow.and_then(|flow| flow.error),
        "peak_energy_loss": peak_loss.map(|[_, loss]| loss),
        "peak_energy_loss_time": peak_loss.map(|[time, _]| time),
        "nusselt": nusselt.map(|nusselt| nusselt.value),
        "nusselt_error": nusselt.and_then(|nusselt| nusselt.error),
        "local_x": local.map(|local| Vec::from_iter(local.iter().map(|station| station.0))),
        "local_nusselt": local.map(|local| Vec::from_iter(local.iter().map(|station| station.1.nusselt.value))),
        "scalar_centre": heat.as_ref().map(|heat| heat.centre),
        "scalar_peak_rms": heat.as_ref().map(|heat| heat.peak_rms),
    })
}

/// Each under its name, and its error beside it.
fn with_errors<const N: usize>(estimates: [(&str, Option<Estimate>); N]) -> serde_json::Map<String, Value> {
    let entries = |(name, estimate): (&str, Option<Estimate>)| {
        let (value, error) = (estimate.map(|own| own.value), estimate.and_then(|own| own.error));
        [(name.to_owned(), json!(value)), (format!("{name}_error"), json!(error))]
    };
    estimates.into_iter().flat_map(entries).collect()
}

fn of_rotation_and_buoyancy(run: &Comparison) -> Value {
    let named = |numbers: [_; 5]| with_errors::<5>(std::array::from_fn(|i| (NUSSELT_NUMBERS[i].0, numbers[i])));
    let mut figures = with_errors([("core_slope", run.derived.core_slope())]);
    figures.insert("nusselt_from".into(), json!(run.derived.nusselt_numbers().map(named)));
    figures.into()
}

/// Of the force on a body, the walls along the stream, and the periodic hill.
fn of_separated_flows(run: &Comparison) -> Value {
    let force = |&ForceStatistics { name, mean, rms, frequency }: &ForceStatistics| {
        (name, with_errors([("mean", Some(mean)), ("rms", Some(rms)), ("frequency", frequency)]))
    };
    let wall = |line: &WallLine| {
        let ends = line.bubbles.iter().map(|own| [own.separation, own.reattachment].map(|end| Some(end?.value)));
        json!({
            "boundary": line.boundary,
            "facing": line.facing,
            "x": line.positions,
            "friction": line.friction.values,
            "pressure": line.pressure.values,
            "reverse_flow": Vec::from_iter(ends),
        })
    };
    let hill = run.hill.as_ref().map(|hill| {
        let errors = |kind: usize| Vec::from_iter(hill.stations.iter().map(|station| Some(station.errors?[kind])));
        json!({
            "reynolds": hill.reynolds,
            "stations": Vec::from_iter(hill.stations.iter().map(|station| station.x)),
            "mean_velocity_gap": errors(0),
            "shear_stress_gap": errors(1),
        })
    });
    let (lines, bubble) = (&run.derived.wall_lines, WallLine::main_bubble(&run.derived.wall_lines));
    let mut figures = with_errors([
        ("separation", bubble.and_then(|bubble| bubble.separation)),
        ("reattachment", bubble.and_then(|bubble| bubble.reattachment)),
    ]);
    let forces = run.derived.forces.iter().map(force).collect();
    figures.extend(
        [("forces", forces), ("walls", lines.iter().map(wall).collect()), ("hill", json!(hill))]
            .map(|(key, value)| (key.into(), value)),
    );
    figures.into()
}
