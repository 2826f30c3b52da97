//! Rates against theory, and conservation laws.

use crate::results::{Results, distance};
use crate::support::{ALONE, Desk, SCHEMES, fault};

/// Checks the order at which `error` falls from the first settings to the second, which halve the step or the cells.
#[track_caller]
fn assert_order(case: &str, error: &str, settings: [&str; 2], order: f64) {
    let desk = Desk::new();
    let [coarse, fine] = [0, 1].map(|level| desk.run(ALONE, &level.to_string(), case, settings[level]).figure(error));
    let rate = (coarse / fine).log2();
    assert!((rate - order).abs() <= 0.2, "{case}: {coarse:e} to {fine:e} is order {rate}, not {order}");
}

#[test]
fn cuffs_vortex_with_taylor_hood() {
    assert_order("vortex", "l2_in_time/error_h1", ["constants.n=8", "constants.n=16"], 2.0);
}

/// The cells shrink fourfold as the step halves.
#[test]
fn cuffs_vortex_with_the_mini_element() {
    assert_order("vortex-mini", "l2_in_time/error_h1", ["constants.n=8", "constants.n=32"], 2.0);
}

#[test]
fn connors_disc() {
    assert_order("disc", "maximum/error_h1", ["", "mesh.file=meshes/disc-3.msh"], 2.0);
}

#[test]
fn connors_square() {
    assert_order("square", "maximum/error_h1", ["time.step=0.02", "time.step=0.02 mesh.file=meshes/square-3.msh"], 2.0);
}

/// The rate swings from one pair of meshes to the next, so this is the least-squares slope over all of Connors's.
#[test]
fn connors_taylor_green() {
    let desk = Desk::new();
    let points = [11_u8, 22, 44, 88].map(|n| {
        let error = desk
            .run(ALONE, &n.to_string(), "taylor-green", &format!("constants.n={n} solver.tolerance=1e-6"))
            .figure("maximum/error_h1");
        [f64::from(n).ln(), -error.ln()]
    });
    let [x, y] = [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64);
    let moment = |axis: usize| points.iter().map(|point| (point[0] - x) * (point[axis] - [x, y][axis])).sum::<f64>();
    let rate = moment(1) / moment(0);
    assert!((rate - 2.0).abs() <= 0.2, "order {rate} from {points:?}");
}

#[test]
fn ethier_steinman() {
    assert_order("ethier-steinman", "final/error_h1", ["constants.n=3", "constants.n=6"], 3.0);
}

#[test]
fn deconvolution_raises_the_order_of_cubic_elements_from_two_to_three() {
    for (order, rate) in [(0, 2.0), (1, 3.0)] {
        let settings = [48, 96].map(|n| format!("constants.n={n} model.deconvolution={order}"));
        assert_order("manufactured", "final/error_h1", [&settings[0], &settings[1]], rate);
    }
}

#[test]
fn every_scheme_has_its_order_in_time() {
    for scheme in SCHEMES {
        let desk = Desk::new();
        let [coarse, medium, fine] = [16, 32, 64].map(|steps| {
            let settings = format!(
                "model={{{scheme},alpha=0.5,deconvolution=1}} fluid.viscosity=0.02 forcing.body=['sin(y+3*t)',0,0] \
                 probes.points=[[1,2,3],[4,5,0.5]] time.end=0.2 time.step=0.2/{steps}"
            );
            let results = desk.run(ALONE, &steps.to_string(), "conservation", &settings);
            ["0_u", "0_v", "0_w", "1_u", "1_v", "1_w"].map(|probe| results.figure(&format!("final/probe{probe}")))
        });
        let rate = (distance(&medium, &coarse) / distance(&medium, &fine)).log2();
        let order = if scheme.contains("bdf3") { 3.0 } else { 2.0 };
        assert!((rate - order).abs() <= 0.2, "{scheme}: order {rate}");
    }
}

/// `scripts/stability.py` gives the rate of the model's own equations.
#[test]
fn deconvolution_makes_rolls_grow_in_a_stable_laminar_flow() {
    let desk = Desk::new();
    let rate = |order: u8| {
        let settings = format!(
            "initial={{velocity=['y*(2-y)*(1.5+1e-4*(1+y)*sin(3*z))',0,0]}} time={{step=0.1,end=80}} \
             mesh.x={{range=[0,8],cells=1,periodic=true}} mesh.y.cells=8 mesh.z.range=[0,'2*pi/3'] mesh.z.cells=4 \
             model.deconvolution={order}"
        );
        let energy =
            desk.run(ALONE, &order.to_string(), &fault("laminar-unstable.toml"), &settings).get("history/cross_energy");
        (energy[800] / energy[400]).ln() / 80.0
    };
    assert!((rate(2) / 0.0902 - 1.0).abs() < 0.05 && rate(0) < -0.05);
}

#[test]
fn the_pressure_spoils_taylor_hood_and_not_scott_vogelius() {
    let errors = |family: &str| {
        let desk = Desk::new();
        let run =
            |n: u8| desk.run(ALONE, &n.to_string(), "pressure", &format!("constants.n={n} element.family={family}"));
        [0, 1, 2, 3].map(|n| run(n).figure("l2_in_time/error_h1"))
    };
    let (robust, spoilt) = (errors("scott-vogelius"), errors("taylor-hood"));
    assert!(robust.iter().all(|error| (error / robust[0] - 1.0).abs() < 1e-6), "{robust:?}");
    assert!(spoilt.is_sorted() && spoilt[3] > 5.0 * spoilt[0] && spoilt[0] > robust[0], "{spoilt:?}");
}

#[test]
fn only_the_conserving_scheme_keeps_model_energy_and_helicity() {
    let drift = |results: &Results, name: &str| {
        let series = results.get(&format!("history/{name}"));
        assert_eq!(series.len(), 101);
        series.iter().map(|value| (value / series[0] - 1.0).abs()).fold(0.0, f64::max)
    };
    let desk = Desk::new();
    for (ranks, output, settings) in [(ALONE, "a", ""), (2, "b", "model.deconvolution=0 element.family=taylor-hood")] {
        let results = desk.run(ranks, output, "conservation", settings);
        assert!(drift(&results, "model_energy") < 1e-10 && drift(&results, "helicity") < 1e-10);
        assert!(drift(&results, "kinetic_energy") > 1e-3, "the flow must change for this to test anything");
    }
    assert!(drift(&desk.run(ALONE, "plain", "conservation", "model.scheme=crank-nicolson"), "helicity") > 1e-3);
}
