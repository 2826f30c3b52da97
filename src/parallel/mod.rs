//! Ranks and threads. This is the only place that names MPI or PETSc.

mod comm;
mod critical_path;
mod exchange;
pub mod interrupt;
mod launch;
pub mod memory;
pub mod petsc;
pub mod profile;
mod scatter;
pub mod set_up;
pub mod signals;
pub mod threads;
mod trace;

pub use comm::Comm;
pub use critical_path::{BANDWIDTH, LATENCY, critical_path};
pub use exchange::{Distribution, Exchange};
pub use launch::World;
pub use scatter::{Scatter, gather};
pub use trace::{Trace, as_coarse_solve};
