//! Time integration, whatever the scheme: the time levels, the first guess, and the choice of the time step.

mod adaptive;
mod buoyancy;
mod context;
mod forcing;
mod landmarks;
mod last_step;
mod parameters;
mod scalar;
mod scheme;
mod signals;
mod stepper;
mod time_levels;
mod time_step;
mod time_step_control;

pub use adaptive::TRIAL_STEPS;
pub use context::{Solved, StepContext};
pub use forcing::{FlowControl, Forcing};
pub use landmarks::Landmarks;
pub use last_step::LastStep;
pub use parameters::{Alpha, Parameters};
pub use scalar::{ScalarProblem, SolvedScalar};
pub use scheme::{Filters, Scheme, SchemeKind};
pub use signals::{Input, Reading, Signal, Signals};
pub use stepper::{Fields, Observed, PastLevels, Stepper};
pub use time_levels::{DEPTH, TimeLevels};
pub use time_step::{TimeSchedule, TimeStep, Timeline};
pub use time_step_control::TARGET_ANGLE;
