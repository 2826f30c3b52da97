//! Time averages on a mesh without any symmetry, and the statistics of the force on a body.

use crate::results::{Results, datasets};
use crate::support::{ALONE, Desk, file};

/// In the unit cube, u = a(t) (y², z², x²) with a = 1 + sin(2πt)/2, p = a x and θ = 10⁶ + a z². Its force and its
/// source are what that leaves of the equations.
fn case() -> String {
    let (a, rate) = ("(1 + sin(2*pi*t)/2)", "pi*cos(2*pi*t)");
    let velocity = format!("['{a}*y^2', '{a}*z^2', '{a}*x^2']");
    let force = |[own, next]: [char; 2]| format!("{rate}*{own}^2 + 2*{a}^2*{own}*{next}^2 - 2*nu*{a}");
    let [x, y, z] = [['y', 'z'], ['z', 'x'], ['x', 'y']].map(force);
    format!(
        "mesh.file = '{}'\nfluid.viscosity = 0.5\nmodel = {{ name = 'navier-stokes', scheme = 'bdf3' }}
        forcing.body = ['{x} + {a}', '{y}', '{z}']\ninitial.velocity = {velocity}
        boundary.default = {{ velocity = {velocity}, scalar = '1e6 + {a}*z^2' }}
        scalar = {{ diffusivity = 0.5, initial = '1e6 + z^2', source = '{rate}*z^2 + 2*{a}^2*x^2*z - {a}' }}
        time = {{ step = 0.0125, end = 1.2 }}\nstatistics = {{ start = 0.25, every = 4 }}",
        file("tests/data/meshes/tetrahedra.msh")
    )
}

/// The largest gap between an array of `mean.vtkhdf` and a function of the place, where that has a value.
fn gap<const N: usize>(results: &Results, name: &str, exact: impl Fn([f64; 3]) -> Option<[f64; N]>) -> f64 {
    let arrays = datasets(&results.0.join("mean.vtkhdf"));
    let (points, values) =
        (arrays["/VTKHDF/Points"].as_chunks().0, arrays[&format!("/VTKHDF/PointData/{name}")].chunks(N));
    let pairs = points.iter().zip(values).filter_map(|(&point, values)| Some(exact(point)?.into_iter().zip(values)));
    pairs.flatten().map(|(exact, value)| (exact - value).abs()).reduce(f64::max).unwrap()
}

#[test]
fn the_averages_of_a_known_flow_are_right_and_equal_across_a_restart() {
    let desk = Desk::new();
    desk.write("case.toml", case());
    let whole = desk.run(1, "whole", "case.toml", "");
    // The variance of a is an eighth.
    let gaps = [
        gap(&whole, "velocity", |[x, y, z]| Some([y * y, z * z, x * x])),
        gap(&whole, "pressure", |[x, ..]| Some([x - 0.5])) / 10.0,
        gap(&whole, "pressure_variance", |[x, ..]| Some([(x - 0.5).powi(2) / 8.0])),
        gap(&whole, "scalar", |[.., z]| Some([1e6 + z * z])),
        gap(&whole, "scalar_variance", |[.., z]| Some([z.powi(4) / 8.0])),
        gap(&whole, "scalar_flux", |[x, y, z]| Some([y, z, x].map(|own| (own * z).powi(2) / 8.0))),
        gap(&whole, "reynolds_stress", |[x, y, z]| {
            Some([y * y, z * z, x * x, y * z, z * x, y * x].map(|product| product * product / 8.0))
        }),
    ];
    assert!(gaps.iter().all(|&gap| gap < 3e-4), "{gaps:?}");

    desk.run(1, "split", "case.toml", "time.end=0.6");
    desk.run(1, "split", "case.toml", "--resume").assert_equals(&whole, 0.0);
    desk.run(3, "moved", "case.toml", "time.end=0.7");
    let is_mean = |name: &str| name.starts_with("mean.vtkhdf");
    desk.run(2, "moved", "case.toml", "--resume").assert_equals_in(&whole, 1e-6, is_mean);
}

#[test]
fn walls_have_their_mean_stress_and_heat_flux_and_the_force_its_frequency() {
    let desk = Desk::new();
    // Plane Couette flow, whose pressure swings with a force across it.
    let case = format!(
        "mesh.file = '{}'\nfluid.viscosity = 0.5\nmodel.name = 'navier-stokes'\nforcing.body = [0, 'sin(2*pi*1.3*t)', 0]
        initial.velocity = ['3*y', 0, 0]\nscalar = {{ diffusivity = 0.2, initial = 'y' }}\nforces.boundary = 'floor'
        boundary = {{ floor.scalar = 0, default = {{ velocity = ['3*y', 0, 0], scalar = 'y' }} }}
        time = {{ step = 0.05, end = 10.05 }}\nstatistics.every = 2",
        file("tests/data/meshes/tetrahedra.msh")
    );
    desk.write("case.toml", case);
    let results = desk.run(3, "out", "case.toml", "");
    let on_floor = |[_, y, _]: [f64; 3]| y == 0.0;
    assert!(gap(&results, "wall_stress", |x| on_floor(x).then_some([1.5, 0.0, 0.0])) < 1e-5);
    assert!(gap(&results, "wall_heat_flux", |x| on_floor(x).then_some([-0.2])) < 1e-5);

    let figures = desk.nschannel(ALONE, "compare out --json --plot out.svg --report out.html").json();
    let force = |name: &str, figure: &str| figures["forces"][name][figure].as_f64();
    assert!((force("drag", "mean").unwrap() - 3.0).abs() < 1e-5 && force("drag", "frequency").is_none());
    assert!(
        (force("lift", "rms").unwrap() - 0.5_f64.sqrt()).abs() < 1e-3 && force("lift", "mean").unwrap().abs() < 1e-3
    );
    assert!((force("lift", "frequency").unwrap() / 1.3 - 1.0).abs() < 1e-4, "{figures:#}");
    assert!(["mean", "rms", "frequency"].iter().all(|figure| force("lift", &format!("{figure}_error")).is_some()));
    assert!(figures["mean_error"].is_null() && figures["separation"].is_null() && figures["peak_rms"][0].is_null());
    desk.nschannel(ALONE, "compare out").expect(0, &["lift, frequency"]);
    desk.nschannel(ALONE, "compare out --csv out.csv").expect(2, &["use --json"]);
}

#[test]
fn an_oscillating_wall_balances_and_a_sparse_history_is_warned_of() {
    let desk = Desk::new();
    let case = "mesh = { x = { range = [0, 1], cells = 2, periodic = true }, y = { range = [0, 2], cells = 8 } }
        fluid.viscosity = 1\nmodel.name = 'navier-stokes'\nboundary.ymin.velocity = ['sin(2*pi*t)', 0]
        forces.boundary = 'ymin'\ntime = { step = 0.02, end = 8 }\nstatistics = { start = 3, every = 1 }";
    desk.write("case.toml", case);
    let figures = |every: usize| {
        desk.run(ALONE, "out", "case.toml", &format!("history.every={every} --overwrite"));
        desk.nschannel(ALONE, "compare out --json").json()
    };
    let (close, sparse) = (figures(5), figures(30));
    assert!((close["forces"]["drag"]["frequency"].as_f64().unwrap() - 1.0).abs() < 1e-3);
    assert!(close["momentum_imbalance"].as_f64().unwrap() < 0.02, "{close:#}");
    let is_warned = |figures: &serde_json::Value| figures["warnings"].to_string().contains("history.every");
    assert!(is_warned(&sparse) && !is_warned(&close));

    for (every, is_locked) in [(50, true), (25, true), (37, false)] {
        desk.run(ALONE, "out", "case.toml", &format!("statistics.every={every} --overwrite"));
        let warnings = desk.nschannel(ALONE, "compare out --json").json()["warnings"].to_string();
        assert_eq!(warnings.contains("at the same phase"), is_locked, "{every}: {warnings}");
    }
}
