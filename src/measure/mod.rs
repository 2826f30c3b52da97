//! Measurements on fields: integrals, errors, probes, forces, the pressure, and samples for the statistics.

mod axial_averages;
mod exact;
mod flow_geometry;
mod forces;
mod integrals;
mod line_spectra;
mod model_stress;
mod moments;
mod plane_averages;
mod pressure;
mod probes;
mod recovery;
mod sampler;
mod scalar;
mod shell_spectra;
mod solved_step;

pub use axial_averages::AxialAverages;
pub use exact::{pressure_error, velocity_errors};
pub use flow_geometry::{FlowGeometry, FlowKind, Heating, IDENTITY, Wall, friction_reynolds, nearest_axis, reichardt};
pub use integrals::Integrals;
pub use moments::{
    Batch, INTERVALS, Moment, PER_LAYER, SCALAR_MOMENTS, SECTION_MEANS, SECTION_NAMES, SECTION_PRODUCTS,
    SPECTRUM_QUANTITIES, SectionMesh, Slice, SpectrumGrid, TRIANGLE_NODES,
};
pub use pressure::Pressure;
pub use probes::Probe;
pub use sampler::Sampler;
pub use scalar::mean_and_variance;
pub use solved_step::{Measured, Wanted};
