//! A scalar's averages on the planes of a box.

use super::moments::{Moment, SCALAR_MOMENTS};
use super::plane_averages::PlaneAverages;
use super::recovery::Recovery;
use crate::mesh::{Point, dot};
use crate::space::{Field, Form, Space};

/// Samples the planes of a velocity that has the scalar in place of its spanwise component.
pub struct InPlaceOfSpan {
    span: Point,
    field: Field,
    moments: Vec<f64>,
}

impl InPlaceOfSpan {
    pub fn new(space: &Space, span: Point, heights: usize) -> Self {
        Self { span, field: space.zeros(Form::Full), moments: vec![0.0; heights * Moment::COUNT] }
    }

    fn fill(&mut self, space: &Space, u: &Field, scalar: &Field) {
        let Self { span, field, .. } = self;
        let replace =
            |velocity: Point, value: f64| [0, 1, 2].map(|c| velocity[c] + (value - dot(velocity, *span)) * span[c]);
        space.expand(u, field);
        for node in 0..space.nodes.velocities {
            *field.node_mut(node) = replace(*field.node_mut(node), scalar.nodes()[node]);
        }
        for (batch, lane) in space.own_cells() {
            for ([x, y, z], values) in field.inner_mut(batch).as_chunks_mut().0.iter_mut().zip(scalar.inner(batch)) {
                [x[lane], y[lane], z[lane]] = replace([x[lane], y[lane], z[lane]], values[lane]);
            }
        }
    }

    /// The raw moments of one level, `[height][SCALAR_MOMENTS]`.
    pub fn sample(
        &mut self,
        space: &Space,
        [u, scalar]: [&Field; 2],
        planes: &mut PlaneAverages,
        recovery: &Recovery,
        datum: &[f64],
        sums: &mut [f64],
    ) {
        use Moment::*;
        self.fill(space, u, scalar);
        planes.sample(space, &self.field, recovery, datum, &mut self.moments);
        for (sums, moments) in
            sums.as_chunks_mut::<SCALAR_MOMENTS>().0.iter_mut().zip(self.moments.chunks(Moment::COUNT))
        {
            *sums = [W, Ww, Uw, Vw, DwDy].map(|moment| moments[moment as usize]);
        }
    }
}
