//! `nschannel sample`, against flows that the elements hold exactly.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use itertools::iproduct;

use crate::results::{datasets, distance};
use crate::round_meshes::disc;
use crate::support::{ALONE, Desk, SCHEMES, file};

pub const PERIODIC_BOX: &str = "x = { range = [0, 1], cells = 2, periodic = true }, \
    y = { range = [0, 1], cells = 2 }, z = { range = [0, 1], cells = 2 }";

/// A steady flow in the unit cube, with a scalar that rises along x by `slope`.
pub fn polynomial(mesh: &str, slope: f64) -> String {
    let (velocity, scalar) = ("['y^2*z', 'z^2', 'y']", format!("'y*z + {slope}*x'"));
    format!(
        "mesh = {{ {mesh} }}\nfluid.viscosity = 1\nmodel.name = 'navier-stokes'\ninitial.velocity = {velocity}
        forcing.body = ['2*y*z^3 + y^3 - 2*z', '2*y*z - 2 + z', 'z^2 + y']
        boundary.default = {{ velocity = {velocity}, scalar = {scalar} }}
        scalar = {{ diffusivity = 1, initial = {scalar}, source = 'z^3 + y^2 + {slope}*y^2*z' }}
        time = {{ step = 0.01, end = 0.03 }}\nsolver.tolerance = 1e-12\nsnapshots.every = 3\n"
    )
}

pub type Arrays = BTreeMap<String, Vec<f64>>;

/// A function on a file's grid, with x the fastest.
pub fn on_grid(arrays: &Arrays, exact: impl Fn([f64; 3]) -> f64) -> Vec<f64> {
    let along_z = arrays.get("/z").cloned().unwrap_or(vec![0.0]);
    iproduct!(along_z, &arrays["/y"], &arrays["/x"]).map(|(z, &y, &x)| exact([x, y, z])).collect()
}

/// The largest gap between a file's arrays and `polynomial`.
pub fn gap_to_polynomial(arrays: &Arrays, slope: f64) -> f64 {
    let exact = |[x, y, z]: [f64; 3]| [y * y * z, z * z, y, y * z - 0.25, y * z + slope * x];
    let gap = |(c, name): (usize, &str)| {
        let expected = on_grid(arrays, |point| exact(point)[c]);
        arrays[name].chunks(expected.len()).map(|record| distance(record, &expected)).fold(0.0, f64::max)
    };
    ["/u", "/v", "/w", "/p", "/scalar"].into_iter().enumerate().map(gap).fold(0.0, f64::max)
}

fn sample(desk: &Desk, ranks: usize, arguments: &str) -> Arrays {
    desk.nschannel(ranks, &format!("sample {arguments}")).expect(0, &["fields.nc"]);
    datasets(&desk.path("fields.nc"))
}

#[test]
fn a_polynomial_flow_is_sampled_exactly_on_any_mesh() {
    let desk = Desk::new();
    let boxes = ["kuhn", "mirrored", "reflected", "alternating", "staggered"]
        .map(|split| format!("{PERIODIC_BOX}, split = '{split}'"));
    let extruded = "file = 'section.msh', extrude = { range = [0, 1], cells = 2 }";
    let files = [extruded.to_owned(), format!("{extruded}, split = 'staggered'"), "file = 'cube.msh'".to_owned()];
    for mesh in boxes.iter().chain(&files) {
        let slope = f64::from(mesh.contains("cube"));
        desk.write("case.toml", polynomial(mesh, slope));
        desk.write("section.msh", crate::generated::unit_square(None));
        std::fs::copy(file("tests/data/meshes/tetrahedra.msh"), desk.path("cube.msh")).unwrap();
        desk.run(ALONE, "out", "case.toml", "--overwrite");
        // The checkpoint holds its mesh.
        ["section.msh", "cube.msh"].into_iter().for_each(|name| std::fs::remove_file(desk.path(name)).unwrap());
        let snapshot = "out/snapshots/step_000000003.vtkhdf";
        for (ranks, source) in [(ALONE, "out"), (3, "out"), (if slope > 0.0 { 3 } else { ALONE }, snapshot)] {
            let arrays = sample(&desk, ranks, &format!("{source} --grid 8,5,1 --z 1,0.77,0.5,0.01"));
            assert_eq!(arrays["/x"][7], if slope > 0.0 { 1.0 } else { 0.875 });
            let gap = gap_to_polynomial(&arrays, slope);
            assert!(gap < 1e-8 && (arrays["/time"][0] - 0.03).abs() < 1e-15, "{mesh}, {source} on {ranks}: {gap}");
        }
    }
}

#[test]
fn a_pipe_has_values_up_to_its_true_wall_and_none_beyond() {
    let desk = Desk::new();
    desk.write("round.msh", disc(16, 0.0));
    let case = "mesh = { file = 'round.msh', curved = true, extrude = { range = [0, 0.5], cells = 1 } }
        fluid.viscosity = 1\nmodel.name = 'navier-stokes'\ntime = { step = 1, end = 20 }
        boundary.outer.kind = 'wall'\nforcing.body = [4, 0, 0]";
    desk.write("case.toml", case);
    desk.run(ALONE, "out", "case.toml", "");
    let arrays = sample(&desk, 2, "out --grid 2,201,201");
    assert!(distance(&[arrays["/y"][0], arrays["/y"][200]], &[-1.0, 1.0]) < 1e-12);
    for (u, radius) in arrays["/u"].iter().zip(on_grid(&arrays, |[_, y, z]| y.hypot(z))) {
        let is_right =
            if u.is_nan() { radius > 1.0 } else { radius < 1.004 && (u - 1.0 + radius * radius).abs() < 2e-3 };
        assert!(is_right, "{u} at the radius {radius}");
    }

    // What lies in the solid does not spoil a start.
    let restarted = desk.run(3, "again", "case.toml", "initial.from=fields.nc time.end=1");
    let energies = [restarted.figure("initial/kinetic_energy"), desk.results("out").figure("final/kinetic_energy")];
    assert!((energies[0] / energies[1] - 1.0).abs() < 1e-4, "{energies:?}");
}

/// A wave that the stream carries along, on a mesh that moves at another speed.
pub const WAVE: &str = "mesh = { x = { range = [0, '2*pi'], cells = 12, periodic = true }, y = { range = [0, 1], cells = 1, periodic = true } }
    element.degree = 3\nfluid.viscosity = 0\nmodel = { name = 'navier-stokes', frame_velocity = 0.7 }
    initial.velocity = [1, '0.1*sin(x)']\ntime = { step = 0.01, end = 1 }\n";

#[test]
fn samples_lie_in_the_frame_of_the_case() {
    let desk = Desk::new();
    desk.write("case.toml", WAVE);
    desk.run(ALONE, "out", "case.toml", "snapshots.every=100");
    for source in ["out", "out/snapshots/step_000000100.vtkhdf"] {
        let arrays = sample(&desk, ALONE, &format!("{source} --grid 16,2"));
        assert!(!arrays.contains_key("/w") && (arrays["/x"][8] - TAU / 2.0).abs() < 1e-14);
        assert!(distance(&arrays["/v"], &on_grid(&arrays, |[x, ..]| 0.1 * (x - 1.0).sin())) < 1e-4);
        assert!(distance(&arrays["/u"], &[1.0; 32]) < 1e-4);
    }
}

#[test]
fn the_pressure_and_the_wall_stress_of_crank_nicolson_lie_where_they_were_in_the_middle_of_the_step() {
    let desk = Desk::new();
    let case =
        "mesh = { x = { range = [0, '2*pi'], cells = 12, periodic = true }, y = { range = [0, 'pi'], cells = 6 } }
        element.degree = 3\nfluid.viscosity = 0.05\ntime = { step = 0.04, end = 0.4 }\nsnapshots.every = 10
        model = { name = 'navier-stokes', scheme = 'crank-nicolson', frame_velocity = 2 }
        initial.velocity = ['1 + sin(x)*cos(y)', '-cos(x)*sin(y)']\nboundary.default.kind = 'slip'
        planes = { every = 10, grid = [48, 1], y = [0, 0.5, 1, 1.5, 2, 2.5, 3] }";
    desk.write("case.toml", case);
    // How far a wave cos(k x) has gone, to within its length.
    let distance_of = |arrays: &Arrays, name: &str, k: f64| {
        let part = |of: fn(f64) -> f64| {
            arrays[name].iter().zip(on_grid(arrays, |[x, ..]| of(k * x))).map(|(p, wave)| p * wave).sum::<f64>()
        };
        part(f64::sin).atan2(part(f64::cos)) / k
    };
    desk.run(ALONE, "out", "case.toml", "");
    let sources = ["out", "out/snapshots/step_000000010.vtkhdf"];
    let samples = sources.map(|source| sample(&desk, ALONE, &format!("{source} --grid 48,13")));
    for arrays in samples.into_iter().chain([datasets(&desk.path("out/planes/y.nc"))]) {
        let gone = distance_of(&arrays, "/p", 2.0);
        assert!((gone - 0.38).abs() < 2e-3, "{gone}");
    }

    let walls = "boundary.default={velocity=[1,0]} planes.walls=['ymin'] fluid.viscosity=0.1 --overwrite";
    let [still, moving] = [0, 2].map(|frame| {
        let start = "initial.velocity=['1+sin(x)*sin(2*y)','-cos(x)*sin(y)^2']";
        desk.run(ALONE, "out", "case.toml", &format!("model.frame_velocity={frame} {start} {walls}"));
        distance_of(&datasets(&desk.path("out/planes/wall_ymin.nc")), "/wall_stress_x", 1.0)
    });
    assert!((still - moving).abs() < 4e-3, "{still}, {moving}");
}

#[test]
fn a_checkpoint_has_the_pressure_of_its_snapshot_under_every_scheme() {
    let desk = Desk::new();
    for (steps, scheme) in [1, 2, 3, 5].into_iter().cycle().zip(SCHEMES) {
        let model = format!("model={{{scheme},alpha=0.5,deconvolution=1,eddy_viscosity='vreman'}}");
        let settings = format!("forcing.body=['sin(x+9*t)',0,0] time.end={steps}*dt snapshots.every=9 --overwrite");
        desk.run(ALONE, "out", "conservation", &format!("{model} {settings}"));
        let sources = ["out".to_owned(), format!("out/snapshots/step_{steps:09}.vtkhdf")];
        let [own, snapshot] = sources.map(|source| sample(&desk, ALONE, &format!("{source} --grid 5,5,5")));
        let gaps = ["/u", "/p"].map(|name| distance(&own[name], &snapshot[name]));
        assert!(gaps[0] < 1e-12 && gaps[1] < 1e-7, "{scheme}: {gaps:?}");
    }
}

#[test]
fn the_checkpoints_of_earlier_releases_are_sampled() {
    let desk = Desk::new();
    for version in ["version-1", "version-2"] {
        desk.run(ALONE, "new", &file(&format!("tests/data/{version}/case.toml")), "time.end=4*dt --overwrite");
        let old = sample(&desk, 2, &file(&format!("tests/data/{version}/checkpoint.h5")));
        let new = sample(&desk, ALONE, "new");
        assert!(old.keys().eq(new.keys()) && old.iter().all(|(name, values)| distance(values, &new[name]) < 1e-6));
    }
}

#[test]
fn a_turbulent_sample_starts_a_run_with_its_energy() {
    let (desk, small) = (Desk::new(), "mesh.x.cells=4 mesh.y.cells=6 mesh.z.cells=3 time.end=20*dt statistics={}");
    // A mesh that has moved holds ripples of the cells' size, which the same mesh at its first place cannot.
    for (frame, grid, energy) in [("'auto'", "32,65,32", "kinetic_energy"), ("0", "96,257,72", "cross_energy")] {
        let run = |ranks: usize, output: &str, start: &str| {
            let settings = format!("{small} model.frame_velocity={frame} {start} --overwrite");
            desk.run(ranks, output, "channel180-fast", &settings)
        };
        let first = run(ALONE, "first", "initial.spin_up.time=0 initial.modes=0.15");
        sample(&desk, ALONE, &format!("first --grid {grid}"));
        let second = run(2, "second", "initial.from=fields.nc time.end=dt");
        let ratio = second.figure(&format!("initial/{energy}")) / first.figure(&format!("final/{energy}"));
        assert!((ratio - 1.0).abs() < 5e-3, "{energy}: {ratio}");
    }
}

#[test]
fn what_cannot_be_sampled_is_named() {
    let desk = Desk::new();
    desk.write("case.toml", polynomial(PERIODIC_BOX, 0.0));
    desk.run(ALONE, "out", "case.toml", "");
    for (ranks, arguments, status, cause) in [
        (2, "nothing", 2, "check the path"),
        (2, "out/statistics.h5", 2, "no checkpoint"),
        (ALONE, "out --grid 4", 2, "one count for each axis"),
        (ALONE, "out --grid 4,4", 2, "has three dimensions"),
        (ALONE, "out --grid 4,0,4", 2, "y has 0 points"),
        (2, "out --y 0,1,0.5", 2, "rise or fall"),
        (ALONE, "out --y 5,6", 2, "no point within the mesh"),
        (ALONE, "out --y heights.txt", 2, "cannot read heights.txt"),
        (ALONE, "out --output out/checkpoint.h5", 2, "end its name in .nc"),
        (2, "out --output no/such.nc", 2, "a folder that exists"),
        (2, "out --grid 999999,999999,999999", 1, "take fewer points"),
    ] {
        desk.nschannel(ranks, &format!("sample {arguments}")).expect(status, &[cause]);
    }
}
