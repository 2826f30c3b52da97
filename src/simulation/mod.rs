//! The time loop: its start, when to sample, save and stop, and what a program may read and set between steps.

mod control;
mod disk_space;
mod evaluation;
mod flow_field;
mod grid_interpolation;
mod gridded_start;
mod initial;
mod monitor;
mod output_schedule;
mod perturbation;
mod point_reader;
mod progress;
mod resume;
mod run;
mod saving;
mod scalar_range;
mod setup;
mod stored_flow;
mod summary;
mod time_loop;
mod transfer;
mod wall_time;

pub use flow_field::FlowField;
pub use initial::check_start;
pub use run::{Outcome, RunOptions, run, run_with};
pub use saving::SimulationOptions;
pub use summary::median;
pub use time_loop::Simulation;
pub use wall_time::Signals;
