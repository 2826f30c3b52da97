//! What is measured on fields: integrals, errors, probes, and samples of planes and lines.

pub mod exact;
pub mod flow;
mod integrals;
mod lines;
mod planes;
mod probes;
mod recovery;
pub mod sample;
mod sampler;

pub use integrals::Integrals;
pub use probes::Probe;
pub use sampler::Sampler;
