//! The passive scalar.

use std::f64::consts::PI;

use crate::results::distance;
use crate::support::{ALONE, Desk, fault};

/// θ = cos 2t · sin x · cos y between walls, carried by u = y. One wall has its value, and the other its flux.
const WAVE: &str = "constants = { n = 4, U = 0.1 }
    mesh.x = { range = [0, '2*pi'], cells = '2*n', periodic = true }
    mesh.y = { range = [0, 1], cells = 'n' }
    element.degree = 3
    fluid.viscosity = 1
    model.name = 'navier-stokes'
    boundary.ymin.scalar = 'cos(2*t)*sin(x)'
    boundary.ymax = { velocity = [1, 0], scalar_flux = '-U*cos(2*t)*sin(x)*sin(1)' }
    initial.velocity = ['y', 0]
    scalar.diffusivity = 'U'
    scalar.initial = 'sin(x)*cos(y)'
    scalar.source = 'cos(y)*((2*U*cos(2*t) - 2*sin(2*t))*sin(x) + u*cos(2*t)*cos(x))'
    exact.scalar = 'cos(2*t)*sin(x)*cos(y)'
    time = { step = 0.001, end = 0.1 }";
const SMALL: &str =
    "mesh.x.cells=2 mesh.y.cells=4 mesh.z.cells=2 solver.tolerance=1e-11 statistics={every=2} history={}";

#[track_caller]
fn assert_order(settings: [&str; 2], order: f64) {
    let desk = Desk::new();
    desk.write("wave.toml", WAVE);
    let run = |level: usize, ranks| {
        desk.run(ranks, &level.to_string(), "wave.toml", settings[level]).figure("final/error_scalar")
    };
    let rate = (run(0, ALONE) / run(1, if order == 4.0 { 3 } else { ALONE })).log2();
    assert!((rate - order).abs() <= 0.2, "{settings:?}: order {rate}");
}

#[test]
fn it_converges_at_the_order_of_its_element_and_of_its_scheme() {
    assert_order(["model.scheme=bdf3", "model.scheme=bdf3 constants.n=8"], 4.0);
    assert_order(["element={family='taylor-hood'}", "element={family='taylor-hood'} constants.n=8"], 3.0);
    assert_order(["constants.n=12 time={step=0.04,end=1}", "constants.n=12 time={step=0.02,end=1}"], 2.0);
}

#[test]
fn without_diffusion_it_keeps_its_mean() {
    for (ranks, element) in [(1, "scott-vogelius"), (3, "scott-vogelius"), (ALONE, "taylor-hood")] {
        let settings = format!(
            "constants.n=4 element.family={element} model={{name='navier-stokes',frame_velocity=0.3}} time.end=10*dt \
             scalar={{diffusivity=0,initial='3+sin(x)*cos(y)+cos(z)'}}"
        );
        let desk = Desk::new();
        let results = desk.run(ranks, "out", "conservation", &settings);
        let [means, variances] = ["mean", "variance"].map(|name| results.get(&format!("history/scalar_{name}")));
        assert!(distance(&means, &[means[0]; 11]) < 1e-13 && (means[0] - 3.0).abs() < 1e-2, "{element}: {means:?}");
        assert!((1e-8..1e-2).contains(&(variances[10] - variances[0]).abs()) && (variances[0] - 0.75).abs() < 0.05);
    }
}

#[test]
fn laminar_flows_have_their_nusselt_numbers() {
    let laminar = "fluid.viscosity=1 forcing={bulk_velocity=1} model={name='navier-stokes'} initial={} time={step=10,end=120} \
                   scalar={diffusivity=0.5,source='u'} solver.tolerance=1e-11 statistics={start=100,every=1}";
    let (walls, disc) =
        ("boundary={default.scalar=300}", "mesh={file='meshes/disc-2.msh',extrude={range=[0,0.5],cells=2}}");
    // With a flux that is uniform along the stream, from Shah and London (1978); a channel's is on 2h, half its own.
    for (ranks, case, settings, nusselt, accuracy) in [
        (3, "heated-channel", format!("{walls} mesh.x.cells=2 mesh.z.cells=2"), 70.0 / 17.0, 1e-3),
        (1, "heated-channel", "boundary={ymax.scalar=0} mesh.x.cells=2 mesh.z.cells=2".to_owned(), 35.0 / 13.0, 1e-3),
        (2, "pipe", format!("{walls} {disc}"), 48.0 / 11.0, 1e-2),
        (1, "duct", format!("{walls} mesh.x.cells=2 mesh.x.range=[0,0.5] mesh.y.cells=6 mesh.z.cells=6"), 3.608, 1e-2),
    ] {
        let desk = Desk::new();
        desk.run(ranks, "out", case, &format!("{laminar} {settings}"));
        let figures = desk.nschannel(ALONE, "compare out --json --report out.html").json();
        assert!((figures["nusselt"].as_f64().unwrap() / nusselt - 1.0).abs() < accuracy, "{case}: {figures:#}");
    }
}

#[test]
fn its_fluxes_are_those_of_a_known_field() {
    // The step is too short to change v = (1 − y²)² sin x, the u that goes with it, and θ = 2 + y + sin x.
    let settings = "mesh.x.cells=8 mesh.y={range=[-1,1],cells=8} mesh.z.cells=2 forcing={} model={name='navier-stokes'} \
                    initial={velocity=['-4*y*(1-y^2)*cos(x)','(1-y^2)^2*sin(x)',0]} boundary={} statistics={} \
                    scalar={diffusivity=1,initial='2+y+sin(x)'} time={step=1e-9,end=1e-9} probes.points=[[1,0.5,1]]";
    let desk = Desk::new();
    let results = desk.run(3, "out", "heated-channel", settings);
    let exact = |profile: fn(f64) -> f64| results.get("scalar/y").into_iter().map(profile).collect::<Vec<_>>();
    let profiles = [
        ("mean", (|y| 2.0 + y) as fn(f64) -> f64),
        ("variance", |_| 0.5),
        ("flux_u", |_| 0.0),
        ("flux_v", |y| (1.0 - y * y).powi(2) / 2.0),
        ("slope", |_| 1.0),
    ];
    for (name, profile) in profiles {
        assert!(distance(&results.get(&format!("scalar/{name}")), &exact(profile)) < 3e-3, "{name}");
    }
    assert!((results.figure("final/probe0_scalar") - 2.5 - 1_f64.sin()).abs() < 1e-3);
}

#[test]
fn it_survives_restarts_and_a_change_of_mesh_and_leaves_the_flow_alone() {
    let desk = Desk::new();
    let run = |ranks, output, steps: u8, more: &str| {
        desk.run(
            ranks,
            output,
            "heated-channel",
            &format!("{SMALL} model.eddy_viscosity=wale time={{step=0.002,end='{steps}*dt'}} --resume {more}"),
        )
    };
    let whole = run(ALONE, "whole", 12, "");
    run(ALONE, "split", 5, "");
    whole.assert_equals(&run(ALONE, "split", 12, ""), 0.0);
    run(3, "ranks", 5, "solver.method=substructuring");
    whole.assert_equals_in(&run(2, "ranks", 12, ""), 1e-7, |name| !name.contains("iterations"));

    let finer = run(3, "finer", 1, "initial={from='whole'} mesh.x.cells=4 snapshots.every=1");
    assert!((finer.figure("initial/scalar_variance") / whole.figure("final/scalar_variance") - 1.0).abs() < 1e-2);
    let snapshot = std::fs::read_dir(desk.path("finer/snapshots")).unwrap().next().unwrap().unwrap().path();
    let values = &crate::results::datasets(&snapshot)["/VTKHDF/PointData/scalar"];
    assert!((14.0..18.0).contains(&values.iter().copied().fold(0.0, f64::max)));

    let other = run(ALONE, "other", 12, "scalar.diffusivity=1 scalar.source='abs(u)/bulk'");
    assert_eq!(other.get("history/dissipation"), whole.get("history/dissipation"));
}

#[test]
fn an_adaptive_step_follows_it_in_fluid_at_rest_and_in_mixed_precision() {
    let desk = Desk::new();
    desk.write("wave.toml", WAVE);
    let settings = "initial={} boundary={default.scalar=300} scalar={diffusivity=1,initial='300+sin(pi*y)'} exact={} \
                    time={step=0.1,end=0.2,adaptive=true} solver.tolerance=1e-5";
    let results = desk.run(2, "out", "wave.toml", settings);
    let decayed = (results.figure("final/scalar_mean") - 300.0) * PI / 2.0;
    assert!((decayed / (-0.2 * PI * PI).exp() - 1.0).abs() < 0.01 && results.word("precision") == "mixed", "{decayed}");
}

#[test]
fn it_may_be_uniform_or_decay_to_nothing_in_mixed_precision() {
    let desk = Desk::new();
    desk.write("wave.toml", WAVE);
    for (settings, mean) in [
        ("boundary={} scalar={diffusivity=1,source=1} time={step=0.1,end=2}", 2.0),
        ("boundary={default.scalar=0} scalar={diffusivity=0.2,initial='sin(pi*y)'} time={step=0.1,end=70}", 0.0),
    ] {
        let results = desk.run(
            ALONE,
            "out",
            "wave.toml",
            &format!("{settings} initial={{}} exact={{}} solver.tolerance=2e-5 --overwrite"),
        );
        assert!((results.figure("final/scalar_mean") - mean).abs() < 1e-5 && results.word("precision") == "mixed");
    }
}

#[test]
fn mistakes_are_named() {
    let desk = Desk::new();
    desk.write("wave.toml", WAVE);
    for (setting, status, words) in [
        ("boundary={default.scalar=0,ymax.velocity=[1,0]} time.end=dt", 0, "is insulated"),
        ("scalar={}", 2, "diffusivity"),
        ("boundary.ymin.scalar_flux=1", 2, "exclude each other"),
        ("scalar.initial=sqrt(y-1)", 2, "initial scalar is not finite"),
        ("scalar.source=sqrt(u-2)", 3, "scalar is no longer finite"),
        (
            "mesh.x.periodic=false boundary.xmin.velocity=['y',0] boundary.xmax.kind=outflow time.end=dt",
            0,
            "where fluid enters",
        ),
    ] {
        desk.start_run(2, "out", "wave.toml", &format!("{setting} --overwrite")).wait().expect(status, &[words]);
    }
}

#[test]
fn it_stays_bounded_where_fluid_comes_back_through_an_outflow() {
    let desk = Desk::new();
    for (ranks, settings) in
        [(ALONE, ""), (3, "boundary.xmax.scalar=0"), (ALONE, "element.degree=3 scalar.diffusivity=0")]
    {
        let settings = format!("{settings} time.step=0.02 --overwrite");
        let ended = desk.start_run(ranks, "out", &fault("scalar-backflow.toml"), &settings).wait().expect(0, &[]);
        let variance = desk.results("out").figure("maximum/scalar_variance");
        assert!(variance <= 0.25 && !ended.err.contains("range of its data"), "{settings}: {variance} {}", ended.err);
    }
}

#[test]
fn backflow_is_carried_in_and_no_part_of_the_heat_flow() {
    let settings = "boundary.xmax.scalar_flux=0.1 time={step=0.02,end=1}";
    let desk = Desk::new();
    let results = desk.run(ALONE, "out", &fault("scalar-backflow.toml"), settings);
    let flows = results.get("history/heat_flow_xmax");
    assert!(flows[1..].iter().all(|flow| (flow - 0.1).abs() < 1e-12), "{flows:?}");
    assert!(results.figure("scalar_imbalance") < 1e-6);
}

#[test]
fn a_value_on_an_outflow_holds_for_the_fluid_that_enters_or_where_diffusion_keeps_up() {
    let (desk, case) = (Desk::new(), fault("scalar-backflow.toml"));
    let plug = "boundary.default.kind=slip boundary.xmax.scalar=0 scalar.initial=1 time={step=0.05,end=12} --overwrite";
    for (speed, diffusivity, mean) in [(1.0, 1e-4, 1.0), (1.0, 0.25, 15.0 / 16.0), (-1.0, 1e-4, 0.0)] {
        let settings = format!(
            "{plug} boundary.xmin={{velocity=[{speed},0],scalar={}}} initial.velocity=[{speed},0] scalar.diffusivity={diffusivity}",
            f64::from(speed > 0.0)
        );
        let found = desk.run(ALONE, "out", &case, &settings).figure("final/scalar_mean");
        assert!((found - mean).abs() < 2e-3, "{settings}: {found}");
    }
}

#[test]
fn it_is_said_to_leave_the_range_of_its_data_when_it_does() {
    // Fluid that has the value 0 runs into a boundary that holds 1, with a layer far thinner than the cells.
    let settings = "boundary.xmin.velocity=['-6*y*(1-y)',0] scalar.initial=0 time.end=3";
    let desk = Desk::new();
    let ended = desk.start_run(2, "out", &fault("scalar-backflow.toml"), settings).wait().expect(0, &[]);
    assert_eq!(ended.err.matches("the scalar has left the range of its data").count(), 1, "{}", ended.err);
}

#[test]
fn a_source_is_integrated_wherever_its_edges_lie() {
    let (desk, solid) = (Desk::new(), "mesh.z={range=[0,1],cells=2,periodic=true} mesh.y.cells=2");
    for (ranks, settings, mean, accuracy) in [
        (3, String::new(), 0.25, 1e-9),
        (ALONE, "element.family=mini".into(), 0.25, 1e-9),
        (ALONE, "scalar.source=step(0.16-(x-0.9)^2-(y-1.1)^2)".into(), 0.04 * PI, 2e-5),
        (ALONE, "scalar.source=1e3*step(4e-4-(x-0.37)^2-(y-0.41)^2)".into(), 0.1 * PI, 1e-3),
        (ALONE, "scalar.source=4e3*exp(-((x-0.37)^2+(y-0.41)^2)/0.01^2)".into(), 0.1 * PI, 1e-3),
        (ALONE, "scalar.source=2*max(0,1-abs(x-0.37)/0.01)".into(), 0.01, 1e-5),
        (ALONE, format!("{solid} scalar.source=1e4*exp(-((x-0.37)^2+(y-0.41)^2+(z-0.3)^2)/0.02^2)"), 0.1114, 1e-3),
        (ALONE, format!("{solid} mesh.split=staggered"), 0.25, 2e-4),
        (ALONE, format!("{solid} scalar.source=step(x-0.6)*step(0.71-x)"), 0.055, 2e-4),
        (ALONE, "scalar.source=100*step((x-0.31)*(0.32-x))".into(), 0.5, 0.01),
        (ALONE, "mesh.split=staggered scalar.source=50*step(0.01-abs(x-0.02))".into(), 0.5, 5e-3),
    ] {
        let results =
            desk.run(ranks, "out", &fault("source-strip.toml"), &format!("{settings} time.step=0.25 --overwrite"));
        let found = results.figure("final/scalar_mean");
        assert!((found - mean).abs() < accuracy, "{settings}: {found}");
    }
}

#[test]
fn its_moments_do_not_depend_on_its_zero() {
    let duct = "mesh.z.periodic=false mesh.y.cells=2";
    for (settings, names) in
        [("", ["scalar/variance", "scalar/flux_u"]), (duct, ["section/scalar_variance", "scalar/variance"])]
    {
        let desk = Desk::new();
        let [near, far] = [("0", 8.0), ("1e5", 7.5)].map(|(offset, end)| {
            let run = |end| {
                desk.run(
                    2,
                    offset,
                    &fault("scalar-offset.toml"),
                    &format!("{settings} constants.offset={offset} time.end={end} --resume"),
                )
            };
            run(end);
            run(8.0)
        });
        let variances = [&near, &far].map(|results| results.figure("final/scalar_variance"));
        assert!(
            (variances[1] / variances[0] - 1.0).abs() < 1e-3
                && (settings == duct || (variances[1] - 3.68e-8).abs() < 1e-10)
        );
        names.iter().for_each(|name| assert!(distance(&near.get(name), &far.get(name)) < 1e-12, "{name}"));
        let shifted: Vec<f64> = far.get("scalar/mean").iter().map(|mean| mean - 1e5).collect();
        assert!(distance(&near.get("scalar/mean"), &shifted) < 1e-7);
    }
}
