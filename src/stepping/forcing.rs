//! Forces, flow-rate control and boundary values.

use super::landmarks::Landmarks;
use crate::error::Result;
use crate::operator::ForceTerm;
use crate::solver::{DivergenceFreeProjection, Options, Precision};
use crate::space::{BoundaryValues, Field, Form, Space};

/// How the drive along the stream is set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FlowControl {
    None,
    /// Solved for, so that the new level has this bulk velocity.
    Exact(f64),
    /// `expected + (bulk − bulk velocity)/Δt`, from the last level (John and Roland), with the case's own Δt.
    /// In wall units, one is expected.
    Lagged {
        bulk: f64,
        expected: f64,
    },
}

pub struct Forcing {
    pub terms: Vec<Box<dyn ForceTerm>>,
    pub control: FlowControl,
    pub boundary: BoundaryValues,
    pub landmarks: Landmarks,
}

impl Forcing {
    /// The first level: the divergence-free field nearest to `velocity` that has the boundary values, and any `bulk` velocity.
    pub fn project(&mut self, space: &Space, options: Options, velocity: &Field, bulk: Option<f64>) -> Result<Field> {
        let mut level = space.zeros(Form::Reduced);
        self.boundary.impose(space, 0.0, &mut level)?;
        let options = Options { tolerance: options.tolerance.min(1e-12), precision: Precision::Double, ..options };
        let mut projection = DivergenceFreeProjection::new(space, options)?;
        bulk.map_or(Ok(()), |bulk| projection.control_flow(space, bulk))?;
        projection.field(space, velocity, self.boundary.curved.as_ref(), &mut level)?;
        space.clear_multipliers(&mut level);
        Ok(level)
    }
}
