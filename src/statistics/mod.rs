//! Statistics of a run's samples. This works on arrays, and knows nothing of finite elements or ranks.

mod boundaries;
mod budget;
mod cross_section;
mod cross_section_mesh;
mod cross_section_profiles;
mod cube;
mod curve;
mod derived;
mod forces;
mod friction;
mod heat_transfer;
mod model_stress;
mod profiles;
mod record;
mod scalar;
mod scalar_moments;
mod separation;
mod spectra;
mod splines;
mod symmetry;
#[cfg(test)]
pub mod synthetic;
mod time_resolution;
mod uncertainty;
mod wall_spline;
mod window;

pub use boundaries::{BoundaryMeans, Imbalances};
pub use budget::TERMS;
pub use cross_section::SectionMeans;
pub use cross_section_mesh::FLAT;
pub use cross_section_profiles::with_profiles;
pub use cube::{Cube, energy};
pub use curve::{Curve, Parity, unit_mean};
pub use derived::Derived;
pub use forces::ForceStatistics;
pub use heat_transfer::HeatTransfer;
pub use profiles::{STRESS_NAMES, UV, stress};
pub use record::{Averages, History, Record, Series};
pub use scalar::ScalarMeans;
pub use scalar_moments::SLOPE;
pub use separation::WallLine;
pub use spectra::{DIRECTIONS, Spectra};
pub use symmetry::Symmetries;
pub use time_resolution::{HIGH_CFL, LIMIT, STRETCH, Unresolved};
pub use uncertainty::{Estimate, FEWEST_FOR_ERRORS};
pub use window::{Batched, Profile, Span, Window};
