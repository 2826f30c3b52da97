//! Small cases against their answers from an independent NGSolve solution.

use crate::results::Results;
use crate::support::{ALONE, Desk, coarse_solvers, file};

pub fn case(name: &str) -> String {
    file(&format!("tests/data/oracle/{}.toml", name.replace('_', "-")))
}

#[track_caller]
fn assert_matches(name: &str, results: &Results, tolerance: f64) {
    let answer = std::fs::read(case(name).replace(".toml", ".json")).unwrap();
    let answer: serde_json::Value = serde_json::from_slice(&answer).unwrap();
    for time in ["initial", "final"] {
        for (key, expected) in answer[time].as_object().unwrap() {
            let (expected, found) = (expected.as_f64().unwrap(), results.figure(&format!("{time}/{key}")));
            // The floor is for integrals that vanish.
            let allowed = if key == "drive" { 100.0 } else { 1.0 } * tolerance * expected.abs().max(1e-5);
            assert!((found - expected).abs() <= allowed, "{name}, {time} {key}: {found}, not {expected}");
        }
    }
}

fn matches_on_up_to(most_ranks: usize, name: &str, settings: &str) {
    for ranks in 1..=most_ranks {
        let desk = Desk::new();
        let results = desk.run(ranks, "out", &case(name), settings);
        assert_eq!(results.figure("ranks"), ranks as f64);
        assert_matches(name, &results, 1e-7);
    }
}

fn matches_with_each_solver(name: &str) {
    matches_on_up_to(3, name, "");
    let text = std::fs::read_to_string(case(name)).unwrap();
    if !text.contains("taylor-hood") && !text.contains("mini") {
        for solver in coarse_solvers() {
            // PETSc's ranks take long to share a core, and its coarse problem is alike in all cases.
            matches_on_up_to(if solver.contains("petsc") && name != "slab_rns_alpha" { 1 } else { 3 }, name, &solver);
        }
    }
}

#[test]
fn every_instruction_set_matches_in_both_precisions() {
    const SETS: [&str; 3] = ["portable", "avx2", "avx512"];
    let widest =
        Desk::new().with("NSCHANNEL_ISA", "").run(ALONE, "out", "vortex", "time.end=0").word("instruction_set");
    for set in &SETS[..=SETS.iter().position(|&set| set == widest).unwrap()] {
        let desk = Desk::new().with("NSCHANNEL_ISA", set);
        for name in CASES {
            let results = desk.run(ALONE, name, &case(name), "");
            assert_eq!(results.word("instruction_set"), *set);
            assert_matches(name, &results, 1e-7);
            let mixed = "solver.precision=mixed solver.tolerance=1e-6 --overwrite";
            assert_matches(name, &desk.run(ALONE, name, &case(name), mixed), 1e-5);
        }
    }
}

macro_rules! cases {
    ($($name:ident)*) => {
        pub const CASES: &[&str] = &[$(stringify!($name)),*];

        $(
            #[test]
            fn $name() {
                matches_with_each_solver(stringify!($name));
            }
        )*
    };
}

cases! {
    channel_rns_alpha slab_rns_alpha slab_moving_frame slab_navier_stokes slab_ns_omega slab_ns_alpha_imex
    cube_ns_alpha_conservative square_ns_alpha_crank_nicolson square_ns_omega
}
