//! Checks of a flow's fields as arrays: its samples, its planes, a start from a sample, and a program that steps it.

use nschannel::{Case, Simulation, World};

use super::draw::{Motion, STEP, Shape};
use super::outcome::{Outcome, start};
use super::view::{AXES, PROBE, View};
use crate::results::{datasets, distance};
use crate::support::{ALONE, Desk};

fn sample(desk: &Desk, view: &View, axes: &[String; 3]) {
    let axes: String = (0..view.flow.dim).map(|a| format!(" --{}={}", AXES[a], axes[a])).collect();
    desk.nschannel(ALONE, &format!("sample plain/out{axes}")).expect(0, &[]);
}

/// The checkpoint has the probe's last values where the probe has got to. Planes have a record for each interval.
pub fn check_samples(desk: &Desk, view: &View, plain: &Outcome) {
    let (flow, time) = (&view.flow, plain.times[plain.times.len() - 1]);
    let is_centred = !["rns-alpha", "bdf"].iter().any(|name| flow.scheme.contains(name));
    let at = |time: f64| {
        sample(desk, view, &[PROBE[0] + flow.frame * time, PROBE[1], PROBE[2]].map(|x| x.to_string()));
        datasets(&desk.path("fields.nc"))
    };
    let mut arrays = at(time);
    if is_centred && flow.frame != 0.0 {
        arrays.insert("/p".into(), at((time + plain.times[plain.times.len() - 2]) / 2.0)["/p"].clone());
    }
    for (name, values) in arrays.iter().filter(|(name, _)| !"/x/y/z/time".contains(*name)) {
        let probe = plain.results.figure(&format!("final/probe0_{}", &name[1..]));
        // A nonlinear scheme's last round, and a filter's solve, are repeated only to the tolerance.
        let limit = if name == "/p" { flow.tolerance() / STEP } else { 1e-12 };
        assert!(distance(values, &[probe]) < limit, "{name} is sampled as {values:?}, and probed as {probe}");
    }
    for file in std::fs::read_dir(desk.path("plain/out/planes")).into_iter().flatten() {
        let arrays = datasets(&file.unwrap().path());
        let times = Vec::from_iter((1..=flow.steps / 7).map(|record| (7 * record) as f64 * STEP));
        assert!(distance(&arrays["/time"], &times) < 1e-9, "planes at {:?}", arrays["/time"]);
        assert!(arrays.values().flatten().all(|value| value.is_finite()), "a plane is not finite");
    }
}

/// The boundaries of these flows are the same at all times.
fn is_steady(view: &View) -> bool {
    matches!(view.flow.shape, Shape::Channel | Shape::Unbounded)
}

/// So few cells cannot hold their own flow once that is shifted against them, as it is if they have moved. Their kinks
/// are sharp, too, so the grid has points on the planes between them.
pub fn check_start(desk: &Desk, view: &View, plain: &Outcome) {
    if is_steady(view) && view.flow.frame == 0.0 {
        let grid = if view.flow.dim == 2 { "96,97" } else { "48,37,25" };
        desk.nschannel(ALONE, &format!("sample plain/out --grid {grid}")).expect(0, &[]);
        start(desk, "started", view, ALONE, &format!("initial.from=fields.nc time.end={STEP}")).expect(0, &[]);
        let (before, after) = (
            plain.results.figure("final/kinetic_energy"),
            desk.results("started/out").figure("initial/kinetic_energy"),
        );
        assert!((after - before).abs() <= 5e-3 * before, "a sample with the energy {before} starts with {after}");
    }
}

/// A program that gives a wall the velocity that it has, adds no force and reads the pressure changes nothing.
pub fn check_program(desk: &Desk, view: &View, plain: &Outcome) {
    let (world, case) = (World::alone(), Case::load(desk.path("plain/case.toml"), &[]).unwrap());
    let mut simulation = Simulation::new(&world, &case).unwrap();
    simulation.mesh_shift();
    while !simulation.is_finished() {
        if let Some(Motion::Velocity(velocity)) = view.flow.sides[3].as_ref().filter(|_| is_steady(view)) {
            let values = vec![
                velocity.each_ref().map(|x| x.parse().unwrap());
                simulation.boundary_points("ymax").unwrap().len()
            ];
            simulation.set_boundary_velocity("ymax", &values).unwrap();
        }
        simulation.set_body_force(&vec![[0.0; 3]; simulation.force_points().len()]).unwrap();
        simulation.step().unwrap();
        assert!(simulation.pressure(&[PROBE]).unwrap()[0].is_finite());
    }
    let (own, of_run) = (simulation.integrals().kinetic_energy, plain.results.figure("final/kinetic_energy"));
    let limit = if view.flow.adaptive.is_some() { super::ALIKE } else { 10.0 * view.flow.tolerance() };
    assert!(
        (own - of_run).abs() <= limit * plain.results.figure("maximum/kinetic_energy"),
        "a program gets the energy {own}, not {of_run}"
    );
}
