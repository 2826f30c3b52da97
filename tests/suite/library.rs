//! A program that steps a simulation itself, reads it and acts on it.

use nschannel::{Case, Simulation, World};

use crate::results::distance;
use crate::support::SCHEMES;

/// The velocity at two probes after some rounds of four uneven steps.
fn after_uneven_steps(case: &Case, rounds: u32) -> [f64; 6] {
    let world = World::join().unwrap();
    let mut simulation = Simulation::new(&world, case).unwrap();
    for share in [0.2, 0.3, 0.35, 0.15].repeat(rounds as usize) {
        simulation.set_time_step(0.2 * share / f64::from(rounds));
        simulation.step().unwrap();
    }
    assert!((simulation.time() - 0.2).abs() < 1e-14);
    ["0_u", "0_v", "0_w", "1_u", "1_v", "1_w"]
        .map(|probe| *simulation.history(&format!("probe{probe}")).unwrap().last().unwrap())
}

#[test]
fn every_scheme_keeps_its_order_when_each_step_has_another_length() {
    for scheme in SCHEMES {
        let model = format!("model={{{scheme},alpha=0.5,deconvolution=1}}");
        let settings = [
            &model,
            "fluid.viscosity=0.02",
            "forcing={body=['sin(y+3*t)',0,0],rotation=[0.5,0,1],buoyancy=[0,2,0]}",
            "scalar={diffusivity=0.02,initial='sin(x+y)'}",
            "probes.points=[[1,2,3],[4,5,0.5]]",
        ];
        let case = Case::load("conservation", &settings).unwrap();
        let [coarse, medium, fine] = [4, 8, 16].map(|rounds| after_uneven_steps(&case, rounds));
        let rate = (distance(&medium, &coarse) / distance(&medium, &fine)).log2();
        let order = if scheme.contains("bdf3") { 3.0 } else { 2.0 };
        assert!((rate - order).abs() <= 0.2, "{scheme}: order {rate}");
    }
}

#[test]
fn a_program_may_step_beyond_the_end_of_an_adaptive_run() {
    let case = Case::load("conservation", &["time.adaptive=true", "time.end=0.105"]).unwrap();
    let world = World::join().unwrap();
    let mut simulation = Simulation::new(&world, &case).unwrap();
    (0..7).try_for_each(|_| simulation.step()).unwrap();
    assert_eq!(simulation.history("time").unwrap()[5..], [0.1, 0.105, 0.125]);
}

/// A channel with a scalar, and the probe's readings after four steps in which `act` has its turn.
fn acted_on(settings: &[&str], act: impl Fn(&mut Simulation)) -> Vec<f64> {
    let text = "mesh = { x = { range = [0, '2*pi'], cells = 12, periodic = true }, y = { range = [0, 1], cells = 3 } }
        element.degree = 3\nfluid.viscosity = 0.1\nmodel.name = 'navier-stokes'\ninitial.velocity = ['y*(1 - y)', 0]
        scalar = { diffusivity = 0.1, initial = 'y' }\ntime = { step = 0.05, end = 1 }\nprobes.points = [[1, 0.3]]";
    let (case, world) = (Case::from_toml(text, settings).unwrap(), World::alone());
    let mut simulation = Simulation::new(&world, &case).unwrap();
    for _ in 0..4 {
        act(&mut simulation);
        simulation.step().unwrap();
    }
    let probe = ["u", "v", "p", "scalar"].map(|name| simulation.history(&format!("probe0_{name}")).unwrap()[4]);
    let point = [[1.0, 0.3, 0.0]];
    let ([u, v, _], p) = (simulation.velocity(&point).unwrap()[0], simulation.pressure(&point).unwrap()[0]);
    assert!(distance(&probe, &[u, v, p, simulation.scalar(&point).unwrap()[0]]) < 1e-12);
    probe.into()
}

#[test]
fn what_a_program_sets_acts_as_the_same_expression_would() {
    // The blowing has a net flux of 1% of what passes, which is taken off.
    let written =
        acted_on(&["boundary.ymin.velocity=['t', 't*(sin(x) + 0.006)']", "forcing.body=['y^2*t', 'y']"], |_| ());
    let set = acted_on(&[], |simulation| {
        let t = simulation.time() + 0.05;
        let points = simulation.boundary_points("ymin").unwrap();
        let values = Vec::from_iter(points.iter().map(|&[x, ..]| [t, t * (x.sin() + 0.006), 0.0]));
        simulation.set_boundary_velocity("ymin", &values).unwrap();
        let force = Vec::from_iter(simulation.force_points().iter().map(|&[_, y, _]| [y * y * t, y, 0.0]));
        simulation.set_body_force(&force).unwrap();
    });
    assert!(
        distance(&written, &set) < 1e-7 && distance(&written, &acted_on(&[], |_| ())) > 1e-2,
        "{written:?} {set:?}"
    );
}

#[test]
fn a_step_that_refuses_a_net_flux_leaves_no_trace() {
    let refused = acted_on(&[], |simulation| {
        let count = simulation.boundary_areas("ymax").unwrap().len();
        simulation.set_boundary_velocity("ymax", &vec![[0.0, 1.0, 0.0]; count]).unwrap();
        assert!(simulation.step().unwrap_err().to_string().contains("a net outflow of 6.283e0"));
        simulation.set_boundary_velocity("ymax", &vec![[0.0; 3]; count]).unwrap();
    });
    assert!(distance(&refused, &acted_on(&[], |_| ())) < 1e-12);
}
