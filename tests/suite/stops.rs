//! Stopping early with a checkpoint, and keeping other runs out.

use std::os::unix::fs::FileExt;
use std::time::{Duration, SystemTime};

use rustix::process::Signal;

use crate::support::{ALONE, Desk, Job, PROGRAM, wait_until};

const ENDLESS: &str = "time.end=1e4";

#[test]
fn a_signal_to_one_rank_stops_all_with_a_checkpoint() {
    let desk = Desk::new();
    let mut reached = 0;
    for (ranks, signal) in [(2, Signal::USR1), (3, Signal::TERM), (ALONE, Signal::INT)] {
        let mut job = desk.start_run(ranks, "out", "channel180", &format!("{ENDLESS} --resume"));
        job.wait_for_a_step();
        job.signal(signal);
        job.wait().expect(75, &["on a signal", "--resume"]);
        let results = desk.results("out");
        assert!(results.checkpoint_step() > reached);
        reached = results.checkpoint_step();
        assert_eq!(results.get("history/step"), (0..=reached).map(|step| step as f64).collect::<Vec<_>>());
    }
}

#[test]
fn the_wall_time_and_slurms_end_time_stop_a_run() {
    let desk = Desk::new();
    let job = desk.start_run(2, "limited", "channel180", &format!("{ENDLESS} --wall-time=00:00:03"));
    job.wait().expect(75, &["before the time limit"]);
    assert!(desk.results("limited").checkpoint_step() > 0);

    let end = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() + 3;
    let mut command = desk.command(ALONE, PROGRAM);
    Job::start(command.args(["--set", ENDLESS]).env("SLURM_JOB_END_TIME", end.to_string())).wait().expect(75, &[]);
    assert!(desk.results("results/channel180").checkpoint_step() > 0);
}

#[test]
fn a_running_job_holds_its_folder_and_can_be_compared() {
    let desk = Desk::new();
    let job = desk.start_run(ALONE, "out", "channel180", &format!("{ENDLESS} statistics.start=0 checkpoint.every=5"));
    wait_until("statistics", || desk.path("out/statistics.h5").exists());
    desk.start_run(2, "out", "channel180", "--overwrite").wait().expect(2, &["another run is using out"]);
    assert!(desk.nschannel(ALONE, "compare out --json").json()["window"]["samples"].as_u64() > Some(0));
    drop(job);
    desk.run(ALONE, "out", "channel180", "time.end=0.002 --overwrite");
}

#[test]
fn two_sigterms_in_a_row_leave_a_checkpoint() {
    let desk = Desk::new();
    let mut job = desk.start_run(2, "out", "channel180", &format!("{ENDLESS} mesh.x.cells=8 mesh.z.cells=8"));
    job.wait_for_a_step();
    assert_eq!(job.signal_all(Signal::TERM), 2);
    std::thread::sleep(Duration::from_millis(10));
    job.signal_all(Signal::TERM);
    job.wait().expect(75, &["on a signal"]);
    assert!(desk.results("out").checkpoint_step() > 0);
}

/// They come every few milliseconds from the start, so some meet METIS as it partitions, and as it orders a factor.
#[test]
fn a_hail_of_signals_through_the_set_up_leaves_a_checkpoint() {
    for (case, settings) in [("channel180", "mesh.x.cells=12 mesh.z.cells=12"), ("cylinder", "")] {
        let desk = Desk::new();
        let mut job = desk.start_run(2, "out", case, &format!("{ENDLESS} {settings}"));
        while !job.has_ended() {
            job.signal_all(Signal::TERM);
            std::thread::sleep(Duration::from_millis(2));
        }
        job.wait().expect(75, &["on a signal"]);
        assert_eq!(desk.results("out").checkpoint_step(), 1);
    }
}

#[test]
fn stop_ends_a_run_and_not_the_next() {
    let desk = Desk::new();
    desk.nschannel(ALONE, "stop out").expect(2, &["not the output folder of a run"]);
    for ranks in 1..=3 {
        let mut job = desk.start_run(ranks, "out", "channel180", &format!("{ENDLESS} --resume"));
        job.wait_for_a_step();
        desk.nschannel(ALONE, "stop out").expect(0, &["will write a checkpoint"]);
        job.wait().expect(75, &["on request"]);
    }
    desk.nschannel(ALONE, "stop out").expect(0, &["no run is using out"]);
    let end = desk.results("out").checkpoint_step() + 300;
    assert_eq!(desk.run(2, "out", "channel180", &format!("time.end={end}*dt --resume")).checkpoint_step(), end);
}

#[test]
fn the_end_time_of_an_earlier_job_is_named_and_ignored() {
    let desk = Desk::new().with("SLURM_JOB_END_TIME", "1700000000");
    desk.start_run(2, "out", "channel180", "time.end=0.02").wait().expect(0, &["SLURM_JOB_END_TIME lies in the past"]);
}

/// As under Lustre's `localflock`, the other machine's lock cannot be seen, but its beats can.
#[test]
fn a_run_on_another_machine_holds_its_folder_while_it_lives() {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("out")).unwrap();
    desk.write("out/.lock", "elsewhere 1 0\n");
    let lock = std::fs::File::options().write(true).open(desk.path("out/.lock")).unwrap();
    let (mut job, mut beats) = (desk.start_run(2, "out", "channel180", "time.end=0.002"), 0);
    wait_until("the refusal", || {
        beats += 1;
        lock.write_all_at(format!("elsewhere 1 {beats}\n").as_bytes(), 0).unwrap();
        job.has_ended()
    });
    job.wait().expect(2, &["another run, on elsewhere, is using out"]);

    // Both machines have now died, and NFSv3 keeps the lock of the second.
    std::fs::create_dir(desk.path("nfs")).unwrap();
    desk.write("nfs/.lock", "elsewhere 1 0\n");
    let kept = std::fs::File::open(desk.path("nfs/.lock")).unwrap();
    kept.lock().unwrap();
    let jobs = [(2, "out"), (ALONE, "nfs")]
        .map(|(ranks, out)| (out, desk.start_run(ranks, out, "channel180", "time.end=0.002")));
    for (output, job) in jobs {
        job.wait().expect(0, &[]);
        assert_eq!(desk.results(output).checkpoint_step(), 1);
    }
}

#[test]
fn a_run_that_finds_its_folder_taken_over_ends() {
    let desk = Desk::new();
    let mut job = desk.start_run(2, "out", "channel180", ENDLESS);
    job.wait_for_a_step();
    desk.write("new.lock", "elsewhere 1 0\n");
    std::fs::rename(desk.path("new.lock"), desk.path("out/.lock")).unwrap();
    job.wait().expect(1, &["on elsewhere, has taken over out"]);
    assert!(!desk.path("out/checkpoint.h5").exists());
}
