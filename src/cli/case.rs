//! `nschannel case`.

use crate::case::builtin;
use crate::error::{Error, Result};
use crate::text;

#[derive(clap::Args)]
pub struct Args {
    /// The case to print; without one, all are listed
    name: Option<String>,
}

pub fn run(args: &Args) -> Result<()> {
    let Some(name) = &args.name else {
        for (name, case) in builtin::all() {
            text::say(format_args!("{name:<22}{}", case.lines().next().unwrap_or("").trim_start_matches("# ")));
        }
        return Ok(());
    };
    let hint = || text::suggest(name, builtin::all().into_iter().map(|case| case.0));
    let (_, case) =
        builtin::case(name).ok_or_else(|| Error::input(format!("no built-in case `{name}`; {}", hint())))?;
    text::say(case.trim_end());
    Ok(())
}
