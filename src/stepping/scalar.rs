//! The scalar, by backward differences of the scheme's order and with the velocity of the new level:
//!
//! `(θ̇, v) + (uⁿ⁺¹ · ∇θⁿ⁺¹, v) + ((κ + ν_t/Pr_t) ∇θⁿ⁺¹, ∇v) = (source, v) + ∮ flux v`
//!
//! The rate and the source are weighted by `Matrices::inertia`. Third order needs a first step of second order, which
//! is one of a two-stage, L-stable Runge-Kutta method.

use super::parameters::Parameters;
use super::signals::Onset;
use super::time_levels::{Accuracy, TimeLevels};
use super::time_step::TimeStep;
use crate::error::Result;
use crate::operator::{Advection, NEW, ScalarData, Sum};
use crate::solver::{Extent, Options, Transport, TransportStep};
use crate::space::{Field, Form, Space};

/// The coefficients of a polynomial jitter by this many times what its mean does.
const JITTER: f64 = 4.0;
/// The share of the first step that its first stage takes.
const STAGE: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

pub struct ScalarProblem {
    pub diffusivity: f64,
    pub turbulent_prandtl: f64,
    pub data: ScalarData,
}

/// The scalar's equation, which has just been solved.
pub struct SolvedScalar<'a> {
    pub step: &'a TransportStep<'a>,
    pub diffusivity: f64,
    pub new: &'a Field,
    /// What the scalar counts from in its equation.
    pub datum: f64,
    /// The scalar that is one everywhere.
    pub ones: &'a Field,
}

/// A scalar as it goes from level to level.
pub struct ScalarStepper {
    pub levels: TimeLevels,
    pub scalar: ScalarProblem,
    /// In time.
    order: usize,
    transport: Transport,
    new: Field,
    /// Of the newest level.
    extent: Extent,
}

impl ScalarStepper {
    /// `levels` are the known ones.
    pub fn new(space: &Space, options: Options, scalar: ScalarProblem, order: usize, levels: TimeLevels) -> Self {
        let transport = Transport::new(space, options, scalar.diffusivity);
        Self { levels, scalar, order, transport, new: space.zeros(Form::Scalar), extent: Extent::default() }
    }

    /// Factors the operator of even steps of this length, unless it has that.
    pub fn prepare(&mut self, space: &Space, dt: f64) -> Result<()> {
        self.transport.prepare(space, (1..=self.order).map(|k| 1.0 / k as f64).sum::<f64>() / dt)
    }

    /// Finds the scalar at the end of a step, in which the velocity goes from `before` to `u`.
    pub fn solve(
        &mut self,
        (space, model): (&Space, &Parameters),
        [before, u]: [&Field; 2],
        time_step: TimeStep,
        observe: &mut dyn FnMut(&SolvedScalar),
    ) -> Result<&Field> {
        let (Self { levels, scalar, order, transport, new, extent }, dt) = (self, time_step.dt);
        levels.guess(space, &transport.weights, dt, new);
        let eddy_law = model.eddy_law.map(|law| (law, scalar.turbulent_prandtl.recip()));
        let mut solve =
            |(time, u, rate): (f64, &Field, Sum), new: &mut Field, observe: &mut dyn FnMut(&SolvedScalar)| {
                scalar.data.impose(space, time, u, new);
                let advection = Advection { velocity: u, frame: model.frame, eddy_law };
                let step = &TransportStep { rate, advection, data: &scalar.data, last: *extent };
                let (solved, diffusivity) = (transport.solve(space, step, new), scalar.diffusivity);
                solved.map(|datum| observe(&SolvedScalar { step, diffusivity, new, datum, ones: &transport.ones }))
            };
        let (now, time) = (levels.now(), time_step.time_of_data());
        if *order <= 2 || levels.all().len() > 1 {
            solve((time, u, levels.rate(*order, dt)), new, observe)?;
        } else {
            let (mut stage, mut between, short) = (now.clone(), u.clone(), STAGE * dt);
            between.blend(STAGE, [(1.0 - STAGE, before)]);
            solve((time - dt + short, &between, (NEW - now) / short), &mut stage, &mut |_| ())?;
            let done = (1.0 - STAGE) / STAGE * (Sum::from(&stage) - now);
            solve((time, u, (NEW - now - done) / short), new, observe)?;
        }
        Ok(new)
    }

    /// Takes what `solve` has found as the newest level.
    pub fn push(&mut self, dt: f64) {
        self.levels.push(&mut self.new, dt);
    }

    /// The norm of a uniform field that is as large as the newest level's range.
    pub fn range(&self) -> f64 {
        self.extent.range
    }

    /// Takes the data as the step to the newest level had them.
    pub fn recall(&mut self, space: &Space, time: f64, u: &Field) {
        self.scalar.data.impose(space, time, u, &mut self.new);
    }

    pub fn survey(&mut self, space: &Space) {
        self.levels.survey(space, &self.transport.weights, &mut self.new);
        self.extent = self.transport.extent(space, self.levels.now());
    }

    pub fn angle(&self, tolerance: f64, onsets: impl Iterator<Item = Onset>) -> f64 {
        let round_off = JITTER * self.scalar.data.jitter * self.levels.steps()[0];
        self.levels.angle(Accuracy { tolerance, round_off }, Some(self.extent.range), onsets)
    }
}
