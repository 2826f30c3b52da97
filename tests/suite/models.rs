//! Filter radii that follow the mesh, eddy viscosities, and each model's share of the balances.

use crate::results::distance;
use crate::support::{ALONE, Desk, SCHEMES};

const SMALL: &str =
    "mesh.x.cells=2 mesh.y.cells=4 mesh.z.cells=2 solver.tolerance=1e-11 statistics={every=2} history={}";

#[test]
fn a_uniform_field_of_radii_is_the_constant() {
    for (scheme, ranks) in SCHEMES.into_iter().zip([1, 3, ALONE, ALONE, ALONE]) {
        let desk = Desk::new();
        let run = |ranks, output, alpha: &str| {
            let model = format!("model={{{scheme},deconvolution=1,frame_velocity=9,alpha={alpha}}}");
            desk.run(ranks, output, "channel180-quick", &format!("{SMALL} time.end=3*dt {model}"))
        };
        run(ALONE, "constant", "0.05").assert_equals(&run(ranks, "field", "'min(0.05,9*delta+wall_distance)'"), 1e-7);
    }
}

#[test]
fn a_varying_radius_converges_on_a_manufactured_solution() {
    // u = sin y e^−t solves u_t − (α² u_ty)_y − u_yy = f with α² = (2 + cos y)/4. One α to a cell is of second order.
    let errors = [(3, 12), (1, 24)].map(|(ranks, cells)| {
        let settings = format!(
            "constants.n={cells} model={{name='rns-alpha',alpha='sqrt(2+cos(y))/2'}} \
             forcing.body=['-exp(-t)*sin(y)*(1+cos(y))/2',0] initial.velocity=['sin(y)',0] \
             exact.velocity=['exp(-t)*sin(y)',0] time={{step=0.002,end=0.1}}"
        );
        Desk::new().run(ranks, "out", "manufactured", &settings).figure("final/error_l2")
    });
    assert!(((errors[0] / errors[1]).log2() - 2.0).abs() < 0.2, "{errors:?}");
}

#[test]
fn deconvolution_has_its_rate_of_decay_on_every_element() {
    // With ν = α = 1, F halves the wave sin y, so D₁ = 3/2 and the rate is D₁/2.
    for (family, degree) in [("scott-vogelius", 2), ("scott-vogelius", 3), ("taylor-hood", 2), ("taylor-hood", 3)] {
        let settings = format!(
            "constants.n=16 element={{family='{family}',degree={degree}}} forcing.body=[0,0] time={{step=0.002,end=0.1}} \
             model={{name='rns-alpha',alpha=1,deconvolution=1}} initial.velocity=['sin(y)',0] exact={{}}"
        );
        let desk = Desk::new();
        let results = desk.run(ALONE, "out", "manufactured", &settings);
        let decay = results.figure("initial/kinetic_energy") / results.figure("final/kinetic_energy");
        assert!((decay.ln() / 0.2 - 0.75).abs() < 1e-3, "{family}, {degree}: {decay}");
    }
}

#[test]
fn a_varying_radius_keeps_the_energy_law() {
    for ranks in [1, 3] {
        let alpha = "['0.5+0.3*sin(y)','delta','0.3+0.2*cos(x)']";
        let settings = format!("model.alpha={alpha} time.end=4*dt");
        let desk = Desk::new();
        let results = desk.run(ranks, "out", "conservation", &settings);
        let change =
            |key: &str| (results.figure(&format!("final/{key}")) - results.figure(&format!("initial/{key}"))).abs();
        assert!(change("model_energy") < 1e-11 && change("kinetic_energy") > 1e-6);
    }
}

#[test]
fn a_users_constant_hides_a_new_name() {
    let desk = Desk::new();
    let run = |output, settings: &str| desk.run(ALONE, output, "conservation", &format!("time.end=dt {settings}"));
    run("plain", "").assert_equals(&run("named", "constants.delta=0.25 model.alpha=2*delta"), 0.0);
    desk.start_run(2, "bad", "conservation", "model.alpha=x-3").wait().expect(2, &["`model.alpha` is negative"]);
}

#[test]
fn each_eddy_viscosity_has_its_stress_in_a_known_gradient() {
    // In u = (2y, x, 0): S:S = 4.5, D:D = 8/3 and B/g:g = 4/5. The nodes are a sixth apart.
    let (d, s) = (8.0_f64 / 3.0, 4.5_f64);
    let wale = 0.325_f64.powi(2) * d.powf(1.5) / (s.powf(2.5) + d.powf(1.25));
    for (law, rate, ranks) in [("smagorinsky", 0.01 * 3.0, 1), ("wale", wale, 3), ("vreman", 0.07 * 0.8_f64.sqrt(), 1)]
    {
        let settings = format!(
            "mesh.x={{range=[0,1],cells=2}} mesh.y={{range=[0,1],cells=2}} mesh.z={{range=[0,1],cells=2,periodic=true}} \
             model={{name='navier-stokes',eddy_viscosity='{law}'}} initial={{velocity=['2*y','x',0]}} time.end=2*dt \
             boundary={{default.velocity=['2*y','x',0],ymax.velocity=['2*y','x',0]}} forcing={{body=['2*x','2*y',0]}} \
             forces={{boundary='ymax',area=2}}"
        );
        let drag = Desk::new().run(ranks, "out", "conservation", &settings).figure("final/drag");
        assert!((drag / (-3.0 * rate / 36.0) - 1.0).abs() < 1e-6, "{law}: {drag}");
    }
}

#[test]
fn wale_and_vreman_leave_laminar_shear_alone() {
    let desk = Desk::new();
    let run = |ranks, law: &str| {
        let settings = format!(
            "{SMALL} initial={{velocity=['24*y*(2-y)',0,0]}} forcing.bulk_velocity=16 time.end=4*dt model.eddy_viscosity={law}"
        );
        desk.run(ranks, law, "channel180-quick", &settings).get("history/dissipation")
    };
    let plain = run(ALONE, "none");
    assert!(distance(&plain, &run(1, "wale")) < 1e-9 && distance(&plain, &run(3, "vreman")) < 1e-9);
    assert!(distance(&plain, &run(ALONE, "smagorinsky")) > 1e-5);
}

#[test]
fn a_porous_wall_damps_the_eddies_whether_it_slides_or_not() {
    let desk = Desk::new();
    let run = |speed: f64| {
        let settings = format!("boundary.default.velocity=[{speed},0.01] initial.velocity=['{speed}+y*(2-y)',0.01]");
        let case = crate::support::fault("eddy-wall-stress.toml");
        desk.run(
            ALONE,
            &speed.to_string(),
            &case,
            &format!("{settings} time={{step=0.01,end=0.05}} statistics.start=0"),
        )
    };
    assert!(distance(&run(0.0).get("history/dissipation"), &run(1.0).get("history/dissipation")) < 1e-6);
}

#[test]
fn the_stress_of_a_model_closes_the_balance_of_a_steady_flow() {
    for (model, ranks) in
        [("eddy_viscosity='smagorinsky',eddy_constant=2", 3), ("name='rns-alpha',alpha=0.3,deconvolution=2", 1)]
    {
        let desk = Desk::new();
        let settings = format!(
            "{SMALL} fluid.viscosity=1 forcing={{body=[9,0,0]}} initial={{}} time={{step=0.05,end=7}} statistics.start=6.9"
        );
        let name = if model.contains("name") { "" } else { "name='navier-stokes'," };
        let results = desk.run(ranks, "out", "channel180-quick", &format!("{settings} model={{{name}{model}}}"));
        let largest = results.get("profiles/model_stress").into_iter().fold(0.0, f64::max);
        let departure = results.get("friction/total_stress_departure")[0];
        assert!(departure < 5e-3 && largest > 0.02, "{model}: {departure}, {largest}");
    }
}

#[test]
fn every_model_is_the_same_on_three_ranks_and_across_a_restart() {
    for model in [
        "name='rns-alpha',deconvolution=1,alpha='0.2*min(delta,wall_distance)'",
        "name='ns-omega',alpha=['0.1*delta',0,'0.02*(1+y)'],eddy_viscosity='vreman'",
        "name='navier-stokes',eddy_viscosity='wale'",
        "name='navier-stokes',scheme='bdf3',eddy_viscosity='smagorinsky'",
    ] {
        let desk = Desk::new();
        let run = |ranks, output, steps: u8, method: &str| {
            let settings = format!("{SMALL} model={{{model}}} time.end={steps}*dt solver.method={method} --resume");
            desk.run(ranks, output, "channel180-quick", &settings)
        };
        run(3, "split", 3, "substructuring");
        run(ALONE, "whole", 6, "fourier")
            .assert_equals_in(&run(ALONE, "split", 6, "fourier"), 1e-7, |name| !name.contains("iterations"));
    }
}
