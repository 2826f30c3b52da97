//! Runs one view of a flow, checks what must hold for any run, and reads its figures in the flow's own units.

use std::collections::BTreeMap;

use serde_json::Value;

use super::draw::{Flow, Heating, MeshKind, Motion, Shape};
use super::view::View;
use crate::results::{Results, datasets};
use crate::support::{ALONE, Desk, Ended};

/// What is true of these short, laminar runs, and so no false warning of `compare`.
const TRUE_OF_ANY: [&str; 6] =
    ["laminar", "mismatch", "not scored", "no DNS files", "too few batches", "not stationary"];

const UNRESOLVED: &str = "the time step does not resolve";

/// A figure, and the size that differences in it are measured by. A flow may not have it.
pub type Figure = Option<(f64, f64)>;

pub struct Outcome {
    pub results: Results,
    /// Those of the last level, and those that are means over the samples.
    pub last: BTreeMap<String, Figure>,
    pub sampled: BTreeMap<String, Figure>,
    before_last: BTreeMap<String, f64>,
    /// Of each level, in the flow's units.
    pub times: Vec<f64>,
    /// By which any figure may be off: the solver's errors of all steps. Those of single precision are independent,
    /// but what an iteration leaves may have one sign in every step.
    tolerance: f64,
}

/// Writes the case into a folder of this name, where it starts it.
pub fn start(desk: &Desk, name: &str, view: &View, ranks: usize, settings: &str) -> Ended {
    let [case, mesh] = view.files();
    std::fs::create_dir_all(desk.path(name)).unwrap();
    desk.write(&format!("{name}/case.toml"), case);
    desk.write(&format!("{name}/mesh.msh"), mesh);
    desk.start_run(ranks, &format!("{name}/out"), &format!("{name}/case.toml"), &format!("{settings} --resume")).wait()
}

/// A view once more, with fixed steps of an eighth.
fn with_shorter_steps(desk: &Desk, name: &str, view: &View) -> Results {
    let (name, flow) = (format!("{name}/finer"), Flow { adaptive: None, ..view.flow.clone() });
    start(desk, &name, &View { flow, substeps: 8, ..view.clone() }, ALONE, "").expect(0, &[]);
    desk.results(&format!("{name}/out"))
}

fn is_porous(flow: &Flow) -> bool {
    matches!(&flow.sides[2], Some(Motion::Velocity(velocity)) if velocity[1] != "0")
}

/// Whether its convection term may be far from conserving momentum. The conservative scheme has no vorticity on a wall,
/// which matters if that moves past the mesh; and the cells of a cavity are too coarse for its lid's first layer.
fn has_net_force(flow: &Flow) -> bool {
    let slides = |side: &Option<Motion>| matches!(side, Some(Motion::Velocity(velocity)) if velocity[0] != "0");
    let has_moving_walls = flow.frame != 0.0 || flow.sides[2..].iter().any(slides) || is_porous(flow);
    (flow.scheme.contains("conservative") && has_moving_walls) || (flow.shape == Shape::Cavity && !conserves(flow))
}

/// Only Navier-Stokes on divergence-free elements conserves momentum, and that only as its steps get short.
fn conserves(flow: &Flow) -> bool {
    flow.element.contains("scott") && flow.filter.is_none()
}

/// Words of the warnings that a flow has earned.
fn true_warnings(flow: &Flow) -> Vec<&'static str> {
    let is_smagorinsky = flow.eddy_viscosity.is_some_and(|law| law.contains("smagorinsky"));
    let lacks_value = |heating: &Heating| is_porous(flow) && !matches!(heating, Heating::Value(_));
    let earned = [
        (flow.frame != 0.0, "moves the mesh, and with it all probes"),
        // A lid's sudden start leaves the extrapolated vorticity far behind for some steps.
        (has_net_force(flow) || flow.shape == Shape::Cavity, "the balance of momentum does not close"),
        (flow.shape == Shape::Developing && flow.rotation.or(flow.buoyancy).is_some(), "vary across the outflow"),
        (flow.held.is_some_and(|held| held.1 == "lagged"), "the bulk velocity is"),
        (is_smagorinsky, "is not damped at the walls"),
        (is_smagorinsky && flow.buoyancy.is_some(), "buoyancy far outweighs"),
        (flow.scheme.contains("imex") && flow.rotation.is_some() && flow.shape != Shape::Unbounded, "then does work"),
        (flow.scalar.as_ref().is_some_and(|scalar| lacks_value(&scalar.sides[2])), "has no value where fluid enters"),
    ];
    earned.into_iter().filter_map(|(is_earned, words)| is_earned.then_some(words)).collect()
}

impl Outcome {
    pub fn of(desk: &Desk, name: &str, view: &View, ranks: usize) -> Self {
        let (log, flow) = (start(desk, name, view, ranks, "").expect(0, &[]).err, &view.flow);
        let results = desk.results(&format!("{name}/out"));
        let times: Vec<f64> = results.get("history/time").iter().map(|time| time / view.time()).collect();
        let tolerance = flow.tolerance() * (times.len() as f64).powf(if flow.is_mixed { 0.5 } else { 1.0 });
        let mut outcome = Self {
            results,
            last: BTreeMap::new(),
            sampled: BTreeMap::new(),
            before_last: BTreeMap::new(),
            times,
            tolerance,
        };
        outcome.read_history(view);

        let mut warnings: Vec<String> =
            log.lines().filter(|line| line.starts_with("warning")).map(Into::into).collect();
        check_balances(desk, name, view, &outcome.results.summary());
        let figures = desk.nschannel(ALONE, &format!("compare {name}/out --json")).json();
        outcome.read_comparison(view, &figures);
        outcome.check_mean_fields(name, view, &figures);
        warnings.extend(figures["warnings"].as_array().unwrap().iter().map(Value::to_string));
        let mut earned = [&true_warnings(flow)[..], &TRUE_OF_ANY].concat();
        if flow.adaptive.is_some() && outcome.is_too_short() {
            assert!(log.contains("cannot judge"), "{name}: no warning of so few steps");
            earned.push("cannot judge");
        }
        if warnings.iter().any(|warning| warning.contains(UNRESOLVED)) && outcome.is_unresolved(desk, name, view) {
            earned.push(UNRESOLVED);
        }
        let across = outcome.results.get("history/cross_energy");
        let peaks = across.iter().scan(0.0, |peak: &mut f64, &now| Some(std::mem::replace(peak, peak.max(now))));
        // The history of shortened steps skips levels, and with them the peak of a pulse.
        let may_miss_peak = view.substeps > 1 && !flow.jumps.is_empty();
        if may_miss_peak || peaks.zip(&across).any(|(peak, &now)| now < 1e-3 * peak) {
            earned.push("the turbulence has died");
        }
        warnings.retain(|warning| !earned.iter().any(|words| warning.contains(words)));
        assert!(warnings.is_empty(), "{name}: false warnings {warnings:?}");

        outcome.check_scalar(name, view);
        outcome.check_snapshots(name, view);
        outcome
    }

    /// Whether it has a fixed step, and either its data jump or an eighth of the step changes the dissipation well after
    /// the start.
    fn is_unresolved(&self, desk: &Desk, name: &str, view: &View) -> bool {
        if view.flow.adaptive.is_some() || view.substeps > 1 {
            return view.flow.adaptive.is_none() && !view.flow.jumps.is_empty();
        }
        let [own, finer] =
            [&self.results, &with_shorter_steps(desk, name, view)].map(|run| run.get("history/dissipation"));
        own.iter().step_by(2).zip(&finer).skip(4).any(|(own, finer)| (own / finer - 1.0).abs() > 2e-3)
    }

    /// Under Crank-Nicolson, the pressure and the torque are those of the middle of a step. This moves them along their
    /// course to the middle of another run's last step.
    pub fn time_forces_as(&mut self, other: &Self, flow: &Flow) {
        let (&[.., first, before, end], &[.., other_before, _]) = (&self.times[..], &other.times[..]) else { return };
        let lags = !["rns-alpha", "bdf"].iter().any(|name| flow.scheme.contains(name));
        for key in ["pressure", "torque"].into_iter().filter(|_| lags) {
            let (value, _) = self.last.get_mut(key).unwrap().as_mut().unwrap();
            *value += (*value - self.before_last[key]) * (other_before - before) / (end - first);
        }
    }

    /// For an adaptive step to judge it.
    pub fn is_too_short(&self) -> bool {
        self.times.len() <= 6
    }

    fn read_history(&mut self, view: &View) {
        let (flow, speed, series) = (&view.flow, view.speed, datasets(&self.results.0.join("statistics.h5")));
        let area = view.length.powi(flow.dim as i32 - 1);
        // A series is `unit × figure + added`. A figure's size is its largest, or `least`.
        let mut read = |key: &str, name: &str, [unit, added]: [f64; 2], least: f64| {
            let Some(values) = series.get(&format!("/history/{name}")) else { return };
            let figures = || values.iter().map(|value| (value - added) / unit);
            let size = figures().map(f64::abs).fold(least, f64::max);
            self.last.insert(key.into(), figures().next_back().map(|last| (last, size)));
            self.before_last.extend(figures().nth_back(1).map(|figure| (key.into(), figure)));
        };
        read("dissipation", "dissipation", [speed * speed / view.time(), 0.0], 1e-2);
        read("pressure", "probe0_p", [speed * speed, 0.0], 1.0);
        for axis in 0..flow.dim {
            let added = if axis == 0 { -view.boost * speed } else { 0.0 };
            // A weak wave is measured by its own size, where nothing else moves across the stream.
            let is_weak = axis == 1 && flow.shape == Shape::Unbounded && flow.wave > 0.0;
            let name = format!("probe0_{}", ['u', 'v', 'w'][view.axes[axis]]);
            read(&format!("velocity {axis}"), &name, [speed, added], if is_weak { flow.wave } else { 0.5 });
        }
        read("scalar", "probe0_scalar", [1.0, view.shift], 1.0);
        read("scalar mean", "scalar_mean", [1.0, view.shift], 0.1);
        read("scalar variance", "scalar_variance", [1.0, 0.0], 0.1);
        for side in 0..2 * flow.dim {
            read(&format!("heat flow {side}"), &format!("heat_flow_{}", view.side(side)), [speed * area, 0.0], 0.1);
        }
        // Work along the stream depends on the frame.
        if flow.buoyancy.is_some_and(|buoyancy| buoyancy[0] == 0.0 || flow.frame == 0.0) {
            read("buoyancy's work", "buoyancy_work", [speed * speed / view.time(), 0.0], 0.1);
        }
        let unit = speed * speed * area * view.length * view.handedness();
        read("torque", &format!("torque_{}", ['x', 'y', 'z'][view.axes[2]]), [unit, 0.0], 1.0);
    }

    fn read_comparison(&mut self, view: &View, figures: &Value) {
        let (flow, stress) = (&view.flow, view.speed.powi(2));
        let mut read = |key: String, value: &Value, unit: f64, least: f64| {
            self.sampled.insert(key, value.as_f64().map(|value| (value / unit, (value / unit).abs().max(least))));
        };
        for (side, axis) in itertools::iproduct!(0..2 * flow.dim, 0..flow.dim) {
            let (force, area) =
                (&figures["boundaries"][view.side(side)]["force"], view.length.powi(flow.dim as i32 - 1));
            read(format!("force {side} {axis}"), &force[view.axes[axis]], stress * area, 0.5);
        }
        if flow.shape != Shape::Unbounded && flow.shape != Shape::Cavity {
            // Only an extrusion has the cross-section of a duct.
            if flow.mesh != MeshKind::Gmsh || flow.sides[4].is_none() {
                read("Re_tau".into(), &figures["re_tau"], 1.0, 1.0);
            }
            // Where a wall is nearly as warm as the stream, it is a quotient by nearly nothing, as its error bar shows.
            let [nusselt, error] = ["nusselt", "nusselt_error"].map(|key| figures[key].as_f64().unwrap_or(0.0));
            if flow.mesh != MeshKind::Gmsh && error <= 100.0 * nusselt.abs() {
                read("Nusselt".into(), &figures["nusselt"], 1.0, 1.0);
            }
        }

        // A plane wall's stress is its force, whatever the model.
        if let Some(found) = figures["wall_stress"][0]
            .as_f64()
            .filter(|_| flow.shape == Shape::Channel && flow.sides[4].is_none() && flow.hill == 0.0)
        {
            let wall = &figures["boundaries"][view.side(2)];
            let expected = wall["force"][view.axes[0]].as_f64().unwrap() / wall["area"].as_f64().unwrap();
            assert!((found - expected).abs() < 1e-9 * stress, "the wall stress is {found}, and the force {expected}");
        }
    }

    /// Its bounds, the heat that a flux gives, and its mean where that follows from the source alone.
    fn check_scalar(&self, name: &str, view: &View) {
        let Some(scalar) = &view.flow.scalar else { return };
        let (flow, means) = (&view.flow, self.results.get("history/scalar_mean"));
        if scalar.source.is_none()
            && !scalar.sides.iter().any(|side| matches!(side, Heating::Flux(_) | Heating::Heater(_)))
        {
            let most = self.results.figure("maximum/scalar_variance");
            assert!(most <= 0.25, "{name}: a scalar from 0 to 1 has the variance {most}");
        }
        for (side, heating) in scalar.sides.iter().enumerate().filter(|_| flow.hill == 0.0) {
            let (Heating::Flux(flux) | Heating::Heater(flux)) = heating else { continue };
            let (found, _) = self.last[&format!("heat flow {side}")].unwrap();
            assert!((found / (flux * flow.lengths[0]) - 1.0).abs() < 2e-3, "{name}: side {side} gives {found}");
        }
        let is_closed =
            flow.shape != Shape::Developing && !is_porous(flow) && (flow.hill == 0.0 || scalar.source.is_none());
        if is_closed && scalar.sides.iter().all(|side| *side == Heating::Insulated) {
            let Some(rate) = scalar.source.as_ref().map_or(Some(0.0), |source| source.1) else { return };
            let (found, expected) = (means[means.len() - 1] - means[0], rate * flow.end());
            assert!(
                (found - expected).abs() <= 0.01 * expected.abs() + 5e-4,
                "{name}: the mean gains {found}, not {expected}"
            );
        }
    }

    /// They are those of the samples, and no variance is negative.
    fn check_mean_fields(&self, name: &str, view: &View, figures: &Value) {
        let path = self.results.0.join("mean.vtkhdf");
        assert_eq!(path.exists(), view.flow.mean_fields, "{name}: mean fields");
        if !view.flow.mean_fields {
            return;
        }
        let samples: f64 = hdf5::File::open(&path).unwrap().attr("samples").unwrap().read_scalar().unwrap();
        let arrays = datasets(&path);
        let stresses = || arrays["/VTKHDF/PointData/reynolds_stress"].chunks(6).flat_map(|stress| &stress[..3]);
        assert!(figures["window"]["samples"].as_f64() == Some(samples) && stresses().all(|&variance| variance >= 0.0));
        assert!(arrays.values().flatten().all(|value| value.is_finite()), "{name}: a mean field is not finite");
    }

    fn check_snapshots(&self, name: &str, view: &View) {
        let folder = std::fs::read_dir(self.results.0.join("snapshots")).into_iter().flatten();
        let Some(last) = folder.map(|entry| entry.unwrap().path()).max() else { return };
        let arrays = datasets(&last);
        assert!(arrays.values().flatten().all(|value| value.is_finite()), "{name}: a snapshot is not finite");
        assert_eq!(arrays.contains_key("/VTKHDF/CellData/eddy_viscosity"), view.flow.eddy_viscosity.is_some());
        let place = |point: &[f64]| point.iter().map(|x| (1e8 * x / view.length).round() as i64).collect::<Vec<_>>();
        assert!(
            itertools::Itertools::all_unique(&mut arrays["/VTKHDF/Points"].chunks(3).map(place)),
            "{name}: a point is there twice"
        );
    }

    /// Each figure that both have differs by at most a share of its size. Both must have the same ones.
    pub fn assert_agrees(&self, name: &str, other: &Self, share: f64, with_samples: bool) {
        let sampled = self
            .sampled
            .iter()
            .filter_map(|own| Some((own, other.sampled.get_key_value(own.0)?)))
            .filter(|_| with_samples);
        assert!(self.last.keys().eq(other.last.keys()), "{name}: {:?} against {:?}", self.last, other.last);
        for ((key, own), (_, others)) in self.last.iter().zip(&other.last).chain(sampled) {
            let limit = |size: f64| (share * size).max(self.tolerance.max(other.tolerance));
            let agrees = own.zip(*others).map_or(own == others, |((a, size), (b, _))| (a - b).abs() <= limit(size));
            assert!(agrees, "{name}: {key} is {others:?}, against {own:?}");
        }
    }
}

/// Those of the last step.
fn check_balances(desk: &Desk, name: &str, view: &View, figures: &Value) {
    // An error in time of up to twice the limit must prove to be that.
    let (flow, key) = (&view.flow, "momentum_imbalance");
    let vanishes = || with_shorter_steps(desk, name, view).figure(key) < 5e-3 / 8.0;
    let momentum = if conserves(flow) {
        if figures[key].as_f64() > Some(5e-3) && vanishes() { 1e-2 } else { 5e-3 }
    } else if has_net_force(flow) {
        2.0
    } else {
        5e-2
    };
    // So must the error of a loose solve, where next to nothing is supplied.
    let is_loose = || {
        let (name, flow) = (format!("{name}/tighter"), Flow { is_mixed: false, ..flow.clone() });
        start(desk, &name, &View { flow, ..view.clone() }, ALONE, "").expect(0, &[]);
        desk.results(&format!("{name}/out")).figure("scalar_imbalance") < 1e-6
    };
    let scalar =
        if flow.is_mixed && figures["scalar_imbalance"].as_f64() > Some(1e-3) && is_loose() { 1e-2 } else { 1e-3 };
    let limits = [(key, momentum), ("scalar_imbalance", scalar)];
    for (key, limit) in limits.into_iter().take(1 + usize::from(flow.scalar.is_some())) {
        assert!(figures[key].as_f64().is_some_and(|share| share <= limit), "{name}: {key} is {}", figures[key]);
    }
}
