//! Distributed GMRES, its augmented-Lagrangian preconditioner, and the two exact solvers under that.

mod anderson;
mod condensed;
mod dense;
mod direct;
mod fourier;
mod gmres;
mod helmholtz;
mod lagrangian;
mod levels;
mod options;
mod projector;
mod stokes;
mod substructuring;
mod transport;

pub use anderson::Anderson;
pub use direct::Method;
pub use gmres::RESTART;
pub use helmholtz::{Helmholtz, helmholtz};
pub use levels::{DEPTH, Levels};
pub use options::{Options, Precision};
pub use projector::Projector;
pub use stokes::Stokes;
pub use transport::{Extent, Transport, TransportStep};
