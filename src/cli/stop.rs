//! `nschannel stop`.

use std::path::PathBuf;

use crate::error::Result;
use crate::output::lock;
use crate::text::{self, say};

#[derive(clap::Args)]
pub struct Args {
    /// The run's output folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(Args { folder }: &Args) -> Result<()> {
    match lock::request_stop(folder)? {
        true => say(format_args!("the run in {} will write a checkpoint and stop", folder.display())),
        false => text::warn(format!("no run is using {}, so there is nothing to stop", folder.display())),
    }
    Ok(())
}
