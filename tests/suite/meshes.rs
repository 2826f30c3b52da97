//! Runs on Gmsh meshes, with inflow, outflow, probes and forces.

use crate::results::distance;
use crate::support::{ALONE, Desk, outside};

#[test]
fn the_meshes_of_other_projects_run_on_one_and_three_ranks() {
    let Some(folder) = outside("meshes") else { return };
    let mut count = 0;
    for mesh in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let Some(name) = mesh.file_name().unwrap().to_str().unwrap().strip_suffix(".msh") else { continue };
        let solid = ["3d", "box", "tet"].iter().any(|sign| name.contains(sign));
        let velocity = if solid { "['sin(2*pi*y)', 'sin(2*pi*z)', 0]" } else { "['sin(2*pi*y)', 'cos(2*pi*x)']" };
        let desk = Desk::new();
        let case = format!(
            "mesh.file = {mesh:?}\nfluid.viscosity = 0.01\nmodel.name = 'navier-stokes'\nboundary.default.kind = 'wall'\n\
             initial.velocity = {velocity}\ntime = {{ step = 0.001, end = 0.001 }}"
        );
        desk.write("case.toml", case);
        let [one, three] = [1, 3].map(|ranks| desk.run(ranks, &ranks.to_string(), "case.toml", ""));
        let energy = one.get("history/kinetic_energy");
        assert!(0.0 < energy[1] && energy[1] < energy[0], "{name}: {energy:?}");
        assert!(one.figure("maximum/divergence").max(three.figure("maximum/divergence")) < 1e-10, "{name}");
        one.assert_equals(&three, 1e-8);
        count += 1;
    }
    assert_eq!(count, 10);
}

const DUCT: &str = r#"
mesh = { x = { range = [0, 3], cells = 5 }, y = { range = [0, 1], cells = 4, spacing = "tanh" } }
element.degree = 3
fluid.viscosity = 0.1
model.name = "navier-stokes"
boundary = { xmin.velocity = ["4*y*(1 - y)", 0], xmax.kind = "outflow" }
initial.velocity = ["4*y*(1 - y)", 0]
exact = { velocity = ["4*y*(1 - y)", 0], pressure = "8*nu*(3 - x)" }
probes.points = [[1.1, 0.3]]
time = { step = 0.01, end = 0.03 }
solver.tolerance = 1e-13
"#;

/// The head is a quartic, which Scott-Vogelius elements alone leave wholly to the pressure.
#[test]
fn poiseuille_flow_leaves_through_a_natural_outflow_with_the_usual_pressure() {
    for ranks in [1, 3] {
        let desk = Desk::new();
        desk.write("duct.toml", DUCT);
        let results = desk.run(ranks, "out", "duct.toml", "");
        assert!(results.figure("maximum/error_h1") < 1e-9 && results.figure("maximum/error_pressure") < 1e-9);
        let probe = ["u", "v", "p"].map(|name| results.figure(&format!("final/probe0_{name}")));
        assert!(distance(&probe, &[0.84, 0.0, 0.8 * 1.9]) < 1e-10, "{probe:?}");
    }
}

#[test]
fn the_drag_on_a_wall_balances_the_force_that_drives_the_flow() {
    let desk = Desk::new();
    desk.write("duct.toml", DUCT);
    let settings = "mesh.x.periodic=true boundary={} exact={} forcing.body=[0.8,0] forces={boundary='ymin',area=3}";
    let results = desk.run(2, "out", "duct.toml", settings);
    assert!(distance(&[results.figure("final/drag"), results.figure("final/lift")], &[0.8, 0.0]) < 1e-10);
}

#[test]
fn a_boundary_without_a_condition_and_an_unbalanced_inflow_are_named() {
    let desk = Desk::new();
    let job = desk.start_run(3, "out", "cylinder-coarse", "boundary={walls.kind='wall'}");
    job.wait().expect(2, &["`inlet` has no condition", "[boundary.default]"]);
    let job = desk.start_run(ALONE, "out", "step-omega", "boundary.outlet.kind=wall");
    job.wait().expect(2, &["net outflow", "kind = \"outflow\""]);
    desk.start_run(2, "out", "channel180", "boundary.ymax.velocity=[1,0.01,0]").wait().expect(2, &["net outflow"]);
}
