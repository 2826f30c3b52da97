//! Walls on which the fluid slips.

use crate::results::distance;
use crate::support::{ALONE, Desk, file};

#[test]
fn the_laminar_open_channel_and_couette_flow_are_exact() {
    for (axes, ranks) in [([0, 1, 2], 1), ([2, 0, 1], 3), ([1, 2, 0], 3)] {
        let (desk, [x, y, z]) = (Desk::new(), axes.map(|axis| ["x", "y", "z"][axis]));
        let along = |value: &str| format!("{:?}", [0, 1, 2].map(|axis| if axis == axes[0] { value } else { "0" }));
        let case = |top: String, force: &str, velocity: String| {
            format!(
                "mesh.{x} = {{ range = [0, 2], cells = 2, periodic = true }}
                mesh.{y} = {{ range = [0, 1], cells = 3, spacing = 'cosine' }}
                mesh.{z} = {{ range = [0, 1], cells = 2, periodic = true }}
                fluid.viscosity = 1
                model.name = 'navier-stokes'
                boundary.{y}max.{top}
                forcing.body = {}
                exact.velocity = {}
                time = {{ step = 1, end = 50 }}
                solver.tolerance = 1e-13
                statistics = {{ start = 45, every = 1 }}",
                along(force),
                along(&velocity)
            )
        };
        desk.write("open.toml", case("kind = 'slip'".into(), "4", format!("2*{y}*(2 - {y})")));
        desk.write("couette.toml", case(format!("velocity = {}", along("4")), "0", format!("4*{y}")));
        let hanging = case("kind = 'slip'".into(), "4", format!("2*(1 - {y}^2)")).replace("max.kind", "min.kind");
        desk.write("hanging.toml", hanging);
        for (name, re_tau) in [("open", 2.0), ("hanging", 2.0), ("couette", 1.0)] {
            assert!(
                desk.run(ranks, name, &format!("{name}.toml"), "").figure("final/error_h1") < 1e-10,
                "{name} {axes:?}"
            );
            let figures = desk.nschannel(ALONE, &format!("compare {name} --json")).json();
            let found =
                ["re_tau", "total_stress_departure", "centre_velocity"].map(|key| figures[key].as_f64().unwrap());
            assert!(distance(&found, &[re_tau, 0.0, 1.0]) < 1e-9, "{figures:#}");
        }
    }
}

#[test]
fn half_a_symmetric_flow_is_the_flow_under_a_slip_wall() {
    let flow = "mesh.split=mirrored mesh.y={range=[0,2],cells=4} mesh.x.cells=2 mesh.z.cells=2 forcing={} time.end=5*dt \
                initial={velocity=['y*(2-y)*(9+cos(x/2))','y*(2-y)*(1-y)*sin(3*z/2)','y*(2-y)*sin(x/2)']} solver.tolerance=1e-12";
    for model in ["rns-alpha", "ns-omega"] {
        let desk = Desk::new();
        let run = |ranks, output, half: &str| {
            desk.run(ranks, output, "channel180", &format!("{flow} model.name={model} {half}"))
        };
        let (whole, half) = (
            run(ALONE, "whole", ""),
            run(3, "half", "mesh.split=kuhn mesh.y={range=[0,1],cells=2} boundary.ymax.kind=slip"),
        );
        for name in ["history/kinetic_energy", "history/dissipation", "history/cross_energy"] {
            assert!(distance(&whole.get(name), &half.get(name)) < 1e-10, "{model} {name}");
        }
    }
}

#[test]
fn a_slanted_inflow_sends_nothing_through_a_slip_wall_which_bears_only_pressure() {
    let desk = Desk::new();
    desk.write(
        "case.toml",
        "mesh = { x = { range = [0, 3], cells = 4 }, y = { range = [0, 1], cells = 3 } }
        fluid.viscosity = 0.1
        model.name = 'navier-stokes'
        boundary = { xmin.velocity = [1, 0], xmax.velocity = [1, 0], default.kind = 'slip' }
        forcing.body = [0, -2]
        forces.boundary = 'ymin'
        probes.points = [[0, 1], [0.1, 0]]
        time = { step = 0.1, end = 0.2 }
        solver.tolerance = 1e-13",
    );
    // The pressure is 1 on the floor, which is 3 long.
    let results = desk.run(2, "even", "case.toml", "");
    assert!(
        distance(
            &["drag", "lift", "dissipation"].map(|name| results.figure(&format!("final/{name}"))),
            &[0.0, -6.0, 0.0]
        ) < 1e-9
    );
    let results = desk.run(3, "slanted", "case.toml", "boundary.xmin.velocity=[1,0.5]");
    assert!(
        distance(
            &["probe0_v", "probe1_v", "bulk_velocity"].map(|name| results.figure(&format!("final/{name}"))),
            &[0.0, 0.0, 1.0]
        ) < 1e-10
    );
}

#[test]
fn slip_on_other_faces_is_refused() {
    let desk = Desk::new();
    desk.start_run(3, "out", "pipe", "boundary.wall.kind=slip")
        .wait()
        .expect(2, &["`boundary.wall`", "not normal to an axis"]);
    let plate = format!(
        "mesh.file={} boundary={{middle.kind='slip',default.kind='wall'}}",
        file("tests/data/meshes/plate-41.msh")
    );
    desk.start_run(ALONE, "out", "pipe", &plate).wait().expect(2, &["inside the mesh", "cannot slip"]);
}
