//! What a run writes: checkpoints, statistics and snapshots.

pub mod checkpoint;
pub mod claim;
pub mod durable;
pub mod folder;
pub mod h5;
pub mod section;
pub mod series;
pub mod snapshot;
pub mod statistics;
mod together;
