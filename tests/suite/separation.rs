//! Flows over wavy walls: their flow rate, their start, and the friction and pressure along the walls.

use std::f64::consts::{PI, TAU};

use serde_json::Value;

use crate::results::distance;
use crate::support::{ALONE, Desk, outside};

const SMALL_HILL: &str = "mesh.extrude.cells=1 time={step=0.002,end=0.012} statistics={every=1}";

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn a_known_flow_has_its_friction_its_pressure_and_its_reverse_flow() {
    // The stream function is y² (1/2 + cos x), with the pressure sin x, and the lower wall's stress ν (1 + 2 cos x).
    let velocity = "'y*(1 + 2*cos(x))', 'y^2*sin(x)'";
    let force = "'-y^2*sin(x)*(1 + 2*cos(x)) + 2*nu*y*cos(x) + cos(x)', \
                 'y^3*(2 + cos(x)) - nu*(2 - y^2)*sin(x)'";
    let desk = Desk::new();
    let solid = "z = { range = [0, 1], cells = 1, periodic = true },";
    // From the second start on, the periodic seam cuts the reverse flow.
    for (ranks, span, third, start) in [(1, "", "", 0.0), (3, solid, ", 0", 0.0), (1, "", "", 2.5)] {
        let case = format!(
            "mesh = {{ {span} x = {{ range = [{start}, '{start} + 2*pi'], cells = 24, periodic = true }}, y = {{ range = [0, 0.5], cells = 2 }} }}
            element.degree = 3\nfluid.viscosity = 0.5\nmodel.name = 'navier-stokes'\nforcing.body = [{force}{third}]
            initial.velocity = [{velocity}{third}]\nboundary.ymax.velocity = [{velocity}{third}]
            time = {{ step = 0.05, end = 0.5 }}\nstatistics = {{ start = 0.3, every = 1 }}"
        );
        desk.write("case.toml", case);
        desk.run(ranks, "out", "case.toml", "--overwrite");
        let figures = desk.nschannel(ALONE, "compare out --json --plot out.svg").json();
        let wall = &figures["walls"][0];
        let [x, friction, pressure] = ["x", "friction", "pressure"].map(|key| numbers(&wall[key]));
        assert!(wall["boundary"] == "ymin" && wall["facing"] == "+y" && x.len() == 49, "{wall}");
        assert!(distance(&friction, &Vec::from_iter(x.iter().map(|x| 0.5 + x.cos()))) < 3e-3);
        assert!(distance(&pressure, &Vec::from_iter(x.iter().map(|x| x.sin()))) < 3e-3);
        let ends = ["separation", "reattachment"].map(|key| figures[key].as_f64().unwrap());
        let exact = [TAU / 3.0, 4.0 * PI / 3.0].map(|x| start + (x - start).rem_euclid(TAU));
        assert!(distance(&ends, &exact) < 1e-3, "{ends:?}");
        assert!((friction[0] - friction[48]).abs() < 1e-12 && (x[0] - start).abs() < 1e-9, "{wall}");
        assert!(figures["walls"][1]["reverse_flow"] == serde_json::json!([]), "the lid slides");
    }
}

#[test]
fn a_blown_channel_separates_whatever_drives_it() {
    // The stream function is y² (1/2 + cos x) again, or its opposite, and the force is not uniform.
    for (sign, ends) in [(1, [2.0, 4.0]), (-1, [4.0, 2.0])] {
        let velocity = format!("['{sign}*y*(1 + 2*cos(x))', '{sign}*y^2*sin(x)']");
        let case = format!(
            "mesh = {{ x = {{ range = [0, '2*pi'], cells = 24, periodic = true }}, y = {{ range = [0, 0.5], cells = 2 }} }}
            element.degree = 3\nfluid.viscosity = 100\nmodel.name = 'navier-stokes'\nboundary.ymax.velocity = {velocity}
            forcing.body = ['{sign}*2*nu*y*cos(x)', '{sign}*nu*(y^2 - 2)*sin(x)']\ninitial.velocity = {velocity}
            time = {{ step = 0.01, end = 0.1 }}\nstatistics = {{ start = 0.05, every = 1 }}"
        );
        let desk = Desk::new();
        desk.write("case.toml", case);
        desk.run(ALONE, "out", "case.toml", "");
        let figures = desk.nschannel(ALONE, "compare out --json").json();
        let found = ["separation", "reattachment"].map(|key| figures[key].as_f64().unwrap());
        assert!(distance(&found, &ends.map(|thirds| thirds * PI / 3.0)) < 2e-3, "{found:?}");
    }
}

#[test]
fn the_hill_starts_with_its_flow_rate_and_is_set_beside_the_dns() {
    let desk = Desk::new();
    let results = desk.run(3, "hill", "periodic-hill", &format!("{SMALL_HILL} initial.modes=0.01"));
    // By the published polynomials, the fluid has an area of 25.403 hill heights squared.
    assert!(results.get("history/bulk_velocity").iter().all(|bulk| (bulk * 25.403 / 9.0 / 2.035 - 1.0).abs() < 3e-4));
    assert!(results.figure("final/divergence") < 1e-6 && results.figure("initial/cross_energy") > 0.0);
    let figures = desk.nschannel(ALONE, "compare hill --json").json();
    assert!((figures["hill"]["reynolds"].as_f64().unwrap() / 700.0 - 1.0).abs() < 2e-3, "{}", figures["hill"]);
    assert!(figures["warnings"].to_string().contains("Breuer's profiles"));

    let Some(files) = outside("hill") else { return };
    let arguments = format!("compare hill --dns {} --json --plot out.png --report out.html", files.display());
    let figures = desk.nschannel(ALONE, &arguments).json();
    // A start that has not separated is far from the DNS behind the hill, and nearer on its crest.
    let gaps = numbers(&figures["hill"]["mean_velocity_gap"]);
    assert!(gaps.len() == 10 && gaps[3] > 0.4 && gaps.iter().all(|&gap| gap < 2.0), "{gaps:?}");
}

#[test]
fn a_disturbed_start_does_not_try_a_hopeless_step() {
    let desk = Desk::new();
    let start = |name: &str, longest: f64| {
        let settings = format!("mesh.extrude.cells=1 time={{step={longest},adaptive=true,end=0.05}} statistics={{}}");
        desk.run(ALONE, name, "periodic-hill", &settings).get("history/cfl")[1]
    };
    let [near, far] = [start("near", 0.04), start("far", 40.96)];
    assert!(near > 0.0 && near < 1.5 && (far / near - 1.0).abs() < 1e-3, "{near} {far}");
}

#[test]
fn a_drive_that_could_run_either_way_is_warned_of() {
    let desk = Desk::new();
    desk.nschannel(ALONE, "check periodic-hill --set forcing={flow_rate=9}").expect(0, &["is taken along x"]);
    desk.nschannel(ALONE, "check periodic-hill --set forcing={bulk_velocity=1}").expect(0, &["is taken along z"]);
    let both = "check periodic-hill --set forcing={flow_rate=9,bulk_velocity=1}";
    desk.nschannel(ALONE, both).expect(2, &["exclude each other"]);
    desk.nschannel(ALONE, "check sphere --set forcing.flow_rate=1")
        .expect(2, &["`forcing.flow_rate` needs a mesh that is periodic"]);
}

#[test]
fn sides_that_cannot_be_joined_are_named() {
    let desk = Desk::new();
    let check = |case: &str, sides: &str| desk.nschannel(2, &format!("check {case} --set mesh.periodic={sides}"));
    check("periodic-hill", "[['left','right']]").expect(0, &["periodic already"]);
    check("periodic-hill", "[['floor','ceiling']]").expect(2, &["cannot join `floor` and `ceiling`", "meshes differ"]);
    check("periodic-hill", "[['floor','floor']]").expect(2, &["they have one centre"]);
    check("periodic-hill", "[['floor','ceilign']]").expect(2, &["did you mean `ceiling`"]);
    check("periodic-hill", "['left','right']").expect(2, &["must be pairs of names"]);
    check("duct", "[['xmin','xmax']]").expect(2, &["`periodic = true`"]);
}
