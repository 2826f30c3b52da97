//! What a case with rotation or buoyancy is set up for: its layer between hot and cold, its scales and its
//! dimensionless numbers.

use itertools::Itertools;

use super::boundaries::{Condition, LATE_TIME, ODD_TIME};
use super::definition::Case;
use super::formula::Formula;
use super::mesh_source::MeshSource;
use super::scalar::Scalar;
use crate::measure::{FlowKind, Layer, nearest_axis};
use crate::mesh::{Point, axis_of, moved, norm};
use crate::space::OnScalar;

/// The most cells that an initial scalar is looked at in.
const LOOKS: usize = 4096;
/// Lengths, and the data of two walls, are the same within this share.
const SAME: f64 = 1e-9;
/// A layer's volume is its walls' area times its depth, within this share.
const STRAIGHT: f64 = 1e-3;

/// The least and the greatest of those values that are finite.
fn extremes(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values.filter(|value| value.is_finite()).minmax().into_option().map(Into::into)
}

impl Scalar {
    /// The value or the flux at the corners of a patch's faces, at the start and later. None if it is insulated.
    fn on_patch(&self, source: &MeshSource, patch: usize) -> Option<Vec<f64>> {
        let (OnScalar::Value(number) | OnScalar::Entering(number) | OnScalar::Flux(number)) = self.patches[patch]
        else {
            return None;
        };
        let (data, facets) = (self.data[number].as_ref()?.function(), source.facets(patch));
        let corners = facets.iter().flat_map(|facet| &facet.corners[..source.dim()]);
        Some(corners.cartesian_product([ODD_TIME, LATE_TIME]).map(|(&x, time)| data(x, time)[0]).collect())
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
}

impl Case {
    /// If only two opposite, plane walls pass the scalar, and not alike.
    pub(super) fn layer(&self) -> Option<Layer> {
        let (source, scalar) = (&self.source, self.scalar.as_ref().filter(|scalar| !scalar.has_source())?);
        let heated = (0..self.boundaries.len()).filter(|&patch| scalar.patches[patch] != OnScalar::Insulated);
        let axis = axis_of(source.facets(heated.clone().next()?).first()?.normal)?;
        let (ends, mut areas, mut data) = (source.range(axis), [0.0; 2], [Vec::new(), Vec::new()]);
        for (patch, facet) in heated.clone().flat_map(|patch| source.facets(patch).into_iter().map(move |f| (patch, f)))
        {
            let end = usize::from(facet.normal[axis] > 0.0);
            let is_on_end = (facet.corners[0][axis] - ends[end]).abs() < SAME * (ends[1] - ends[0]);
            (is_on_end && axis_of(facet.normal) == Some(axis)).then_some(())?;
            let (is_flux, OnScalar::Value(number) | OnScalar::Flux(number)) =
                (matches!(scalar.patches[patch], OnScalar::Flux(_)), scalar.patches[patch])
            else {
                return None;
            };
            let corners = facet.corners[..source.dim()].iter();
            let centre = corners.fold([0.0; 3], |centre, &x| moved(centre, (source.dim() as f64).recip(), x));
            areas[end] += norm(facet.normal);
            data[end].push((is_flux, scalar.data[number].as_ref()?.function()(centre, LATE_TIME)[0]));
        }
        let is_straight =
            areas.iter().all(|area| (area * (ends[1] - ends[0]) / source.volume() - 1.0).abs() < STRAIGHT);
        let is_closed = (0..).zip(&self.boundaries).all(|(patch, boundary)| {
            let flux = boundary.condition.flux(source, patch, ODD_TIME);
            !matches!(boundary.condition, Condition::Outflow) && flux.crossing <= STRAIGHT * flux.bound
        });
        (is_straight && is_closed).then_some(())?;

        let [lower, upper] = data.each_ref().map(|data| data.iter().map(|own| own.1).sum::<f64>() / data.len() as f64);
        let size = data.iter().flatten().map(|own| own.1.abs()).fold(0.0, f64::max);
        let differ = match [data[0][0].0, data[1][0].0] {
            [true, true] => lower * upper < 0.0,
            [false, false] => (lower - upper).abs() > SAME * size,
            _ => true,
        };
        let is_uniform = data.iter().all(|data| data.iter().all_equal());
        differ.then_some(Layer { axis, ends, is_uniform, has_model: self.model.has_terms() })
    }

    /// The depth of its layer, or else its extent along a direction.
    fn depth_along(&self, direction: Point) -> f64 {
        let layer = self.flow.heating.as_ref().and_then(|heating| heating.layer);
        let [low, high] = layer.map_or_else(|| self.source.range(nearest_axis(direction)), |layer| layer.ends);
        if layer.is_none() && (self.flow.is_plane() || self.flow.is_duct()) {
            2.0 * self.flow.half_height
        } else {
            high - low
        }
    }

    /// The difference of the scalar that drives buoyancy, and the length that it lies across. A flux gives the
    /// difference that conduction would need.
    fn contrast(&self) -> Option<[f64; 2]> {
        let (scalar, depth) =
            (self.scalar.as_ref().filter(|_| self.model.is_buoyant())?, self.depth_along(self.model.buoyancy));
        let of_flux = scalar.given(&self.source, true).map(|[low, high]| high.max(-low) * depth / scalar.diffusivity);
        let [low, high] = scalar.span(&self.source);
        let has_values = scalar.given(&self.source, false).is_some_and(|[low, high]| high > low);
        Some([of_flux.filter(|_| !has_values).unwrap_or(high - low), depth])
            .filter(|[difference, _]| difference.is_normal())
    }

    /// `√(|b| Δθ L)`, or zero.
    pub(crate) fn free_fall_speed(&self) -> f64 {
        self.contrast().map_or(0.0, |[difference, depth]| (norm(self.model.buoyancy) * difference * depth).sqrt())
    }

    /// The largest speed that a boundary has at a time.
    pub(crate) fn fastest_boundary(&self, time: f64) -> f64 {
        let of_patch = |patch: usize| {
            let velocity = self.boundaries[patch].condition.velocity()?.function();
            self.source.facets(patch).into_iter().map(|facet| norm(velocity(facet.corners[0], time))).reduce(f64::max)
        };
        (0..self.boundaries.len()).filter_map(of_patch).fold(0.0, f64::max)
    }

    /// The speed that its stream is set by, and its name.
    fn speed(&self) -> Option<(f64, &'static str)> {
        let flow = &self.flow;
        let speeds = [
            (flow.relative_bulk(), "the bulk velocity"),
            (
                Some(flow.wall_sliding()).filter(|_| flow.kind == FlowKind::Couette),
                "half the walls' difference in speed",
            ),
            (flow.force.zip(flow.depth).map(|(force, depth)| (force * depth).abs().sqrt()), "the friction velocity"),
            (Some(self.fastest_boundary(ODD_TIME)), "the fastest boundary's speed"),
        ];
        speeds.into_iter().find_map(|(speed, name)| Some((speed.filter(|speed| speed.is_normal())?.abs(), name)))
    }

    /// Each with its name, and words on how it is formed.
    pub(crate) fn dimensionless_numbers(&self) -> Vec<(&'static str, f64, String)> {
        let (model, h, mut numbers) = (&self.model, self.flow.half_height, Vec::new());
        let short = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
        if let Some(([difference, depth], scalar)) = self.contrast().zip(self.scalar.as_ref()) {
            let (weight, kappa) = (norm(model.buoyancy) * difference, scalar.diffusivity);
            let given = format!("Δθ = {}, L = {}", short(difference), short(depth));
            let words = format!("|b| Δθ L³/(ν κ), with {given} and ν/κ = {}", short(model.nu / kappa));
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
