//! Small cases against their answers from an independent NGSolve solution.

use crate::support::{Desk, file};

fn matches_on_one_two_and_three_ranks(name: &str) {
    let answer = std::fs::read(file(&format!("tests/data/oracle/{name}.json"))).unwrap();
    let answer: serde_json::Value = serde_json::from_slice(&answer).unwrap();
    for ranks in 1..=3 {
        let desk = Desk::new();
        let results = desk.run(ranks, "out", &file(&format!("tests/data/oracle/{name}.toml")), "");
        assert_eq!(results.figure("ranks"), ranks as f64);
        for time in ["initial", "final"] {
            for (key, expected) in answer[time].as_object().unwrap() {
                let (expected, found) = (expected.as_f64().unwrap(), results.figure(&format!("{time}/{key}")));
                // The floor is for integrals that vanish.
                let tolerance = if key == "drive" { 1e-5 } else { 1e-7 } * expected.abs().max(1e-5);
                assert!((found - expected).abs() <= tolerance, "{time} {key} on {ranks}: {found}, not {expected}");
            }
        }
    }
}

macro_rules! cases {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            matches_on_one_two_and_three_ranks(&stringify!($name).replace('_', "-"));
        }
    )*};
}

cases! {
    channel_rns_alpha slab_rns_alpha slab_moving_frame slab_navier_stokes slab_ns_omega slab_ns_alpha_imex
    cube_ns_alpha_conservative square_ns_alpha_crank_nicolson square_ns_omega
}
