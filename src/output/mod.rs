//! What a run writes: checkpoints, statistics and snapshots.

pub mod checkpoint;
pub mod durable;
pub mod folder;
pub mod h5;
mod rows;
mod seal;
pub mod snapshot;
pub mod statistics;
