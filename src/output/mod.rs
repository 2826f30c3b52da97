//! Output files: checkpoints, statistics, mean fields and snapshots.

pub mod atomic;
pub mod checkpoint;
mod collective_write;
pub mod cross_section;
pub mod folder;
mod h5;
pub mod lock;
pub mod mean_fields;
pub mod series;
pub mod snapshot;
pub mod statistics;
mod vtkhdf;
