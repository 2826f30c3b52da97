//! The step follows weak signals and data that change between its levels, and does not chase round-off.

use crate::support::{ALONE, Desk, fault};

#[test]
fn a_weak_wave_decays_as_a_strong_one_does() {
    for (ranks, size, settings) in
        [(2, 1e-5, ""), (ALONE, 1e-8, "solver.tolerance=1e-11"), (ALONE, 1e-5, "model.scheme=crank-nicolson")]
    {
        let desk = Desk::new();
        let results = desk.run(ranks, "out", &fault("small-wave.toml"), &format!("constants.a={size} {settings}"));
        let share = results.figure("final/cross_energy") / (size * size / 4.0 * (-0.04_f64).exp());
        assert!((share - 1.0).abs() < 0.025 && results.figure("steps") < 1000.0, "{size} {settings}: {share}");
    }
    let desk = Desk::new();
    desk.start_run(ALONE, "out", &fault("small-wave.toml"), "time.adaptive=false")
        .wait()
        .expect(0, &["does not resolve"]);
}

#[test]
fn a_pulse_that_no_event_announces_is_taken_in_whole() {
    let desk = Desk::new();
    for (ranks, source, accuracy) in [
        (3, "step(t-2.2)*step(2.7-t)", 1e-3),
        (ALONE, "5e4*step(5e-6-abs(t-3.3))", 1e-3),
        (ALONE, "y*step(0.1-t+2*floor(t/2))*step(t-1)*1.25", 1e-3),
        (ALONE, "0.5*exp(-((t-6.5)/1e-3)^2)/(1e-3*sqrt(pi))", 5e-3),
        (ALONE, "0.5*exp(-((t-4.5-y/50)/0.02)^2)/(0.02*sqrt(pi))", 5e-3),
        (ALONE, "exp(-(t/0.1)^2)/(0.1*sqrt(pi))", 2e-3),
        (ALONE, "2*max(0,1-t/0.5)", 1e-3),
        (ALONE, "50*max(0,1-abs(t-4.37)/0.01)", 2e-3),
        (ALONE, "5*step((t-3.3)*(3.4-t))", 1e-3),
        (ALONE, "max(0,3e3*(t-3.3)*(3.4-t))", 5e-3),
        (ALONE, "0.5*exp(-(t-6.4)*(t-6.4)/1e-6)/(1e-3*sqrt(pi))", 5e-3),
        (2, "step(t-x)*step(2-t)/2", 1e-3),
        (ALONE, "0.05*y*(1-cos(2*pi*t))+1e-3*cos(pi*x)", 5e-3),
    ] {
        let settings = format!("scalar.source={source} time.end=9.999 --overwrite");
        let ended = desk.start_run(ranks, "out", &fault("missed-pulse.toml"), &settings).wait().expect(0, &[]);
        let (mean, steps) = ["final/scalar_mean", "steps"].map(|key| desk.results("out").figure(key)).into();
        assert!((mean - 0.5).abs() < accuracy && steps < 6000.0, "{source}: {mean} in {steps} steps");
        assert!(!ended.err.contains("warning"), "{source}: {}", ended.err);
    }
}

#[test]
fn a_pulse_of_a_wall_or_a_force_is_seen_too_and_a_fixed_step_says_that_it_skips_one() {
    let (desk, case, pulse) = (Desk::new(), fault("missed-pulse.toml"), "step(t-2.2)*step(2.7-t)");
    let settings =
        format!("scalar.source=0 forcing.body=['{pulse}',0] boundary.default={{kind='slip',scalar_flux='{pulse}'}}");
    let whole = desk.run(ALONE, "whole", &case, &settings);
    for name in ["final/bulk_velocity", "final/scalar_mean"] {
        assert!((whole.figure(name) - 0.5).abs() < 1e-3, "{name}");
    }
    for end in [2.1, 2.2, 2.4, 10.0] {
        desk.run(ALONE, "split", &case, &format!("{settings} time.end={end} --resume"));
    }
    whole.assert_equals(&desk.results("split"), 0.0);
    for first in ["", "scalar.source=exp(-t/0.05)"] {
        let settings = format!("time.adaptive=false {first} --overwrite");
        desk.start_run(2, "fixed", &case, &settings).wait().expect(0, &["has a pulse within the two steps"]);
    }
}

#[test]
fn a_flow_that_sets_in_from_nothing_is_not_chased() {
    let desk = Desk::new();
    for (case, settings, bulk) in [
        ("tanh-ramp.toml", "", 0.1783),
        ("tanh-ramp.toml", "time={step=0.01,end=3}", 0.1783),
        ("tanh-ramp.toml", "time={step=0.002,end=3} solver.tolerance=1e-5", 0.1783),
        ("mixed-pulse.toml", "", 0.5493),
        ("mixed-pulse.toml", "time={step=1,end=7,adaptive=true}", 0.5493),
    ] {
        let ended =
            desk.start_run(ALONE, "out", &fault(case), &format!("{settings} --overwrite")).wait().expect(0, &[]);
        let results = desk.results("out");
        assert!((results.figure("final/bulk_velocity") - bulk).abs() < 3e-4, "{case} {settings}");
        assert!(
            !ended.err.contains("warning") && (results.figure("steps") < 800.0 || settings.contains("0.002")),
            "{ended:?}"
        );
    }
}

#[test]
fn a_fluid_at_rest_under_its_weight_keeps_the_longest_step() {
    let desk = Desk::new();
    for tolerance in [1e-8, 1e-5] {
        let settings = format!("boundary={{}} forcing.body=[0,'-9.81*(1+y)'] solver.tolerance={tolerance} --overwrite");
        assert_eq!(desk.run(ALONE, "out", &fault("tanh-ramp.toml"), &settings).figure("steps"), 30.0);
    }
}

#[test]
fn data_that_grow_without_end_are_followed() {
    let desk = Desk::new();
    let settings = "scalar.source=5*exp(5*(t-3)) scalar.initial=exp(-15) time.end=2";
    let mean = desk.run(ALONE, "out", &fault("missed-pulse.toml"), settings).figure("final/scalar_mean");
    assert!((mean / (-5_f64).exp() - 1.0).abs() < 0.01, "{mean}");
}
