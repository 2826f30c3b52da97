//! The Coriolis force.

use crate::results::{Results, distance};
use crate::support::{ALONE, Desk, SCHEMES};

/// Ekman's spiral under a geostrophic stream of speed one, for ν = Ω. The upper wall moves with the fluid.
const EKMAN: &str = "constants.n = 4
    mesh.x = { range = [0, '8/n'], cells = 2, periodic = true }
    mesh.y = { range = [0, 4], cells = 'n' }
    mesh.z = { range = [0, '8/n'], cells = 2, periodic = true }
    fluid.viscosity = 0.5
    model.name = 'navier-stokes'
    forcing = { rotation = [0, 0.5, 0], body = [0, 0, -1] }
    boundary.ymax.velocity = ['1 - exp(-4)*cos(4)', 0, '-exp(-4)*sin(4)']
    initial.velocity = ['1 - exp(-y)*cos(y)', 0, '-exp(-y)*sin(y)']
    exact.velocity = ['1 - exp(-y)*cos(y)', 0, '-exp(-y)*sin(y)']
    time = { step = 0.1, end = 4 }
    statistics = { start = 3, every = 5 }
    solver.tolerance = 1e-11";

/// A uniform flow in a periodic cube, which turns at 2Ω.
const OSCILLATION: &str = "forcing.rotation=[0,0,1] initial.velocity=[1,0,0] exact.velocity=['cos(2*t)','-sin(2*t)',0] solver.tolerance=1e-10";

/// Of the amplitude, between the last two rows of a history.
pub fn growth_rate(results: &Results) -> f64 {
    let [times, energies] = ["time", "cross_energy"].map(|name| results.get(&format!("history/{name}")));
    let last = times.len() - 1;
    (energies[last] / energies[last - 1]).ln() / (2.0 * (times[last] - times[last - 1]))
}

/// Checks that a disturbance decays 0.5% below a critical number, and grows 0.5% above it.
#[track_caller]
pub fn assert_onset(case: &str, name: &str, critical: f64) {
    let desk = Desk::new();
    desk.write("case.toml", case);
    let [below, above] = [(0.995, 1), (1.005, 3)].map(|(share, ranks)| {
        growth_rate(&desk.run(
            ranks,
            &share.to_string(),
            "case.toml",
            &format!("constants.{name}={}", share * critical),
        ))
    });
    println!("the onset is at {}", critical * (0.995 - 0.01 * below / (above - below)));
    assert!(below < 0.0 && above > 0.0, "the rates are {below:e} and {above:e}");
}

#[test]
fn the_ekman_layer_converges_at_fourth_order_and_has_its_friction() {
    let desk = Desk::new();
    desk.write("ekman.toml", EKMAN);
    // The domain shrinks along the walls with the cells.
    let [coarse, fine] = [(6, 1), (12, 3)].map(|(n, ranks)| {
        f64::from(n)
            * desk.run(ranks, &n.to_string(), "ekman.toml", &format!("constants.n={n}")).figure("final/error_l2")
    });
    assert!(((coarse / fine).log2() - 4.0).abs() <= 0.2, "{coarse:e} to {fine:e}");

    // The stress is ν (1, 0, −1), at 45° to the stream.
    let figures = desk.nschannel(ALONE, "compare 12 --json").json();
    let number = |pointer: &str| figures.pointer(pointer).unwrap().as_f64().unwrap();
    let re_tau = (0.5 * 2.0_f64.sqrt()).sqrt() * 2.0 / 0.5;
    assert!((number("/wall_re_tau/0") / re_tau - 1.0).abs() < 1e-5, "{figures}");
    assert!(number("/total_stress_departure") < 1e-2 && number("/momentum_imbalance") < 1e-6, "{figures}");
}

#[test]
fn every_scheme_turns_the_velocity_of_the_cases_frame_on_a_moving_mesh() {
    for scheme in SCHEMES {
        let filter = if scheme.contains("navier") { "" } else { ",alpha=0.5,deconvolution=1" };
        let settings = format!("{OSCILLATION} model={{{scheme}{filter},frame_velocity=0.7}} time.end=0.4");
        let error = Desk::new().run(ALONE, "out", "conservation", &settings).figure("final/error_l2");
        assert!(error < 2e-3 * std::f64::consts::TAU.powf(1.5), "{scheme}: {error}");
    }
}

#[test]
fn it_does_no_work() {
    let (desk, plain) = (Desk::new(), "model={name='navier-stokes',scheme='crank-nicolson'}");
    let run = |ranks, settings: &str| {
        desk.run(ranks, "out", "conservation", &format!("{settings} time.end=0.2 probes.points=[[1,2,3]] --overwrite"))
    };
    let unturned = run(ALONE, "").figure("final/probe0_u");
    for (ranks, model, energy) in [(1, "", "model_energy"), (3, "", "model_energy"), (ALONE, plain, "kinetic_energy")] {
        let results = run(ranks, &format!("{model} forcing.rotation=[1,-2,3]"));
        let energies = results.get(&format!("history/{energy}"));
        assert!(distance(&energies, &[energies[0]; 11]) < 1e-12, "{energies:?}");
        assert!((results.figure("final/probe0_u") - unturned).abs() > 0.1, "rotation has turned nothing");
    }
}

#[test]
fn rolls_set_in_at_their_reynolds_number() {
    let case = "constants.re = 0
        mesh.x = { range = [0, 1.5], cells = 1, periodic = true }
        mesh.y = { range = [-1, 1], cells = 10 }
        mesh.z = { range = [0, '2*pi/2.459'], cells = 10, periodic = true }
        fluid.viscosity = '1/re'
        model = { name = 'navier-stokes', frame_velocity = 0.5 }
        forcing = { rotation = [0, 0, '0.3366/2'], body = ['2*nu', 0, 0] }
        initial.velocity = ['1 - y^2', '1e-4*(1 - y)*(1 - y^2)^2*cos(2.459*z)', 0]
        time = { step = 0.25, end = 60 }
        history.every = 20
        statistics.start = 60
        solver.tolerance = 1e-10";
    assert_onset(case, "re", 66.45);
}

#[test]
fn a_step_that_would_damp_an_inertial_oscillation_warns_or_shrinks() {
    let (desk, settings) = (Desk::new(), format!("{OSCILLATION} model={{name='navier-stokes'}}"));
    let fixed = desk.start_run(ALONE, "fixed", "conservation", &format!("{settings} time={{step=5,end=150}}"));
    fixed.wait().expect(0, &["does not resolve"]);
    let results =
        desk.run(ALONE, "adaptive", "conservation", &format!("{settings} time={{step=50,end=3,adaptive=true}}"));
    // The first step is backward Euler's, and with the largest angle of a start it takes 2.1% of the energy.
    assert!((results.figure("final/kinetic_energy") / 0.5 - 1.0).abs() < 0.03);
}

#[test]
fn a_rotating_channel_is_neither_folded_nor_scored() {
    // Laminar flow is that without rotation, and its slope halfway to the wall is 0.75 U_b/h.
    let settings = "mesh.x.cells=2 mesh.y.cells=4 mesh.z.cells=2 fluid.viscosity=1 initial={} solver.tolerance=1e-11 \
                    time={step=0.5,end=12} statistics={start=10,every=1}";
    let desk = Desk::new();
    desk.nschannel(ALONE, "check rotating-channel").expect(0, &["rotation      0.5 = "]);
    let results = desk.run(2, "out", "rotating-channel", settings);
    let figures =
        desk.nschannel(ALONE, "compare out --json --report report.html").expect(0, &["since it rotates"]).json();
    assert!(figures["flow"] == "plane" && figures["re_tau_dns"].is_null() && figures["mean_error"].is_null());
    assert!((figures["core_slope"].as_f64().unwrap() - 0.75 / 0.5).abs() < 1e-6, "{figures}");
    assert!((figures["wall_re_tau"][1].as_f64().unwrap() - 3.0_f64.sqrt()).abs() < 1e-6, "{figures}");
    assert!(std::fs::read_to_string(desk.path("report.html")).unwrap().contains("<h2>The flow</h2>"));

    // The pressure bears the force −2Ω U.
    let pressures = results.get("profiles/p");
    assert!((pressures[0] - pressures[pressures.len() - 1] - 1.0).abs() < 0.02, "{pressures:?}");
}

#[test]
fn an_inertial_oscillation_is_no_death_of_turbulence() {
    let desk = Desk::new();
    desk.write("ekman.toml", EKMAN);
    let settings = "forcing.body=[1,0,0] boundary={default.kind='slip'} initial.velocity=[0,0,-1] time.end=7 \
                    statistics={every=1}";
    assert_eq!(desk.start_run(ALONE, "out", "ekman.toml", settings).wait().expect(0, &[]).err, "");
    assert!(!desk.nschannel(ALONE, "compare out --json").json()["warnings"].to_string().contains("stress changes"));
}

#[test]
fn a_flow_rate_that_lagged_control_misses_is_warned_of() {
    let desk = Desk::new();
    desk.write("ekman.toml", EKMAN);
    for control in ["exact", "lagged"] {
        let forcing = format!("forcing={{rotation=[0,1,0],bulk_velocity=1,control='{control}'}} boundary={{}}");
        let reached = desk.run(ALONE, control, "ekman.toml", &forcing).figure("final/bulk_velocity");
        let warnings = desk.nschannel(ALONE, &format!("compare {control} --json")).json()["warnings"].to_string();
        assert_eq!([(reached - 1.0).abs() > 0.01, warnings.contains("the bulk velocity is")], [control == "lagged"; 2]);
    }
}
