//! Statistics know their flow: its walls, their motion, its drive and its units.

use serde_json::Value;

use crate::results::distance;
use crate::support::{ALONE, Desk, fault};

/// Runs a case, and compares it with a table.
fn compared(ranks: usize, case: &str, settings: &str) -> (Value, String) {
    let desk = Desk::new();
    let printed = desk.start_run(ranks, "out", case, settings).wait().expect(0, &[]).out;
    let compare =
        format!("compare out --dns {} --plot out.png --csv out.csv --report out.html", fault("column-list.txt"));
    assert!(!desk.nschannel(ALONE, &compare).expect(0, &[]).out.contains("NaN"));
    (desk.nschannel(ALONE, &format!("{compare} --json")).json(), printed)
}

#[test]
fn sliding_walls_and_ducts_have_their_own_friction_and_no_score() {
    let couette_poiseuille = "forcing.body=[0.3,0,0] initial.velocity=['y+1.5*(1-y^2)',0,0]";
    let oblique = "boundary.ymin.velocity=[0,0,0] boundary.ymax.velocity=[1.2,0,-1.6] \
                   initial.velocity=['0.6*(1+y)',0,'-0.8*(1+y)']";
    let open = "boundary={ymax.kind='outflow'} forcing.body=[0.2,0,0] initial.velocity=['4-(1-y)^2',0,0]";
    let cases = [
        ("couette.toml", "", 10_f64.sqrt(), "Re_tau 3.16"),
        ("couette.toml", oblique, 10_f64.sqrt(), "Re_tau 3.16"),
        ("couette.toml", couette_poiseuille, 30_f64.sqrt(), "Re_tau 5.48"),
        ("couette.toml", open, 160_f64.sqrt(), "Re_tau 12.6"),
        ("duct.toml", "", 0.5_f64.sqrt(), "Re_tau 0.707"),
        ("duct.toml", "mesh.z.range=[0,6]", 0.75_f64.sqrt(), "Re_tau 0.866"),
    ];
    for ((case, settings, re_tau, line), ranks) in cases.into_iter().zip([1, 2, 3].into_iter().cycle()) {
        let (figures, printed) = compared(ranks, &fault(case), settings);
        assert!((figures["re_tau"].as_f64().unwrap() - re_tau).abs() < 1e-6, "{settings}: {figures:#}");
        assert!(printed.contains(line), "{settings}: {printed}");
        assert!(figures["mean_error"].is_null() && figures["re_tau_dns"].is_null() && figures["dns"]["name"].is_null());
        let departure = figures["total_stress_departure"].as_f64();
        assert!(departure.map_or(case == "duct.toml", |gap| gap < 1e-6), "{settings}: {departure:?}");
    }
    let (cube, _) =
        compared(ALONE, &fault("couette.toml"), "mesh.y.periodic=true boundary={} initial.velocity=['sin(pi*y)',0,0]");
    assert!(cube["re_tau"].is_null() && cube["warnings"].to_string().contains("not scored"));
}

#[test]
fn walls_that_vary_and_forces_that_favour_one_wall_make_no_channel() {
    let ramped =
        "boundary.ymax.velocity=['min(1,1+t)',0,0] forcing.body=[0.001,0,0] initial.velocity=['y+0.005*(1-y^2)',0,0]";
    let lopsided = "boundary={} forcing.body=['0.6*y',0,0] initial.velocity=['y-y^3',0,0]";
    for (settings, stress) in [(ramped, 0.1_f64), (lopsided, 0.2)] {
        let (figures, _) = compared(2, &fault("couette.toml"), settings);
        assert!((figures["u_tau"].as_f64().unwrap() - stress.sqrt()).abs() < 1e-6, "{figures:#}");
        assert!(figures["flow"] == "plane" && figures["mean_error"].is_null());
    }
}

#[test]
fn a_stream_from_an_inlet_between_periodic_sides_has_its_bulk_velocity() {
    let desk = Desk::new();
    let results = desk.run(2, "out", &fault("plug-inlet.toml"), "mesh.y.periodic=true time.end=0.2");
    assert!(
        distance(&["bulk_velocity", "cross_energy"].map(|name| results.figure(&format!("final/{name}"))), &[1.0, 0.0])
            < 1e-7
    );
}

/// A small turbulent channel with its stream, normal and span along `axes`, and with these units of length and speed.
fn channel(axes: [usize; 3], [length, speed]: [f64; 2], forcing: &str) -> String {
    let [x, y, z] = axes.map(|axis| ["x", "y", "z"][axis]);
    let force = [0, 1, 2].map(|axis| f64::from(axis == axes[0]) * speed * speed / length);
    let forcing = match forcing {
        "body" => format!("body = {force:?}"),
        "back" => format!("body = {:?}", force.map(|x| -x)),
        control => format!("bulk_velocity = '15.6803*u', direction = '{x}', control = '{control}'"),
    };
    format!(
        "constants = {{ L = {length:e}, U = {speed:e} }}
        mesh.{x} = {{ range = [0, '4*L'], cells = 3, periodic = true }}
        mesh.{y} = {{ range = ['L', '3*L'], cells = 6, spacing = 'cosine' }}
        mesh.{z} = {{ range = [0, '2*L'], cells = 2, periodic = true }}
        fluid.viscosity = 'L*U/180'
        model = {{ name = 'rns-alpha', alpha = '0.05*L', deconvolution = 1 }}
        forcing = {{ {forcing} }}
        initial = {{ profile = 'reichardt', modes = 0.05 }}
        time = {{ step = '0.002*L/U', end = '16*dt' }}
        solver.tolerance = 1e-11
        statistics.every = 3"
    )
}

/// Every figure of `compare` that has no dimension.
fn dimensionless(figures: &Value) -> Vec<f64> {
    fn numbers(value: &Value) -> Vec<f64> {
        value.as_array().map_or_else(|| vec![value.as_f64().unwrap()], |items| items.iter().flat_map(numbers).collect())
    }
    let keys = "re_tau re_tau_error mean_error mean_error_wall_units bulk_velocity centre_velocity peak_rms \
                peak_shear_stress total_stress_departure budget_residual spectrum_over_variance";
    keys.split(' ').flat_map(|key| numbers(&figures[key])).collect()
}

#[test]
fn neither_units_nor_the_order_of_the_axes_change_a_dimensionless_figure() {
    const ORDERS: [[usize; 3]; 6] = [[2, 1, 0], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [0, 1, 2]];
    let run = |ranks, case: String| {
        let desk = Desk::new();
        desk.write("case.toml", case);
        let (figures, printed) = compared(ranks, desk.path("case.toml").to_str().unwrap(), "");
        let shown = printed.split("Re_tau ").last().and_then(|rest| rest.split(' ').next()?.parse().ok());
        [dimensionless(&figures), vec![shown.unwrap()]].concat()
    };
    for (index, forcing) in ["body", "exact", "lagged"].into_iter().enumerate() {
        let expected = run(ALONE, channel([0, 1, 2], [1.0, 1.0], forcing));
        for (seed, axes) in (0..).zip(ORDERS).skip(2 * index).take(2) {
            let draw =
                |part: u8| 10_f64.powf(8.0 * xxhash_rust::xxh3::xxh3_64(&[seed, part]) as f64 / u64::MAX as f64 - 5.0);
            let found = run(1 + usize::from(seed) % 3, channel(axes, [draw(0), draw(1)], forcing));
            let gaps = expected.iter().zip(&found).map(|(a, b)| distance(&[*a], &[*b]));
            assert!(gaps.fold(0.0, f64::max) < 1e-6, "{forcing} along {axes:?}: {found:?}, not {expected:?}");
        }
    }
}

#[test]
fn a_force_of_any_size_or_sign_starts_and_scores_its_own_profile() {
    let desk = Desk::new();
    let bulk = desk.run(2, "bulk", &fault("bulk-units-start.toml"), "").figure("initial/bulk_velocity");
    assert!((bulk - 1.0).abs() < 0.05, "{bulk}");
    let cases = [([0, 1, 2], [1.0; 2], "body"), ([2, 1, 0], [0.02, 0.009], "body"), ([1, 2, 0], [3.0, 50.0], "back")];
    let errors = cases.map(|(axes, units, forcing)| {
        desk.write("case.toml", channel(axes, units, forcing));
        let (figures, _) = compared(ALONE, desk.path("case.toml").to_str().unwrap(), "initial={profile='reichardt'}");
        figures["mean_error"].as_f64().unwrap()
    });
    assert!(distance(&errors, &[errors[0]; 3]) < 1e-6, "{errors:?}");
}

#[test]
fn small_stresses_print_with_their_digits() {
    let desk = Desk::new();
    desk.write("case.toml", channel([0, 1, 2], [0.02, 0.009], "exact"));
    desk.run(ALONE, "out", "case.toml", "");
    let table = desk.nschannel(ALONE, "compare out").expect(0, &[]).out;
    let row = table.lines().find_map(|line| line.trim().strip_prefix("lower wall stress, case's units")).unwrap();
    let stress: f64 = row.split_whitespace().next().unwrap().parse().unwrap();
    assert!((stress / desk.results("out").get("friction/lower_wall_stress")[0] - 1.0).abs() < 0.01, "{row}");
}

#[test]
fn tables_in_other_forms_give_their_profile() {
    let desk = Desk::new();
    desk.run(ALONE, "out", "channel180", "time.end=0.01 statistics={every=1}");
    for (table, bulk) in [("from-centre.csv", 15.6), ("column-list.txt", 15.6), ("y-star.csv", 15.6)] {
        let figures = desk.nschannel(ALONE, &format!("compare out --json --dns {}", fault(table))).json();
        assert_eq!(["re_tau_dns", "centre_velocity_dns"].map(|key| figures[key].as_f64()), [Some(180.0), Some(18.3)]);
        assert!((figures["bulk_velocity_dns"].as_f64().unwrap() / bulk - 1.0).abs() < 0.1, "{table}: {figures:#}");
    }
}
