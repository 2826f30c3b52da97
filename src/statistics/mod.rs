//! What follows from a run's samples. It works on arrays, and knows nothing of finite elements or ranks.

pub mod across;
pub mod budget;
pub mod cube;
pub mod curve;
pub mod derived;
pub mod friction;
mod model;
pub mod profiles;
pub mod record;
pub mod resolution;
pub mod scalar;
pub mod section;
pub mod spectra;
mod splines;
#[cfg(test)]
pub mod synthetic;
pub mod triangles;
pub mod uncertainty;
pub mod window;
