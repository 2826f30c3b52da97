//! Ranks and threads. This is the only place that names MPI.

mod comm;
mod exchange;
mod file;
mod launch;
pub mod profile;
pub mod signals;
pub mod threads;
pub mod trace;

pub use comm::Comm;
pub use exchange::{Exchange, Share};
pub use file::{SharedFile, refresh};
pub use launch::World;
