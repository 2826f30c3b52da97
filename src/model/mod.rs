//! The models and their time-stepping schemes. A new scheme is one file with a `Kind` and a `Scheme`, and its entry in
//! `KINDS`.

mod adaptive;
mod bdf2;
mod bdf3;
mod conservative;
mod extrapolated;
mod filter;
mod forcing;
mod imex;
mod implicit;
mod ns_omega;
mod pace;
mod scalar;
mod step;
mod stepper;

pub use adaptive::TARGET_ANGLE;
pub use forcing::{Control, Forcing};
pub use pace::{Pace, Schedule, Stride};
pub use scalar::Scalar;
pub use step::{Measured, Wanted};
pub use stepper::{Past, Stepper};

use crate::error::Result;
use crate::mesh::Point;
use crate::solver::Options;
use crate::space::{Coefficients, EddyLaw, Equation, Field, Space, Sum};
use step::Step;

/// A model's first scheme is its default.
pub const KINDS: [&Kind; 8] = [
    &bdf2::REDUCED_ALPHA,
    &ns_omega::KIND,
    &implicit::KIND,
    &conservative::KIND,
    &imex::KIND,
    &bdf2::NAVIER_STOKES,
    &bdf3::KIND,
    &extrapolated::KIND,
];

/// All that the rest of the program needs to know of a scheme.
#[derive(Debug)]
pub struct Kind {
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
    operator: fn(&Model) -> Coefficients,
    /// The share of a step by which the equation lies behind the new level, in the first step and in later ones.
    lags: [f64; 2],
    build: Build,
}

type Build = fn(&Model, &Space, Options) -> Result<Box<dyn Scheme>>;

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

impl Kind {
    /// A scheme whose linear terms are those of `Step::crank_nicolson`.
    const fn crank_nicolson(model: &'static str, filters: Filters, build: Build) -> Self {
        Self {
            model,
            scheme: "crank-nicolson",
            order: 2,
            needs_three_dimensions: false,
            has_startups: false,
            filters,
            operator: |&Model { dt, nu, grad_div, .. }| Coefficients {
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

/// All that defines a scheme. What a kind does not use is zero.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    pub kind: &'static Kind,
    pub nu: f64,
    /// The length of the step at hand.
    pub dt: f64,
    pub alpha: Alpha,
    /// N, the order of van Cittert deconvolution.
    pub order: usize,
    pub eddies: Option<EddyLaw>,
    pub grad_div: f64,
    /// The velocity at which the mesh moves.
    pub frame: Point,
    /// Whether BDF2 starts with a backward Euler step, or with the first level repeated.
    pub euler_start: bool,
}

/// The filter's radius.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Alpha {
    Uniform(f64),
    /// Each cell has its own, which stands inside the derivative: `−div(α² ∇u)`. The filter thus stays symmetric, and
    /// the schemes keep their energy laws.
    OfCells,
}

impl Alpha {
    /// Adds `(α² ∇sum, ∇v)`.
    fn smooth<'a>(self, sum: Sum<'a>, equation: Equation<'a>) -> Equation<'a> {
        match self {
            Self::Uniform(alpha) => Equation { stiffness: alpha * alpha * sum + equation.stiffness, ..equation },
            Self::OfCells => Equation { smoothing: sum, ..equation },
        }
    }

    /// `weight (M + α² K)`.
    fn operator(self, weight: f64) -> Coefficients {
        match self {
            Self::Uniform(alpha) => {
                Coefficients { mass: weight, stiffness: weight * alpha * alpha, ..Default::default() }
            }
            Self::OfCells => Coefficients { mass: weight, smoothing: weight, ..Default::default() },
        }
    }
}

impl Model {
    /// Whether it adds anything to Navier-Stokes.
    pub fn has_terms(&self) -> bool {
        self.alpha != Alpha::Uniform(0.0) || self.eddies.is_some()
    }

    /// A velocity as the mesh sees it.
    fn relative<'a>(&self, velocity: impl Into<Sum<'a>>) -> Sum<'a> {
        velocity.into() - Sum::uniform(self.frame)
    }
}

trait Scheme {
    /// Solves for the new level.
    fn advance(&mut self, model: &Model, step: &mut Step) -> Result<()>;

    /// For a scheme that conserves `(u, v) / 2` with a smoothed velocity `v`: that velocity.
    fn energy_partner(&mut self, _space: &Space, _u: &Field) -> Result<Option<&Field>> {
        Ok(None)
    }
}
