//! A spin-up on a coarser mesh is a part of one run.

use nschannel::{Case, Simulation, World};

use crate::results::distance;
use crate::support::{ALONE, Desk};

const CASE: &str = "
mesh.x = { range = [0, 6], cells = 4, periodic = true }
mesh.y = { range = [0, 2], cells = 4 }
mesh.z = { range = [0, 3], cells = 4, periodic = true }
mesh.split = 'staggered'
fluid.viscosity = 0.02
model.name = 'navier-stokes'
forcing.bulk_velocity = 1
initial = { profile = 'reichardt', modes = 0.05, spin_up = { time = 0.015, coarsening = 2 } }
scalar = { diffusivity = 0.02, initial = 'y' }
time = { step = 0.002, end = 0.006 }
statistics.every = 1
";
/// A run with no time stops after one step.
const ONE_STEP: &str = "--resume --wall-time=1ms";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("case.toml", CASE);
    desk
}

#[test]
fn a_run_that_stops_after_every_step_equals_the_unbroken_one() {
    for ranks in [1, 3] {
        let desk = desk();
        let whole = desk.run(ranks, "whole", "case.toml", "");
        assert_eq!([whole.figure("earlier_steps"), whole.figure("steps")], [4.0, 3.0]);
        for step in 1..7 {
            let words = if step <= 4 { "of the spin-up, with a checkpoint" } else { ", with a checkpoint" };
            desk.start_run(ranks, "split", "case.toml", ONE_STEP).wait().expect(75, &[words]);
            let stopped = desk.results("split");
            assert_eq!(stopped.figure("earlier_steps") + stopped.figure("steps"), f64::from(step));
        }
        whole.assert_equals(&desk.run(ranks, "split", "case.toml", ONE_STEP), 0.0);
    }
}

#[test]
fn it_equals_a_coarse_run_at_time_zero_and_a_start_from_that() {
    let swept =
        "mesh={file='meshes/disc-1.msh',extrude={range=[0,2],cells=4},split='staggered'} boundary.rim.kind=wall";
    for (mesh, coarse) in [("", "mesh.x.cells=2 mesh.y.cells=2 mesh.z.cells=2"), (swept, "mesh.extrude.cells=2")] {
        let desk = desk();
        let run = |output, source: &str, settings: &str| {
            desk.run(2, output, "case.toml", &format!("{mesh} scalar.source={source} {settings}"))
        };
        run("coarse", "1", &format!("{coarse} initial.spin_up.time=0 time={{step=0.004,adaptive=true,end=0.015}}"));
        let by_hand = run("fine", "1+100*t", "initial={from='coarse'}");
        by_hand.assert_equals_in(&run("whole", "1+100*t", ""), 1e-9, |name| name.ends_with("fields"));
    }
}

#[test]
fn a_program_gets_the_same_start() {
    let (world, case) = (World::join().unwrap(), Case::from_toml(CASE, &[]).unwrap());
    let simulation = Simulation::new(&world, &case).unwrap();
    let expected = desk().run(ALONE, "out", "case.toml", "").figure("initial/cross_energy");
    assert_eq!((simulation.steps(), simulation.time()), (0, 0.0));
    assert!((simulation.integrals().cross_energy / expected - 1.0).abs() < 1e-9);
}

#[test]
fn a_stopped_spin_up_keeps_its_settings_and_can_start_another_run() {
    let desk = desk();
    desk.start_run(2, "out", "case.toml", ONE_STEP).wait().expect(75, &[]);
    desk.nschannel(ALONE, "compare out").expect(2, &["spin-up"]);
    for (setting, key) in [("initial.spin_up.time=0", "`initial.spin_up.time`"), ("mesh.x.cells=6", "`mesh.x.cells`")] {
        desk.start_run(2, "out", "case.toml", &format!("--resume {setting}")).wait().expect(2, &["cannot resume", key]);
    }
    let started = desk.run(3, "other", "case.toml", "initial={from='out'} time.end=0").figure("initial/kinetic_energy");
    assert!(distance(&[started], &[desk.results("out").figure("final/kinetic_energy")]) < 1e-2);

    desk.run(1, "out", "case.toml", "--resume statistics.start=0.004");
    let job =
        desk.start_run(1, "out", "case.toml", "--resume statistics.start=0.004 initial.spin_up.time=1 time.end=0.01");
    job.wait().expect(0, &["no effect on a resumed run", "resuming after step 3,"]);
}

#[test]
fn what_cannot_be_spun_up_is_named() {
    let desk = desk();
    for (settings, words) in [
        ("case.toml --set initial.spin_up={coarsening=2}", "`initial.spin_up.time` is missing"),
        ("case.toml --set initial.spin_up.time=1e8", "`initial.spin_up.time` takes 2.5e10 steps"),
        ("case.toml --set initial.spin_up.coarsening=0.5", "from 1 to 100"),
        ("case.toml --set initial.spin_up.coarsening=[2,2]", "one for each axis"),
        ("case.toml --set scalar.source=1/t", "in the spin-up"),
        ("cylinder --set initial.spin_up.time=1", "needs a box or an extrusion"),
    ] {
        desk.nschannel(ALONE, &format!("check {settings}")).expect(2, &[words]);
    }
    desk.nschannel(ALONE, "check case.toml").expect(0, &["spin-up       for a time of 0.015 on 48 macro cells"]);
}
