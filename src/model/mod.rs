//! The models and their time-stepping schemes. A new scheme is one type with a `Scheme` implementation.

mod bdf2;
mod conservative;
mod extrapolated;
mod filter;
mod imex;
mod implicit;
mod ns_omega;
mod step;
mod stepper;

pub use stepper::{Control, Forcing, Stepper, Wanted};

use crate::error::Result;
use crate::mesh::Point;
use crate::solver::Options;
use crate::space::{Field, Space};
use step::Step;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    ReducedAlpha,
    NavierStokesBdf2,
    NavierStokesCrankNicolson,
    NsOmega,
    AlphaCrankNicolson,
    AlphaConservative,
    AlphaImex,
}

/// All that defines a scheme. What a kind does not use is zero.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    pub kind: Kind,
    pub nu: f64,
    pub dt: f64,
    pub alpha: f64,
    /// N, the order of van Cittert deconvolution.
    pub order: usize,
    pub grad_div: f64,
    /// The velocity at which the mesh moves.
    pub frame: Point,
    /// Whether BDF2 starts with a backward Euler step, or with the first level repeated.
    pub euler_start: bool,
}

trait Scheme {
    /// Solves for the new level.
    fn advance(&mut self, model: &Model, step: &mut Step) -> Result<()>;

    /// For a scheme that conserves `(u, v) / 2` with a smoothed velocity `v`: that velocity.
    fn energy_partner(&mut self, _space: &Space, _u: &Field) -> Result<Option<&Field>> {
        Ok(None)
    }
}

impl Kind {
    pub fn is_bdf2(self) -> bool {
        matches!(self, Self::ReducedAlpha | Self::NavierStokesBdf2)
    }

    /// The divergence-free and the plain operators that it factors.
    pub fn factors(self) -> [usize; 2] {
        match self {
            Self::NavierStokesBdf2 | Self::NavierStokesCrankNicolson => [1, 0],
            Self::ReducedAlpha | Self::AlphaImex => [1, 1],
            Self::NsOmega | Self::AlphaCrankNicolson => [2, 0],
            Self::AlphaConservative => [3, 0],
        }
    }
}

impl Model {
    /// `[a, b, c]` of the operator `a M + b K + c G` that acts on the new level.
    fn operator(&self) -> [f64; 3] {
        let Self { nu, dt, alpha, order, grad_div, .. } = *self;
        match self.kind.is_bdf2() {
            true => [1.5 / dt, 1.5 / dt * alpha * alpha + nu * (order + 1) as f64, grad_div],
            false => [1.0 / dt, nu / 2.0, grad_div / 2.0],
        }
    }

    /// How far behind the new level the equation is taken, and with it the force and the pressure.
    pub fn lag(&self) -> f64 {
        if self.kind.is_bdf2() { 0.0 } else { self.dt / 2.0 }
    }

    fn scheme(&self, space: &Space, options: Options) -> Result<Box<dyn Scheme>> {
        Ok(match self.kind {
            Kind::ReducedAlpha | Kind::NavierStokesBdf2 => Box::new(bdf2::Bdf2::new(self, space, options)?),
            Kind::NavierStokesCrankNicolson => Box::new(extrapolated::Extrapolated),
            Kind::NsOmega => Box::new(ns_omega::NsOmega::new(self, space, options)?),
            Kind::AlphaCrankNicolson => Box::new(implicit::Implicit::new(self, space, options)?),
            Kind::AlphaConservative => Box::new(conservative::Conservative::new(self, space, options)?),
            Kind::AlphaImex => Box::new(imex::Imex::new(self, space, options)?),
        })
    }
}
