//! `checkpoint.h5`: all that a run needs to go on, whatever the partition. docs/restarts.md gives the format.

mod arrays;
mod checksum;
mod controls;
mod means;
mod mesh;
mod ordering;
mod read;
mod version1;
mod write;

pub use controls::Controls;
pub use read::{Checkpoint, Header};
pub use write::{Stage, State, write_checkpoint};
