//! Files: checkpoints, statistics, snapshots and figures.

pub mod checkpoint;
pub mod comparison;
pub mod durable;
pub mod figures;
pub mod folder;
pub mod h5;
mod rows;
mod seal;
pub mod snapshot;
pub mod statistics;
