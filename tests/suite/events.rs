//! An adaptive step lands on `time.events` and on the times of `snapshots.interval`.

use crate::results::distance;
use crate::support::{ALONE, Desk, fault};

const PULSE: &str = "time.events=[2.7,2.2]";

#[test]
fn a_pulse_between_two_events_is_taken_in_whole() {
    let (desk, case) = (Desk::new(), fault("missed-pulse.toml"));
    for (ranks, scheme) in [(ALONE, "bdf2"), (2, "bdf3"), (ALONE, "crank-nicolson")] {
        let force = "forcing.body=['step(t-2.2)*step(2.7-t)',0] boundary.default.kind=slip";
        let results = desk.run(ranks, scheme, &case, &format!("{PULSE} {force} model.scheme={scheme}"));
        for name in ["final/scalar_mean", "final/bulk_velocity"] {
            assert!((results.figure(name) - 0.5).abs() < 1e-3, "{scheme}: {name} is {}", results.figure(name));
        }
        let times = results.get("history/time");
        assert!(times.contains(&2.2) && times.contains(&2.7) && times.len() < 500, "{scheme}: {times:?}");
    }
}

#[test]
fn a_pulse_far_shorter_than_the_step_gives_its_impulse() {
    let (desk, case) = (Desk::new(), fault("missed-pulse.toml"));
    for (step, width) in [(100.0, 1e-4), (0.1, 1e-7), (1.0, 1e-10)] {
        let settings = format!(
            "scalar.source=step(t-0.3)*step(0.3+{width:e}-t)/{width:e} \
             time={{step={step},end=1,adaptive=true,events=[0.3,'0.1*3','0.3+{width:e}']}} --overwrite"
        );
        let ended = desk.start_run(ALONE, "out", &case, &settings).wait().expect(0, &[]);
        let mean = desk.results("out").figure("final/scalar_mean");
        assert!((mean - 1.0).abs() < 1e-2 && !ended.err.contains("warning"), "{width}: {mean} {}", ended.err);
    }
}

#[test]
fn an_event_beside_a_snapshot_adds_none_and_the_end_is_exact() {
    let desk = Desk::new();
    let settings = "time={step=0.1,end=1,adaptive=true,events=[0.29999999]} snapshots.interval=0.3";
    let times = desk.run(ALONE, "out", &fault("missed-pulse.toml"), settings).snapshot_times();
    assert!(distance(&times, &[0.1, 0.3, 0.6, 0.9, 1.0]) < 1e-7 && times[4] == 1.0, "{times:?}");
}

#[test]
fn snapshots_are_of_their_own_times_in_a_whole_run_and_in_a_split_one() {
    let (desk, case) = (Desk::new(), fault("missed-pulse.toml"));
    let run = |ranks, output, end: f64| {
        desk.run(ranks, output, &case, &format!("{PULSE} snapshots.interval=0.9 time.end={end} --resume"))
    };
    let whole = run(ALONE, "whole", 4.0);
    assert!(distance(&whole.snapshot_times(), &[0.9, 1.8, 2.7, 3.6, 4.0]) < 1e-14);
    for end in [0.9, 2.1, 2.2, 2.201, 4.0] {
        assert_eq!(run(ALONE, "split", end).figure("time"), end);
    }
    whole.assert_equals(&desk.results("split"), 0.0);
    assert_eq!(run(3, "three", 4.0).get("history/time"), whole.get("history/time"));
}

#[test]
fn a_fixed_step_takes_the_first_level_at_or_after_each_time() {
    let (desk, case) = (Desk::new(), fault("missed-pulse.toml"));
    let fixed = format!("time={{step=0.2,end=1.6}} {PULSE} snapshots.interval=0.5");
    desk.start_run(ALONE, "out", &case, &fixed).wait().expect(0, &["`time.events` has no effect"]);
    assert!(distance(&desk.results("out").snapshot_times(), &[0.2, 0.6, 1.0, 1.6]) < 1e-14);
    for (settings, cause) in [
        ("snapshots.every=0.5", "`snapshots.interval`"),
        ("snapshots={every=2,interval=1}", "exclude each other"),
        ("snapshots.interval=1e-12", "times to write at; the limit"),
        ("time.events=[1,1.000000000001]", "too close"),
        ("time.events=[-1]", "`time.events`"),
    ] {
        desk.start_run(ALONE, "bad", &case, settings).wait().expect(2, &[cause]);
    }
}
