//! Wall stresses, torques, heat flows and Nusselt numbers come from the residuals, and the balances close.

use std::f64::consts::PI;

use serde_json::Value;

use crate::results::distance;
use crate::support::{ALONE, Desk, fault};

/// With a uniform flux into both walls, from Shah and London (1978), on the gap.
const NUSSELT: f64 = 70.0 / 17.0;

fn compared(desk: &Desk, ranks: usize, case: &str, settings: &str) -> Value {
    desk.run(ranks, "out", case, &format!("{settings} --overwrite"));
    desk.nschannel(ALONE, "compare out --json --report out.html").json()
}

#[track_caller]
fn assert_near(figures: &Value, key: &str, expected: f64, accuracy: f64) {
    let found = figures.pointer(key).and_then(Value::as_f64);
    assert!(found.is_some_and(|found| (found - expected).abs() <= accuracy), "{key} is not {expected}: {figures:#}");
}

#[test]
fn the_walls_bear_the_whole_force_and_the_whole_heat_under_any_model() {
    let heated = "boundary.default.scalar=0 scalar={diffusivity=0.05,source=0.5}";
    for (ranks, model) in [(ALONE, ""), (3, "model.frame_velocity=2 model.name=rns-alpha model.alpha=0.05")] {
        let figures = compared(&Desk::new(), ranks, &fault("eddy-wall-stress.toml"), &format!("{heated} {model}"));
        for (key, expected) in [("/wall_stress/0", 1.0), ("/wall_stress/1", 1.0), ("/u_tau", 1.0)] {
            assert_near(&figures, key, expected, 1e-3);
        }
        assert_near(&figures, "/boundaries/ymin/heat_flow", -1.0, 1e-3);
        ["/momentum_imbalance", "/scalar_imbalance"].iter().for_each(|key| assert_near(&figures, key, 0.0, 1e-4));
        assert!(!figures["warnings"].to_string().contains("eddy"));
    }
}

#[test]
fn a_flow_that_is_still_gathering_speed_has_the_friction_of_its_walls() {
    // Until the layers meet, the stress under a force of one is 2 √(ν t / π).
    let settings = "model={name='navier-stokes'} mesh.y={range=[0,2],cells=16,spacing='cosine'} \
                    time={step=0.01,end=1} statistics={start=1}";
    let figures = compared(&Desk::new(), 2, &fault("eddy-wall-stress.toml"), settings);
    assert_near(&figures, "/u_tau", (2.0 * (0.02 / PI).sqrt()).sqrt(), 1e-3);
    assert_near(&figures, "/momentum_imbalance", 0.0, 1e-5);
}

#[test]
fn a_rigid_rotation_has_no_stress_and_no_torque() {
    let desk = Desk::new();
    let figures = compared(&desk, 3, &fault("rotating-wall.toml"), "forces.boundary=wall");
    assert_near(&figures, "/re_tau", 0.0, 0.0);
    assert!(figures["mean_error"].is_null() && figures["bulk_velocity"].is_null());
    assert!(figures["forces"].as_object().unwrap().values().all(|force| force["frequency"].is_null()), "{figures:#}");
    let results = desk.results("out");
    let stresses = ["x", "y", "z"].map(|axis| results.get(&format!("section/wall_stress_{axis}"))).concat();
    assert!(stresses.iter().chain([&results.figure("final/torque_x")]).all(|value| value.abs() < 1e-7));
}

/// A ring of radii 1/2 and 1, with straight sides.
fn ring(sides: usize, rings: usize) -> String {
    let node = |ring: usize, side: usize| 1 + ring * sides + side % sides;
    let nodes = itertools::iproduct!(0..=rings, 0..sides).map(|(ring, side)| {
        let (radius, angle) = (0.5 + 0.5 * ring as f64 / rings as f64, 2.0 * PI * side as f64 / sides as f64);
        format!("{} {} {} 0\n", node(ring, side), radius * angle.cos(), radius * angle.sin())
    });
    let edges = itertools::iproduct!([(1, 0), (2, rings)], 0..sides)
        .map(|((group, ring), side)| format!("1 2 {group} {group} {} {}", node(ring, side), node(ring, side + 1)));
    let triangles = itertools::iproduct!(0..rings, 0..sides, [(0, 1), (1, 0)]).map(|(ring, side, (out, on))| {
        format!("2 2 3 3 {} {} {}", node(ring, side), node(ring + out, side + on), node(ring + 1, side + 1))
    });
    let elements: Vec<String> =
        edges.chain(triangles).zip(1..).map(|(row, number)| format!("{number} {row}\n")).collect();
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"inner\"\n1 2 \"outer\"\n$EndPhysicalNames\n\
         $Nodes\n{}\n{}$EndNodes\n$Elements\n{}\n{}$EndElements\n",
        (rings + 1) * sides,
        nodes.collect::<String>(),
        elements.len(),
        elements.concat()
    )
}

/// The velocity is `2 (1/r − r) / 3`, so the inner wall bears 16/3 and either wall the torque 8π/3 on a unit of length.
#[test]
fn taylor_couette_flow_has_its_stress_and_its_torque() {
    let (desk, swirl) = (Desk::new(), "[0,'-z*2/3*(1/(y^2+z^2)-1)','y*2/3*(1/(y^2+z^2)-1)']");
    desk.write("ring.msh", ring(32, 3));
    let settings = format!(
        "mesh={{file='ring.msh',extrude={{range=[0,0.25],cells=1}}}} boundary={{default.velocity={swirl}}} \
         initial.velocity={swirl} forces={{boundary='inner',centre=[7,0,0]}}"
    );
    let results = desk.run(2, "out", &fault("rotating-wall.toml"), &settings);
    assert!((results.figure("final/torque_x") / (-0.25 * 8.0 * PI / 3.0) - 1.0).abs() < 1e-3);
    let [y, z] = ["y", "z"].map(|axis| results.get(&format!("section/wall_stress_{axis}")));
    let inner: Vec<f64> = y.iter().zip(z).map(|(y, z)| y.hypot(z)).filter(|&stress| stress > 3.0).collect();
    // A straight side turns away from the circle, so the stress varies along it.
    let mean = inner.chunks(4).map(|edge| edge[0] + 3.0 * (edge[1] + edge[2]) + edge[3]).sum::<f64>() / (8.0 * 32.0);
    assert!(inner.len() == 4 * 32 && distance(&[16.0 / 3.0; 128], &inner) < 0.06, "{inner:?}");
    assert!((mean / (16.0 / 3.0) - 1.0).abs() < 0.01, "{mean}");
}

/// The pressure is `4 − x` and the shear stress is one, so the lower wall at y = −1 bears the force (4, −8) at x = 4/3.
#[test]
fn the_torque_is_that_of_the_traction_about_the_centre() {
    for (ranks, centre, torque) in [(ALONE, "[0,0]", 4.0 - 32.0 / 3.0), (3, "['4/3',-1]", 0.0)] {
        let desk = Desk::new();
        let settings = format!("forces={{boundary='ymin',centre={centre},area=5}}");
        let found = desk.run(ranks, "out", &fault("wall-drag.toml"), &settings).figure("final/torque_z");
        assert!((found - torque).abs() < 1e-7, "{found}");
    }
}

#[test]
fn the_ragged_ends_of_a_staggered_mesh_add_no_torque() {
    let settings = "mesh.z={range=[0,1],cells=2,periodic=true} mesh.split=staggered forcing.body=[0.2,-1,0.1] \
                    initial.velocity=['y*(2-y)',0,'y*(2-y)/2'] forces={boundary='ymax',centre=[1,0,0.5]} \
                    time={step=0.05,end=0.2} scalar.source=0";
    let desk = Desk::new();
    let results = desk.run(2, "out", &fault("missed-pulse.toml"), settings);
    let torque = ["x", "y", "z"].map(|axis| results.figure(&format!("final/torque_{axis}")));
    assert!(distance(&[0.4, 0.0, -0.8], &torque) < 1e-7, "{torque:?}");
}

#[test]
fn a_channel_across_an_extrusion_is_that_of_a_box() {
    for (ranks, settings) in [(ALONE, ""), (3, "mesh.split=staggered model.frame_velocity=0.5")] {
        let figures = compared(&Desk::new(), ranks, &fault("nusselt-across.toml"), settings);
        assert_near(&figures, "/nusselt", NUSSELT, 2e-3);
        assert_near(&figures, "/re_tau", 3_f64.sqrt(), 1e-6);
        assert_eq!(figures["flow"], "channel");
    }
}

#[test]
fn a_developed_flow_from_an_inlet_has_one_nusselt_number_all_along() {
    let flat = "mesh={x={range=[0,20],cells=7,spacing='cosine'},y={range=[0,2],cells=6}} element.degree=3 \
                boundary.xmin.velocity=['1.5*y*(2-y)',0] initial.velocity=['1.5*y*(2-y)',0] boundary.xmax.scalar_flux=0.1";
    for (ranks, settings, accuracy) in [(ALONE, "", 0.02), (3, flat, 2e-3)] {
        let desk = Desk::new();
        let figures = compared(&desk, ranks, &fault("nusselt-inlet.toml"), settings);
        assert_near(&figures, "/nusselt", NUSSELT, 2e-3);
        let local = desk.results("out").get("scalar/local_nusselt");
        assert!(local.len() > 7 && local.iter().all(|nusselt| (nusselt - NUSSELT).abs() < accuracy), "{local:?}");
        assert!(
            (desk.results("out").figure("final/heat_flow_xmin") / if ranks == 3 { -0.2 } else { -0.4 } - 1.0).abs()
                < 0.01
        );
    }
}

#[test]
fn a_stirred_cavity_has_heat_flows_and_no_nusselt_number() {
    let settings = "boundary={xmin.scalar=1,xmax.scalar=0} initial={} mesh.x={range=[0,2],cells=2} \
                    scalar={diffusivity=0.1,initial='1-x/2'}";
    let figures = compared(&Desk::new(), 2, &fault("nusselt-inlet.toml"), settings);
    assert_near(&figures, "/boundaries/xmin/heat_flow", 0.2, 1e-9);
    assert_near(&figures, "/boundaries/xmax/heat_flow", -0.2, 1e-9);
    let lid = format!("{settings} boundary.ymax.velocity=['x*(2-x)',0,0]");
    let figures = compared(&Desk::new(), ALONE, &fault("nusselt-inlet.toml"), &lid);
    assert!(["nusselt", "scalar_centre", "local_nusselt"].iter().all(|key| figures[key].is_null()), "{figures:#}");
}

#[test]
fn a_balance_that_does_not_close_is_warned_of() {
    // Linear pressures on so few cells leave much divergence, whose product with the velocity is a force.
    let settings = "element.family=mini mesh.x.cells=2 mesh.y.cells=2 model={name='navier-stokes'} forcing={} \
                    initial.velocity=['5*y*(2-y)*(1+sin(pi*x))','3*cos(pi*x+y)*y*(2-y)'] \
                    time={step=0.002,end=0.1} statistics={every=5}";
    let figures = compared(&Desk::new(), ALONE, &fault("eddy-wall-stress.toml"), settings);
    assert!(figures["momentum_imbalance"].as_f64().unwrap() > 0.05, "{figures:#}");
    assert!(figures["warnings"].to_string().contains("the balance of momentum does not close"));
}

/// Between walls that are two apart, long after its start.
const LAMINAR: &str = "mesh.x = { range = [0, 2], cells = 2, periodic = true }
    mesh.y = { range = [0, 2], cells = 4 }
    fluid.viscosity = 0.5
    model.name = 'navier-stokes'
    time = { step = 0.2, end = 16 }
    statistics = { start = 14, every = 1 }";
const SOLID: &str = "mesh.z={range=[0,2],cells=2,periodic=true} mesh.y.cells=2";
/// θ = y (2 − y).
const HEATED: &str = "scalar={diffusivity=0.5,source=1,initial='y*(2-y)'} boundary.default.scalar=0";

fn laminar(settings: &str) -> Value {
    let desk = Desk::new();
    desk.write("case.toml", LAMINAR);
    compared(&desk, ALONE, "case.toml", settings)
}

#[test]
fn the_stream_follows_a_wall_or_a_force_that_sets_in_along_any_line() {
    for (settings, re_tau) in [
        ("boundary.ymax.velocity=[0,0,'tanh(5*t)']", 1.0),
        ("boundary.ymax.velocity=['0.6*tanh(5*t)',0,'-0.8*tanh(5*t)']", 1.0),
        ("forcing.body=['0.6*tanh(5*t)',0,'0.8*tanh(5*t)']", 2.0),
        ("forcing.body=[0.6,0,'0.8*tanh(5*t)']", 2.0),
        ("forcing.body=['exp(-5*t)',0,1]", 2.0),
        ("boundary.ymax.velocity=[0.6,0,'0.8*tanh(5*t)']", 1.0),
    ] {
        let figures = laminar(&format!("{SOLID} {settings}"));
        assert_near(&figures, "/re_tau", re_tau, 1e-6);
        assert_near(&figures, "/largest_mean_w", 0.0, 1e-6);
    }
    assert_near(&laminar(&format!("{SOLID} forcing.body=['0.1*sin(pi*t/2)',0,1]")), "/re_tau", 2.0, 1e-6);
}

#[test]
fn an_oblique_stream_on_an_extrusion_is_turned_as_on_a_box() {
    let settings = "forcing={body=[1.2,0,0.9]} scalar.source=1";
    let figures = compared(&Desk::new(), ALONE, &fault("nusselt-across.toml"), settings);
    let u_tau = 1.5_f64.sqrt();
    for (key, expected) in [
        ("/re_tau", u_tau),
        ("/bulk_velocity", 0.5 / u_tau),
        ("/mean_wall_stress", 1.5),
        ("/largest_mean_w", 0.0),
        ("/total_stress_departure", 0.0),
        ("/nusselt", 5.0),
    ] {
        assert_near(&figures, key, expected, 1e-4);
    }
}

#[test]
fn the_total_stress_has_no_line_under_a_force_that_changes_across_the_stream() {
    assert!(laminar("forcing.body=['(y-1)^2',0]")["total_stress_departure"].is_null());
    assert_near(&laminar("forcing.body=['1+sin(pi*x)',0]"), "/total_stress_departure", 0.0, 1e-4);
}

/// So viscous a fluid has a parabola at all times, whose weight makes the bulk value 4/5.
#[test]
fn a_stream_that_swings_to_and_fro_weighs_the_bulk_value_by_its_speed() {
    for start in [1.0, 1.25, 1.5] {
        let swing = "fluid.viscosity=50 forcing.body=['100*sin(2*pi*t)',0] time={step=0.025,end=8}";
        assert_near(&laminar(&format!("{HEATED} {swing} statistics.start={start}")), "/nusselt", 5.0, 1e-3);
    }
}

#[test]
fn a_fluid_whose_pressure_bears_all_forces_is_at_rest_in_either_precision() {
    for settings in [
        "forcing.body=[0,-9.81] solver.tolerance=1e-5",
        "forcing.body=[0,-9.81]",
        "forcing.body=['sin(pi*x)',0] solver.tolerance=1e-5 mesh.x.cells=4",
        "forcing={body=[1,0],bulk_velocity=0}",
        "forcing.buoyancy=[0,1] scalar={diffusivity=0.5,initial='y-1'} boundary.default.scalar=y-1",
    ] {
        let figures = laminar(&format!("{HEATED} {settings}"));
        let warnings = figures["warnings"].to_string();
        assert!(!warnings.contains("balance") && !warnings.contains("stationary"), "{settings}: {warnings}");
        if settings.contains("9.81") {
            assert_near(&figures, "/nusselt", 6.0, 1e-4);
            assert_near(&figures, "/re_tau", 0.0, 0.0);
        }
    }
}

#[test]
fn a_stream_that_has_taken_on_its_walls_value_has_no_nusselt_number_there() {
    let long = "mesh.x={range=[0,24],cells=24} fluid.viscosity=0.1 scalar.diffusivity=1 time.adaptive=true \
                boundary={xmin={velocity=['1.5*y*(2-y)',0],scalar=0},xmax.kind='outflow',default.scalar=1}";
    let double = laminar(long)["nusselt"].as_f64().unwrap();
    assert_near(&laminar(&format!("{long} solver.tolerance=1e-5")), "/nusselt", double, 0.01);
    assert!((3.8..5.0).contains(&double), "{double}");
}

#[test]
fn a_flow_that_has_decayed_beyond_single_precision_has_no_imbalance() {
    let figures = laminar("initial.velocity=['y*(2-y)',0] solver.tolerance=1e-5 time.end=120 statistics.start=118");
    assert_near(&figures, "/momentum_imbalance", 0.0, 1e-6);
}

#[test]
fn the_bulk_value_is_weighed_by_the_velocity_past_walls_whose_speed_changes() {
    let walls = |speed: &str| format!("{HEATED} boundary.default.velocity=['{speed}',0]");
    assert_near(&laminar(&format!("{} forcing.body=[1,0]", walls("2*tanh(5*t)"))), "/nusselt", 5.0, 1e-3);
    assert!(laminar(&format!("{} time.step=0.05 statistics.start=8", walls("sin(pi*t)")))["nusselt"].is_null());
    assert_near(&laminar(&format!("{HEATED} forcing.body=[0,'step(y-0.7)'] fluid.viscosity=5")), "/nusselt", 6.0, 1e-3);
}

#[test]
fn the_heat_flow_of_a_scalar_whose_range_changes_balances_where_the_velocity_has_a_divergence() {
    let stirred = "element.family=taylor-hood initial.velocity=['y*(2-y)','sin(pi*x)*y*(2-y)'] fluid.viscosity=0.02 \
                   scalar={diffusivity=0.05} boundary={ymin.scalar_flux=1,ymax.scalar=0} \
                   time={step=0.05,end=1} statistics={every=1} solver.tolerance=1e-10";
    assert_near(&laminar(stirred), "/scalar_imbalance", 0.0, 1e-8);
}
