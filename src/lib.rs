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
//!
//! // The lower wall blows against the flow above it.
//! let above: Vec<_> = simulation.boundary_points("ymin")?.iter().map(|&[x, y, z]| [x, y + 0.08, z]).collect();
//! let blowing: Vec<_> = simulation.velocity(&above)?.iter().map(|&[_, v, _]| [0.0, -v, 0.0]).collect();
//! simulation.set_boundary_velocity("ymin", &blowing)?;
//! # Ok::<(), nschannel::Error>(())
//! ```
//!
//! A [`FlowField`] samples a simulation, a checkpoint or a snapshot on a grid.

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
pub use cli::{compare_json, main, main_with};
#[doc(hidden)]
pub use output::statistics::copy_statistics;

pub use error::{Error, ErrorKind, Result};
pub use measure::{Coordinates, Integrals};
pub use output::netcdf::Variable;
pub use parallel::World;
pub use parallel::interrupt::interrupt_when;
pub use simulation::{FlowField, Outcome, RunOptions, Simulation, SimulationOptions, run};
