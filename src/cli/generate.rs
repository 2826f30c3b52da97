//! `nschannel completions` and `nschannel man`, from the definition of the command line.

use std::io::stdout;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Arg, Command};
use clap_complete::{Generator, Shell};

use crate::case::builtin;
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub struct CompletionArgs {
    /// The shell to write them for
    shell: Shell,
}

#[derive(clap::Args)]
pub struct ManualArgs {
    /// Write a page for each command into this folder; without it, the main page is printed
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn completions(cli: Command, CompletionArgs { shell }: CompletionArgs) -> Result<()> {
    let cases = PossibleValuesParser::new(builtin::all().into_iter().map(|case| case.0));
    let offer_cases = |arg: Arg| {
        if ["case", "name"].contains(&arg.get_id().as_str()) { arg.value_parser(cases.clone()) } else { arg }
    };
    let mut cli = cli.mut_subcommands(|command| command.mut_args(offer_cases)).bin_name("nschannel");
    cli.build();
    Ok(shell.try_generate(&cli, &mut stdout())?)
}

pub fn manual(cli: Command, ManualArgs { output }: ManualArgs) -> Result<()> {
    let cli = cli.disable_help_subcommand(true);
    let Some(folder) = output else { return Ok(clap_mangen::Man::new(cli).render(&mut stdout())?) };
    let written = std::fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(cli, &folder));
    written.map_err(|error| Error::input(format!("cannot write to the folder {}: {error}", folder.display())))
}
