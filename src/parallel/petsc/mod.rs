//! PETSc, which is loaded when a run first needs it, so that the program builds and runs without it.

mod library;
mod solver;

pub use library::{finalize, version};
pub use solver::{Entries, LinearSolver};
