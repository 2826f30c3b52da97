//! Curved walls, against the exact flows in a pipe and between cylinders.

use std::f64::consts::{LN_2, PI, TAU};

use crate::results::Results;
use crate::round_meshes::{disc, ring};
use crate::support::{ALONE, Desk, SCHEMES, file};

const STEADY: &str =
    "fluid.viscosity = 1\nmodel.name = 'navier-stokes'\ntime = { step = 1, end = 20 }\nsolver.tolerance = 1e-10\n";
/// u = 1 − r².
const PIPE: &str = "mesh = { file = 'round.msh', curved = true, extrude = { range = [0, 0.5], cells = 1 } }
    boundary.outer.kind = 'wall'\nforcing.body = [4, 0, 0]\nstatistics = { start = 19, every = 1 }";
/// The inner cylinder turns at the speed one, so the speed is (4/r − r)/3 and the scalar 1 − log₂ r.
const CYLINDERS: &str = "mesh = { file = 'round.msh', curved = true }\nforces.boundary = 'inner'
    boundary.inner = { velocity = ['-y/sqrt(x^2 + y^2)', 'x/sqrt(x^2 + y^2)'], scalar = 1 }
    boundary.outer.scalar = 0\nscalar.diffusivity = 1";
const EXACT: &str = "initial.velocity=['-y*(4/(x^2+y^2)-1)/3','x*(4/(x^2+y^2)-1)/3']";
const TORQUE: f64 = -16.0 * PI / 3.0;
const IN_A_LAYER: &str = "mesh.extrude={range=[0,0.5],cells=1,axis='z'} boundary.inner.velocity=['-y','x',0]";

fn run(desk: &Desk, ranks: usize, case: &str, mesh: String, settings: &str) -> Results {
    desk.write("case.toml", format!("{STEADY}{case}"));
    desk.write("round.msh", mesh);
    desk.run(ranks, "out", "case.toml", &format!("{settings} --overwrite"))
}

/// Those with 16 and with 32 sides.
#[track_caller]
fn assert_third_order([coarse, fine]: [f64; 2], bound: f64) {
    println!("{coarse:e} {fine:e}");
    assert!(coarse.abs() < bound && fine.abs() < coarse.abs() / 8.0, "{coarse:e}, and then {fine:e}");
}

#[test]
fn the_flow_rate_of_a_pipe_converges_at_third_order() {
    let desk = Desk::new();
    for (ranks, unevenness) in [(1, 0.0), (3, 0.2)] {
        assert_third_order(
            [16, 32].map(|sides| {
                let results = run(&desk, ranks, PIPE, disc(sides, unevenness), "");
                assert!(results.figure("final/divergence") < 1e-11);
                let figures = desk.nschannel(ALONE, "compare out --json").json();
                assert!(
                    figures["flow"] == "pipe" && (figures["u_tau"].as_f64().unwrap() / 2_f64.sqrt() - 1.0).abs() < 2e-4
                );
                2.0 * results.figure("final/bulk_velocity") - 1.0
            }),
            2e-3,
        );
    }
}

#[test]
fn the_torque_and_the_heat_flow_between_cylinders_converge_at_third_order() {
    let desk = Desk::new();
    // On these sheared triangles, the quadratic element is 0.38% off even with the exact values on a polygon.
    let cases = [(1, 0.0, "", 1.0, 3.8e-3), (3, 0.2, "element.degree=3", 1.0, 2e-3), (3, 0.0, IN_A_LAYER, 0.5, 2e-3)];
    for (ranks, unevenness, settings, depth, bound) in cases {
        let errors = [16, 32].map(|sides| {
            let results = run(&desk, ranks, CYLINDERS, ring(sides, unevenness), settings);
            assert!(results.figure("final/divergence") < 1e-10);
            [("torque_z", TORQUE), ("heat_flow_inner", TAU / LN_2)]
                .map(|(name, exact)| results.figure(&format!("final/{name}")) / depth / exact - 1.0)
        });
        (0..2).for_each(|figure| assert_third_order(errors.map(|errors| errors[figure]), bound));
    }
}

#[test]
fn every_scheme_solver_and_element_follows_the_walls() {
    let desk = Desk::new();
    let schemes = SCHEMES.iter().filter(|scheme| !scheme.contains("conservative"));
    let schemes = schemes
        .map(|scheme| format!("model={{{scheme}{}}}", if scheme.contains("navier") { "" } else { ",alpha=1e-3" }));
    let others = [
        "solver.method=two-level",
        "solver={tolerance=1e-6,precision='mixed'}",
        "element={family='taylor-hood',degree=3}",
    ];
    for settings in schemes.chain(others.map(String::from)) {
        let results = run(
            &desk,
            ALONE,
            CYLINDERS,
            ring(16, 0.0),
            &format!("element.degree=3 {EXACT} time={{step=0.01,end=0.3}} {settings}"),
        );
        let error = results.figure("final/torque_z") / TORQUE - 1.0;
        assert!(error.abs() < 2e-3, "{settings}: {error:e}");
    }
}

#[test]
fn a_probe_on_the_true_wall_reads_its_velocity_and_pressure() {
    let desk = Desk::new();
    // On a vertex and between two, of each wall.
    let points =
        [(1.0, 0.0), (1.0, 0.19), (2.0, 0.0), (2.0, 0.17)].map(|(r, angle): (f64, f64)| (r, angle.cos(), angle.sin()));
    let probes = points.map(|(r, cos, sin)| format!("[{},{}]", r * cos, r * sin)).join(",");
    let settings =
        format!("element.degree=3 {EXACT} fluid.viscosity=0.03 time={{step=0.05,end=1}} probes.points=[{probes}]");
    let results = run(&desk, 3, CYLINDERS, ring(32, 0.0), &settings);
    let read = |probe: usize, name: &str| results.figure(&format!("final/probe{probe}_{name}"));
    let pressure = |r: f64| (r * r / 2.0 - 8.0 * r.ln() - 8.0 / (r * r)) / 9.0;
    for (probe, (r, cos, sin)) in points.into_iter().enumerate() {
        let errors = [
            read(probe, "u") + (2.0 - r) * sin,
            read(probe, "v") - (2.0 - r) * cos,
            read(probe, "scalar") - (2.0 - r),
            read(probe, "p") - read(3, "p") - pressure(r) + pressure(2.0),
        ];
        assert!(errors.iter().all(|error| error.abs() < 1e-3), "{probe}: {errors:?}");
    }
    let outside = desk.start_run(2, "far", "case.toml", "probes.points=[[2.01,0]]");
    outside.wait().expect(2, &["lies outside the mesh"]);
}

#[test]
fn an_inlet_keeps_its_area_and_leaves_the_wall_its_own_force() {
    let (desk, profile) = (Desk::new(), "['1 - y^2 - z^2', 0, 0]");
    let case = format!(
        "mesh = {{ file = 'round.msh', curved = true }}\ninitial.velocity = {profile}
        boundary = {{ inlet.velocity = {profile}, outlet.kind = 'outflow', wall.kind = 'wall' }}"
    );
    let mesh = std::fs::read_to_string(file("tests/data/meshes/tube.msh")).unwrap();
    let results = run(&desk, ALONE, &case, mesh, "time={step=0.05,end=0.5} statistics={start=0.4,every=1}");
    let [area, force] = ["inlet/area", "wall/force"].map(|name| results.get(&format!("boundaries/{name}"))[0]);
    assert!((area / PI - 1.0).abs() < 2e-4 && (force / (3.2 * PI) - 1.0).abs() < 3e-3, "{area} and {force}");
}

#[test]
fn a_flux_passes_the_area_of_the_true_wall() {
    let desk = Desk::new();
    let results = run(&desk, ALONE, CYLINDERS, ring(16, 0.2), "boundary.outer={scalar_flux=1}");
    assert!((results.figure("final/heat_flow_outer") / (2.0 * TAU) - 1.0).abs() < 1e-4);
}

#[test]
fn a_file_and_its_setting_that_do_not_fit_are_named() {
    let desk = Desk::new();
    desk.nschannel(ALONE, "check pipe --set mesh.curved=true").expect(0, &["no curved walls", "-order 2"]);
    desk.write("round.msh", disc(16, 0.0));
    let settings = "--set mesh.file=round.msh --set boundary={outer.kind='wall'}";
    desk.nschannel(ALONE, &format!("check pipe {settings}")).expect(0, &["`mesh.curved = true`"]);
    desk.nschannel(ALONE, "check vortex --set mesh.curved=true").expect(0, &["no effect without `file`"]);
}
