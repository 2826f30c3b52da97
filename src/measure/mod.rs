//! What is measured on fields: integrals, errors, probes, and samples of planes, lines, cross-sections and shells.

pub mod exact;
pub mod flow;
mod integrals;
mod layers;
mod lines;
mod planes;
mod prisms;
mod probes;
mod recovery;
pub mod sample;
mod sampler;
pub mod scalar;
mod shells;

pub use integrals::Integrals;
pub use probes::Probe;
pub use sampler::Sampler;
