//! The command line, with one file for each command.

mod arguments;
mod bench;
mod case;
mod check;
mod compare;
mod generate;
mod run;
mod sample;
mod stop;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::error::Result;
use crate::parallel::World;
use crate::simulation::{Outcome, Signals};

pub use compare::compare_json;

/// The exit status of a run that stopped early with a checkpoint: EX_TEMPFAIL.
const STOPPED: u8 = 75;

/// Exactly divergence-free finite elements for turbulent channel flow and the NS-alpha models.
///
/// With no command, runs the published Re_tau = 180 channel: try `mpirun -n 64 nschannel`.
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true)]
#[command(
    after_help = "Exit status: 0 finished, 2 bad input, 3 diverged, 75 stopped with a checkpoint, 1 anything else."
)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: run::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Run a case
    Run(run::Args),
    /// Make a run write a checkpoint and stop, under any launcher
    Stop(stop::Args),
    /// Validate a case, and print its unknowns, resolution, memory and files
    Check(check::Args),
    /// Compare runs with DNS, as a table, figures or a report
    Compare(compare::Args),
    /// Write a run's fields on a grid, as NetCDF-4
    Sample(sample::Args),
    /// List the built-in cases, or print one to edit
    Case(case::Args),
    /// Time a case's steps by phase
    Bench(bench::Args),
    /// Print tab completions for a shell
    Completions(generate::CompletionArgs),
    /// Print the manual page, or write those of all commands
    Man(generate::ManualArgs),
}

/// The exit status of a command. The message comes before the job is left, since the launcher kills all ranks once one
/// has failed.
fn conclude(outcome: Result<u8>, speaks: bool) -> u8 {
    outcome.unwrap_or_else(|error| {
        speaks.then(|| eprintln!("error: {error}"));
        error.exit_status()
    })
}

/// For the commands that all ranks work on. Only the first speaks, and all exit with the same status.
fn as_job(command: impl FnOnce(&World) -> Result<u8>) -> u8 {
    match World::join_if_needed() {
        Ok(world) => conclude(command(&world), world.rank() == 0),
        Err(error) => conclude(Err(error), World::is_first_task()),
    }
}

/// For the others, which never start MPI. Under a launcher, the first task does the work.
fn alone(command: impl FnOnce() -> Result<()>) -> u8 {
    if World::is_spare_task() { 0 } else { conclude(command().map(|()| 0), World::is_first_task()) }
}

/// The `nschannel` program.
pub fn main() -> ExitCode {
    main_with(std::env::args_os()).into()
}

/// Its exit status for some arguments, of which the first is its name.
pub fn main_with(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    match Cli::try_parse_from(arguments).map(|cli| cli.command.unwrap_or(Command::Run(cli.run))) {
        Ok(Command::Run(args)) => {
            // Before MPI starts, which can take long enough for a signal to arrive.
            let signals = Signals::listen();
            as_job(|world| Ok(if run::run(world, args, &signals?)? == Outcome::Stopped { STOPPED } else { 0 }))
        }
        Ok(Command::Bench(args)) => as_job(|world| bench::run(world, &args).map(|()| 0)),
        Ok(Command::Sample(args)) => as_job(|world| sample::run(world, &args).map(|()| 0)),
        Ok(Command::Stop(args)) => alone(|| stop::run(&args)),
        Ok(Command::Check(args)) => alone(|| check::run(&args)),
        Ok(Command::Compare(args)) => alone(|| compare::run(args)),
        Ok(Command::Case(args)) => alone(|| case::run(&args)),
        Ok(Command::Completions(args)) => alone(|| generate::completions(Cli::command(), args)),
        Ok(Command::Man(args)) => alone(|| generate::manual(Cli::command(), args)),
        Err(_) if World::is_spare_task() => 0,
        Err(usage) => {
            World::is_first_task().then(|| usage.print());
            usage.exit_code() as u8
        }
    }
}
