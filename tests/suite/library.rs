//! A program that steps a simulation itself.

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
        let settings =
            [&model, "fluid.viscosity=0.02", "forcing.body=['sin(y+3*t)',0,0]", "probes.points=[[1,2,3],[4,5,0.5]]"];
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
