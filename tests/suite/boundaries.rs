//! Boundaries do what the mesh and the case say, or the cause is named.

use std::f64::consts::PI;

use crate::results::distance;
use crate::support::{ALONE, Desk, fault};

/// The two halves of a periodic channel, in MSH 2.2, with the line between them in the group `plate`.
const SPLIT_CHANNEL: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n1 1 \"plate\"\n$EndPhysicalNames\n\
    $Nodes\n6\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 1 1 0\n5 0 3 0\n6 1 3 0\n$EndNodes\n\
    $Elements\n5\n1 1 2 1 1 3 4\n2 2 0 1 2 4\n3 2 0 1 4 3\n4 2 0 3 4 6\n5 2 0 3 6 5\n$EndElements\n\
    $Periodic\n1\n1 2 4\n3\n2 1\n4 3\n6 5\n$EndPeriodic\n";

fn edited(name: &str, from: &str, to: &str) -> String {
    let text = std::fs::read_to_string(fault(name)).unwrap();
    assert!(text.contains(from));
    text.replace(from, to)
}

#[test]
fn a_named_face_inside_the_mesh_is_a_wall() {
    for ranks in [1, 3] {
        let desk = Desk::new();
        let results = desk.run(ranks, "out", &fault("baffle.toml"), "");
        assert!(results.figure("final/probe0_u").abs() < 1e-12 && results.figure("maximum/divergence") < 1e-10);
        assert!((results.figure("final/bulk_velocity") - 1.0).abs() < 1e-10);
    }
    let job = Desk::new().start_run(2, "out", &fault("baffle.toml"), "element.family=taylor-hood").wait();
    job.expect(2, &["`walls` has faces inside the mesh", "scott-vogelius"]);
}

#[test]
fn a_plate_across_a_channel_makes_two_unless_it_is_interior() {
    let desk = Desk::new();
    desk.write("split.msh", SPLIT_CHANNEL);
    let case = "mesh.file = 'split.msh'\nfluid.viscosity = 1\nmodel.name = 'navier-stokes'\nforcing.body = [2, 1]\n\
                boundary.default.kind = 'wall'\ntime = { step = 0.5, end = 40 }\nsolver.tolerance = 1e-13\n\
                probes.points = [[0.5, 0.5], [0.5, 2.5]]\nforces = { boundary = 'plate', area = 2 }";
    desk.write("case.toml", case);
    desk.start_run(2, "two", "case.toml", "")
        .wait()
        .expect(0, &["`plate` lies inside the mesh, and is taken as a wall"]);
    let figures = ["probe0_u", "probe1_u", "probe0_p", "probe1_p", "drag", "lift"];
    let found = figures.map(|name| desk.results("two").figure(&format!("final/{name}")));
    assert!(distance(&[0.25, 0.75, 0.0, 0.5, 3.0, 1.5], &found) < 1e-9, "{found:?}");
    let one = desk.run(ALONE, "one", "case.toml", "boundary.plate.kind=interior");
    assert!((one.figure("final/probe0_u") - 1.25).abs() < 1e-9);
}

#[test]
fn prescribed_data_carries_its_own_flux() {
    let solid = "mesh.z={range=[0,1],cells=2} mesh.x.cells=2 mesh.y.cells=2 probes={}";
    let inlets = [
        ("[1,0]".to_owned(), 1.0, 1e-9),
        ("[1,0] element.degree=3".to_owned(), 1.0, 1e-9),
        ("['sin(pi*y)*(1+t)',0]".to_owned(), 1.1 * 2.0 / PI, 1e-9),
        ("['step(y-0.3)',0] boundary.ymax.velocity=[2,0]".to_owned(), 0.7, 1e-6),
        (format!("[1,0,0] {solid}"), 1.0, 1e-9),
        (format!("[1,0,0] {solid} element.family=taylor-hood"), 1.0, 1e-9),
        ("[1,0] element.family=mini".to_owned(), 1.0, 1e-9),
    ];
    for ((inlet, flux, tolerance), ranks) in inlets.into_iter().zip([1, 2, 3].into_iter().cycle()) {
        let desk = Desk::new();
        let settings = format!("boundary.xmin.velocity={inlet} time.end=0.1 solver.tolerance=1e-12");
        let found = desk.run(ranks, "out", &fault("plug-inlet.toml"), &settings).figure("final/bulk_velocity");
        assert!((found - flux).abs() < tolerance, "{inlet}: {found}");
    }
    // One table may hold both the inlet and the outlet.
    for element in ["mini", "taylor-hood"] {
        let sides = "ymin.kind='wall',ymax.kind='wall'";
        let both = match element {
            "mini" => format!("boundary={{{sides},default.velocity=[1,0]}}"),
            _ => format!("boundary={{{sides},zmin.kind='wall',zmax.kind='wall',default.velocity=[1,0,0]}} {solid}"),
        };
        let desk = Desk::new();
        let results =
            desk.run(2, "out", &fault("plug-inlet.toml"), &format!("{both} element.family={element} time.end=0.1"));
        assert!((results.figure("final/bulk_velocity") - 1.0).abs() < 1e-7, "{element}");
    }
    // In a closed domain, a plug may feed a parabola.
    let desk = Desk::new();
    let results = desk.run(2, "out", &fault("plug-inlet.toml"), "boundary.xmax={velocity=['6*y*(1-y)',0]}");
    assert!(
        distance(&["bulk_velocity", "probe0_u"].map(|name| results.figure(&format!("final/{name}"))), &[1.0, 1.5])
            < 1e-3
    );
}

#[test]
fn an_outflow_survives_backflow() {
    for settings in ["", "model.scheme=crank-nicolson", "model={name='ns-alpha',alpha=0.02,scheme='imex'}"] {
        let desk = Desk::new();
        let results = desk.run(ALONE, "out", &fault("backflow.toml"), settings);
        // The inlet's parabola has an energy of 0.6, and a plug 0.5.
        assert!((0.5..1.0).contains(&results.figure("maximum/kinetic_energy")), "{settings}");
        assert!((results.figure("final/bulk_velocity") - results.figure("time").sin()).abs() < 1e-8);
    }
}

#[test]
fn shadowed_tables_and_lost_periodic_sides_are_warned_of() {
    let desk = Desk::new();
    let check = |case: &str| desk.nschannel(ALONE, &format!("check {case}"));
    check(&fault("shadowed.toml"))
        .expect(0, &["`boundary.inlet` has no effect", "`boundary.outlet` has no effect", "`outside`"]);
    check(&fault("lost-periodic.toml"))
        .expect(0, &["warning", "translates of each other", "$Periodic", "periodic      none"]);
    check(&format!("{} --set=boundary={{}}", fault("lost-periodic.toml"))).expect(2, &["has no condition"]);

    // A part that is picked out before the whole is no mistake.
    let reordered =
        edited("shadowed.toml", "[boundary.outside]\nkind = \"wall\"\n", "") + "[boundary.outside]\nkind = 'wall'\n";
    desk.write("reordered.toml", reordered.replace("shadowed.msh", &fault("shadowed.msh")));
    let words =
        ["inlet and outside: length 1.0000, velocity, flux 1.0000 in", "outflow", "outside: length 4.0000, wall"];
    assert_eq!(check("reordered.toml").expect(0, &words).err, "");
}

#[test]
fn seams_and_lost_names_are_the_named_cause() {
    let desk = Desk::new();
    for ranks in [ALONE, 3] {
        let job = desk.start_run(ranks, "out", &fault("unjoined-blocks.toml"), "");
        job.wait().expect(2, &["touch at (1, 0.25) but are not joined", "seam"]);
    }
    // With one node in common, the blocks are joined only in part.
    desk.write(
        "crack.msh",
        edited("unjoined-blocks.msh", "9 1 13 14 17\n18 2 2 9 1 13 17 16", "9 1 6 14 17\n18 2 2 9 1 6 17 9"),
    );
    let job = desk.start_run(ALONE, "out", &fault("unjoined-blocks.toml"), "mesh.file=crack.msh time.end=0");
    job.wait().expect(0, &["boundary faces coincide with others, as at (1, 0.25)"]);
    let job = desk.start_run(2, "out", &fault("baffle.toml"), &format!("mesh.file={}", fault("saveall22.msh")));
    job.wait().expect(2, &["Mesh.SaveAll"]);
}

#[test]
fn a_scaled_mesh_keeps_its_periodic_sides() {
    let desk = Desk::new();
    assert!(desk.run(2, "out", &fault("scaled-periodic.toml"), "").figure("final/bulk_velocity") > 0.0);
    desk.nschannel(ALONE, &format!("check {}", fault("scaled-periodic.toml"))).expect(0, &["periodic      x (length"]);
}
