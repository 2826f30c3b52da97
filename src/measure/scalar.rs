//! A scalar's averages on the planes of a box.

use super::moments::{Batch, Moment, SCALAR_MOMENTS};
use super::plane_averages::PlaneAverages;
use super::recovery::Recovery;
use crate::mesh::{Point, dot};
use crate::space::{Field, Form, Space};

/// Samples the planes of a velocity that has the scalar in place of one component.
pub struct ScalarPlanes {
    directions: [Point; 3],
    field: Field,
    moments: Vec<f64>,
}

impl ScalarPlanes {
    pub fn new(space: &Space, directions: [Point; 3], heights: usize) -> Self {
        Self { directions, field: space.zeros(Form::Full), moments: vec![0.0; heights * Moment::COUNT] }
    }

    fn fill(&mut self, space: &Space, [u, scalar]: [&Field; 2], component: usize) {
        let (along, field) = (self.directions[component], &mut self.field);
        let replace =
            |velocity: Point, value: f64| [0, 1, 2].map(|c| velocity[c] + (value - dot(velocity, along)) * along[c]);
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

    /// The raw moments of one level.
    pub fn sample(
        &mut self,
        space: &Space,
        fields: [&Field; 2],
        planes: &mut PlaneAverages,
        recovery: &Recovery,
        datum: &[f64],
        Batch { scalar: sums, spanwise_flux, .. }: &mut Batch,
    ) {
        use Moment::*;
        self.fill(space, fields, 2);
        planes.sample(space, &self.field, recovery, datum, &mut self.moments);
        for (sums, moments) in
            sums.as_chunks_mut::<SCALAR_MOMENTS>().0.iter_mut().zip(self.moments.chunks(Moment::COUNT))
        {
            *sums = [W, Ww, Uw, Vw, DwDy].map(|moment| moments[moment as usize]);
        }
        if !spanwise_flux.is_empty() {
            self.fill(space, fields, 0);
            planes.sample(space, &self.field, recovery, datum, &mut self.moments);
            spanwise_flux
                .iter_mut()
                .zip(self.moments.chunks(Moment::COUNT))
                .for_each(|(flux, all)| *flux = all[Uw as usize]);
        }
    }
}
