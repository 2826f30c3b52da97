//! The two-level solver, with either coarse solver. `oracle.rs` has its answers, and the generated cases its company.

use std::process::Command;

use crate::oracle::case;
use crate::results::distance;
use crate::support::{ALONE, Desk, coarse_solvers, file, has_petsc, succeeds, wait_until};

const TWO_LEVEL: &str = "solver.method=two-level";
/// Twelve steps past a plane cylinder, with a filter, a scalar and an outflow.
const CYLINDER: &str = "time.end=12*dt boundary.outlet={kind='outflow'} scalar={diffusivity=1e-3,initial='y'} \
                        boundary.inlet={velocity=['6/0.41^2*y*(0.41-y)',0],scalar='y'}";
/// A lid over a layer of cells that is `gap` thick.
const LAYER: &str = "mesh = { x = { range = [0, 1], cells = 12 }, y.points = [0, 0.25, 0.5, '0.5 + gap', 0.75, 1] }
    fluid.viscosity = 1
    model.name = 'navier-stokes'
    boundary.ymax.velocity = ['x*(1 - x)', 0]
    time = { step = 0.1, end = 0.1 }";

#[test]
fn the_velocity_is_divergence_free_at_a_loose_tolerance() {
    let flows = [("cylinder-coarse".to_owned(), CYLINDER), (case("slab_rns_alpha"), ""), (case("square_ns_omega"), "")];
    for (solver, (ranks, (case, settings))) in itertools::iproduct!(coarse_solvers(), (1..).zip(&flows)) {
        for precision in ["double", "mixed"] {
            let settings = format!("{settings} {solver} solver.tolerance=1e-4 solver.precision={precision}");
            let divergence = Desk::new().run(ranks, "out", case, &settings).figure("maximum/divergence");
            assert!(divergence < 1e-8, "{case} {settings}: {divergence}");
        }
    }
}

#[test]
fn neither_a_split_nor_threads_change_a_bit() {
    for (solver, ranks) in itertools::iproduct!(coarse_solvers(), 1..=3) {
        let (desk, tolerance) = (Desk::new(), if ranks == 2 { 1e-8 } else { 1e-5 });
        let run = |output, more: &str| {
            let settings = format!("{CYLINDER} {solver} solver.tolerance={tolerance} {more}");
            desk.run(ranks, output, "cylinder-coarse", &settings)
        };
        run("split", "time.end=7*dt");
        run("whole", "")
            .assert_equals(&run("split", if ranks == 1 { "--resume --threads=3" } else { "--resume" }), 0.0);
    }
}

#[test]
fn the_iterations_grow_neither_with_the_mesh_nor_with_the_ranks() {
    for viscosity in [1e-4, 100.0] {
        let iterations = |ranks, cells: usize| {
            let step = 0.01 / cells as f64;
            let settings = format!(
                "{TWO_LEVEL} mesh.x.cells={cells} mesh.y.cells={cells} model={{name='navier-stokes'}} \
                 fluid.viscosity={viscosity} time={{step={step},end={step}}} solver.tolerance=1e-10"
            );
            Desk::new().run(ranks, "out", &case("square_ns_omega"), &settings).figure("iterations_per_step")
        };
        let [coarse, fine, shared] = [(ALONE, 8), (ALONE, 32), (3, 32)].map(|(ranks, cells)| iterations(ranks, cells));
        assert!(fine <= 1.3 * coarse && (shared - fine).abs() <= 1.0, "ν = {viscosity}: {coarse}, {fine}, {shared}");
    }
}

#[test]
fn a_guess_that_meets_the_tolerance_is_still_improved() {
    let desk = Desk::new();
    let drag = |output, solver| {
        let settings = format!("{CYLINDER} model={{name='navier-stokes'}} time={{step=2e-4,end=0.03}} {solver}");
        desk.run(ALONE, output, "cylinder-coarse", &settings).get("history/drag").split_off(50)
    };
    let exact = drag("exact", "solver.tolerance=1e-10");
    let gap = distance(&exact, &drag("loose", "solver={method='two-level',tolerance=2e-5}"));
    assert!(gap < 1e-4, "{gap}");
}

#[test]
fn the_sphere_starts_as_with_an_exact_solver() {
    let desk = Desk::new();
    desk.nschannel(ALONE, "check sphere").expect(0, &["two-level with the built-in", "substructuring would take"]);
    let run = |ranks, method| {
        desk.run(ranks, method, "sphere", &format!("time={{step=0.02,end=0.04}} solver.method={method}"))
    };
    let (chosen, exact) = (run(2, "auto"), run(ALONE, "substructuring"));
    assert_eq!([chosen.word("method"), chosen.word("precision")], ["two-level", "mixed"]);
    assert!((chosen.figure("final/drag") / exact.figure("final/drag") - 1.0).abs() < 1e-4);
    assert!(chosen.figure("maximum/divergence") < 1e-8);
}

#[test]
fn a_stall_names_the_worst_cell() {
    let desk = Desk::new();
    desk.write("case.toml", LAYER);
    let run = |ranks, settings| desk.start_run(ranks, "out", "case.toml", &format!("{settings} --overwrite")).wait();
    let place = ["stalls on bad cells", "the flattest cell, at (0.", ", 0.5"];
    run(2, "constants.gap=1e-6 solver.method=two-level").expect(3, &place);
    run(ALONE, "constants.gap=1e-7").expect(3, &place).expect(3, &["round-off can spoil the results"]);
    assert!(!run(ALONE, "constants.gap=1e-5").expect(0, &[]).err.contains("flat"));
}

#[test]
fn conduction_along_flat_cells_is_right_or_stalls_by_name() {
    let desk = Desk::new();
    desk.write(
        "case.toml",
        "mesh = { x = { range = [0, 1], cells = 8 }, y = { range = [0, 'width'], cells = 8 } }
        fluid.viscosity = 1
        model.name = 'navier-stokes'
        scalar.diffusivity = 1
        boundary = { xmin.scalar = 0, xmax.scalar = 1 }
        exact.scalar = 'x'
        time = { step = 0.05, end = 3 }
        solver = { method = 'two-level', tolerance = 1e-5 }",
    );
    for width in [0.1, 1e-2, 3e-3, 1e-3, 1e-4] {
        let ended = desk.start_run(ALONE, "out", "case.toml", &format!("constants.width={width} --overwrite")).wait();
        if ended.status == Some(0) || width >= 1e-2 {
            ended.expect(0, &[]);
            let heat = desk.results("out").figure("final/heat_flow_xmax").abs() / width;
            assert!((heat - 1.0).abs() < 1e-3, "{width}: {heat}");
        } else {
            ended.expect(3, &["stalls on bad cells", "substructuring"]);
        }
    }
}

#[test]
fn gravity_leaves_a_fluid_at_rest_in_mixed_precision() {
    for (ranks, more) in
        [(ALONE, "constants.n=40"), (2, "constants.n=3 mesh.z={range=[0,1],cells=3} forcing.body=[0,-10,0]")]
    {
        let desk = Desk::new();
        desk.write(
            "case.toml",
            "mesh = { x = { range = [0, 1], cells = 'n' }, y = { range = [0, 1], cells = 'n' } }
            fluid.viscosity = 0.01
            model.name = 'navier-stokes'
            forcing.body = [0, -10]
            time = { step = 0.01, end = 0.1 }
            solver = { method = 'two-level', tolerance = 1e-5, precision = 'mixed' }",
        );
        assert!(desk.run(ranks, "out", "case.toml", more).figure("maximum/kinetic_energy") < 1e-11);
    }
}

#[test]
fn a_periodic_box_keeps_its_momentum_at_any_viscosity() {
    let desk = Desk::new();
    let axis = |name| format!("mesh.{name} = {{ range = [0, 1], cells = 2, periodic = true }}\n");
    let flow = "model.name = 'navier-stokes'
        initial.velocity = [1, 0, 'sin(2*pi*x)']
        time = { step = 1e-4, end = 4e-3 }
        solver = { method = 'two-level', tolerance = 1e-5 }";
    desk.write("case.toml", ["x", "y", "z"].map(axis).concat() + flow);
    for viscosity in [1e2, 1e3, 3e3, 1e4, 3e4, 1e5] {
        let results = desk.run(ALONE, "out", "case.toml", &format!("fluid.viscosity={viscosity} --overwrite"));
        let energy = results.figure("final/kinetic_energy");
        assert!((energy - 0.5).abs() < 1e-4, "ν = {viscosity}: {energy}");
    }
}

#[test]
fn a_mesh_that_is_too_large_is_refused_with_the_solver_that_needs_less() {
    let settings = "constants.n=200 solver.method=substructuring";
    let ended = Desk::new().start_run(2, "out", "ethier-steinman", settings).wait();
    ended.expect(2, &["needs about", "`solver.method = \"two-level\"`"]);
}

#[test]
fn a_long_set_up_says_what_it_is_doing() {
    let desk = Desk::new();
    assert!(succeeds(Command::new("mkfifo").arg(desk.path("slow.msh"))));
    let job = desk.start_run(
        2,
        "out",
        "cylinder-coarse",
        &format!("mesh.file={} time.end=0", desk.path("slow.msh").display()),
    );
    wait_until("a report", || job.has_said("s: reading the mesh"));
    desk.write("slow.msh", std::fs::read(file("cases/meshes/cylinder-coarse.msh")).unwrap());
    job.wait().expect(0, &["finished"]);
}

#[test]
fn without_petsc_only_asking_for_it_fails() {
    let desk = Desk::new().with("PETSC_DIR", "/nowhere");
    desk.run(2, "auto", &case("square_ns_omega"), TWO_LEVEL);
    let ended =
        desk.start_run(2, "petsc", &case("square_ns_omega"), &format!("{TWO_LEVEL} solver.coarse=petsc")).wait();
    ended.expect(2, &["PETSc cannot be used", "$PETSC_DIR", "docs/cluster.md"]);
}

#[test]
fn petsc_takes_its_own_options_unless_they_spoil_the_coarse_solve() {
    if !has_petsc() {
        return;
    }
    let (case, settings) = (case("square_ns_omega"), format!("{TWO_LEVEL} solver.coarse=petsc time.end=2*dt"));
    let desks = ["", "-pc_type hypre -ksp_view -pc_typo"].map(|options| Desk::new().with("PETSC_OPTIONS", options));
    desks[1]
        .start_run(2, "out", &case, &settings)
        .wait()
        .expect(0, &["BoomerAMG", "`-pc_typo` of `PETSC_OPTIONS` has had no effect"]);
    desks[0].run(2, "out", &case, &settings).assert_equals_in(&desks[1].results("out"), 1e-8, |name| {
        name.contains("history") && !name.contains("iterations")
    });
    for (options, words) in [("-pc_type nonsense", "nonsense"), ("-pc_type jacobi -ksp_atol 1e-9", "PETSc leaves")] {
        let desk = Desk::new().with("PETSC_OPTIONS", options);
        desk.start_run(2, "out", &case, &settings).wait().expect(2, &[words, "PETSC_OPTIONS"]);
    }
}
