//! What a launcher starts, and what its variables may and may not decide.

use crate::support::{ALONE, Desk, Job, PROGRAM};

#[test]
fn tasks_that_mpi_does_not_join_are_refused() {
    let desk = Desk::new().with("SLURM_STEP_NUM_TASKS", "64");
    desk.nschannel(ALONE, "run").expect(2, &["64 tasks", "pmix"]);
    assert!(!desk.path("results").exists());
}

#[test]
fn ranks_that_see_each_other_run_whatever_their_variables_say() {
    let desk = Desk::new();
    let script =
        "export SLURM_STEP_NUM_TASKS=$((1 + 4 * ${PMI_RANK:-$PMIX_RANK})); unset OMPI_COMM_WORLD_SIZE; exec \"$@\"";
    let mut command = desk.command(2, "sh");
    Job::start(command.args(["-c", script, "sh", PROGRAM, "--set=time.end=0.002"])).wait().expect(0, &[]);
    assert_eq!(desk.results("results/channel180").figure("ranks"), 2.0);
}

#[test]
fn a_task_runs_several_commands() {
    let run = "$0 --resume --set time.end";
    for (ranks, last) in [(1, format!("{run}=0.004")), (3, "$0 --help".to_owned())] {
        let desk = Desk::new();
        let script = format!("$0 --version && $0 --version && $0 check && {run}=0.002 && {last}");
        let ended = Job::start(desk.command(ranks, "sh").args(["-c", &script, PROGRAM])).wait().expect(0, &[]);
        let count = |words: &str| ended.out.matches(words).count();
        assert_eq!((count(env!("CARGO_PKG_VERSION")), count("the case is valid")), (2, 1), "{ended:#?}");
    }
}

#[test]
fn threads_keep_to_the_cores_that_slurm_grants() {
    let desk = Desk::new().with("SLURM_CPUS_PER_TASK", "1");
    desk.nschannel(ALONE, "--set time.end=0.002").expect(0, &["on 1 x 1"]);
}

#[test]
fn check_says_when_a_case_is_too_small_for_its_ranks() {
    let desk = Desk::new();
    desk.nschannel(ALONE, "check channel180 --ranks 64").expect(0, &["too small for 64 cores"]);
    desk.nschannel(ALONE, "check channel180-dns --ranks 64").expect(0, &["use 64 x 1", "for a checkpoint"]);
}
