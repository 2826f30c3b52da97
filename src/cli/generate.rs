//! `nschannel completions` and `nschannel man`, from the definition of the command line.

use std::path::PathBuf;

use clap::Command;
use clap::builder::PossibleValuesParser;
use clap_complete::{Generator, Shell};

use crate::case::builtin;
use crate::error::{Error, Result};
use crate::text;

#[derive(clap::Args)]
pub struct CompletionArgs {
    /// The shell to write them for
    shell: Shell,
}

#[derive(clap::Args)]
pub struct ManualArgs {
    /// Write a page for each command into this folder; without it, the main page is printed
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

pub fn completions(cli: Command, CompletionArgs { shell }: CompletionArgs) -> Result<()> {
    let cases = PossibleValuesParser::new(builtin::all().into_iter().map(|case| case.0));
    let mut cli = cli.mut_subcommand("case", |case| case.mut_arg("name", |name| name.value_parser(cases)));
    cli.set_bin_name("nschannel");
    cli.build();
    print(|script| shell.try_generate(&cli, script))
}

fn print(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> Result<()> {
    let mut bytes = Vec::new();
    Ok(write(&mut bytes).map(|()| text::say(String::from_utf8_lossy(&bytes).trim_end()))?)
}

pub fn manual(cli: Command, ManualArgs { folder }: ManualArgs) -> Result<()> {
    let Some(folder) = folder else { return print(|page| clap_mangen::Man::new(cli).render(page)) };
    let written = std::fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(cli, &folder));
    written.map_err(|error| Error::input(format!("cannot write to {}: {error}", folder.display())))
}
