//! Measurements on fields: integrals, errors, probes, forces, the pressure, and samples for the statistics.

mod axial_averages;
mod balance;
mod boundary_fluxes;
mod buoyancy;
mod exact;
mod face_flux;
mod flow_geometry;
mod friction_laws;
mod integrals;
mod line_spectra;
mod mean_fields;
mod means;
mod mid_plane;
mod model_stress;
mod moments;
mod nodal_averages;
mod nodal_loads;
mod plane_averages;
mod points;
mod pressure;
mod probes;
mod recovery;
mod sampler;
mod sampling_grid;
mod scalar;
mod section_walls;
mod shell_spectra;
mod solved_step;
mod stations;
mod traction;
mod wall_lines;
mod wall_sampler;

pub use balance::{Balance, Passage};
pub use buoyancy::{EnergyExchange, LayerSample};
pub use exact::{pressure_error, velocity_errors};
pub use face_flux::HEAT;
pub use flow_geometry::{FlowGeometry, FlowKind, HeatedLayer, Heating, IDENTITY, ThroughFlow, Wall, nearest_axis};
pub use friction_laws::{friction_reynolds, reichardt};
pub use integrals::Integrals;
pub use mean_fields::{MeanFields, MeanSpan};
pub use means::{Extremes, mean, variance};
pub use mid_plane::MidPlane;
pub use moments::{
    Batch, INTERVALS, Moment, PER_LAYER, SCALAR_MOMENTS, SECTION_MEANS, SECTION_NAMES, SECTION_PRODUCTS,
    SPECTRUM_QUANTITIES, SectionMesh, Slice, SpectrumGrid, TRIANGLE_NODES,
};
pub use nodal_averages::{NodalAverages, PressureProjection};
pub use nodal_loads::NodalLoads;
pub use points::{BLOCK, Located, PRESSURE_COLUMN, Place, PointLocator, STRESS_COLUMNS};
pub use pressure::Pressure;
pub use probes::Probe;
pub use sampler::Sampler;
pub use sampling_grid::{AXES, Coordinates, Extent, Placement, SamplingGrid, is_monotonic};
pub use solved_step::{Measured, Wanted};
pub use stations::Station;
pub use wall_lines::WallStation;
