//! The Fourier solver agrees with substructuring, whatever the periodic directions.

use crate::results::distance;
use crate::support::{ALONE, Desk, file};

const CASE: &str = "
mesh.x = { range = [0, 2], cells = 3 }
mesh.y = { range = [0, 1], cells = 2 }
mesh.z = { range = [0, 3], cells = 4 }
fluid.viscosity = 0.05
model = { name = 'rns-alpha', alpha = 0.1, deconvolution = 1 }
initial = { velocity = ['1 + sin(2*pi*y)', 'sin(2*pi*z/3)', 'cos(pi*x)'] }
time = { step = 0.01, end = 0.03 }
solver.tolerance = 1e-12
statistics.every = 1
";

/// `periodic` names axes of the box.
fn agree(periodic: &str, settings: &str) {
    let desk = Desk::new();
    desk.write("case.toml", CASE);
    let axes: String = periodic.chars().map(|axis| format!("mesh.{axis}.periodic=true ")).collect();
    let run =
        |ranks, output: &str, more: &str| desk.run(ranks, output, "case.toml", &format!("{axes}{settings} {more}"));
    let expected = run(ALONE, "sparse", "solver.method=substructuring");
    // Counts of iterations hang on round-off, and so do ratios of small differences.
    let counts = |name: &str| {
        !["iterations", "step_angle", "skewness", "flatness", "correlations", "_error"]
            .iter()
            .any(|part| name.contains(part))
    };
    for ranks in [ALONE, 3] {
        expected.assert_equals_in(&run(ranks, &ranks.to_string(), "solver.method=fourier"), 1e-9, counts);
    }
    let mixed = run(ALONE, "mixed", "solver={method='fourier',precision='mixed',tolerance=1e-6}");
    assert!(
        distance(&expected.get("history/dissipation"), &mixed.get("history/dissipation")) < 1e-4,
        "{periodic} {settings}"
    );
}

#[test]
fn along_one_axis() {
    agree("x", "mesh.split=alternating forcing.bulk_velocity=1");
    agree(
        "y",
        "model={name='ns-omega',alpha=0.1} boundary={xmin.velocity=[1,0,0],xmax.kind='outflow',default.kind='slip'}",
    );
    agree("z", "mesh.split=reflected element.family=taylor-hood boundary.ymax.kind=slip");
}

#[test]
fn along_two_axes() {
    agree("xy", "model={name='ns-alpha',scheme='conservative',alpha=0.1}");
    agree("yz", "mesh.split=alternating boundary.xmin.kind=slip");
    agree("xz", "mesh.split=reflected boundary.default.kind=slip");
    agree("xz", "mesh.split=mirrored boundary.ymax.kind=outflow");
}

#[test]
fn in_a_staggered_channel() {
    let scalar = "scalar={diffusivity=0.1,initial='y*cos(pi*x+2*pi*z/3)'}";
    agree("xz", &format!("mesh.split=staggered mesh.y.cells=4 mesh.z.cells=6 {scalar} boundary.default.scalar=0"));
    agree("xz", "mesh.split=staggered mesh.x.cells=4 mesh.stagger_along=z mesh.y.cells=3 boundary.ymax.kind=slip");
    agree(
        "yz",
        "mesh.split=staggered mesh.x.cells=2 element.family=taylor-hood boundary.xmax.kind=slip forcing.body=[0,1,0]",
    );
    agree("yz", "mesh.split=staggered mesh.stagger_along=z boundary.default.kind=slip");
    agree("xy", "mesh.split=staggered mesh.x.cells=1 mesh.y.cells=4 model.alpha=0.3*wall_distance");
}

#[test]
fn in_other_staggered_meshes() {
    agree("x", "mesh.split=staggered forcing.bulk_velocity=1");
    agree("xyz", "mesh.split=staggered");
    agree("xz", "mesh.split=staggered model.alpha=0.1+0.05*sin(pi*x)");
    agree(
        "x",
        "mesh={x={range=[0,2],cells=5,periodic=true},y={range=[0,1],cells=3},split='staggered'} initial.velocity=['y','cos(pi*x)']",
    );
    agree("", "mesh={file='meshes/disc-1.msh',extrude={range=[0,2],cells=3},split='staggered'} boundary.rim.kind=wall");
}

#[test]
fn along_three_axes() {
    agree("xyz", "");
    agree("xyz", "mesh.split=reflected element.family=taylor-hood model={name='ns-alpha',scheme='imex',alpha=0.1}");
    agree("xyz", "mesh.x={points=[0,0.5,2],periodic=true}");
}

#[test]
fn in_two_dimensions() {
    let flat = |y: bool| {
        format!(
            "mesh={{x={{range=[0,2],cells=5,periodic=true}},y={{range=[0,1],cells=6,periodic={y}}}}} initial.velocity=['sin(2*pi*y)','cos(pi*x)']"
        )
    };
    agree("", &flat(false));
    agree("", &format!("{} element.family=mini", flat(true)));
}

#[test]
fn along_an_extrusion() {
    let swept = |name: &str, axis: &str| {
        format!("mesh={{file='{}',extrude={{range=[0,2],cells=3,axis='{axis}'}}}}", file(name))
    };
    agree("", &format!("{} boundary.rim.kind=wall forcing.bulk_velocity=1", swept("cases/meshes/disc-1.msh", "x")));
    agree("", &swept("tests/data/meshes/hexagon.msh", "z"));
    agree(
        "",
        &format!(
            "{} boundary={{middle.kind='wall',default.kind='slip'}}",
            swept("tests/data/meshes/plate-41.msh", "y")
        ),
    );
}

#[test]
fn more_ranks_than_waves_share_the_factors() {
    let desk = Desk::new();
    desk.write("case.toml", CASE);
    let settings = "mesh.x={range=[0,2],cells=2,periodic=true} mesh.y.cells=4";
    let [one, many] = [ALONE, 9].map(|ranks| desk.run(ranks, &ranks.to_string(), "case.toml", settings));
    one.assert_equals_in(&many, 1e-9, |name| name.ends_with("fields"));
    desk.nschannel(ALONE, "check duct").expect(0, &["fourier along x,", "duct along x"]);
}

#[test]
fn what_cannot_be_extruded_is_named() {
    let desk = Desk::new();
    let solid = format!("pipe --set mesh.file={}", file("tests/data/meshes/slab-41.msh"));
    for (case, words) in [
        (&solid[..], "has tetrahedra"),
        ("duct --set mesh.extrude.cells=2", "needs a `file`"),
        ("pipe --set mesh.extrude.axis=r", "cannot be `r`"),
        ("pipe --set mesh.extrude.range=[1,1]", "the lower first"),
        ("pipe --set mesh.extrude.range=[0,1e-12]", "flat cells"),
        ("cylinder --set solver.method=fourier", "needs an extrusion"),
    ] {
        desk.nschannel(ALONE, &format!("check {case}")).expect(2, &[words]);
    }
}
