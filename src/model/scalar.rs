//! A passive scalar, by backward differences of the scheme's order and with the velocity of the new level:
//!
//! `(θ̇, v) + (uⁿ⁺¹ · ∇θⁿ⁺¹, v) + ((κ + ν_t/Pr_t) ∇θⁿ⁺¹, ∇v) = (source, v) + ∮ flux v`
//!
//! The rate and the source are weighted by `Matrices::inertia`.

use super::Model;
use super::pace::Stride;
use crate::error::Result;
use crate::solver::{Extent, Levels, Options, Transport, TransportStep};
use crate::space::{Advection, Field, Form, ScalarData, Space};

pub struct Scalar {
    pub diffusivity: f64,
    pub turbulent_prandtl: f64,
    pub data: ScalarData,
}

/// A scalar as it goes from level to level.
pub struct Carried {
    pub levels: Levels,
    scalar: Scalar,
    transport: Transport,
    new: Field,
    /// Of the newest level.
    extent: Extent,
}

impl Carried {
    /// `levels` are the known ones.
    pub(super) fn new(space: &Space, options: Options, scalar: Scalar, levels: Levels) -> Self {
        let transport = Transport::new(space, options, scalar.diffusivity);
        Self { levels, scalar, transport, new: space.zeros(Form::Scalar), extent: Extent::default() }
    }

    /// Factors the operator of even steps of this length, unless it has that.
    pub(super) fn prepare(&mut self, space: &Space, model: &Model, dt: f64) -> Result<()> {
        self.transport.prepare(space, (1..=model.kind.order).map(|k| 1.0 / k as f64).sum::<f64>() / dt)
    }

    /// Adds the level at the end of a step, where the velocity is `u`.
    pub(super) fn advance(&mut self, space: &Space, model: &Model, stride: Stride, u: &Field) -> Result<()> {
        let Self { levels, scalar, transport, new, extent } = self;
        levels.guess(space, &transport.weights, stride.dt, new);
        scalar.data.impose(space, stride.time, u, new);
        let eddies = model.eddies.map(|law| (law, scalar.turbulent_prandtl.recip()));
        let (rate, advection) =
            (levels.rate(model.kind.order, stride.dt), Advection { velocity: u, frame: model.frame, eddies });
        transport.solve(space, &TransportStep { rate, advection, data: &scalar.data, last: *extent }, new)?;
        levels.push(new, stride.dt);
        Ok(())
    }

    pub(super) fn survey(&mut self, space: &Space) {
        self.levels.survey(space, &self.transport.weights, &mut self.new);
        self.extent = self.transport.extent(space, self.levels.now());
    }

    pub(super) fn angle(&self, tolerance: f64) -> f64 {
        self.levels.angle(tolerance, Some(self.extent.range))
    }
}
