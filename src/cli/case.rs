//! `nschannel case`.

use crate::case::builtin;
use crate::error::{Error, Result};
use crate::text;

#[derive(clap::Args)]
pub struct Args {
    /// The case to print; without one, all are listed by purpose, with the best of each first
    name: Option<String>,
}

pub fn run(args: &Args) -> Result<()> {
    let Some(name) = &args.name else {
        for (purpose, names) in builtin::PURPOSES {
            for (name, case) in names.iter().filter_map(|name| builtin::case(name)) {
                let title = case.lines().next().unwrap_or("").trim_start_matches("# ");
                text::say(format_args!("{name:<21}{purpose:<13}{title}"));
            }
        }
        return Ok(());
    };
    let hint = || text::suggest(name, builtin::all().into_iter().map(|case| case.0));
    let (_, case) =
        builtin::case(name).ok_or_else(|| Error::input(format!("no built-in case `{name}`; {}", hint())))?;
    text::say(case.trim_end());
    Ok(())
}
