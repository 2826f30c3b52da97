//! Staggered boxes and extrusions do all that the other meshes do.

use std::f64::consts::PI;

use crate::results::{Results, distance};
use crate::support::{ALONE, Desk};

const CHANNEL: &str = "
mesh.x = { range = [0, 2], cells = 4, periodic = true }
mesh.y = { range = [0, 2], cells = 4, spacing = 'cosine' }
mesh.z = { range = [0, 3], cells = 2, periodic = true }
mesh.split = 'staggered'
fluid.viscosity = 0.5
model.name = 'navier-stokes'
time = { step = 0.01, end = 0.03 }
solver.tolerance = 1e-12
statistics.every = 1
";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("case.toml", CHANNEL);
    desk
}

/// The last u, v, w and p at a probe.
fn probe(results: &Results, number: usize) -> [f64; 4] {
    ["u", "v", "w", "p"].map(|name| results.figure(&format!("final/probe{number}_{name}")))
}

#[test]
fn laminar_channel_and_couette_flow_are_exact() {
    type Profile = fn(f64) -> f64;
    let flows: [(&str, Profile); 3] = [
        ("forcing.body=[1,0,0] initial.velocity=['y*(2-y)',0,0]", |y| y * (2.0 - y)),
        ("boundary={ymin.velocity=[-1,0,0],ymax.velocity=[1,0,0]} initial.velocity=['y-1',0,0]", |y| y - 1.0),
        ("forcing.body=[1,0,0] boundary.ymax.kind=slip initial.velocity=['y*(4-y)',0,0]", |y| y * (4.0 - y)),
    ];
    // The first probe lies in a gap at the box's start, which a cell from its end fills.
    let probes = "probes.points=[[0.01,0.3,0.1],[2,0.3,1.4]]";
    for (ranks, along) in [(1, "x"), (3, "z")] {
        for (settings, profile) in flows {
            let desk = desk();
            let results =
                desk.run(ranks, "out", "case.toml", &format!("{settings} {probes} mesh.stagger_along={along}"));
            let expected: Vec<f64> = results.get("profiles/y").into_iter().map(profile).collect();
            assert!(distance(&expected, &results.get("profiles/u")) < 1e-11, "{settings}");
            for name in ["v", "w", "uu", "ww", "uv"] {
                assert!(results.get(&format!("profiles/{name}")).iter().all(|x| x.abs() < 1e-11), "{name}: {settings}");
            }
            assert!((0..2).all(|n| distance(&probe(&results, n), &[profile(0.3), 0.0, 0.0, 0.0]) < 1e-9), "{settings}");
        }
    }
}

#[test]
fn a_mirrored_start_gives_the_mirrored_flow() {
    const SIDES: [f64; 3] = [2.0, 2.0, 3.0];
    let start = ["Y*(2-Y)*(3+sin(pi*X+1)*cos(2*pi*Z/3+2))", "Y*Y*(2-Y)*cos(pi*X+2*pi*Z/3)", "Y*(2-Y)*(1+Y*sin(pi*X))"];
    for (ranks, along) in [(1, "z"), (3, "x")] {
        let desk = desk();
        let run = |mirror: usize| {
            let sign = |a: usize| if a == mirror { -1.0 } else { 1.0 };
            let image = |a: usize, x: &str| if a == mirror { format!("({}-{x})", SIDES[a]) } else { x.to_owned() };
            let component = |c: usize| {
                let [x, y, z] = [(0, "x"), (1, "y"), (2, "z")].map(|(a, name)| image(a, name));
                format!("'{}*{}'", sign(c), start[c].replace('X', &x).replace('Y', &y).replace('Z', &z))
            };
            let point = [(0, "0.11"), (1, "0.47"), (2, "0.83")].map(|(a, x)| format!("'{}'", image(a, x))).join(",");
            let settings = format!(
                "initial.velocity=[{}] probes.points=[[{point}]] mesh.stagger_along={along} \
                 model={{name='rns-alpha',deconvolution=1,alpha='0.3*delta',eddy_viscosity='vreman'}}",
                [0, 1, 2].map(component).join(",")
            );
            let found = probe(&desk.run(ranks, &mirror.to_string(), "case.toml", &settings), 0);
            [0, 1, 2, 3].map(|c| if c < 3 { sign(c) * found[c] } else { found[c] })
        };
        let plain = run(3);
        assert!(plain.iter().all(|value| value.abs() > 1e-3), "{plain:?}");
        (0..3).for_each(|mirror| assert!(distance(&plain, &run(mirror)) < 1e-9, "in axis {mirror}, along {along}"));
    }
}

#[test]
fn a_split_run_equals_the_unbroken_one() {
    let settings = "initial={profile='reichardt',modes=0.1} forcing.bulk_velocity=5 scalar={diffusivity=0.1,initial='y'} \
                    solver.tolerance=1e-5 time.adaptive=true";
    for ranks in [1, 3] {
        let desk = desk();
        let run = |output, end| desk.run(ranks, output, "case.toml", &format!("{settings} time.end={end} --resume"));
        run("split", 0.033);
        run("split", 0.06).assert_equals(&run("whole", 0.06), 0.0);
    }
}

#[test]
fn an_expression_is_read_within_the_box() {
    // Beyond the box's end, the square root would be no number.
    let settings = "scalar={diffusivity=0,initial='sqrt(x*(2-x))'} mesh.x.cells=16 time.end=0";
    let mean = desk().run(2, "out", "case.toml", settings).figure("final/scalar_mean");
    assert!((mean - PI / 4.0).abs() < 5e-3, "{mean}");
}

#[test]
fn a_start_passes_to_and_from_other_splits() {
    let desk = desk();
    let fine =
        "mesh.x.cells=8 mesh.z.cells=8 time.end=0 probes.points=[[0.02,0.8,0.1],[1.98,0.5,2.9]] scalar.diffusivity=1";
    let wave = "initial.velocity=['y*(2-y)*cos(2*pi*z/3)',0,'y*(2-y)*sin(pi*x+1)'] scalar.initial=cos(pi*x+1)";
    desk.run(1, "0", "case.toml", &format!("{fine} {wave} mesh.split=kuhn"));
    let splits = ["mesh.stagger_along=x", "mesh.stagger_along=z", "mesh.split=reflected"];
    for (from, (ranks, split)) in [3, 1, 2].into_iter().zip(splits).enumerate() {
        let results =
            desk.run(ranks, &(from + 1).to_string(), "case.toml", &format!("{fine} initial.from={from} {split}"));
        for (number, [x, y, z]) in [[0.02, 0.8, 0.1], [1.98, 0.5, 2.9]].into_iter().enumerate() {
            let [u, _, w, _] = probe(&results, number);
            let found = [u, w, results.figure(&format!("final/probe{number}_scalar"))];
            let shape = y * (2.0 - y);
            let expected = [shape * (2.0 * PI * z / 3.0).cos(), shape * (PI * x + 1.0).sin(), (PI * x + 1.0).cos()];
            assert!(distance(&found, &expected) < 5e-3, "{split}: {found:?}, {expected:?}");
        }
    }
}

#[test]
fn a_start_passes_between_extrusions() {
    let desk = desk();
    let swept = |cells: usize, split: &str| {
        format!(
            "mesh={{file='meshes/disc-1.msh',extrude={{range=[1,3],cells={cells}}}{split}}} boundary.rim.kind=wall \
             time.end=0 scalar.diffusivity=1 probes.points=[[1.01,0.3,-0.2],[2.4,-0.5,0.1]]"
        )
    };
    let staggered = ",split='staggered'";
    desk.run(1, "0", "case.toml", &format!("{} scalar.initial=(1+y)*cos(pi*x+1)", swept(8, "")));
    let other = format!("{} mesh.file=meshes/disc-2.msh", swept(8, ""));
    let meshes = [(3, swept(11, staggered)), (1, swept(9, staggered)), (2, swept(10, "")), (2, other)];
    for (from, (ranks, mesh)) in meshes.into_iter().enumerate() {
        let settings = format!("{mesh} initial.from={from}");
        let results = desk.run(ranks, &(from + 1).to_string(), "case.toml", &settings);
        let found = [0, 1].map(|number| results.figure(&format!("final/probe{number}_scalar")));
        let expected = [[1.01, 0.3], [2.4, -0.5]].map(|[x, y]| (1.0 + y) * (PI * x + 1.0).cos());
        assert!(distance(&found, &expected) < 5e-3, "{found:?}, {expected:?}");
    }
}

#[test]
fn a_cross_section_has_the_averages_of_a_known_field() {
    // The scalar's mean along the axis is y + 2z, and its variance a half.
    let scalar = "scalar={diffusivity=0,initial='y+2*z+cos(pi*x)'} time.end=0.01";
    let duct = "mesh.x.cells=12 mesh.z={range=[0,3],cells=3,spacing='tanh'}";
    let pipe =
        "mesh={file='meshes/disc-1.msh',extrude={range=[0,2],cells=12},split='staggered'} boundary.rim.kind=wall";
    for (ranks, mesh) in [(1, duct), (3, duct), (3, pipe)] {
        let desk = desk();
        let results = desk.run(ranks, "out", "case.toml", &format!("{scalar} {mesh}"));
        let expected: Vec<f64> = results.get("section/nodes").chunks(2).map(|node| node[0] + 2.0 * node[1]).collect();
        assert!(distance(&expected, &results.get("section/scalar_mean")) < 1e-9, "{mesh}");
        assert!(distance(&vec![0.5; expected.len()], &results.get("section/scalar_variance")) < 1e-3, "{mesh}");
    }
}

#[test]
fn a_cube_has_its_energy_in_the_right_shells() {
    let axis = "{range=[0,'2*pi'],cells=8,periodic=true}";
    let settings = format!(
        "mesh.x={axis} mesh.y={axis} mesh.z={axis} mesh.stagger_along=y fluid.viscosity=0 time={{step=1e-6,end=1e-6}} \
         initial.velocity=['sin(y+1)',0,'cos(2*x)']"
    );
    let energies = desk().run(3, "out", "case.toml", &settings).get("shells/energy");
    assert!(distance(&energies[..4], &[0.0, 0.25, 0.25, 0.0]) < 1e-3, "{energies:?}");
}

#[test]
fn what_cannot_be_staggered_is_named() {
    let desk = desk();
    for (settings, words) in [
        ("mesh.x.cells=3 mesh.z.cells=5", "needs an even number of cells along z, which has 5"),
        ("mesh.x.cells=3 mesh.stagger_along=z", "needs an even number of cells along x"),
        ("mesh.x.periodic=false mesh.z.periodic=false", "this box has none"),
        ("mesh.stagger_along=y", "must be a uniform and periodic axis"),
        ("mesh={file='meshes/disc-1.msh',split='staggered'}", "needs a box or `extrude`"),
        (
            "mesh.x.periodic=false mesh.y={range=[0,1],cells=2,periodic=true} \
             boundary={xmin.velocity=[1,0,0],xmax.kind='outflow'}",
            "set `mesh.stagger_along = \"z\"`",
        ),
    ] {
        desk.start_run(2, "out", "case.toml", settings).wait().expect(2, &[words]);
    }
    desk.nschannel(ALONE, "check case.toml --set mesh.z.cells=3").expect(0, &["staggered along z"]);
}
