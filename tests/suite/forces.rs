//! The force on any wall, under every scheme and element.

use crate::results::{Results, distance};
use crate::support::{ALONE, Desk, fault};

fn force(results: &Results) -> [f64; 2] {
    ["drag", "lift"].map(|name| results.figure(&format!("final/{name}")))
}

#[test]
fn a_moving_wall_has_drag_and_no_lift() {
    let variants = [
        "",
        "model.frame_velocity=3",
        "model.scheme=crank-nicolson model.frame_velocity=-7",
        "model={name='rns-alpha',alpha=0.1,deconvolution=1}",
        "model={name='ns-omega',alpha=0.1}",
        "model={name='ns-alpha',alpha=0.1}",
        "model={name='ns-alpha',alpha=0.1,scheme='imex'}",
        "element={family='taylor-hood',degree=3,grad_div=1}",
    ];
    for (settings, ranks) in variants.into_iter().zip([1, 2, 3].into_iter().cycle()) {
        let desk = Desk::new();
        let results =
            desk.run(ranks, "out", &fault("moving-wall-lift.toml"), &format!("{settings} solver.tolerance=1e-13"));
        assert!(distance(&[-40.0, 0.0], &force(&results)) < 1e-9, "{settings}: {:?}", force(&results));
    }
    // These elements cannot hold the head in their pressure, so the flow itself is not exact.
    for element in ["taylor-hood", "mini"] {
        let desk = Desk::new();
        let settings = format!("element.family={element} mesh.y.cells=16 mesh.x.cells=16");
        let results = desk.run(ALONE, "out", &fault("moving-wall-lift.toml"), &settings);
        assert!(distance(&[-40.0, 0.0], &force(&results)) < 0.01, "{element}: {:?}", force(&results));
    }
}

/// The pressure is `4 − x`, and the shear stress on each wall is one.
#[test]
fn walls_and_inlets_that_touch_each_other_have_their_own_force() {
    let solid = "mesh.z={range=[0,1],cells=2,periodic=true} boundary.xmin.velocity=['5*(1-y^2)',0,0] \
                 initial.velocity=['5*(1-y^2)',0,0]";
    let expected = [("ymin", [8.0, -16.0]), ("ymax", [8.0, 16.0]), ("xmin", [-16.0, 0.0]), ("xmax", [0.0, 0.0])];
    for (ranks, settings) in [(1, ""), (3, "element.degree=3 model.scheme=crank-nicolson"), (2, solid)] {
        for (name, expected) in expected {
            let desk = Desk::new();
            let results =
                desk.run(ranks, "out", &fault("wall-drag.toml"), &format!("{settings} forces.boundary={name}"));
            assert!(distance(&expected, &force(&results)) < 1e-7, "{name} {settings}: {:?}", force(&results));
        }
    }
}

/// Two lids drag a cavity's fluid along under a force that varies. No fluid enters or leaves, and the fully
/// implicit scheme conserves momentum exactly.
#[test]
fn the_forces_on_all_boundaries_balance_the_body_force_and_the_change_of_momentum() {
    for seed in 0..4_u8 {
        let [a, b, c] = [0, 1, 2].map(|draw| xxhash_rust::xxh3::xxh3_64(&[seed, draw]) as f64 / u64::MAX as f64);
        let periodic = seed % 2 == 1;
        let case = format!(
            "mesh = {{ x = {{ range = [0, 2], cells = 3, periodic = {periodic} }}, y = {{ range = [0, 1], cells = 3 }} }}
            element.degree = {}
            fluid.viscosity = {}
            model = {{ name = 'ns-alpha', alpha = 0 }}
            forcing.body = ['{a} + sin(pi*x)*y', '{b}*t']
            boundary = {{ ymax.velocity = ['{c}*(1 + t)', 0], ymin.velocity = ['-sin(pi*x)^2', 0] }}
            time = {{ step = 1e-3, end = 0.01 }}
            solver.tolerance = 1e-13",
            2 + seed / 2,
            0.01 + a * b,
        );
        let desk = Desk::new();
        desk.write("case.toml", case);
        let sides = &["ymin", "ymax", "xmin", "xmax"][..if periodic { 2 } else { 4 }];
        let run = |side: &&str| {
            desk.run(1 + usize::from(seed) % 3, side, "case.toml", &format!("forces={{boundary='{side}',area=2}}"))
        };
        let runs: Vec<Results> = sides.iter().map(run).collect();
        let total = [0, 1].map(|axis| runs.iter().map(|results| force(results)[axis]).sum::<f64>());
        let bulk = runs[0].get("history/bulk_velocity");
        let expected = [2.0 * (a - (bulk[10] - bulk[9]) / 1e-3), 2.0 * b * 0.0095];
        assert!(distance(&expected, &total) < 1e-9, "seed {seed}: {total:?}, not {expected:?}");
    }
}
