//! `nschannel run`.

use std::path::PathBuf;
use std::time::Duration;

use super::arguments::{CaseArgs, thread_count};
use crate::error::Result;
use crate::parallel::World;
use crate::parallel::set_up::Reporter;
use crate::simulation::{Outcome, RunOptions, Signals, run_with};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    case: CaseArgs,
    /// The output folder [default: results/NAME]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Go on from the folder's checkpoint, on any number of ranks; start afresh if there is none
    #[arg(long)]
    resume: bool,
    /// Replace the results in the folder
    #[arg(long, conflicts_with = "resume")]
    overwrite: bool,
    /// Stop with a checkpoint before this much time has passed
    #[arg(long, value_name = "HH:MM:SS", value_parser = wall_time)]
    wall_time: Option<Duration>,
    /// Threads for each rank [default: the cores that it has to itself]
    #[arg(long, value_name = "N", value_parser = thread_count())]
    threads: Option<usize>,
    /// Print only warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

/// `[D-]HH:MM:SS`, or a duration such as `90m`. Shorter forms mean different things to different programs.
fn wall_time(text: &str) -> std::result::Result<Duration, &'static str> {
    let (days, clock) = text.split_once('-').unwrap_or(("0", text));
    let parts: Option<Vec<u32>> = [days].into_iter().chain(clock.split(':')).map(|part| part.parse().ok()).collect();
    match parts.as_deref() {
        Some(&[d, h, m, s]) => Ok(Duration::from_secs(
            [(d, 86_400), (h, 3600), (m, 60), (s, 1)].iter().map(|&(n, unit)| u64::from(n) * unit).sum(),
        )),
        _ => humantime::parse_duration(text).map_err(|_| "write it as HH:MM:SS, D-HH:MM:SS or, say, 90m"),
    }
}

pub fn run(world: &World, args: Args, signals: &Signals) -> Result<Outcome> {
    let Args { case, output, resume, overwrite, wall_time, threads, quiet } = args;
    let reporter = Reporter::start("reading the mesh", world.rank() == 0 && !quiet);
    let case = case.load(world)?;
    drop(reporter);
    run_with(world, &case, &RunOptions { output, resume, overwrite, wall_time, threads, quiet }, signals)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wall_times_read_as_slurm_writes_them() {
        assert_eq!(wall_time("01:30:05"), Ok(Duration::from_secs(5405)));
        assert_eq!(wall_time("2-00:00:00"), Ok(Duration::from_secs(172_800)));
        assert_eq!(wall_time("90m"), Ok(Duration::from_secs(5400)));
        assert!(wall_time("12:00").is_err() && wall_time("12").is_err());
    }
}
