//! The job scripts under a real SLURM.

use std::process::Command;

#[test]
#[ignore = "skipped: needs root and SLURM; `scripts/test.sh --slurm` runs it"]
fn a_job_checkpoints_requeues_and_finishes() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/slurm/run.sh");
    let status = Command::new(script).arg(env!("CARGO_BIN_EXE_nschannel")).status().unwrap();
    assert!(status.success(), "{script} failed: {status}");
}
