//! The coefficients of the equations: viscosity, filter radius, eddy viscosity, rotation, buoyancy and the mesh's motion.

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
    /// Ω of the Coriolis force `−2Ω × u`, and b of the force `θ b`.
    pub rotation: Point,
    pub buoyancy: Point,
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

    pub fn rotates(&self) -> bool {
        self.rotation != [0.0; 3]
    }

    pub fn is_buoyant(&self) -> bool {
        self.buoyancy != [0.0; 3]
    }

    /// Adds the Coriolis term of a velocity, unless the equation has one. It does no work if that is the velocity which
    /// the scheme forms its energy with.
    pub fn with_coriolis<'a>(&self, velocity: Sum<'a>, equation: Equation<'a>) -> Equation<'a> {
        Equation { coriolis: equation.coriolis.or(self.rotates().then_some((self.rotation, velocity))), ..equation }
    }

    /// A velocity as the mesh sees it.
    pub fn relative<'a>(&self, velocity: impl Into<Sum<'a>>) -> Sum<'a> {
        velocity.into() - Sum::uniform(self.frame)
    }
}
