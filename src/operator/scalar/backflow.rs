//! The term `∮ β (θ − θ_in) v`, which gives the scalar `θ_in` to fluid that enters where no node has a fixed value.
//!
//! Without it, such fluid brings whatever the polynomials extrapolate, and that grows without bound. If the case gives
//! `θ_in`, β is the inflow's speed. Otherwise `θ_in` is the mean in the face's cell, and β only the part of that speed
//! which diffusion across the cell does not outweigh, so a resolved flow keeps its natural condition.

use super::data::ScalarData;
use crate::element::QuadraturePoint;
use crate::mesh::{dot, norm};
use crate::simd::{Real, Simd};
use crate::space::{Local, OnScalar, Pack, Side};

/// Up to this Péclet number of a cell, diffusion alone holds the scalar.
const DIFFUSIVE_PECLET: f64 = 2.0;

/// The scalar and the velocity on one pack.
pub struct Backflow<'a, S: Simd> {
    pub pack: &'a Pack<'a, S>,
    pub value: &'a [S::Lanes],
    pub velocity: &'a Local<S>,
    pub diffusivity: f64,
    /// With the datum that `value` counts from. An equation for a correction has none.
    pub data: Option<(&'a ScalarData, f64)>,
}

impl<S: Simd> Backflow<'_, S> {
    /// Gives `take` each point of a face where the term acts, with the flux into the fluid that it stands for.
    pub fn on_face(&self, side: &Side, mut take: impl FnMut(&QuadraturePoint, f64)) {
        if !side.patch.may_be_crossed() || matches!(side.patch.scalar, OnScalar::Value(_)) {
            return;
        }
        let (element, lane) = (&self.pack.space.element, side.lane - self.pack.first);
        let (cell, nodes) = (self.pack.shape(lane), || element.on_face(side.side));
        let normal = cell.face_normal(side.side);
        let given = if let OnScalar::Entering(number) = side.patch.scalar { Some(number) } else { None };
        let height = element.dim as f64 * cell.volume / norm(normal);
        let conductance = given.map_or(DIFFUSIVE_PECLET * self.diffusivity / height * norm(normal), |_| 0.0);
        let excess = |node: usize| -dot(self.velocity[node].map(|part| part[lane].double()), normal) - conductance;
        if nodes().all(|node| excess(node) <= 0.0) {
            return;
        }

        let at = |basis: &[f64]| basis.iter().zip(self.value).map(|(b, value)| b * value[lane].double()).sum::<f64>();
        let mean = at(&element.matrices.means);
        for point in &element.faces[side.side] {
            let inflow: f64 = nodes().map(|node| point.values[node] * excess(node)).sum();
            let x = self.pack.space.position(side.batch, side.lane, point.at);
            let entering =
                given.map_or(mean, |number| self.data.map_or(0.0, |(data, datum)| data.on_boundary(number, x) - datum));
            take(point, point.weight * inflow.max(0.0) * (entering - at(&point.values)));
        }
    }

    pub fn add_to(&self, load: &mut [S::Lanes]) {
        for side in self.pack.sides() {
            self.on_face(side, |point, flux| {
                for (load, value) in load.iter_mut().zip(&point.values) {
                    load[side.lane - self.pack.first] += S::Real::nearest(flux * value);
                }
            });
        }
    }
}
