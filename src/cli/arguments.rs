//! The arguments that several commands share.

use std::path::PathBuf;

use crate::case::{Case, builtin};
use crate::error::Result;
use crate::parallel::World;
use crate::text;

#[derive(clap::Args)]
pub struct CaseArgs {
    /// A case file, or the name of a built-in case
    #[arg(default_value = builtin::DEFAULT)]
    case: PathBuf,
    /// Override one key, as in --set time.end=2
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl CaseArgs {
    /// All ranks fail if one does.
    pub fn load(&self, world: &World) -> Result<Case> {
        let overrides: Vec<&str> = self.set.iter().map(String::as_str).collect();
        let case = Case::load_together(world, &self.case, &overrides)?;
        case.warnings().iter().filter(|_| world.rank() == 0).for_each(text::warn);
        Ok(case)
    }
}

pub fn thread_count() -> clap::builder::RangedU64ValueParser<usize> {
    clap::builder::RangedU64ValueParser::new().range(1..=1024)
}
