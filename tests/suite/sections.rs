//! Statistics of ducts, pipes and periodic cubes.

use std::f64::consts::PI;

use serde_json::Value;

use crate::results::distance;
use crate::support::{ALONE, Desk, fault};

/// A few long steps lead to the steady flow under a unit force.
const LAMINAR: &str = "fluid.viscosity=1 model={name='navier-stokes'} initial={} time={step=10,end=120} \
                       solver.tolerance=1e-11 statistics={start=90,every=1}";

fn figures(desk: &Desk, output: &str) -> Value {
    desk.nschannel(ALONE, &format!("compare {output} --json --plot out.png --csv out.csv --report out.html")).json()
}

fn number(figures: &Value, key: &str) -> f64 {
    figures.pointer(&format!("/{key}")).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {key} in {figures:#}"))
}

#[test]
fn the_laminar_duct_converges_to_its_series() {
    let odd = || (1..20_000).step_by(2).map(f64::from);
    let bulk = (1.0 - 192.0 / PI.powi(5) * odd().map(|n| (n * PI / 2.0).tanh() / n.powi(5)).sum::<f64>()) / 3.0;
    let stress = 1.0 - 8.0 / PI.powi(2) * odd().map(|n| 1.0 / (n * n * (n * PI / 2.0).cosh())).sum::<f64>();
    let desk = Desk::new();
    let errors = [(1, 2), (3, 4), (1, 8)].map(|(ranks, cells)| {
        let settings =
            format!("{LAMINAR} mesh.split=alternating mesh.y.cells={cells} mesh.z.cells={cells} mesh.x.range=[0,0.5]");
        let results = desk.run(ranks, &cells.to_string(), &fault("duct.toml"), &settings);
        let most = results.get("section/wall_stress_x").into_iter().fold(0.0, f64::max);
        [results.figure("final/bulk_velocity") - bulk, most - stress, results.get("section/mean_wall_stress")[0] - 0.5]
            .map(f64::abs)
    });
    // The corners limit the order of the flow rate to four.
    assert!(errors.windows(2).all(|pair| pair[0][0] > 12.0 * pair[1][0]), "{errors:?}");
    assert!(errors[2][0] < 1e-5 && errors[2][1] < 2e-3 && errors[2][2] < 2e-3, "{errors:?}");
    assert!(number(&figures(&desk, "8"), "secondary_flow") < 1e-4);
}

#[test]
fn the_laminar_pipe_converges_to_its_parabola() {
    let desk = Desk::new();
    let errors = [(1, 1, 0), (3, 2, 2)].map(|(ranks, level, axis): (usize, u8, usize)| {
        let (force, name) = ([0, 1, 2].map(|a| 4 * u8::from(a == axis)), ["x", "y", "z"][axis]);
        let settings = format!(
            "{LAMINAR} mesh={{file='meshes/disc-{level}.msh',extrude={{range=[0,0.5],cells=2,axis='{name}'}}}} \
             boundary={{rim.kind='wall'}} forcing={{body={}}}",
            format!("{force:?}").replace(' ', "")
        );
        let results = desk.run(ranks, name, "pipe", &settings);
        let figures = figures(&desk, name);
        assert!(
            figures["flow"] == "pipe"
                && number(&figures, "largest_mean_w") < 1e-4
                && number(&figures, "total_stress_departure") < 0.1,
            "{figures:#}"
        );
        assert!((number(&figures, "re_tau") / 2_f64.sqrt() - 1.0).abs() < 0.03);
        let gaps =
            results.get("profiles/r").into_iter().zip(results.get("profiles/u")).map(|(r, u)| (1.0 - r * r - u).abs());
        [gaps.fold(0.0, f64::max), (results.get("section/bulk_velocity")[0] - 0.5).abs()]
    });
    // A polygon is a circle to second order.
    assert!((0..2).all(|i| (3.0..5.0).contains(&(errors[0][i] / errors[1][i]))) && errors[1][0] < 0.01, "{errors:?}");
}

#[test]
fn a_section_has_the_line_averages_of_a_known_field() {
    // The step is too short to change u = (1 − y²)(1 − z²) and the wave v = f′(z) sin(πx) that goes with it.
    let desk = Desk::new();
    let (u, v, w) = ("(1-y^2)*(1-z^2)", "(1-y^2)^2*z*(1-z^2)*sin(pi*x)", "-y*(1-y^2)*(1-z^2)^2*sin(pi*x)");
    let settings = format!(
        "mesh.x.cells=6 mesh.y.cells=6 mesh.z.cells=6 initial.velocity=['{u}','{v}','{w}'] time={{step=1e-9,end=1e-9}} statistics={{}}"
    );
    let results = desk.run(3, "out", &fault("duct.toml"), &settings);
    let nodes = results.get("section/nodes");
    let exact = |field: fn(f64, f64) -> f64| nodes.chunks(2).map(|node| field(node[0], node[1])).collect::<Vec<_>>();
    assert!(distance(&results.get("section/u"), &exact(|y, z| (1.0 - y * y) * (1.0 - z * z))) < 2e-3);
    assert!(
        distance(&results.get("section/vv"), &exact(|y, z| ((1.0 - y * y).powi(2) * z * (1.0 - z * z)).powi(2) / 2.0))
            < 2e-3
    );
    assert!(
        distance(&results.get("section/vw"), &exact(|y, z| -((1.0 - y * y) * (1.0 - z * z)).powi(3) * y * z / 2.0))
            < 1e-3
    );
}

#[test]
fn the_shells_of_a_cube_hold_the_energy_of_its_waves() {
    for (ranks, split) in [(1, "kuhn"), (3, "reflected")] {
        let desk = Desk::new();
        let velocity = "['sin(y)+0.5*cos(2*z)',0,'0.25*sin(2*x+2*y)']";
        let settings =
            format!("constants.n=12 mesh.split={split} initial.velocity={velocity} time={{step=1e-6,end=1e-6}}");
        let energies = desk.run(ranks, "out", "taylor-green-3d", &settings).get("shells/energy");
        assert!(distance(&energies[..5], &[0.0, 0.25, 0.0625, 0.015625, 0.0]) < 1e-4, "{energies:?}");
        assert!(number(&figures(&desk, "out"), "peak_energy_loss") > 0.0);
    }
}

#[test]
fn every_flow_starts_with_eddies_and_its_averages_survive_a_restart() {
    for (case, coarse) in [
        ("pipe", "mesh.file=meshes/disc-1.msh mesh.extrude.cells=3 boundary={rim.kind='wall'}"),
        ("duct", "mesh.x.cells=3 mesh.y.cells=4 mesh.z.cells=4"),
        ("open-channel180", "mesh.x.cells=3 mesh.z.cells=2"),
        ("couette", "mesh.x.cells=3 mesh.y.cells=4 mesh.z.cells=2"),
        ("taylor-green-3d", "constants.n=3 initial={modes=0.1}"),
    ] {
        let desk = Desk::new();
        let run = |ranks, output, steps: u8| {
            let settings = format!(
                "{coarse} time={{step=0.001,end='{steps}*dt'}} solver.tolerance=1e-11 statistics={{every=2}} --resume"
            );
            desk.run(ranks, output, case, &settings)
        };
        let whole = run(ALONE, "whole", 9);
        assert!(whole.figure("initial/cross_energy") > 1e-4 && whole.figure("maximum/divergence") < 1e-9, "{case}");
        run(3, "split", 4);
        whole.assert_equals_in(&run(ALONE, "split", 9), 1e-8, |name| {
            name.contains("batches") || name.contains("section/u")
        });
        assert!(figures(&desk, "split")["window"]["samples"] == 5);
        assert_eq!(desk.path("split/section.vtu").exists(), ["pipe", "duct"].contains(&case));
    }
}
