//! Exactly divergence-free finite elements for turbulent channel flow and the NS-alpha models, under MPI.
//!
//! Most users want the `nschannel` program. A program of your own can [`run`] a [`Case`] just as it does, or step
//! a [`Simulation`] itself:
//!
//! ```
//! use nschannel::{Case, Simulation, World};
//!
//! let world = World::join()?;
//! let case = Case::load("channel180", &["time.end=0.01", "model.alpha=0.1"])?;
//! let mut simulation = Simulation::new(&world, &case)?;
//! while !simulation.is_finished() {
//!     simulation.step()?;
//! }
//! assert!(simulation.integrals().divergence < 1e-10);
//! # Ok::<(), nschannel::Error>(())
//! ```

#![warn(missing_docs)]

mod case;
mod cli;
mod element;
mod error;
mod measure;
mod mesh;
mod model;
mod operator;
mod output;
mod parallel;
mod reference;
mod report;
mod simd;
mod simulation;
mod solver;
mod space;
mod statistics;
mod stepping;
#[cfg(test)]
mod testing;
mod text;

pub use case::Case;
#[doc(hidden)]
pub use cli::main;
pub use error::{Error, ErrorKind, Result};
pub use measure::Integrals;
pub use parallel::World;
pub use simulation::{Outcome, RunOptions, Simulation, run};
