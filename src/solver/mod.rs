//! Linear solvers: distributed GMRES, the augmented Lagrangian, and one folder for each preconditioner under that.

mod anderson;
mod augmented_lagrangian;
mod condensation;
mod dense_ldlt;
mod flat_cells;
mod fourier;
mod gmres;
mod helmholtz;
mod options;
mod preconditioner;
mod projection;
mod sparse;
mod stokes;
mod substructuring;
#[cfg(test)]
mod tests;
mod transport;
mod two_level;

pub use anderson::Anderson;
pub use augmented_lagrangian::VISCOUS;
pub use flat_cells::{condition_number, warn_of_degenerate_cells};
pub use gmres::{RESTART, SHORT_RESTART};
pub use helmholtz::{Helmholtz, helmholtz};
pub use options::{Method, Options, Precision};
pub use preconditioner::{Dirichlet, Preconditioner, Role, System};
pub use projection::DivergenceFreeProjection;
pub use stokes::Stokes;
pub use transport::{Extent, Transport, TransportStep};
pub use two_level::Coarse;
