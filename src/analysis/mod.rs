//! What is measured on a flow, what is derived from that, and its comparison with DNS.

pub mod budget;
pub mod comparison;
pub mod curve;
pub mod derived;
pub mod dns;
pub mod exact;
pub mod friction;
mod integrals;
mod lines;
mod planes;
mod probes;
pub mod profiles;
pub mod record;
mod sampler;
pub mod spectra;
#[cfg(test)]
pub mod synthetic;
pub mod uncertainty;
pub mod window;

pub use integrals::Integrals;
pub use probes::Probe;
pub use sampler::Sampler;
