//! A step that is too long is warned of, and an adaptive one finds its own length.

use crate::results::distance;
use crate::support::{ALONE, Desk, fault, file, wait_until};

const UNRESOLVED: &str = "the time step does not resolve the flow";
const ADAPTIVE: &str = "time.step=1.5 time.adaptive=true";

/// A plane flow between walls, with the settings of a test.
const SLAB: &str = "mesh = { x = { range = [0, 1], cells = 2, periodic = true }, y = { range = [0, 2], cells = 2 } }
fluid.viscosity = 0.1
model.name = 'navier-stokes'
statistics.every = 1
";

#[test]
fn too_long_a_step_is_warned_of_in_time_with_one_that_will_do() {
    let (desk, case) = (Desk::new(), fault("laminar-step.toml"));
    let warning = desk.start_run(2, "out", &case, "time.end=12 statistics.every=4").wait().expect(0, &[UNRESOLVED]).err;
    assert!((desk.results("out").figure("final/drive") / 0.03 - 1.0).abs() < 0.01);
    desk.nschannel(ALONE, "compare out").expect(0, &[UNRESOLVED]);

    let advised = warning.split("`time.step = ").nth(1).unwrap().split('`').next().unwrap();
    let settings = format!("time.step={advised} time.end=20 statistics.every=4 --resume");
    assert!(!desk.start_run(2, "out", &case, &settings).wait().expect(0, &[]).err.contains(UNRESOLVED));
    assert!(!desk.nschannel(ALONE, "compare out --from 13").expect(0, &[]).err.contains(UNRESOLVED));
    desk.nschannel(ALONE, "compare out --to 13").expect(0, &[UNRESOLVED]);
}

#[test]
fn the_angle_of_an_oscillation_is_its_frequency_times_the_step() {
    let desk = Desk::new();
    desk.write("slab.toml", SLAB);
    for (scheme, step) in [("bdf2", 0.05), ("bdf3", 0.025), ("crank-nicolson", 0.05)] {
        let settings = format!(
            "model.scheme={scheme} boundary.default.velocity=['sin(4*t)',0] forcing.body=['4*cos(4*t)',0] \
             time={{step={step},end=2}}"
        );
        let mut angles = desk.run(ALONE, scheme, "slab.toml", &settings).get("history/step_angle");
        angles.sort_by(f64::total_cmp);
        assert!((angles[angles.len() / 2] / (4.0 * step) - 1.0).abs() < 0.05, "{scheme}: {angles:?}");
    }
}

#[test]
fn an_adaptive_step_keeps_a_stable_flow_laminar() {
    let desk = Desk::new();
    let ended = desk.start_run(ALONE, "out", &fault("laminar-step.toml"), ADAPTIVE).wait();
    assert!(!ended.expect(0, &[]).err.contains(UNRESOLVED));
    let results = desk.results("out");
    assert!((results.figure("final/drive") / 0.03 - 1.0).abs() < 1e-4);
    assert!(results.figure("time") == 210.0 && results.figure("steps") < 2100.0);
}

#[test]
fn an_adaptive_run_is_the_same_in_parts_and_on_any_ranks() {
    // Its trials leave this step far too short, so that it changes often.
    let start = "time.step=1 time.adaptive=true";
    for settings in ["history.every=7", "model.scheme=crank-nicolson solver.tolerance=1e-5"] {
        let (desk, case) = (Desk::new(), fault("laminar-step.toml"));
        let run = |ranks, output, end: f64| {
            desk.run(ranks, output, &case, &format!("{start} {settings} statistics.every=3 time.end={end} --resume"))
        };
        let whole = run(1, "whole", 8.0);
        for end in [0.001, 0.3, 0.3, 2.0, 2.0001, 8.0] {
            assert_eq!(run(1, "split", end).figure("time"), end);
        }
        whole.assert_equals(&desk.results("split"), 0.0);
        assert_eq!(run(3, "three", 8.0).get("history/time"), whole.get("history/time"));
        let lengths = whole.get("history/time_step");
        assert!(lengths.windows(2).filter(|pair| pair[0] != pair[1]).count() > 5);
    }
}

#[test]
fn averages_under_uneven_steps_are_averages_in_time() {
    // All the fluid moves at 1 + sin t², ever faster, so that late samples lie closer.
    let desk = Desk::new();
    desk.write("slab.toml", SLAB);
    let settings = "model.scheme=bdf3 boundary.default.velocity=['1+sin(t^2)',0] forcing.body=['2*t*cos(t^2)',0] \
                    initial.velocity=[1,0] time={step=0.1,end=5,adaptive=true} snapshots.every=10";
    let results = desk.run(2, "out", "slab.toml", settings);
    let (start, length) = (results.get("history/time")[1] / 2.0, results.get("batches/durations").iter().sum::<f64>());
    let wave = |i: i32| (start + length * (f64::from(i) + 0.5) / 5e3).powi(2).sin();
    let mean = |power| (0..5000).map(|i| wave(i).powi(power)).sum::<f64>() / 5e3;
    assert!((results.get("profiles/u")[6] - 1.0 - mean(1)).abs() < 2e-3);
    assert!((results.get("profiles/uu")[6] - mean(2) + mean(1).powi(2)).abs() < 2e-3);
    let samples = results.get("history/bulk_velocity");
    assert!((samples.iter().sum::<f64>() / samples.len() as f64 - 1.0 - mean(1)).abs() > 0.03, "steps must be uneven");

    // Snapshots keep to the clock, and are listed with their own times.
    let times = desk.results("out").snapshot_times();
    assert_eq!(times.iter().map(|time| time.floor()).collect::<Vec<_>>(), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    assert!(times.iter().all(|time| results.get("history/time").contains(time)));
}

#[test]
fn a_resume_with_another_step_keeps_the_time_the_history_and_the_averages() {
    // The drive makes up for the body force, and is 0.3 + t.
    let desk = Desk::new();
    desk.write("slab.toml", SLAB);
    let run = |ranks, time: &str| {
        let flow =
            "forcing={bulk_velocity=1,body=['-t',0]} initial.velocity=['1.5*y*(2-y)',0] model.scheme=crank-nicolson";
        desk.run(ranks, "out", "slab.toml", &format!("{flow} time={{{time}}} --resume"))
    };
    let first = run(1, "step=0.1,end=1").get("history/drive");
    run(3, "step=0.01,end=1.5");
    run(2, "step=0.2,end=2");
    let results = run(1, "step=0.3,end=3,adaptive=true");
    let (times, drives) = (results.get("history/time"), results.get("history/drive"));
    assert_eq!(drives[..11], first);
    assert!(distance(&[times[11], times[60], times[61], times[times.len() - 1]], &[1.01, 1.5, 1.7, 3.0]) < 1e-14);
    let exact: Vec<f64> = times.windows(2).map(|ends| 0.3 + (ends[0] + ends[1]) / 2.0).collect();
    assert!(distance(&drives[1..], &exact) < 1e-7);
    assert_eq!(results.get("batches/samples").iter().sum::<f64>(), times.len() as f64 - 2.0);
}

#[test]
fn no_setting_makes_an_adaptive_run_crawl_or_skip_its_trial() {
    let desk = Desk::new();
    desk.write("slab.toml", SLAB);
    let lagged = "forcing={bulk_velocity=1,body=[-0.1,0],control='lagged'} initial.velocity=['1.5*y*(2-y)',0] \
                  time={step=0.1,end=5.0001,adaptive=true}";
    let results = desk.run(ALONE, "lagged", "slab.toml", lagged);
    assert!(results.figure("steps") < 200.0 && (results.figure("final/drive") - 0.4).abs() < 0.01);
    let decays = "initial.velocity=['y*(2-y)',0] fluid.viscosity=1 time={step=1,end=400,adaptive=true}";
    assert!(desk.run(ALONE, "decays", "slab.toml", decays).figure("steps") < 3000.0);

    let waves = "forcing.body=['sin(20*t)',0] --resume";
    desk.run(ALONE, "late", "slab.toml", &format!("{waves} time={{step=0.5,end=0.5}}"));
    let results = desk.run(ALONE, "late", "slab.toml", &format!("{waves} time={{step=0.5,end=1,adaptive=true}}"));
    assert!(results.get("history/time_step")[2] < 0.02);
    desk.start_run(ALONE, "short", "slab.toml", &format!("{waves} time={{step=0.1,end=1.5}}"))
        .wait()
        .expect(0, &[UNRESOLVED]);
}

#[test]
fn a_run_that_crawls_says_so() {
    let desk = Desk::new();
    desk.write("slab.toml", SLAB);
    let settings = "forcing.body=['sin(1e5*t)',0] time={step=0.1,end=10,adaptive=true}";
    let mut job = desk.start_run(ALONE, "out", "slab.toml", settings);
    wait_until("the warning", || job.has_warned("the run crawls") || job.has_ended());
    assert!(!job.has_ended());
}

#[test]
fn a_run_that_blew_up_goes_on_with_a_shorter_step_to_its_end() {
    let desk = Desk::new();
    desk.write("slab.toml", SLAB);
    let flow = "snapshots.every=5 checkpoint.every=20 initial.velocity=['y*(2-y)',0] forcing.body=['0*sqrt(3.85-t)',0] --resume";
    desk.start_run(ALONE, "out", "slab.toml", &format!("{flow} time={{step=0.1,end=5}}"))
        .wait()
        .expect(3, &["of step 20"]);
    assert_eq!(
        desk.run(ALONE, "out", "slab.toml", &format!("{flow} time={{step=0.03,end=2.9}}")).figure("steps"),
        50.0
    );
    let times = desk.results("out").snapshot_times();
    assert!(distance(&times, &[0.1, 0.5, 1.0, 1.5, 2.0, 2.12, 2.27, 2.42, 2.57, 2.72, 2.87, 2.9]) < 1e-12, "{times:?}");
}

#[test]
fn a_step_that_fails_or_meets_a_jump_is_retaken_shorter() {
    let (desk, case) = (Desk::new(), file("tests/data/oracle/slab-navier-stokes.toml"));
    let results = desk.run(2, "fails", &case, "time={step=1e4,end=0.5,adaptive=true} fluid.viscosity=1e-9");
    assert!(results.figure("time") == 0.5 && results.get("history/cfl")[1] < 1.0);

    // All the fluid is at rest until t = 1.05, and then moves at the walls' speed.
    desk.write("slab.toml", SLAB);
    let settings = "boundary.default.velocity=['max(t-1.05,0)',0] forcing.body=['step(t-1.05)',0] \
                    time={step=0.1,end=2,adaptive=true}";
    let results = desk.run(ALONE, "jump", "slab.toml", settings);
    let times = results.get("history/time");
    assert!(times.iter().any(|time| (1.05..1.06).contains(time)) && times.len() < 400, "{times:?}");
    assert!((results.figure("final/bulk_velocity") - 0.95).abs() < 1e-3);

    let settings = "forcing.body=['sqrt(0.35-t)',0] time={step=0.01,end=1,adaptive=true}";
    desk.start_run(3, "nan", "slab.toml", settings).wait().expect(3, &["t = 0.35", "forcing.body"]);
}
