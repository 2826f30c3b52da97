//! Ranks and threads. This is the only place that names MPI.

mod comm;
mod exchange;
mod launch;
pub mod profile;
pub mod threads;

pub use comm::Comm;
pub use exchange::{Exchange, Share};
pub use launch::World;
