//! What a scheme sees of one time step.

use super::Model;
use super::stepper::{Measured, Wanted};
use crate::error::{Error, Result};
use crate::solver::{Anderson, Stokes};
use crate::space::{Equation, Field, Force, NEW, Space};

/// A nonlinear iteration that needs more has failed.
const MAX_ROUNDS: usize = 100;

pub struct Step<'a> {
    pub space: &'a Space,
    pub now: &'a Field,
    pub before: &'a Field,
    pub first: bool,
    /// The guess, with its boundary values in place, and then the solution.
    pub new: &'a mut Field,
    pub(super) stokes: &'a mut Stokes,
    pub(super) force: Option<&'a Force>,
    pub(super) wanted: Wanted,
    pub(super) measured: &'a mut Measured,
    /// Within `iterate`, the residual of the last round over the tolerance.
    pub(super) excess: Option<f64>,
}

impl<'a> Step<'a> {
    /// `(uⁿ⁺¹ − uⁿ, v)/Δt + ν (∇u^½, ∇v) + γ (div u^½, div v)` with `u^½ = (uⁿ⁺¹ + uⁿ)/2`.
    pub fn crank_nicolson(&self, model: &Model) -> Equation<'a> {
        let middle = (NEW + self.now) / 2.0;
        Equation { grad_div: model.grad_div * middle, ..Equation::new((NEW - self.now) / model.dt, model.nu * middle) }
    }

    /// Solves `equation − (p, div v) = (f, v)` with `div u = 0` for the new level.
    pub fn solve(&mut self, equation: Equation) -> Result<()> {
        let equation = Equation { force: self.force, ..equation };
        match &mut self.excess {
            Some(excess) => *excess = self.stokes.improve(self.space, &equation, self.new, *excess)?,
            None => self.stokes.solve(self.space, &equation, self.new)?,
        }
        if self.excess.is_none_or(|excess| excess <= 1.0) {
            self.measured.take(
                self.space,
                self.wanted,
                &equation.driven(self.space.stream, self.new.drive()),
                self.new,
            );
        }
        Ok(())
    }

    /// Repeats `round`, which linearises about `new` and calls `solve`, until the nonlinear residual meets the
    /// tolerance.
    pub fn iterate(&mut self, anderson: &mut Anderson, mut round: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.excess = Some(f64::INFINITY);
        anderson.start(self.new);
        for _ in 0..MAX_ROUNDS {
            round(self)?;
            if self.excess.is_some_and(|excess| excess <= 1.0) {
                return Ok(());
            }
            anderson.mix(self.space.comm, self.stokes.weights(), self.new);
        }
        Err(Error::diverged(format!(
            "the nonlinear iteration did not converge: the residual is {:.1e} times the tolerance after {MAX_ROUNDS} rounds",
            self.excess.unwrap_or(f64::NAN)
        )))
    }
}
