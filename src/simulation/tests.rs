use super::*;
use crate::model::{KINDS, Schedule};
use crate::parallel::Comm;

/// The velocity after some rounds of four uneven steps.
fn after_uneven_steps(case: &Case, rounds: u32) -> Vec<f64> {
    let mut simulation = Simulation::start(Comm::ALONE, case, None, None).unwrap();
    for share in [0.2, 0.3, 0.35, 0.15].repeat(rounds as usize) {
        simulation.stepper.pace.follow(Schedule { step: 0.2 * share / f64::from(rounds), ..case.schedule });
        simulation.step().unwrap();
    }
    assert!((simulation.time() - 0.2).abs() < 1e-14);
    simulation.stepper.levels.now().nodes()[..3 * simulation.space.nodes.velocities].to_vec()
}

#[test]
fn every_scheme_keeps_its_order_when_each_step_has_another_length() {
    for kind in KINDS {
        let model = format!("model={{name='{}',scheme='{}',alpha=0.5,deconvolution=1}}", kind.model, kind.scheme);
        let settings = [&model, "fluid.viscosity=0.02", "forcing.body=['sin(y+3*t)',0,0]"];
        let case = Case::load("conservation", &settings).unwrap();
        let [coarse, medium, fine] = [4, 8, 16].map(|rounds| after_uneven_steps(&case, rounds));
        let gap = |other: &[f64]| medium.iter().zip(other).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        let (rate, order) = ((gap(&coarse) / gap(&fine)).log2(), if kind.scheme == "bdf3" { 3.0 } else { 2.0 });
        assert!((rate - order).abs() <= 0.2, "{model}: order {rate}");
    }
}

#[test]
fn a_program_may_step_beyond_the_end_of_an_adaptive_run() {
    let case = Case::load("conservation", &["time.adaptive=true", "time.end=0.105"]).unwrap();
    let mut simulation = Simulation::start(Comm::ALONE, &case, None, None).unwrap();
    (0..7).try_for_each(|_| simulation.step()).unwrap();
    assert_eq!(simulation.history("time").unwrap()[5..], [0.1, 0.105, 0.125]);
}
