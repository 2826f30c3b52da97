//! One time step as a scheme sees it: the known levels, and the linear and nonlinear solves.

use super::parameters::Parameters;
use super::time_levels::TimeLevels;
use crate::error::{Error, Result};
use crate::operator::{EddyStress, Equation, ForceTerm, NEW, Sum};
use crate::solver::{Anderson, Stokes};
use crate::space::{CurvedWalls, Field, Space};

/// A nonlinear iteration that needs more has failed.
const MAX_ROUNDS: usize = 100;

/// An equation that has just been solved.
pub struct Solved<'a> {
    pub model: &'a Parameters,
    /// With and without the force terms and buoyancy. Neither has the drive.
    pub forced: &'a Equation<'a>,
    pub unforced: &'a Equation<'a>,
    /// The velocity at the time of the equation, and the solution.
    pub velocity: Sum<'a>,
    pub new: &'a Field,
}

pub struct StepContext<'a> {
    pub space: &'a Space,
    pub now: &'a Field,
    /// The guess, with its boundary values in place, and then the solution.
    pub new: &'a mut Field,
    pub(super) levels: &'a TimeLevels,
    pub(super) model: &'a Parameters,
    /// The scheme's, in time.
    pub(super) order: usize,
    /// The share of the step by which the equation lies behind the new level.
    pub(super) lag: f64,
    /// None if `new` is the solution already.
    pub(super) stokes: Option<&'a mut Stokes>,
    pub(super) forces: &'a [Box<dyn ForceTerm>],
    /// The scalar at the time of the equation, if it is buoyant.
    pub(super) buoyant: Option<Sum<'a>>,
    pub(super) curved: Option<&'a CurvedWalls>,
    pub(super) observe: &'a mut dyn FnMut(&Solved),
    /// Within `iterate`, the residual of the last round over the tolerance.
    pub(super) shortfall: Option<f64>,
}

impl<'a> StepContext<'a> {
    pub fn is_first(&self) -> bool {
        self.levels.all().len() == 1
    }

    /// The velocity at the time of the equation, by the polynomial through the latest `count` levels.
    pub fn extrapolated(&self, count: usize) -> Sum<'a> {
        self.levels.extrapolated(count, self.model.dt, self.lag)
    }

    /// The backward difference of this order for the time derivative at the new level, whatever the steps before.
    pub fn rate(&self, order: usize) -> Sum<'a> {
        self.levels.rate(order, self.model.dt)
    }

    /// `(uⁿ⁺¹ − uⁿ, v)/Δt + ν (∇u^½, ∇v) + γ (div u^½, div v)` with `u^½ = (uⁿ⁺¹ + uⁿ)/2`.
    pub fn crank_nicolson(&self, model: &Parameters) -> Equation<'a> {
        let middle = (NEW + self.now) / 2.0;
        Equation { grad_div: model.grad_div * middle, ..Equation::new((NEW - self.now) / model.dt, model.nu * middle) }
    }

    /// Solves `equation − (p, div v) = (f, v)` with `div u = 0` for the new level. It adds the force terms,
    /// buoyancy, rotation, and the eddy viscosity of the extrapolated velocity.
    pub fn solve(&mut self, equation: Equation) -> Result<()> {
        let (known, strained) = (self.extrapolated(self.order), (1.0 - self.lag) * NEW + self.lag * self.now);
        let eddy_stress = self.model.eddy_law.map(|law| EddyStress { law, known, strained });
        let unforced = &self.model.with_coriolis(strained, Equation { eddy_stress, curved: self.curved, ..equation });
        let buoyancy = self.buoyant.map(|scalar| (self.model.buoyancy, scalar));
        let forced = &mut Equation { buoyancy, ..unforced.clone() };
        self.forces.iter().for_each(|force| force.add_to(forced, strained));
        match (&mut self.stokes, &mut self.shortfall) {
            (Some(stokes), Some(last)) => *last = stokes.improve(self.space, forced, self.new, *last)?,
            (Some(stokes), None) => stokes.solve(self.space, forced, self.new)?,
            (None, shortfall) => *shortfall = Some(0.0),
        }
        if self.shortfall.is_none_or(|shortfall| shortfall <= 1.0) {
            (self.observe)(&Solved { model: self.model, forced, unforced, velocity: strained, new: self.new });
        }
        Ok(())
    }

    /// Repeats `round`, which linearises about `new` and calls `solve`, until the nonlinear residual meets the
    /// tolerance.
    pub fn iterate(&mut self, anderson: &mut Anderson, mut round: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.shortfall = Some(f64::INFINITY);
        anderson.start(self.new);
        for _ in 0..MAX_ROUNDS {
            round(self)?;
            if self.shortfall.is_some_and(|shortfall| shortfall <= 1.0) {
                return Ok(());
            }
            self.stokes.iter().for_each(|stokes| anderson.mix(self.space.comm, stokes.weights(), self.new));
        }
        Err(Error::diverged(format!(
            "the nonlinear iteration did not converge: the residual is {:.1e} times the tolerance after {MAX_ROUNDS} rounds",
            self.shortfall.unwrap_or(f64::NAN)
        )))
    }
}
