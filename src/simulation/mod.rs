//! The time loop, and when to sample, save and stop.

mod disk_space;
mod initial;
mod monitor;
mod output_schedule;
mod perturbation;
mod progress;
mod resume;
mod run;
mod scalar_range;
mod setup;
mod summary;
mod time_loop;
mod transfer;
mod wall_time;

pub use run::{Outcome, RunOptions, run, run_with};
pub use summary::median;
pub use time_loop::Simulation;
pub use wall_time::Signals;
