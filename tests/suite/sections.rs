//! Statistics of ducts, pipes and periodic cubes.

use std::f64::consts::PI;

use serde_json::Value;

use crate::results::distance;
use crate::support::{ALONE, Desk, fault};

/// A few long steps lead to the steady flow under a unit force.
const LAMINAR: &str = "fluid.viscosity=1 model={name='navier-stokes'} initial={} time={step=10,end=120} \
                       solver.tolerance=1e-11 statistics={start=90,every=1}";

/// Four triangles between walls at y = ±1, with a named line at y = 0.
const FLAT: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n\
    $PhysicalNames\n4\n1 1 \"low\"\n1 2 \"high\"\n1 3 \"side\"\n1 4 \"inner\"\n$EndPhysicalNames\n\
    $Nodes\n6\n1 0 -1 0\n2 1 -1 0\n3 0 0 0\n4 1 0 0\n5 0 1 0\n6 1 1 0\n$EndNodes\n$Elements\n11\n\
    1 1 2 1 1 1 2\n2 1 2 2 2 5 6\n3 1 2 3 3 1 3\n4 1 2 3 3 3 5\n5 1 2 3 3 2 4\n6 1 2 3 3 4 6\n7 1 2 4 4 3 4\n\
    8 2 2 5 5 1 2 4\n9 2 2 5 5 1 4 3\n10 2 2 5 5 3 4 6\n11 2 2 5 5 3 6 5\n$EndElements\n";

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
    let figures = figures(&desk, "8");
    let centre = 0.5
        - 16.0 / PI.powi(3) * odd().map(|n| (n * PI / 2.0).sin() / (n.powi(3) * (n * PI / 2.0).cosh())).sum::<f64>();
    assert!((number(&figures, "centre_velocity") * number(&figures, "u_tau") - centre).abs() < 1e-4);
    assert!(number(&figures, "secondary_flow") < 1e-4 && number(&figures, "peak_rms/0") < 1e-3, "{figures:#}");
    assert!(figures["warnings"].to_string().contains("laminar"));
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
fn an_extruded_channel_is_profiled_between_its_walls_along_any_axis() {
    let desk = Desk::new();
    desk.write("flat.msh", FLAT);
    for axis in ["x", "y", "z"] {
        let settings = format!(
            "{LAMINAR} mesh={{file='flat.msh',extrude={{range=[0,1],cells=2,axis='{axis}'}}}} \
             boundary={{default.kind='wall',side.kind='slip',inner.kind='interior'}} forcing={{bulk_velocity=1}}"
        );
        let ended = desk.start_run(ALONE, axis, "pipe", &settings).wait().expect(0, &[]);
        let figures = figures(&desk, axis);
        let found = ["wall_stress/0", "wall_stress/1", "centre_velocity"].map(|key| number(&figures, key));
        assert!(
            distance(&found, &[3.0, 3.0, 1.5 / 3_f64.sqrt()]) < 1e-6 && !ended.err.contains("joined"),
            "{figures:#}"
        );
    }
}

#[test]
fn sliding_walls_give_a_duct_its_wall_units_and_its_disturbances_a_size() {
    let desk = Desk::new();
    desk.write("flat.msh", FLAT);
    let settings = format!(
        "{LAMINAR} mesh={{file='flat.msh',extrude={{range=[0,1],cells=2,axis='z'}}}} forcing={{}} \
         boundary={{low.velocity=[0,0,-2],high.velocity=[0,0,2],side.kind='slip',inner.kind='interior'}}"
    );
    let results = desk.run(2, "out", "pipe", &format!("{settings} initial.modes=0.1"));
    assert!((1e-3..0.05).contains(&results.figure("initial/cross_energy")));
    let figures = figures(&desk, "out");
    assert!((number(&figures, "u_tau") - 2_f64.sqrt()).abs() < 1e-4 && figures["secondary_flow"].is_null());
    desk.start_run(ALONE, "law", "pipe", &format!("{settings} initial.profile=reichardt"))
        .wait()
        .expect(2, &["at rest"]);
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
        let figures = figures(&desk, "out");
        assert!(number(&figures, "peak_energy_loss") > 0.0 && figures["wall_stress"][0].is_null());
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
