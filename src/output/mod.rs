//! Output files: checkpoints, statistics, mean fields, snapshots and planes.

pub mod atomic;
pub mod checkpoint;
pub mod collective_write;
pub mod cross_section;
pub mod folder;
mod h5;
pub mod lock;
pub mod mean_fields;
pub mod netcdf;
pub mod planes;
pub mod series;
pub mod snapshot;
pub mod statistics;
pub mod vtkhdf;
