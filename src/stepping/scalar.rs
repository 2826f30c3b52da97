//! A passive scalar, by backward differences of the scheme's order and with the velocity of the new level:
//!
//! `(θ̇, v) + (uⁿ⁺¹ · ∇θⁿ⁺¹, v) + ((κ + ν_t/Pr_t) ∇θⁿ⁺¹, ∇v) = (source, v) + ∮ flux v`
//!
//! The rate and the source are weighted by `Matrices::inertia`.

use super::parameters::Parameters;
use super::signals::Onset;
use super::time_levels::{Accuracy, TimeLevels};
use super::time_step::TimeStep;
use crate::error::Result;
use crate::operator::{Advection, ScalarData};
use crate::solver::{Extent, Options, Transport, TransportStep};
use crate::space::{Field, Form, Space};

/// The coefficients of a polynomial jitter by this many times what its mean does.
const JITTER: f64 = 4.0;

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

    /// Adds the level at the end of a step, where the velocity is `u`.
    pub fn advance(
        &mut self,
        space: &Space,
        (model, u): (&Parameters, &Field),
        time_step: TimeStep,
        observe: &mut dyn FnMut(&SolvedScalar),
    ) -> Result<()> {
        let Self { levels, scalar, order, transport, new, extent } = self;
        levels.guess(space, &transport.weights, time_step.dt, new);
        scalar.data.impose(space, time_step.time_of_data(), u, new);
        let eddy_law = model.eddy_law.map(|law| (law, scalar.turbulent_prandtl.recip()));
        let (rate, advection) =
            (levels.rate(*order, time_step.dt), Advection { velocity: u, frame: model.frame, eddy_law });
        let step = &TransportStep { rate, advection, data: &scalar.data, last: *extent };
        transport.solve(space, step, new)?;
        observe(&SolvedScalar { step, diffusivity: scalar.diffusivity, new, ones: &transport.ones });
        levels.push(new, time_step.dt);
        Ok(())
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
