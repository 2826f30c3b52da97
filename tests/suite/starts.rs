//! `initial.from` between meshes that have nothing in common but their place.

use crate::round_meshes::{disc, ring};
use crate::support::{ALONE, Desk, file};

const BOX: &str = "mesh={x={range=[0,1],cells=2},y={range=[0,1],cells=1},z={range=[0,1],cells=1}}";

#[test]
fn a_polynomial_flow_passes_between_a_box_and_tetrahedra_unchanged() {
    let (desk, velocity) = (Desk::new(), "['y^2', 'z^2', 'x^2']");
    std::fs::copy(file("tests/data/meshes/tetrahedra.msh"), desk.path("cube.msh")).unwrap();
    let case = format!(
        "mesh.file = 'cube.msh'\nfluid.viscosity = 1\nmodel.name = 'navier-stokes'\ntime = {{ step = 0.01, end = 0.01 }}
        forcing.body = ['2*y*z^2 - 2', '2*z*x^2 - 2', '2*x*y^2 - 2']\ninitial.velocity = {velocity}
        boundary.default = {{ velocity = {velocity}, scalar = 'z^2' }}\nexact = {{ velocity = {velocity}, scalar = 'z^2' }}
        scalar = {{ diffusivity = 1, initial = 'z^2', source = '2*x^2*z - 2' }}"
    );
    desk.write("case.toml", case);
    desk.run(2, "first", "case.toml", "");
    // The checkpoint holds its mesh.
    std::fs::rename(desk.path("cube.msh"), desk.path("moved.msh")).unwrap();
    let second = desk.run(3, "second", "case.toml", &format!("{BOX} initial.from=first"));
    let third = desk.run(1, "third", "case.toml", "mesh.file=moved.msh initial.from=second");
    for results in [second, third] {
        assert!(results.figure("initial/error_h1") < 1e-7 && results.figure("initial/error_scalar") < 1e-7);
    }

    let start =
        |settings: &str| desk.start_run(2, "far", "case.toml", &format!("{BOX} initial.from=first {settings}")).wait();
    start("mesh.x.range=[5,6]").expect(2, &["does not overlap"]);
    start("mesh.x.range=[0,3]").expect(0, &["of the nodes lie outside"]);
}

#[test]
fn a_pipe_starts_from_a_coarser_section_and_a_shorter_period() {
    let desk = Desk::new();
    let case = "mesh = { file = 'coarse.msh', curved = true, extrude = { range = [0, 1], cells = 2 } }
        fluid.viscosity = 1\nmodel.name = 'navier-stokes'\ntime = { step = 0.01, end = 0.02 }\nforcing.body = [4, 0, 0]
        boundary.default.kind = 'wall'\ninitial.velocity = ['1 - y^2 - z^2', 0, 0]\nexact.velocity = ['1 - y^2 - z^2', 0, 0]";
    for (name, text) in [
        ("case.toml", case.into()),
        ("coarse.msh", disc(16, 0.0)),
        ("fine.msh", disc(24, 0.2)),
        ("ring.msh", ring(8, 0.0)),
    ] {
        desk.write(name, text);
    }
    desk.run(ALONE, "coarse", "case.toml", "");
    let ended = desk
        .start_run(3, "fine", "case.toml", "mesh.file=fine.msh mesh.extrude.range=[-1,2] initial.from=coarse")
        .wait();
    assert!(ended.expect(0, &[]).err.is_empty() && desk.results("fine").figure("initial/error_l2") < 3e-3);
    let flat = "mesh={file='ring.msh',curved=true} forcing={} exact={} initial.from=coarse";
    desk.start_run(2, "flat", "case.toml", flat).wait().expect(2, &["in 3 dimensions"]);
}
