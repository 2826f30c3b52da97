//! Heaters, forces and slots that are narrower than a cell count in full.

use std::f64::consts::PI;

use crate::support::{ALONE, Desk, fault};

/// Its integral along x is one.
const STRIP: &str = "step(x-0.81)*step(0.83-x)/0.02";
const SOLID: &str = "mesh.z={range=[0,1],cells=2,periodic=true} mesh.y.cells=2";

/// After a unit of time in a box that is two by two.
#[track_caller]
fn assert_figure(ranks: usize, settings: &str, key: &str, expected: f64, accuracy: f64) {
    let desk = Desk::new();
    let results =
        desk.run(ranks, "out", &fault("source-strip.toml"), &format!("scalar.source=0 time.step=0.25 {settings}"));
    let found = results.figure(key);
    assert!((found / expected - 1.0).abs() < accuracy, "{settings}: {key} is {found}, not {expected}");
    assert!(results.figure("scalar_imbalance") < 1e-6, "{settings}");
}

#[test]
fn a_heater_gives_all_its_heat() {
    let spot = "exp(-((x-0.37)^2+(z-0.41)^2)/0.02^2)/0.02^2";
    for (ranks, flux, settings, flow, accuracy) in [
        (3, STRIP, "", 1.0, 1e-6),
        (ALONE, STRIP, "element.family=mini", 1.0, 1e-6),
        (ALONE, "step((x-0.81-t/9)*(0.83+t/9-x))/0.02", "element.degree=3", 1.0, 1e-4),
        (ALONE, "step(cos(pi*(x-0.62))-cos(pi/100))/0.02", "", 1.0, 1e-6),
        (ALONE, STRIP, &format!("{SOLID} scalar.source=0*t"), 1.0, 0.01),
        (2, STRIP, SOLID, 1.0, 0.01),
        (ALONE, spot, SOLID, PI, 1e-4),
    ] {
        let settings = format!("{settings} boundary.ymin.scalar_flux={flux}");
        assert_figure(ranks, &settings, "final/heat_flow_ymin", flow, accuracy);
        assert_figure(ALONE, &settings, "final/scalar_mean", flow / 4.0, accuracy);
    }
}

#[test]
fn a_strip_of_force_gives_all_its_momentum() {
    for (ranks, settings, accuracy) in [
        (3, format!("forcing.body=['{STRIP}',0]"), 0.01),
        (ALONE, format!("forcing.body=['{STRIP}*step(t)',0]"), 0.03),
        (ALONE, "forcing.body=['exp(-((x-0.37)/0.01)^2)/(0.01*sqrt(pi))',0]".into(), 1e-3),
        (ALONE, "forcing.body=['exp(-((x-0.37)/0.025)^2)/(0.025*sqrt(pi))*step(t)',0]".into(), 0.03),
        (ALONE, format!("{SOLID} forcing.body=['{STRIP}',0,0]"), 0.01),
    ] {
        assert_figure(ranks, &format!("{settings} boundary.default.kind=slip"), "final/bulk_velocity", 0.5, accuracy);
    }
}

/// What enters at x = 0.82 leaves at x = 2, so the mean velocity is the flux times 1.18 over the volume. The slot's own face
/// blows in its place.
#[test]
fn a_slot_that_no_node_sees_blows_its_flux_from_its_own_face() {
    let open = "mesh.x={range=[0,2],cells=10} boundary.xmax.kind=outflow";
    for (ranks, settings) in [
        (3, format!("{open} boundary.ymin.velocity=[0,'1e-3*{STRIP}']")),
        (ALONE, format!("{open} {SOLID} boundary.ymin.velocity=[0,'1e-3*{STRIP}',0]")),
    ] {
        assert_figure(ranks, &settings, "final/bulk_velocity", 1.18e-3 / 4.0, 0.1);
    }
}

/// What enters at a and leaves at b adds its flux times b − a to the integral of the velocity.
#[test]
fn slots_of_one_wall_keep_each_its_own_flux() {
    for (ranks, blowing, integral) in [
        (2, "step(0.05-abs(x-0.6))-step(0.05-abs(x-1.55))", 0.095),
        (ALONE, "step(0.01-abs(x-0.59))-0.01", 0.0082),
        (ALONE, "(exp(-((x-0.59)/0.003)^2)-exp(-((x-1.56)/0.003)^2))/(0.3*sqrt(pi))", 0.0097),
    ] {
        let settings = format!("mesh.x={{range=[0,2],cells=16}} boundary.ymin.velocity=[0,'{blowing}']");
        assert_figure(ranks, &settings, "final/bulk_velocity", integral / 4.0, 0.1);
    }
}
