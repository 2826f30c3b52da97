//! The scales and the dimensionless numbers of a case with rotation or buoyancy.

use itertools::Itertools;

use super::boundaries::{Boundary, ODD_TIME};
use super::definition::Case;
use super::formula::Formula;
use super::mesh_source::MeshSource;
use super::scalar::Scalar;
use crate::mesh::{Point, moved, norm};
use crate::space::OnScalar;
use crate::text::short;

/// The most cells that an initial scalar is looked at in.
const LOOKS: usize = 4096;

/// The least and the greatest of those values that are finite.
fn extremes(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values.filter(|value| value.is_finite()).minmax().into_option().map(Into::into)
}

impl Scalar {
    /// The value or the flux at the corners of a patch's faces, at times of all sizes. None if it is insulated.
    fn on_patch(&self, source: &MeshSource, patch: usize) -> Option<Vec<f64>> {
        let (data, facets) = (self.data_of(patch)?, source.facets(patch));
        let corners = facets.iter().flat_map(|facet| &facet.corners[..source.dim()]);
        let times =
            (-2..7).map(|power| ODD_TIME * 4.0_f64.powi(power)).take(if self.is_steady() { 1 } else { usize::MAX });
        Some(corners.cartesian_product(times).map(|(&x, time)| data(x, time)[0]).collect())
    }

    /// Of its fluxes, or else of its values, on the boundary.
    fn given(&self, source: &MeshSource, of_fluxes: bool) -> Option<[f64; 2]> {
        let patches = self.patches.iter().positions(|patch| matches!(patch, OnScalar::Flux(_)) == of_fluxes);
        extremes(patches.filter_map(|patch| self.on_patch(source, patch)).flatten())
    }

    /// Roughly its least and its greatest value: on the boundary if those differ, and otherwise at the start too.
    pub(super) fn span(&self, source: &MeshSource) -> [f64; 2] {
        let given = self.given(source, false);
        let initial = self.initial.as_ref().map(Formula::function);
        let cells = (0..source.cells()).step_by(source.cells().div_ceil(LOOKS)).chain([source.cells() - 1]);
        let corners = cells.flat_map(|cell| source.corners(cell).into_iter().take(source.dim() + 1));
        let at_start = corners.map(|x| initial.as_ref().map_or(0.0, |initial| initial(x, 0.0)[0]));
        let all = || extremes(at_start.chain(given.into_iter().flatten()));
        given.filter(|[low, high]| high > low).or_else(all).unwrap_or_default()
    }

    /// The Δθ across a depth. A flux or a uniform source gives that which conduction would need.
    pub(super) fn difference(&self, source: &MeshSource, depth: f64) -> Option<f64> {
        let range = |[low, high]: [f64; 2]| high - low;
        let flux = self.given(source, true).map(|[low, high]| high.max(-low));
        let conducted = [flux, self.uniform_source().map(|gain| gain.abs() * depth)];
        let conducted = conducted.map(|flux| flux.map(|flux| flux * depth / self.diffusivity));
        let all = [self.given(source, false).map(range)].into_iter().chain(conducted).flatten();
        all.chain(std::iter::once_with(|| range(self.span(source)))).find(|difference| difference.is_normal())
    }
}

impl Case {
    /// The gap between its walls, or else its extent along a direction that it has.
    fn depth_along(&self, direction: Point) -> f64 {
        let (flow, extent) = (&self.flow, self.source.extent_along(direction));
        match flow.heating.as_ref().and_then(|heating| heating.layer) {
            Some(layer) => layer.depth(),
            None if flow.is_plane() => self.source.extent_along(flow.directions[1]),
            None if flow.is_duct() || flow.develops_along.is_some() || extent == 0.0 => 2.0 * flow.half_height,
            None => extent,
        }
    }

    /// The Δθ that drives buoyancy, and the L that it lies across.
    fn difference_and_depth(&self) -> Option<[f64; 2]> {
        let (scalar, depth) =
            (self.scalar.as_ref().filter(|_| self.model.is_buoyant())?, self.depth_along(self.model.buoyancy));
        Some([scalar.difference(&self.source, depth)?, depth])
    }

    /// `√(|b| Δθ L)`, or zero.
    pub(crate) fn free_fall_speed(&self) -> f64 {
        self.difference_and_depth()
            .map_or(0.0, |[difference, depth]| (norm(self.model.buoyancy) * difference * depth).sqrt())
    }

    /// The largest speed that a boundary has at a time.
    pub(crate) fn fastest_boundary(&self, time: f64) -> f64 {
        let of_patch = |patch: usize| {
            let velocity = self.boundaries[patch].condition.velocity()?.function();
            self.source.facets(patch).into_iter().map(|facet| norm(velocity(facet.corners[0], time))).reduce(f64::max)
        };
        (0..self.boundaries.len()).filter_map(of_patch).fold(0.0, f64::max)
    }

    /// Half the largest difference between the velocities of two walls, if all are steady and uniform.
    fn sliding_speed(&self) -> Option<f64> {
        let velocity = |wall: &Boundary| {
            let [x, y, z] = wall.condition.velocity().map_or([Some(0.0); 3], Formula::constants);
            Some([x?, y?, z?])
        };
        let all: Vec<Point> =
            self.boundaries.iter().filter(|boundary| boundary.is_wall).map(velocity).collect::<Option<_>>()?;
        all.iter().cartesian_product(&all).map(|(&a, &b)| norm(moved(a, -1.0, b)) / 2.0).reduce(f64::max)
    }

    /// The speed that its stream is set by, and its name.
    fn speed(&self) -> Option<(f64, &'static str)> {
        let flow = &self.flow;
        let speeds = [
            (flow.relative_bulk(), "the bulk velocity"),
            (self.sliding_speed().filter(|_| flow.is_plane()), "half the walls' difference in speed"),
            (flow.force.zip(flow.depth).map(|(force, depth)| (force * depth).abs().sqrt()), "the friction velocity"),
            (Some(self.fastest_boundary(ODD_TIME)), "the fastest boundary's speed"),
        ];
        speeds.into_iter().find_map(|(speed, name)| Some((speed.filter(|speed| speed.is_normal())?.abs(), name)))
    }

    /// Each with its name, and words on how it is formed.
    pub(crate) fn dimensionless_numbers(&self) -> Vec<(&'static str, f64, String)> {
        let (model, h, mut numbers) = (&self.model, self.flow.half_height, Vec::new());
        if let Some(([difference, depth], scalar)) = self.difference_and_depth().zip(self.scalar.as_ref()) {
            let (weight, kappa) = (norm(model.buoyancy) * difference, scalar.diffusivity);
            let prandtl = if kappa > 0.0 { format!(" and ν/κ = {}", short(model.nu / kappa)) } else { String::new() };
            let words = format!("|b| Δθ L³/(ν κ), with Δθ = {}, L = {}{prandtl}", short(difference), short(depth));
            numbers.push(("Rayleigh", weight * depth.powi(3) / (model.nu * kappa), words));
            numbers.extend(self.speed().map(|(speed, name)| {
                ("Richardson", weight * depth / (4.0 * speed * speed), format!("|b| Δθ L/(4 U²), with {name} as U"))
            }));
        }
        if model.rotates() {
            let (twice, depth) = (2.0 * norm(model.rotation), self.depth_along(model.rotation));
            numbers.extend(self.speed().map(|(speed, name)| {
                ("rotation", twice * h / speed, format!("2 |Ω| h/U, with h = {} and {name} as U", short(h)))
            }));
            numbers.push((
                "Ekman",
                model.nu / (twice * depth * depth),
                format!("ν/(2 |Ω| L²), with L = {}", short(depth)),
            ));
        }
        numbers.into_iter().map(|(name, value, words)| (name, short(value), words)).collect()
    }
}
