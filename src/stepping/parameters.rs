//! The coefficients of the equations: viscosity, filter radius, eddy viscosity and the mesh's motion.

use crate::mesh::Point;
use crate::operator::{Coefficients, EddyLaw, Equation, Sum};

/// What a scheme does not use is zero.
#[derive(Clone, Copy, Debug)]
pub struct Parameters {
    pub nu: f64,
    /// The length of the step at hand.
    pub dt: f64,
    pub alpha: Alpha,
    /// N, the order of van Cittert deconvolution.
    pub deconvolution: usize,
    pub eddy_law: Option<EddyLaw>,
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
    pub fn smooth<'a>(self, sum: Sum<'a>, equation: Equation<'a>) -> Equation<'a> {
        match self {
            Self::Uniform(alpha) => Equation { stiffness: alpha * alpha * sum + equation.stiffness, ..equation },
            Self::OfCells => Equation { smoothing: sum, ..equation },
        }
    }

    /// `weight (M + α² K)`.
    pub fn operator(self, weight: f64) -> Coefficients {
        match self {
            Self::Uniform(alpha) => {
                Coefficients { mass: weight, stiffness: weight * alpha * alpha, ..Default::default() }
            }
            Self::OfCells => Coefficients { mass: weight, smoothing: weight, ..Default::default() },
        }
    }
}

impl Parameters {
    /// Whether it adds anything to Navier-Stokes.
    pub fn has_terms(&self) -> bool {
        self.alpha != Alpha::Uniform(0.0) || self.eddy_law.is_some()
    }

    /// A velocity as the mesh sees it.
    pub fn relative<'a>(&self, velocity: impl Into<Sum<'a>>) -> Sum<'a> {
        velocity.into() - Sum::uniform(self.frame)
    }
}
