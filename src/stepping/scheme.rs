//! The interface of a time-stepping scheme.

use super::context::StepContext;
use super::parameters::Parameters;
use super::time_levels::TimeLevels;
use crate::error::Result;
use crate::operator::Coefficients;
use crate::solver::Options;
use crate::space::{Field, Space};

/// All that the rest of the program needs to know of a scheme.
#[derive(Debug)]
pub struct SchemeKind {
    /// As a case names them.
    pub model: &'static str,
    pub scheme: &'static str,
    /// In time.
    pub order: usize,
    pub needs_three_dimensions: bool,
    /// Whether `time.startup` chooses its first step.
    pub has_startups: bool,
    pub filters: Filters,
    /// What acts on the new level, between steps of one length.
    pub operator: fn(&Parameters) -> Coefficients,
    /// The share of a step by which the equation lies behind the new level, in the first step and in later ones.
    pub lags: [f64; 2],
    pub build: Build,
}

impl SchemeKind {
    /// That of the last of so many steps.
    pub fn lag(&self, steps: u64) -> f64 {
        self.lags[usize::from(steps > 1)]
    }

    /// That of the step that follows these levels.
    pub(super) fn lag_after(&self, levels: &TimeLevels) -> f64 {
        self.lag(levels.all().len() as u64)
    }
}

pub type Build = fn(&Parameters, &Space, Options) -> Result<Box<dyn Scheme>>;

/// The operators that a scheme factors beside that of its step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Filters {
    pub divergence_free: usize,
    pub plain: usize,
}

impl Filters {
    /// Those of Navier-Stokes.
    pub const NONE: Self = Self { divergence_free: 0, plain: 0 };
}

impl SchemeKind {
    /// A scheme whose linear terms are those of `StepContext::crank_nicolson`.
    pub const fn crank_nicolson(model: &'static str, filters: Filters, build: Build) -> Self {
        Self {
            model,
            scheme: "crank-nicolson",
            order: 2,
            needs_three_dimensions: false,
            has_startups: false,
            filters,
            operator: |&Parameters { dt, nu, grad_div, .. }| Coefficients {
                mass: 1.0 / dt,
                stiffness: nu / 2.0,
                smoothing: 0.0,
                grad_div: grad_div / 2.0,
            },
            lags: [0.5; 2],
            build,
        }
    }
}

pub trait Scheme {
    /// Solves for the new level.
    fn advance(&mut self, model: &Parameters, step: &mut StepContext) -> Result<()>;

    /// For a scheme that conserves `(u, v) / 2` with a smoothed velocity `v`: that velocity.
    fn energy_partner(&mut self, _space: &Space, _u: &Field) -> Result<Option<&Field>> {
        Ok(None)
    }
}
