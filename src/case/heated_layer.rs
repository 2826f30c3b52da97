//! Recognises a layer of fluid between a hot and a cold wall.

use itertools::Itertools;

use super::boundaries::{Boundary, Condition, LATE_TIME, ODD_TIME};
use super::definition::Case;
use crate::measure::HeatedLayer;
use crate::mesh::{axis_of, centroid, norm};
use crate::space::OnScalar;

/// Lengths, and the data of two walls, are the same within this share.
const SAME: f64 = 1e-9;
/// A layer's volume is its walls' area times its depth, and no fluid crosses its sides, within this share.
const STRAIGHT: f64 = 1e-3;
/// The sine of the angle by which a face of its sides may lean, as the flat ones of a cylinder do.
const UPRIGHT: f64 = 0.05;

#[derive(Default)]
struct HeatedWall {
    area: f64,
    has_flux: bool,
    /// The value or the flux at the centre of each face.
    data: Vec<f64>,
}

impl HeatedWall {
    fn mean(&self) -> f64 {
        self.data.iter().sum::<f64>() / self.data.len() as f64
    }

    /// Whether heat passes from one to the other.
    fn differs_from(&self, other: &Self) -> bool {
        let size = self.data.iter().chain(&other.data).fold(0.0, |size, value| value.abs().max(size));
        match [self.has_flux, other.has_flux] {
            [true, true] => self.mean() * other.mean() < 0.0,
            [false, false] => (self.mean() - other.mean()).abs() > SAME * size,
            _ => true,
        }
    }
}

impl Case {
    /// The axis at whose two ends lie all the faces that pass the scalar, if there is one, and the walls that they make.
    fn heated_walls(&self) -> Option<(usize, [HeatedWall; 2])> {
        let (source, scalar, dim) = (&self.source, self.scalar.as_ref()?, self.source.dim());
        let first = scalar.patches.iter().position(|&patch| patch != OnScalar::Insulated)?;
        let axis = axis_of(source.facets(first).first()?.normal)?;
        let (ends, mut walls) = (source.range(axis), <[HeatedWall; 2]>::default());
        for patch in 0..self.boundaries.len() {
            let Some(data) = scalar.data_of(patch) else { continue };
            for facet in source.facets(patch) {
                let centre = centroid(&facet.corners[..dim]);
                let end = usize::from(facet.normal[axis] > 0.0);
                ((centre[axis] - ends[end]).abs() < SAME * (ends[1] - ends[0])).then_some(())?;
                walls[end].area += norm(facet.normal);
                walls[end].has_flux = matches!(scalar.patches[patch], OnScalar::Flux(_));
                walls[end].data.push(data(centre, LATE_TIME)[0]);
            }
        }
        Some((axis, walls))
    }

    pub(super) fn heated_layer(&self) -> Option<HeatedLayer> {
        let (scalar, (axis, walls)) = (self.scalar.as_ref()?, self.heated_walls()?);
        let (ends, volume) = (self.source.range(axis), self.source.volume());
        let is_straight = walls.iter().all(|wall| (wall.area * (ends[1] - ends[0]) / volume - 1.0).abs() < STRAIGHT);
        let is_closed = self.boundaries.iter().enumerate().all(|(patch, Boundary { condition, .. })| {
            let flux = condition.flux(&self.source, patch, ODD_TIME);
            !matches!(condition, Condition::Outflow) && flux.crossing <= STRAIGHT * flux.bound
        });
        let is_side = |&patch: &usize| {
            scalar.data_of(patch).is_none() && !matches!(self.boundaries[patch].condition, Condition::Interior)
        };
        let mut sides = (0..self.boundaries.len()).filter(is_side).flat_map(|patch| self.source.facets(patch));
        let is_prism = is_straight && sides.all(|facet| facet.normal[axis].abs() < UPRIGHT * norm(facet.normal));
        (is_prism && is_closed && !scalar.has_source() && walls[0].differs_from(&walls[1])).then(|| HeatedLayer {
            axis,
            ends,
            is_uniform: scalar.is_steady() && walls.iter().all(|wall| wall.data.iter().all_equal()),
            has_model: self.model.has_terms() || self.model.grad_div != 0.0,
        })
    }
}
