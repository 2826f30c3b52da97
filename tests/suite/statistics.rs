//! Every statistic of a run, on flows for which it is known.

use crate::results::{Results, distance};
use crate::support::Desk;

type Profile = fn(f64) -> f64;

/// Checks datasets whose heights are in the dataset `y` beside them, and reports all that are off.
fn check(results: &Results, expected: &[(&str, Profile)], tolerance: f64) {
    let gap = |&(name, profile): &(&str, Profile)| {
        let heights = results.get(&format!("{}/y", name.rsplit_once('/').unwrap().0));
        (name.to_owned(), distance(&heights.into_iter().map(profile).collect::<Vec<_>>(), &results.get(name)))
    };
    let off: Vec<_> = expected.iter().map(gap).filter(|gap| gap.1 > tolerance).collect();
    assert!(off.is_empty(), "{off:?}");
}

#[test]
fn poiseuille_flow_and_its_statistics_are_exact() {
    let settings = "initial={velocity=['1.5*y*(2-y)',0,0]} forcing.bulk_velocity=1 fluid.viscosity=1/3 time.end=0.02 \
                    statistics={every=2}";
    for (ranks, model) in
        [(1, "model.name=navier-stokes"), (2, "model.deconvolution=0"), (3, "model.name=navier-stokes")]
    {
        let desk = Desk::new();
        let results = desk.run(ranks, "out", "channel180", &format!("{settings} {model}"));
        let figures = ["kinetic_energy", "dissipation", "drive"].map(|key| results.figure(&format!("final/{key}")));
        assert!(distance(&figures, &[0.6, 1.0, 1.0]) < 1e-11, "{figures:?}");
        assert!(distance(&results.get("friction/re_tau"), &[3.0]) < 1e-11);
        let zeros = ["v", "w", "uu", "vv", "ww", "uv", "uw", "vw"].map(|name| format!("profiles/{name}"));
        check(&results, &zeros.each_ref().map(|name| (name.as_str(), (|_| 0.0) as Profile)), 1e-12);
        check(&results, &[("profiles/u", |y| 1.5 * y * (2.0 - y)), ("profiles/total_stress", |y| 1.0 - y)], 1e-11);
    }
}

/// With `g = cos z + cos(2z)/2`, the force holds `u = (y + (1 + y) g, cos z, sin x)` and `p = y cos z` steady.
const WAVES: &str = r#"
[mesh]
x = { range = [0, "2*pi"], cells = 12, periodic = true }
y = { range = [0, 1], cells = 3, spacing = "cosine" }
z = { range = [0, "2*pi"], cells = 24, periodic = true }
split = "reflected"

[fluid]
viscosity = 0.5

[model]
name = "navier-stokes"

[forcing]
body = [
  "cos(z)*(1 + cos(z) + cos(2*z)/2) + (1 + y)*(nu*(cos(z) + 2*cos(2*z)) - sin(x)*(sin(z) + sin(2*z)))",
  "(1 + nu)*cos(z) - sin(x)*sin(z)",
  "(y + (1 + y)*(cos(z) + cos(2*z)/2))*cos(x) + nu*sin(x) - y*sin(z)",
]

[boundary.default]
velocity = ["y + (1 + y)*(cos(z) + cos(2*z)/2)", "cos(z)", "sin(x)"]

[initial]
velocity = ["y + (1 + y)*(cos(z) + cos(2*z)/2)", "cos(z)", "sin(x)"]

[time]
step = 0.05
end = 0.3

[statistics]
start = 0.25
every = 1
spectra = [0.4]
"#;

#[test]
fn every_statistic_of_a_steady_wave_field_is_the_analytic_one() {
    // The second, third and fourth moments of g.
    const G: [f64; 3] = [5.0 / 8.0, 3.0 / 8.0, 99.0 / 128.0];
    let values: [(&str, Profile); 15] = [
        ("profiles/u", |y| y),
        ("profiles/v", |_| 0.0),
        ("profiles/w", |_| 0.0),
        ("profiles/uu", |y| G[0] * (1.0 + y).powi(2)),
        ("profiles/vv", |_| 0.5),
        ("profiles/ww", |_| 0.5),
        ("profiles/uv", |y| (1.0 + y) / 2.0),
        ("profiles/uw", |_| 0.0),
        ("profiles/vw", |_| 0.0),
        ("profiles/skewness_u", |_| G[1] / G[0].powf(1.5)),
        ("profiles/skewness_v", |_| 0.0),
        ("profiles/skewness_w", |_| 0.0),
        ("profiles/flatness_u", |_| G[2] / G[0].powi(2)),
        ("profiles/flatness_v", |_| 1.5),
        ("profiles/flatness_w", |_| 1.5),
    ];
    let derivatives: [(&str, Profile); 13] = [
        ("profiles/du_dy", |_| 1.0),
        ("profiles/total_stress", |y| -y / 2.0),
        ("profiles/p", |_| 0.0),
        ("profiles/pp", |y| y * y / 2.0),
        ("profiles/vorticity_variance_x", |_| 0.5),
        ("profiles/vorticity_variance_y", |y| (1.0 + y).powi(2) + 0.5),
        ("profiles/vorticity_variance_z", |_| G[0]),
        ("budget/production", |y| -(1.0 + y) / 2.0),
        ("budget/dissipation", |y| -0.5 * (G[0] + (1.0 + y).powi(2) + 1.0)),
        ("budget/turbulent_transport", |y| -(1.0 + y) / 4.0),
        ("budget/pressure_diffusion", |_| -0.5),
        ("budget/viscous_diffusion", |_| 0.5 * G[0]),
        ("budget/residual", |y| -0.75 * (1.0 + y) - 0.5 * (1.0 + y).powi(2) - 1.0),
    ];
    for (ranks, split) in [(1, "reflected"), (3, "reflected"), (1, "staggered"), (3, "staggered")] {
        let desk = Desk::new();
        desk.write("waves.toml", WAVES);
        let results = desk.run(ranks, "out", "waves.toml", &format!("mesh.split={split}"));
        check(&results, &values, 3e-4);
        check(&results, &derivatives, 1e-2);

        let spectra: [(&str, &[f64]); 5] = [
            ("z/uu", &[0.0, 0.98, 0.245]),
            ("z/vv", &[0.0, 0.5]),
            ("z/pp", &[0.0, 0.08]),
            ("x/ww", &[0.0, 0.5]),
            ("x/uu", &[1.225]),
        ];
        for (name, modes) in spectra {
            let (found, mut expected) = (results.get(&format!("spectra/{name}")), modes.to_vec());
            expected.resize(found.len(), 0.0);
            assert!(distance(&expected, &found) < 1e-3, "{name}: {found:?}");
        }
        for (direction, name) in [("x", "ww"), ("z", "vv")] {
            let [gaps, found] =
                ["separation", name].map(|name| results.get(&format!("correlations/{direction}/{name}")));
            assert!(distance(&gaps.into_iter().map(f64::cos).collect::<Vec<_>>(), &found) < 1e-3);
        }
        let walls = ["lower", "upper"].map(|wall| results.get(&format!("friction/{wall}_wall_stress"))[0]);
        assert!(distance(&walls, &[0.5, -0.5]) < 1e-3, "{walls:?}");
    }
}
