//! The command line, with one file for each command.

mod bench;
mod case;
mod check;
mod compare;
mod run;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::case::{Case, builtin};
use crate::error::Result;
use crate::parallel::World;
use crate::simulation::{Outcome, Signals};
use crate::text;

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
    /// Validate a case, and print its unknowns, resolution and memory
    Check(check::Args),
    /// Compare runs with DNS, as a table, figures or a report
    Compare(compare::Args),
    /// List the built-in cases, or print one to edit
    Case(case::Args),
    /// Time a case's steps by phase
    Bench(bench::Args),
}

#[derive(clap::Args)]
struct CaseArgs {
    /// A case file, or the name of a built-in case
    #[arg(default_value = builtin::DEFAULT)]
    case: PathBuf,
    /// Override one key, as in --set time.end=2
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl CaseArgs {
    /// Every rank reads the case, and all fail if one does.
    fn load(&self, world: &World) -> Result<Case> {
        let overrides: Vec<&str> = self.set.iter().map(String::as_str).collect();
        let case = world.comm().agree(Case::load(&self.case, &overrides))?;
        case.warnings().iter().filter(|_| world.rank() == 0).for_each(text::warn);
        Ok(case)
    }
}

fn thread_count() -> clap::builder::RangedU64ValueParser<usize> {
    clap::builder::RangedU64ValueParser::new().range(1..=1024)
}

fn execute(world: &World, command: Command, signals: Option<&Signals>) -> Result<u8> {
    if matches!(command, Command::Run(_) | Command::Bench(_)) {
        world.check_tasks()?;
    }
    match command {
        Command::Run(args) => {
            let outcome = run::run(world, args, signals.expect("a run listens for signals"))?;
            return Ok(if outcome == Outcome::Stopped { STOPPED } else { 0 });
        }
        Command::Check(args) => check::run(world, &args)?,
        Command::Bench(args) => bench::run(world, &args)?,
        Command::Compare(args) => world.comm().on_root(|| compare::run(args))?,
        Command::Case(args) => world.comm().on_root(|| case::run(&args))?,
    }
    Ok(0)
}

/// The `nschannel` program. Only the first rank speaks, and all ranks exit with the same status.
pub fn main() -> ExitCode {
    let command = Cli::try_parse().map(|cli| cli.command.unwrap_or(Command::Run(cli.run)));
    // Before MPI starts, which can take long enough for a signal to arrive.
    let signals = matches!(command, Ok(Command::Run(_))).then(Signals::listen).transpose();
    let world = World::connect();
    let speaks = World::is_first_task() && world.as_ref().map_or(true, |world| world.rank() == 0);
    let status = match (command, &world) {
        (Err(usage), _) => {
            speaks.then(|| usage.print());
            Ok(usage.exit_code() as u8)
        }
        (_, Err(error)) => Err(error.clone()),
        (Ok(command), Ok(world)) => signals.and_then(|signals| execute(world, command, signals.as_ref())),
    };
    // The message comes before the job is left, since the launcher kills all ranks once one has failed.
    ExitCode::from(status.unwrap_or_else(|error| {
        speaks.then(|| eprintln!("error: {error}"));
        error.exit_status()
    }))
}
