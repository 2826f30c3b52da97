//! Going on from a checkpoint gives the unbroken run.

use std::time::Duration;

use xxhash_rust::xxh3::xxh3_64;

use crate::results::{datasets, distance};
use crate::support::{ALONE, Desk, file, wait_until};

const SAMPLED: &str = "statistics.start=0.01 statistics.every=3";

#[test]
fn a_split_run_equals_the_unbroken_one() {
    let desk = Desk::new();
    // With the thin wall cells, or with weak eddies, the pressure's round-off alone would reach the tolerance.
    let settings = format!("{SAMPLED} solver.tolerance=1e-10 mesh.y.extra=[] initial.modes=0.1");
    let whole = desk.run(2, "whole", "channel180", &format!("{settings} time.end=0.08"));
    for (output, ranks, tolerance) in [("moved", [2, 3, 1], 1e-10), ("kept", [2, 2, 2], 0.0)] {
        for (ranks, end) in ranks.into_iter().zip([0.014, 0.05, 0.08]) {
            desk.run(ranks, output, "channel180", &format!("{settings} time.end={end} --resume"));
        }
        whole.assert_equals(&desk.results(output), tolerance);
    }
}

#[test]
fn a_checkpoint_holds_each_unknown_once_in_an_order_of_the_mesh() {
    let desk = Desk::new();
    let fields = |ranks: usize| {
        let results = desk.run(ranks, &format!("on:{ranks}"), "channel180", "time.end=0.02 mesh.x.cells=4");
        datasets(&results.0.join("checkpoint.h5")).remove("/fields").unwrap()
    };
    // Eight levels of 12 × 31 × 9 nodes and 720 cells.
    let (one, three) = (fields(1), fields(3));
    assert_eq!(one.len(), 8 * (3 * 12 * 31 * 9 + 7 * 720));
    assert!(distance(&one, &three) < 1e-9);
}

/// Of every three kills, one waits for a checkpoint to be written and one for a snapshot.
fn kills_lose_nothing(kills: u8, ranks: usize) {
    const PLANES: &str = "planes={every=1,y=0.1,walls=['ymin']}";
    let (desk, case) = (Desk::new(), "channel180");
    let settings = format!("{SAMPLED} mesh.x.cells=2 mesh.z.cells=2 snapshots.every=3 {PLANES} --resume");
    let is_written = |folder: &str, ending: &str| {
        let mut files = std::fs::read_dir(desk.path(folder)).into_iter().flatten().flatten();
        files.any(|file| file.path().to_string_lossy().ends_with(ending))
    };
    let writes = || [is_written("killed", "checkpoint.h5.tmp"), is_written("killed/snapshots", ".vtkhdf.tmp")];
    let (mut during_a_write, mut reached) = ([0, 0], 0);
    for kill in 0..kills {
        let mut job = desk.start_run(ranks, "killed", case, &format!("{settings} checkpoint.every=2"));
        job.wait_for_a_step();
        std::thread::sleep(Duration::from_micros(xxh3_64(&[kill]) % 80_000));
        wait_until("a write", || writes().get(usize::from(kill % 3)).is_none_or(|&is_written| is_written));
        drop(job);
        during_a_write = [0, 1].map(|kind| during_a_write[kind] + usize::from(writes()[kind]));
        if desk.path("killed/checkpoint.h5").exists() {
            let step = desk.results("killed").checkpoint_step();
            assert!(step >= reached, "the run fell back from step {reached} to {step}");
            assert!(datasets(&desk.path("killed/planes/y.nc"))["/step"].len() as u64 >= step);
            reached = step;
        }
    }
    println!("{during_a_write:?} kills in a checkpoint and in a snapshot, {reached} steps");
    assert!(!during_a_write.contains(&0) && reached > 0);

    let settings = format!("{settings} time.end={}*dt", reached + 5);
    let [killed, whole] = ["killed", "whole"].map(|output| desk.run(ranks, output, case, &settings));
    killed.assert_equals(&whole, 0.0);
    assert_eq!(killed.snapshot_times(), whole.snapshot_times());
    for step in (3..reached).step_by(3) {
        let [killed, whole] = ["killed", "whole"].map(|output| {
            let file = hdf5::File::open(desk.path(&format!("{output}/snapshots/step_{step:09}.vtkhdf"))).unwrap();
            file.dataset("VTKHDF/PointData/velocity").unwrap().read_raw::<f64>().unwrap()
        });
        assert!(killed == whole, "the snapshot of step {step} differs");
    }
}

#[test]
fn twenty_kills_lose_nothing() {
    kills_lose_nothing(20, 2);
}

#[test]
#[ignore = "skipped: takes minutes; `cargo test --release --test suite kills -- --ignored` runs it"]
fn two_hundred_kills_on_three_ranks_lose_nothing() {
    kills_lose_nothing(200, 3);
}

#[test]
fn every_scheme_resumes() {
    let oracle = |name: &str| file(&format!("tests/data/oracle/{name}.toml"));
    let cases = [
        (oracle("slab-rns-alpha"), "forcing.bulk_velocity=0.7 forcing.control=lagged"),
        (oracle("slab-moving-frame"), ""),
        (oracle("slab-navier-stokes"), "model.scheme=crank-nicolson"),
        (oracle("slab-navier-stokes"), "model.scheme=bdf3"),
        (oracle("slab-ns-omega"), ""),
        (oracle("slab-ns-alpha-imex"), ""),
        (oracle("square-ns-alpha-crank-nicolson"), ""),
        (oracle("cube-ns-alpha-conservative"), ""),
        ("cylinder-coarse".to_owned(), ""),
        ("vortex-mini".to_owned(), "constants.n=4"),
    ];
    for (case, settings) in cases {
        let desk = Desk::new();
        let run = |output, steps| desk.run(ALONE, output, &case, &format!("{settings} time.end={steps}*dt --resume"));
        assert_eq!(run("split", 2).figure("steps"), 2.0);
        run("split", 5).assert_equals(&run("whole", 5), 0.0);
    }
}

#[test]
fn a_changed_setting_is_named_and_nothing_is_lost() {
    let desk = Desk::new();
    desk.run(ALONE, "out", "channel180", "time.end=0.004");
    desk.start_run(2, "out", "channel180", "time.end=0.008 model.alpha=0.1 fluid.viscosity=0.01 --resume")
        .wait()
        .expect(2, &["`model.alpha` was 0.07 and is now 0.1", "`fluid.viscosity`", "initial.from"]);
    assert_eq!(desk.results("out").checkpoint_step(), 2);
    let job = desk.start_run(ALONE, "out", "channel180", "time.end=0.008 initial.seed=1 --resume");
    job.wait().expect(0, &["`initial.seed` was 0 and is now 1, which has no effect"]);
    let stored = hdf5::File::open(desk.path("out/statistics.h5")).unwrap().attr("case").unwrap();
    assert!(stored.read_scalar::<hdf5::types::VarLenUnicode>().unwrap().contains("seed = 0"));
}

#[test]
fn a_run_starts_from_another_with_a_new_model_step_and_mesh() {
    let (desk, case) = (Desk::new(), file("tests/data/oracle/slab-rns-alpha.toml"));
    let first = desk.run(2, "first", &case, "");
    let start = "initial.from=first/checkpoint.h5 model.name=ns-omega time.step=0.005 time.end=0.01";
    let gap = |ranks, output, mesh: &str| {
        let next = desk.run(ranks, output, &case, &format!("{start} {mesh}"));
        assert!(next.figure("maximum/divergence") < 1e-12);
        let ratio = |key| next.figure(&format!("initial/{key}")) / first.figure(&format!("final/{key}"));
        (ratio("kinetic_energy") - 1.0).abs().max((ratio("helicity") - 1.0).abs())
    };
    assert!(gap(3, "same", "") < 1e-10);
    assert!(gap(3, "finer", "mesh.x.cells=7 mesh.y.cells=9 mesh.z.cells=8 mesh.split=reflected") < 1e-3);
}
