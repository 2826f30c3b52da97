//! Buoyancy after Boussinesq.

use serde_json::Value;

use crate::results::distance;
use crate::rotation::assert_onset;
use crate::support::{ALONE, Desk, file};

/// An internal wave between planes of slip, at N = 1. It solves the nonlinear equations too.
const WAVE: &str = "constants = { n = 4, A = 0.1, f = 'sqrt(0.5)', k = 0.01 }
    mesh.x = { range = [0, '2*pi'], cells = '2*n', periodic = true }
    mesh.y = { range = [0, 'pi'], cells = 'n' }
    element.degree = 3
    fluid.viscosity = 'k'
    model.name = 'navier-stokes'
    forcing.buoyancy = [0, 1]
    boundary.default = { kind = 'slip', scalar = 'y' }
    initial.velocity = ['A*sin(x)*cos(y)', '-A*cos(x)*sin(y)']
    scalar = { diffusivity = 'k', initial = 'y - A/f*sin(x)*sin(y)' }
    exact.velocity = ['A*exp(-2*k*t)*sin(x - f*t)*cos(y)', '-A*exp(-2*k*t)*cos(x - f*t)*sin(y)']
    time = { step = 0.01, end = 0.5 }
    solver.tolerance = 1e-11";

/// One pair of rolls between rigid plates, in units of diffusion.
const ROLLS: &str = "constants.ra = 4000
    mesh.x = { range = [0, '2*pi/3.117'], cells = 8, periodic = true }
    mesh.y = { range = [0, 1], cells = 5 }
    element.degree = 3
    fluid.viscosity = 1
    model.name = 'navier-stokes'
    forcing.buoyancy = [0, 'ra']
    boundary = { ymin.scalar = 1, ymax.scalar = 0 }
    scalar = { diffusivity = 1, initial = '1 - y + 1e-4*sin(pi*y)*cos(3.117*x)' }
    time = { step = 0.01, end = 0.6 }
    history.every = 10
    solver.tolerance = 1e-10";

#[track_caller]
fn number(figures: &Value, pointer: &str) -> f64 {
    figures.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {pointer} in {figures}"))
}

#[test]
fn a_stratified_fluid_stays_at_rest_unless_its_elements_are_taylor_hood() {
    let (desk, level) = (Desk::new(), "'x + 2*y + 2*z'");
    let case = format!(
        "mesh.file = '{}'
        fluid.viscosity = 1e-3
        model.name = 'navier-stokes'
        forcing.buoyancy = [1, 2, 2]
        boundary.default.scalar = {level}
        scalar = {{ diffusivity = 1e-3, initial = {level} }}
        time = {{ step = 0.05, end = 1.5, adaptive = true }}",
        file("tests/data/meshes/tetrahedra.msh")
    );
    desk.write("rest.toml", case);
    let speed = |ranks: usize, settings: &str| {
        let ended = desk.start_run(ranks, "out", "rest.toml", &format!("{settings} --overwrite")).wait().expect(0, &[]);
        assert!(ended.err.is_empty() && desk.results("out").figure("steps") < 40.0, "{settings}: {ended:?}");
        (2.0 * desk.results("out").figure("maximum/kinetic_energy")).sqrt()
    };
    assert!(speed(1, "") < 1e-12 && speed(3, "") < 1e-12 && speed(ALONE, "solver.method=two-level") < 1e-12);
    assert!(speed(ALONE, "solver.tolerance=1e-5") < 1e-5);
    assert!(speed(ALONE, "element.family=taylor-hood time.adaptive=false") > 1e-3);
}

#[test]
fn an_internal_wave_converges_at_the_order_of_its_element_and_of_its_scheme() {
    let desk = Desk::new();
    desk.write("wave.toml", WAVE);
    let in_time =
        |scheme: &str| [0.2, 0.1].map(|dt| format!("constants.n=12 model.scheme={scheme} time={{step={dt},end=4}}"));
    let in_space = [4, 8].map(|n| format!("constants.n={n} constants.k=0.2 model.scheme=bdf3"));
    for (settings, ranks, order) in [
        (in_space, [1, 3], 4.0),
        (in_time("bdf2"), [ALONE; 2], 2.0),
        (in_time("crank-nicolson"), [ALONE; 2], 2.0),
        (in_time("bdf3"), [3, 1], 3.0),
    ] {
        let error = |level: usize| {
            desk.run(ranks[level], "out", "wave.toml", &format!("{} --overwrite", settings[level]))
                .figure("final/error_l2")
        };
        let rate = (error(0) / error(1)).log2();
        assert!((rate - order).abs() <= 0.2, "{settings:?}: order {rate}");
    }
}

#[test]
fn kinetic_energy_is_what_potential_energy_loses() {
    let desk = Desk::new();
    desk.write("wave.toml", WAVE);
    let lost = |dt: f64| {
        let settings = format!(
            "constants.k=0 initial={{}} boundary.default={{kind='slip'}} model.scheme=crank-nicolson \
             time={{step={dt},end=2}} --overwrite"
        );
        let results = desk.run(ALONE, "out", "wave.toml", &settings);
        let [kinetic, potential, work] =
            ["kinetic_energy", "potential_energy", "buoyancy_work"].map(|name| results.get(&format!("history/{name}")));
        let last = work.len() - 1;
        let done = dt * (work.iter().sum::<f64>() - work[last] / 2.0);
        assert!((done / kinetic[last] - 1.0).abs() < dt * dt, "{done} of work gives {}", kinetic[last]);
        (1.0 + (potential[last] - potential[0]) / kinetic[last]).abs()
    };
    let [long, short] = [0.1, 0.05].map(lost);
    assert!(short < 2e-3 && long > 3.5 * short, "{long:e} and {short:e} are lost");
}

#[test]
fn a_step_that_cannot_follow_a_wave_warns_or_shrinks() {
    let desk = Desk::new();
    desk.write("wave.toml", WAVE);
    desk.start_run(ALONE, "fixed", "wave.toml", "time={step=1.2,end=40}").wait().expect(0, &["does not resolve"]);
    // So weak a wave is all but lost in the scalar's tolerance.
    let weak = "constants.A=1e-3 solver.tolerance=1e-5 time={step=50,end=9,adaptive=true}";
    assert!(
        desk.run(ALONE, "adaptive", "wave.toml", weak).figure("final/error_l2") < 0.05 * 1e-3 * std::f64::consts::PI
    );
}

#[test]
fn convection_sets_in_at_its_rayleigh_number() {
    assert_onset(ROLLS, "ra", 1707.76);
}

#[test]
fn steady_rolls_have_one_nusselt_number_wherever_the_scalars_zero_lies() {
    let desk = Desk::new();
    desk.write("rolls.toml", ROLLS);
    let steady = "time={step=0.02,end=2.5,adaptive=true} statistics={start=2.2,every=2}";
    let warm = "boundary={ymin.scalar=301,ymax.scalar=300} scalar.initial=301-y+0.01*sin(pi*y)*cos(3.117*x)";
    let [plain, _] = [("plain", steady.to_owned()), ("warm", format!("{steady} {warm} solver.tolerance=1e-5"))].map(
        |(name, settings)| {
            let results = desk.run(2, name, "rolls.toml", &settings);
            let figures = desk.nschannel(ALONE, &format!("compare {name} --json --report report.html")).json();
            let numbers =
                figures["nusselt_from"].as_object().unwrap().iter().filter(|(name, _)| !name.ends_with("error"));
            let numbers: Vec<f64> = numbers.map(|(_, number)| number.as_f64().unwrap()).collect();
            assert!(
                distance(&numbers, &[number(&figures, "/nusselt"); 5]) < 1e-4 && figures["re_tau"].is_null(),
                "{figures}"
            );
            assert!(number(&figures, "/momentum_imbalance") < 1e-4, "{figures}");
            (results, numbers[0])
        },
    );
    assert!((plain.1 / desk.results("warm").get("scalar/nusselt")[0] - 1.0).abs() < 1e-4 && plain.1 > 1.9);
    let largest = |name: &str| plain.0.get(name).into_iter().fold(0.0, |most, value| value.abs().max(most));
    assert!(largest("budget/residual") < 0.1 * largest("budget/buoyancy"));
}

#[test]
fn the_heated_cavity_has_le_queres_nusselt_number() {
    let desk = Desk::new();
    desk.nschannel(ALONE, "check heated-cavity").expect(0, &["Rayleigh      1e6 = "]);
    desk.run(ALONE, "out", "heated-cavity", "mesh.x.cells=10 mesh.y.cells=10 time.end=80 statistics.start=70");
    let figures = desk.nschannel(ALONE, "compare out --json --plot cavity.png").json();
    assert!((number(&figures, "/nusselt") / 8.8252 - 1.0).abs() < 2e-3, "{figures}");
    assert!(figures["nusselt_from"]["kinetic_dissipation"].is_null());
}

/// Between a hot and a cold upright wall, the fluid rises at `(y³ − y)/6` against y.
#[test]
fn an_upright_slot_has_its_cubic_profile_and_its_stress() {
    let settings = "mesh.x.cells=2 mesh.y.cells=2 mesh.z.cells=2 fluid.viscosity=1 forcing.buoyancy=[0,0,1] initial={} \
                    boundary={ymin.scalar=-1,ymax.scalar=1} scalar.initial=y time={step=0.2,end=4} solver.tolerance=1e-11 \
                    statistics={start=3.5,every=1} exact.velocity=[0,0,'(y-y^3)/6']";
    let desk = Desk::new();
    assert!(desk.run(ALONE, "out", "stratified-couette", settings).figure("final/error_l2") < 1e-7);
    let figures = desk.nschannel(ALONE, "compare out --json").expect(0, &["since it has buoyancy"]).json();
    let found =
        ["/wall_stress/0", "/wall_stress/1", "/nusselt", "/total_stress_departure"].map(|key| number(&figures, key));
    assert!(distance(&found, &[-1.0 / 3.0, 1.0 / 3.0, 1.0, 0.0]) < 1e-6, "{found:?}");

    // A net flow against the axis that is only faint must not turn the profile over.
    desk.run(ALONE, "faint", "stratified-couette", &format!("{settings} forcing.body=[0,0,-1e-3]"));
    assert!(number(&desk.nschannel(ALONE, "compare faint --json").json(), "/bulk_velocity") < 0.0);
}

#[test]
fn a_noisy_start_is_the_same_on_any_ranks_and_a_split_run_equals_the_unbroken_one() {
    let small = "mesh.x.cells=4 mesh.y.cells=3 mesh.z.cells=2 constants.ra=1e4 forcing.rotation=[0.1,0.5,0] \
                 statistics={every=2} history={} solver.tolerance=1e-11 --resume";
    let desk = Desk::new();
    let run = |ranks: usize, name: &str, end: f64, more: &str| {
        desk.run(ranks, &format!("{name}{ranks}"), "rayleigh-benard", &format!("{small} time.end={end} {more}"))
    };
    let [one, three] = [1, 3].map(|ranks| {
        let whole = run(ranks, "whole", 0.8, "");
        run(ranks, "split", 0.43, "");
        run(ranks, "split", 0.8, "").assert_equals(&whole, 0.0);
        whole.get("history/kinetic_energy")
    });
    let other = run(ALONE, "other", 0.8, "initial.seed=1").figure("final/kinetic_energy");
    assert!(distance(&one, &three) < 1e-12 && (other / one[one.len() - 1] - 1.0).abs() > 1e-3);
}

#[test]
fn what_cannot_work_is_refused_or_warned_of() {
    for (arguments, status, words) in [
        ("stratified-couette", 0, "Richardson    0.04 = "),
        ("couette --set forcing.buoyancy=[0,1,0]", 2, "add [scalar]"),
        ("heated-cavity --set forcing.buoyancy=[0,1,1]", 2, "must have 2 components"),
        ("heated-cavity --set forcing.rotation=[1,0,0]", 2, "must be about z"),
        ("couette --set forcing.rotation=[0,1]", 2, "three components"),
        ("cylinder-3d --set forcing.rotation=[0,0,1]", 0, "across the outflow"),
        ("rayleigh-benard --set boundary={ymin.scalar=301,ymax.scalar=300}", 0, "in double precision"),
        ("rayleigh-benard --set boundary={ymin.scalar_flux=1e-3} --set scalar.initial=1", 0, "in mixed precision"),
        ("rayleigh-benard --set boundary={default.scalar=0} --set scalar.source=2*nu/pr", 0, "Rayleigh      2e6 = "),
        (
            "couette --set forcing.rotation=[0,0,5] --set boundary={ymax.velocity=[3,0,4]} --set forcing.body=[1,0,0]",
            0,
            "rotation      4 = ",
        ),
        ("channel180-imex --set forcing.rotation=[0,0,1]", 0, "where rotation then does work"),
        (
            "rayleigh-benard --set model.eddy_viscosity=smagorinsky --set forcing.body=[1e-6,0,0]",
            0,
            "buoyancy far outweighs",
        ),
        ("heated-cavity --set forcing={rotation=[0,0,1]}", 0, "with L = 1"),
    ] {
        Desk::new().nschannel(ALONE, &format!("check {arguments}")).expect(status, &[words]);
    }
}

#[test]
fn noise_disturbs_a_scalar_that_another_run_has_left() {
    let desk = Desk::new();
    desk.write("rolls.toml", ROLLS);
    desk.run(ALONE, "calm", "rolls.toml", "scalar.initial=1-y time.end=2*dt");
    let energy = |name: &str, noise: &str| {
        desk.run(ALONE, name, "rolls.toml", &format!("initial.from=calm time.end=2*dt {noise}"))
            .figure("final/kinetic_energy")
    };
    assert!(energy("plain", "") < 1e-18 && energy("noisy", "scalar.noise=0.1") > 1e-6);
}

#[test]
fn figures_of_a_stream_are_null_where_there_is_none() {
    let open = "mesh.x={range=[0,1],cells=4} mesh.y={range=[0,2],cells=4} forcing.buoyancy=[0,10] scalar.initial=0.5-x \
                boundary={xmin.scalar=0.5,xmax.scalar=-0.5,ymin.kind='outflow',ymax.kind='outflow'}";
    for (settings, keys) in [
        ("forcing.bulk_velocity=0 forcing.rotation=[0,0,5]", &["re_tau", "core_slope", "total_stress_departure"][..]),
        (open, &["nusselt", "local_nusselt"]),
        (
            "boundary.ymax.kind=outflow forcing.buoyancy=[0,-3] scalar.initial=1-y",
            &["total_stress_departure", "budget_residual"],
        ),
        ("boundary={default.scalar=1} scalar.initial=1 forcing={body=[1,0]}", &["nusselt"]),
    ] {
        let desk = Desk::new();
        desk.write("rolls.toml", ROLLS);
        desk.run(ALONE, "out", "rolls.toml", &format!("{settings} statistics.every=5"));
        let figures = desk.nschannel(ALONE, "compare out --json").json();
        assert!(keys.iter().all(|&key| figures[key].is_null()), "{settings}: {figures}");
    }
}

/// With `θ = 1 − y²`, the fluid moves at `(1 − y²)(1.5 U + 0.1 − y²/2)`, and so backward along the walls.
#[test]
fn the_bulk_value_counts_fluid_that_flows_back_against_the_rest() {
    let desk = Desk::new();
    desk.write("rolls.toml", ROLLS);
    for (bulk, nusselt) in [(0.05, 105.0 / 29.0), (0.1, 4.2)] {
        let settings = format!(
            "mesh.x.cells=2 mesh.y={{range=[-1,1],cells=8}} fluid.viscosity=0.5 boundary={{default.scalar=0}} \
             forcing={{buoyancy=[3,0],bulk_velocity={bulk}}} scalar={{diffusivity=0.25,source=0.5,initial='1-y^2'}} \
             time={{step=0.05,end=4}} statistics={{start=3.5,every=1}} --overwrite"
        );
        desk.run(ALONE, "out", "rolls.toml", &settings);
        let found = number(&desk.nschannel(ALONE, "compare out --json").json(), "/nusselt");
        assert!((found / nusselt - 1.0).abs() < 1e-3, "{found} at {bulk}");
    }
}

#[test]
fn conduction_has_a_nusselt_number_of_one_unless_the_sides_lean() {
    let desk = Desk::new();
    desk.write("rolls.toml", ROLLS);
    let compare = |settings: &str| {
        let calm = "forcing.buoyancy=[0,0] scalar.initial=1-y time.end=0.1 statistics.every=1 --overwrite";
        desk.run(ALONE, "out", "rolls.toml", &format!("{calm} {settings}"));
        desk.nschannel(ALONE, "compare out --json --report out.html").json()
    };
    assert!((number(&compare(""), "/nusselt") - 1.0).abs() < 1e-9);
    for (slant, is_layer) in [(0.0, true), (0.3, false)] {
        desk.write("mesh.msh", crate::generated::unit_square(Some(&|[x, y, z]| [x + slant * y, y, z])));
        let figures = compare("mesh={file='mesh.msh'} boundary={zmin.scalar=1,zmax.scalar=0,default.kind='wall'}");
        assert_eq!(figures["nusselt_from"]["volume_flux"].is_number(), is_layer, "{figures}");
    }
    let figures = compare("boundary={ymin.scalar_flux=1,ymax.scalar_flux=-0.5}");
    assert!(figures["warnings"].to_string().contains("the layer's walls have the Nusselt numbers"), "{figures}");
}

#[test]
fn a_window_in_which_convection_sets_in_or_a_layer_warms_is_not_stationary() {
    let desk = Desk::new();
    desk.write("rolls.toml", ROLLS);
    for (settings, words) in [
        ("time.end=0.4", Some("the kinetic energy changes by +")),
        ("time.end=1.2", Some("the heat flow changes by +")),
        (
            "time.end=1 constants.ra=1 boundary={ymin.scalar_flux=-1,ymax.scalar_flux=1}",
            Some("the variance of the scalar"),
        ),
        ("time.end=1.2 constants.ra=1000", None),
        ("time.end=1.2 scalar.initial=1-y forcing.buoyancy=[0,-4000] solver.tolerance=1e-5", None),
    ] {
        desk.run(
            ALONE,
            "out",
            "rolls.toml",
            &format!("{settings} statistics={{start=0,every=2}} history.every=1 --overwrite"),
        );
        let warnings = desk.nschannel(ALONE, "compare out --json").json()["warnings"].to_string();
        assert!(
            words.map_or(!warnings.contains("stationary"), |words| warnings.contains(words)),
            "{settings}: {warnings}"
        );
    }
}
