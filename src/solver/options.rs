//! The choice of the preconditioner and the precision. A new preconditioner is a folder, and a variant of `Method`.

use super::fourier::Fourier;
use super::preconditioner::{Preconditioner, System};
use super::substructuring::Substructuring;
use super::two_level::{Coarse, two_level};
use crate::error::Result;
use crate::parallel::set_up;
use crate::simd::Real;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Exact, for a mesh that repeats along one, two or three axes.
    Fourier,
    /// Exact, for any mesh that is small.
    Substructuring,
    /// For any mesh of Scott-Vogelius elements.
    TwoLevel(Coarse),
}

impl Method {
    /// Sets a preconditioner up in double precision, and keeps it in `T`.
    pub fn build<T: Real>(self, system: &System) -> Result<Box<dyn Preconditioner<T>>> {
        set_up::phase(if self.is_exact() { "factoring" } else { "assembling the coarse problem" }, None);
        match self {
            Self::Fourier => Ok(Box::new(Fourier::new(system)?)),
            Self::Substructuring => Ok(Box::new(Substructuring::new(system)?)),
            Self::TwoLevel(coarse) => two_level(system, coarse),
        }
    }

    pub fn is_exact(self) -> bool {
        !matches!(self, Self::TwoLevel(_))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Fourier => "fourier",
            Self::Substructuring => "substructuring",
            Self::TwoLevel(_) => "two-level",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    Double,
    /// Convection, corrections, factors and exchanges in single precision; levels and the divergence in double.
    Mixed,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub method: Method,
    /// The norm of the preconditioned velocity residual over that of the velocity.
    pub tolerance: f64,
    pub precision: Precision,
}

/// What round-off allows.
pub struct Limits {
    /// γ over the operator's scale. The penalty's error falls with γ, and round-off grows with it.
    pub penalty: f64,
    /// The most that one cycle of GMRES can gain. Beyond this, the true residual is taken again.
    pub gain: f64,
    /// The largest correction, over the solution, that a solve may end with. Its round-off stays as divergence.
    pub last_correction: f64,
    /// A residual below this share of the solution may be nothing but round-off.
    pub round_off: f64,
    /// A velocity, or a scalar's range, counts as at least this. The residual of a smaller one would underflow.
    pub least_size: f64,
}

impl Precision {
    /// A residual in single precision has noise of about 1e-7 of the velocity, which the guess amplifies.
    pub const TIGHTEST_MIXED_TOLERANCE: f64 = 1e-6;

    pub fn limits(self) -> Limits {
        match self {
            Self::Double => {
                Limits { penalty: 1e7, gain: 1e-5, last_correction: 1.0, round_off: 1e-12, least_size: 1e-120 }
            }
            Self::Mixed => {
                Limits { penalty: 1e6, gain: 1e-3, last_correction: 5e-5, round_off: 1e-6, least_size: 1e-20 }
            }
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Double => "double",
            Self::Mixed => "mixed",
        }
    }
}
