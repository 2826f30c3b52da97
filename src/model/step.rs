//! What a scheme sees of one time step.

use super::Model;
use crate::error::{Error, Result};
use crate::mesh::Point;
use crate::solver::{Anderson, Levels, Stokes};
use crate::space::{Constraint, Equation, Field, Force, NEW, Operands, Pressure, Space, Sum};

/// A nonlinear iteration that needs more has failed.
const MAX_ROUNDS: usize = 100;

/// What to measure in a step, beside the velocity.
#[derive(Clone, Copy, Default)]
pub struct Wanted {
    pub pressure: bool,
    pub body_force: bool,
}

/// From the last step that wanted them; they hold `Stepper::lag` before that step's new level.
pub struct Measured {
    pub pressure: Pressure,
    pub body_force: Point,
    operands: Operands<f64>,
}

impl Measured {
    pub(super) fn new(space: &Space) -> Self {
        Self { pressure: Pressure::new(space), body_force: [0.0; 3], operands: Operands::new(space) }
    }

    fn take(&mut self, space: &Space, wanted: Wanted, equation: &Equation, solution: &Field) {
        if wanted.pressure || wanted.body_force {
            let formed = self.operands.form(space, equation, solution, Constraint::Residual(solution));
            self.pressure.recover(space, &formed);
            if wanted.body_force {
                self.body_force = space.body_force(&formed, &self.pressure);
            }
        }
    }
}

pub struct Step<'a> {
    pub space: &'a Space,
    pub now: &'a Field,
    /// The guess, with its boundary values in place, and then the solution.
    pub new: &'a mut Field,
    pub(super) levels: &'a Levels,
    pub(super) dt: f64,
    /// The share of the step by which the equation lies behind the new level.
    pub(super) lag: f64,
    pub(super) stokes: &'a mut Stokes,
    pub(super) force: Option<&'a Force>,
    pub(super) wanted: Wanted,
    pub(super) measured: &'a mut Measured,
    /// Within `iterate`, the residual of the last round over the tolerance.
    pub(super) excess: Option<f64>,
}

impl<'a> Step<'a> {
    pub fn is_first(&self) -> bool {
        self.levels.all().len() == 1
    }

    /// Each of the latest `count` levels, or of as many as there are, with the value of its Lagrange polynomial at
    /// `lag` steps before the new level, and its own age in steps.
    fn lagrange(&self, count: usize, lag: f64) -> impl Iterator<Item = (&'a Field, f64, f64)> + use<'a> {
        let (levels, ages) = (&self.levels.all()[..count.min(self.levels.all().len())], self.levels.ages(self.dt));
        levels.iter().enumerate().map(move |(i, level)| {
            let others = (0..levels.len()).filter(|&j| j != i);
            (level, others.map(|j| (ages[j] - lag) / (ages[j] - ages[i])).product(), ages[i])
        })
    }

    /// The velocity at the time of the equation, by the polynomial through the latest `count` levels.
    pub fn extrapolated(&self, count: usize) -> Sum<'a> {
        self.lagrange(count, self.lag).fold(Sum::default(), |sum, (level, weight, _)| sum + weight * level)
    }

    /// The backward difference of this order for the time derivative at the new level, whatever the steps before.
    pub fn rate(&self, order: usize) -> Sum<'a> {
        let terms = self.lagrange(order, 0.0).map(|(level, weight, age)| weight / age * (NEW - level));
        terms.fold(Sum::default(), |sum, term| sum + term) / self.dt
    }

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
            let driven = equation.driven(self.space.stream, self.new.drive());
            self.measured.take(self.space, self.wanted, &driven, self.new);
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
