//! Whatever goes wrong, a run ends at once with one message, and its last checkpoint can be resumed.

use std::fs;
use std::process::Command;

use nschannel::{Case, RunOptions, World};

use crate::support::{ALONE, Desk, Job, fault, file, succeeds, wait_until};

const TEN_STEPS: &str = "time.end=0.02 checkpoint.every=4 statistics.start=0 statistics.every=2 --resume";
/// Far more than any of these takes, and far less than a hang.
const SECONDS: f64 = 30.0;

#[test]
fn a_damaged_checkpoint_falls_back_to_the_one_before() {
    let desk = Desk::new();
    let whole = desk.run(2, "whole", "channel180", TEN_STEPS);
    let damages: [fn(&mut Vec<u8>); 8] = [
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| bytes.push(0),
        Vec::clear,
        // In the seal, in HDF5's structure, and in the fields of either rank.
        |bytes| bytes[80] ^= 1,
        |bytes| bytes[700] ^= 1,
        |bytes| *bytes.iter_mut().nth_back(5000).unwrap() ^= 1,
        |bytes| *bytes.iter_mut().nth_back(80_000).unwrap() ^= 128,
        |bytes| bytes.rchunks_mut(100_000).next().unwrap()[..50_000].rotate_left(8),
    ];
    desk.run(2, "out", "channel180", TEN_STEPS);
    for damage in damages {
        let mut bytes = fs::read(desk.path("out/checkpoint.h5")).unwrap();
        damage(&mut bytes);
        desk.write("out/checkpoint.h5", bytes);
        let ended = desk.start_run(2, "out", "channel180", TEN_STEPS).wait();
        assert!(ended.expect(0, &["warning: out/checkpoint.h5 is damaged", "of step 8"]).seconds < SECONDS);
        whole.assert_equals(&desk.results("out"), 0.0);
    }
    desk.write("out/checkpoint.h5", "");
    desk.write("out/checkpoint.previous.h5", "");
    desk.start_run(3, "out", "channel180", TEN_STEPS).wait().expect(2, &["damaged", "--overwrite"]);
    assert_eq!(desk.results("out").get("history/step").len(), 11);
}

#[test]
fn a_full_disk_keeps_the_last_checkpoint() {
    let desk = Desk::new();
    let mount = |then: &str| {
        let mut command = Command::new("unshare");
        let script = format!("mount -t tmpfs -o size=8m none disk && touch disk/ready && {then}");
        command.args(["-rm", "sh", "-c", &script]).current_dir(desk.path(""));
        command
    };
    fs::create_dir(desk.path("disk")).unwrap();
    if !succeeds(&mut mount("true")) {
        return println!("skipped: a small disk cannot be mounted here");
    }
    let holder = Job::start(&mut mount("exec sleep 600"));
    let disk = format!("/proc/{}/root{}", holder.id(), desk.path("disk").display());
    wait_until("the disk", || fs::exists(format!("{disk}/ready")).unwrap_or(false));
    let (out, filler) = (format!("{disk}/out"), format!("{disk}/filler"));

    desk.run(2, &out, "channel180", &format!("{TEN_STEPS} time.end=0.004"));
    assert!(fs::write(&filler, vec![1; 8 << 20]).is_err());
    for room in [16 << 10, 400 << 10] {
        let filler = fs::File::options().write(true).open(&filler).unwrap();
        filler.set_len(filler.metadata().unwrap().len() - room).unwrap();
        let ended = desk.start_run(2, &out, "channel180", TEN_STEPS).wait();
        assert!(ended.expect(1, &["the disk is full", "of step 2, is intact"]).seconds < SECONDS);
    }
    fs::remove_file(&filler).unwrap();

    // The disk fills up only after the run has found room on it.
    let mut job = desk.start_run(3, &out, "channel180", &format!("{TEN_STEPS} time.end=100 checkpoint.every=100000"));
    job.wait_for_a_step();
    assert!(fs::write(&filler, vec![1; 8 << 20]).is_err());
    job.signal(rustix::process::Signal::USR1);
    job.wait().expect(1, &["checkpoint.h5: the disk is full", "of step 2, is intact"]);
    fs::remove_file(filler).unwrap();
    desk.run(2, &out, "channel180", TEN_STEPS).assert_equals(&desk.run(2, "whole", "channel180", TEN_STEPS), 0.0);
}

#[test]
fn too_little_room_is_found_before_the_first_step() {
    let desk = Desk::new();
    desk.run(ALONE, "out", "channel180", "time.end=0.002");
    let ended = desk.start_run(2, "out", "channel180", "time.end=1e6 snapshots.every=1 --overwrite").wait();
    assert_eq!(ended.expect(1, &["the run needs", "500000000 snapshots"]).out, "");
    assert_eq!(desk.results("out").checkpoint_step(), 1);
}

/// This test starts itself under `mpirun`, as a user's program in which one rank has a bug.
#[test]
fn a_panic_on_rank_one_ends_the_job() {
    if std::env::var_os("NSCHANNEL_TEST_RANK").is_some() {
        let world = World::join().unwrap();
        if world.rank() == 1 {
            std::thread::spawn(|| {
                wait_until("a checkpoint", || fs::exists("results/channel180/checkpoint.previous.h5").unwrap());
                panic!("a bug");
            });
        }
        let case = Case::load("channel180", &["time.end=1e4", "checkpoint.every=5"]).unwrap();
        nschannel::run(&world, &case, &RunOptions::default()).unwrap();
        return;
    }
    let desk = Desk::new();
    let mut command = desk.command(3, std::env::current_exe().unwrap());
    command.args(["a_panic_on_rank_one_ends_the_job", "--nocapture"]).env("NSCHANNEL_TEST_RANK", "1");
    let ended = Job::start(&mut command).wait();
    assert!(ended.status != Some(0) && ended.err.contains("rank 1 failed") && ended.seconds < SECONDS, "{ended:#?}");
    let job = desk.start_run(2, "results/channel180", "channel180", "time.end=0.1 --resume");
    job.wait().expect(0, &["resuming after step"]);
}

#[test]
fn a_nan_stops_the_run_at_its_step() {
    let settings = r#"forcing.body=["sqrt(0.035-t)",0,0] checkpoint.every=2"#;
    for ranks in 1..=3 {
        let desk = Desk::new();
        let ended = desk.start_run(ranks, "out", &file("tests/data/oracle/slab-rns-alpha.toml"), settings).wait();
        let words = ["step 4", "no longer finite", "forcing.body", "of step 2, is intact"];
        assert!(ended.expect(3, &words).seconds < SECONDS);
        assert_eq!(desk.results("out").checkpoint_step(), 2);
    }
    let ended =
        Desk::new().start_run(ALONE, "out", "channel180", "boundary.ymax.velocity=['sqrt(0.005-t)',0,0]").wait();
    ended.expect(3, &["step 3", "a boundary velocity is not finite"]);
}

#[test]
fn too_long_a_step_is_warned_of_and_then_named_as_the_cause() {
    let desk = Desk::new();
    let case = file("tests/data/oracle/slab-navier-stokes.toml");
    let ended = desk.start_run(2, "out", &case, "time.step=1e4 time.end=1e6 fluid.viscosity=1e-9").wait();
    ended.expect(3, &["did not converge", "lower `time.step`"]);
    let ended = desk.start_run(ALONE, "fast", "channel180", "time.step=0.1 time.end=0.1").wait();
    ended.expect(0, &["warning: the CFL number"]);
}

#[test]
fn the_death_of_the_turbulence_is_reported() {
    let case = file("tests/data/oracle/slab-moving-frame.toml");
    let ended = Desk::new().start_run(ALONE, "out", &case, "fluid.viscosity=0.5 time.end=1").wait();
    ended.expect(0, &["warning: the turbulence has died"]);
}

#[test]
fn a_laminar_start_has_no_turbulence_to_lose() {
    let desk = Desk::new();
    for (output, start) in [("rest", ""), ("plug", "initial.velocity=[0.5,0,0]")] {
        let ended = desk.start_run(ALONE, output, &fault("never-turbulent.toml"), start).wait().expect(0, &[]);
        assert!(!ended.err.contains("turbulence"), "{}", ended.err);
    }
}

#[test]
fn a_channel_without_viscosity_is_not_compared_for_that_reason() {
    let desk = Desk::new();
    desk.run(ALONE, "out", &fault("inviscid-compare.toml"), "");
    desk.nschannel(ALONE, "compare out").expect(2, &["`fluid.viscosity` is zero"]);
}

#[test]
fn a_start_from_the_command_line_displaces_the_whole_of_the_file_s() {
    let warnings = |more: &[&str]| {
        let case = nschannel::Case::load("channel180-fast", &[&["initial.from=earlier"], more].concat());
        case.unwrap().warnings().len()
    };
    assert_eq!([warnings(&[]), warnings(&["initial.seed=2"]), warnings(&["initial.spin_up.time=1"])], [0, 1, 1]);
}
