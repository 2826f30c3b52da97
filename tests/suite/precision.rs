//! Mixed precision and every instruction set give the answers of double precision.

use crate::results::{Results, distance};
use crate::support::{ALONE, Desk, Job, PROGRAM, SCHEMES, fault, file};

/// The resolved channel's layers and step in a smaller box.
const SMALL: &str = "mesh.x={range=[0,2.4],cells=6,periodic=true} mesh.z={range=[0,1.35],cells=6,periodic=true}";

#[track_caller]
fn assert_follows(mixed: &Results, double: &Results, tolerance: f64) {
    assert_eq!([mixed, double].map(|results| results.word("precision")), ["mixed", "double"]);
    for name in ["kinetic_energy", "cross_energy", "dissipation", "bulk_velocity"] {
        let [mixed, double] = [mixed, double].map(|results| results.get(&format!("history/{name}")));
        let scale = double.iter().fold(0.0, |most, value| value.abs().max(most));
        assert!(mixed.iter().zip(&double).all(|(a, b)| (a - b).abs() <= tolerance * scale.max(0.01)), "{name}");
    }
}

#[test]
fn mixed_precision_follows_double_for_a_hundred_steps() {
    let cases = [
        ("channel180-resolved", SMALL),
        ("channel180", "solver.tolerance=1e-5"),
        ("channel180", "solver.tolerance=1e-5 solver.method=substructuring mesh.x.cells=2 mesh.z.cells=2"),
    ];
    for (ranks, (case, settings)) in [1, 3].into_iter().flat_map(|ranks| cases.map(|case| (ranks, case))) {
        let desk = Desk::new();
        let run = |precision| {
            let common = "time.end=100*dt history.every=1 statistics={every=10}";
            desk.run(ranks, precision, case, &format!("{settings} {common} solver.precision={precision}"))
        };
        let (mixed, double) = (run("auto"), run("double"));
        assert_follows(&mixed, &double, 1e-4);
        assert!(mixed.figure("maximum/divergence") <= 1e-8, "{case} on {ranks}");
        for name in ["history/drive", "profiles/u", "profiles/uu", "profiles/uv"] {
            assert!(distance(&double.get(name), &mixed.get(name)) < 1e-4, "{name} of {case} on {ranks}");
        }
        assert!(distance(&double.get("profiles/pp"), &mixed.get("profiles/pp")) < 1e-3, "{case} on {ranks}");
    }
}

#[test]
fn every_scheme_and_element_runs_in_mixed_precision() {
    let oracle = crate::oracle::CASES.iter().map(|name| (crate::oracle::case(name), ""));
    let others =
        [("cylinder-coarse", "time.end=40*dt"), ("vortex-mini", "constants.n=8"), ("vortex-mini", "constants.n=3")];
    for (case, settings) in oracle.chain(others.map(|(case, settings)| (case.to_owned(), settings))) {
        let desk = Desk::new();
        let run = |precision| {
            desk.run(ALONE, precision, &case, &format!("{settings} solver.tolerance=1e-6 solver.precision={precision}"))
        };
        assert_follows(&run("mixed"), &run("double"), 1e-4);
    }
}

/// Rounding the flux of boundary data that change leaves a net flux, which no pressure can take up.
#[test]
fn a_closed_domain_with_changing_inflow_converges_in_mixed_precision() {
    for (ranks, step) in [(1, 0.001), (2, 0.004), (3, 0.005)] {
        let (desk, settings) = (Desk::new(), format!("time.step={step} time.end=12*dt solver.tolerance=1e-6"));
        let [mixed, double] = ["mixed", "double"]
            .map(|name| desk.run(ranks, name, "cylinder-coarse", &format!("{settings} solver.precision={name}")));
        assert!((mixed.figure("final/dissipation") / double.figure("final/dissipation") - 1.0).abs() < 1e-4);
        assert!(mixed.get("history/iterations")[12] <= 3.0);
    }
}

#[test]
fn substructuring_takes_the_iterations_of_one_rank_in_mixed_precision() {
    let (desk, settings) = (Desk::new(), "time.end=30*dt solver.tolerance=1e-5 solver.precision=mixed");
    let iterations =
        |ranks: usize| desk.run(ranks, &ranks.to_string(), "cylinder-coarse", settings).figure("iterations_per_step");
    let alone = iterations(1);
    assert!([2, 3].into_iter().all(|ranks| iterations(ranks) < 1.15 * alone));
}

#[test]
fn auto_is_double_where_single_precision_would_show() {
    let desk = Desk::new();
    let cases = ["", "solver.tolerance=1e-5 fluid.viscosity=100", "solver.tolerance=1e-5 element.family=taylor-hood"];
    for settings in cases {
        let results = desk.run(ALONE, "out", "channel180", &format!("{settings} time.end=0 --overwrite"));
        assert_eq!(results.word("precision"), "double", "{settings}");
    }
    let job = desk.start_run(ALONE, "tight", "channel180", "solver.precision=mixed time.end=2*dt");
    job.wait().expect(0, &["warning", "cannot reach a tolerance of 1e-8"]);
}

#[test]
fn a_split_run_in_mixed_precision_is_the_unbroken_one() {
    let desk = Desk::new();
    let run = |output, steps| {
        let settings = format!("{SMALL} statistics={{every=4}} time.end={steps}*dt --resume");
        desk.run(2, output, "channel180-resolved", &settings)
    };
    assert_eq!(run("split", 13).word("precision"), "mixed");
    run("split", 20);
    run("split", 27).assert_equals(&run("whole", 27), 0.0);
}

/// The guess would amplify any difference between two ranks' copies of a node, by the eighth power of the steps.
#[test]
fn ranks_on_unlike_processors_work_together_and_take_over_a_checkpoint() {
    const BY_RANK: &str = r#"set -- avx512 portable avx2 "$@"; shift "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}"
        export NSCHANNEL_ISA=$1; while [ "$1" != run ]; do shift; done; exec "$0" "$@""#;
    let case = file("tests/data/oracle/slab-rns-alpha.toml");
    let variants = [("mesh.split=reflected mesh.z.cells=4", 1e-9), ("solver.method=substructuring", 1e-9)];
    for (settings, tolerance) in variants.into_iter().chain([("solver.tolerance=1e-5", 1e-4)]) {
        let desk = Desk::new();
        let mut unlike = desk.command(3, "sh");
        unlike.args(["-c", BY_RANK, PROGRAM, "run", &case, "--output=moved", "--threads=1", "--set=time.end=80*dt"]);
        Job::start(unlike.args(settings.split(' ').map(|setting| format!("--set={setting}")))).wait().expect(0, &[]);

        let settings = format!("{settings} time.end=90*dt --resume");
        let (whole, desk) = (desk.run(ALONE, "whole", &case, &settings), desk.with("NSCHANNEL_ISA", "portable"));
        let moved = desk.run(ALONE, "moved", &case, &settings);
        for name in ["history/kinetic_energy", "history/dissipation", "profiles/u"] {
            assert!(distance(&whole.get(name), &moved.get(name)) < tolerance, "{name} with {settings}");
        }
        assert!(moved.figure("maximum/divergence") < 1e-8);
    }
}

#[test]
fn an_unknown_instruction_set_is_named() {
    let desk = Desk::new().with("NSCHANNEL_ISA", "sse9");
    desk.start_run(2, "out", "channel180", "").wait().expect(2, &["NSCHANNEL_ISA cannot be `sse9`", "avx2"]);
}

/// The force rises from 1e-316, through every size at which either precision underflows.
#[test]
fn a_fluid_all_but_at_rest_is_solved_for() {
    let (desk, case) = (Desk::new(), fault("mixed-pulse.toml"));
    for (index, scheme) in SCHEMES.into_iter().enumerate().filter(|(_, scheme)| !scheme.contains("conservative")) {
        let alpha = if index < 5 { ",alpha=0.05" } else { "" };
        let [mixed, double] = ["mixed", "double"].map(|precision| {
            let settings = format!("model={{{scheme}{alpha}}} solver.precision={precision} time.step=0.02 --overwrite");
            desk.run(ALONE, "out", &case, &settings).figure("final/bulk_velocity")
        });
        assert!((mixed - double).abs() < 1e-4 && (mixed - 0.549).abs() < 0.02, "{scheme}: {mixed} and {double}");
    }
    assert!((desk.run(2, "plain", &case, "").figure("final/bulk_velocity") - 0.549).abs() < 1e-3);
}
