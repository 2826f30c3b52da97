//! Stopping early with a checkpoint, and keeping other runs out.

use std::time::SystemTime;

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
fn tasks_that_mpi_does_not_join_are_refused() {
    let desk = Desk::new();
    Job::start(desk.command(ALONE, PROGRAM).env("SLURM_STEP_NUM_TASKS", "64")).wait().expect(2, &["64 tasks", "pmix"]);
    assert!(!desk.path("results").exists());
}
