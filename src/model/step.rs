//! What a scheme sees of one time step.

use super::Model;
use crate::error::{Error, Result};
use crate::mesh::Point;
use crate::solver::{Anderson, Levels, Stokes};
use crate::space::{Constraint, Eddies, Equation, Excess, Field, Force, NEW, Operands, Pressure, Space, Sum};

/// A nonlinear iteration that needs more has failed.
const MAX_ROUNDS: usize = 100;

/// What to measure in a step, beside the velocity.
#[derive(Clone, Copy, Default)]
pub struct Wanted {
    pub pressure: bool,
    pub body_force: bool,
    pub excess: bool,
}

/// From the last step that wanted them; they hold `Stepper::lag` before that step's new level.
pub struct Measured {
    pub pressure: Pressure,
    pub body_force: Point,
    /// What the model adds to Navier-Stokes, once that has been wanted.
    pub excess: Option<Excess>,
    operands: Operands<f64>,
}

impl Measured {
    pub(super) fn new(space: &Space) -> Self {
        Self { pressure: Pressure::new(space), body_force: [0.0; 3], excess: None, operands: Operands::new(space) }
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
    pub(super) model: &'a Model,
    /// The share of the step by which the equation lies behind the new level.
    pub(super) lag: f64,
    pub(super) stokes: &'a mut Stokes,
    pub(super) force: Option<&'a Force>,
    pub(super) wanted: Wanted,
    pub(super) measured: &'a mut Measured,
    /// Within `iterate`, the residual of the last round over the tolerance.
    pub(super) shortfall: Option<f64>,
}

impl<'a> Step<'a> {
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
    pub fn crank_nicolson(&self, model: &Model) -> Equation<'a> {
        let middle = (NEW + self.now) / 2.0;
        Equation { grad_div: model.grad_div * middle, ..Equation::new((NEW - self.now) / model.dt, model.nu * middle) }
    }

    /// Measures what the terms of a solved equation have beyond those of Navier-Stokes.
    fn take_excess(&mut self, equation: &Equation) {
        let (model, u) = (self.model, (1.0 - self.lag) * &*self.new + self.lag * self.now);
        let plain = Equation::new(Sum::default(), model.nu * u).rotation(model.relative(u), model.relative(u));
        let modelled = Equation { mass: Sum::default(), force: None, ..equation.clone() };
        self.measured
            .excess
            .get_or_insert_with(|| Excess::new(self.space))
            .set(self.space, &modelled, &plain, self.new);
    }

    /// Solves `equation − (p, div v) = (f, v)` with `div u = 0` for the new level. It adds the model's eddy viscosity,
    /// which is that of the extrapolated velocity.
    pub fn solve(&mut self, equation: Equation) -> Result<()> {
        let (known, strained) =
            (self.extrapolated(self.model.kind.order), (1.0 - self.lag) * NEW + self.lag * self.now);
        let eddies = self.model.eddies.map(|law| Eddies { law, known, strained });
        let equation = Equation { eddies, force: self.force, ..equation };
        match &mut self.shortfall {
            Some(last) => *last = self.stokes.improve(self.space, &equation, self.new, *last)?,
            None => self.stokes.solve(self.space, &equation, self.new)?,
        }
        if self.shortfall.is_none_or(|shortfall| shortfall <= 1.0) {
            let driven = equation.driven(self.space.stream, self.new.drive());
            self.measured.take(self.space, self.wanted, &driven, self.new);
            if self.wanted.excess {
                self.take_excess(&equation);
            }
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
            anderson.mix(self.space.comm, self.stokes.weights(), self.new);
        }
        Err(Error::diverged(format!(
            "the nonlinear iteration did not converge: the residual is {:.1e} times the tolerance after {MAX_ROUNDS} rounds",
            self.shortfall.unwrap_or(f64::NAN)
        )))
    }
}
