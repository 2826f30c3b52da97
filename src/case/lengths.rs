//! The model's length scales in each cell: the filter's radii, and the eddy viscosity's mixing length.

use std::sync::Arc;

use super::expression::Expression;
use super::mesh_source::MeshSource;
use super::table::NOT_NEGATIVE;
use crate::error::{Error, Result};
use crate::mesh::{Geometry, Point, ScaleField, Scales, show};

/// What a filter's radius may depend on.
pub const VARIABLES: [&str; 5] = ["x", "y", "z", "wall_distance", "delta"];
const WALL_DISTANCE: usize = 3;

/// What gives each cell its scales.
#[derive(Clone, Default)]
pub struct Lengths {
    /// One, or one for each axis. Empty if the radius is one number.
    pub radii: Vec<Expression>,
    /// Where they are written, for messages.
    pub place: String,
    /// The square of the ratio of the mixing length to the spacing of the nodes.
    pub mixing: f64,
    /// The wall distance over which that length is damped.
    pub damping: Option<f64>,
}

impl Lengths {
    pub fn varies_along(&self, axis: usize) -> bool {
        self.radii.iter().any(|radius| radius.uses(axis))
    }

    /// The squares of each cell's filter radii and mixing length, if the model needs them. A radius that is negative
    /// or not finite gives a square that is not a number.
    pub fn scales(&self, source: &MeshSource, is_wall: &[bool], degree: usize) -> Option<ScaleField> {
        let (Self { radii, mixing, damping, .. }, degree) = (self.clone(), degree as f64);
        let walls = (damping.is_some() || radii.iter().any(|radius| radius.uses(WALL_DISTANCE)))
            .then(|| source.wall_distance(is_wall));
        let is_needed = !radii.is_empty() || mixing > 0.0;
        let scales = move |cell: &Geometry, centre @ [x, y, z]: Point| {
            let (distance, spacing) =
                (walls.as_ref().map_or(f64::INFINITY, |walls| walls.distance(centre)), cell.side() / degree);
            let square = |radius: &Expression| match radius.evaluate(&[x, y, z, distance, spacing]) {
                // Unlike a number in the case, a field may come as near to zero as it likes.
                radius if NOT_NEGATIVE.0(radius) || (0.0..1.0).contains(&radius) => radius * radius,
                _ => f64::NAN,
            };
            let damped = spacing * damping.map_or(1.0, |length| -(-distance / length).exp_m1());
            Scales {
                filter: [0, 1, 2].map(|a| radii.get(a).or(radii.first()).map_or(0.0, square)),
                mixing: mixing * damped * damped,
            }
        };
        is_needed.then(|| Arc::new(scales) as ScaleField)
    }

    /// Fails at the first of some cells, each with its centre, whose radius is no length.
    pub fn check(&self, dim: usize, mut cells: impl Iterator<Item = (Scales, Point)>) -> Result<()> {
        cells.find(|(scales, _)| scales.filter.iter().any(|square| square.is_nan())).map_or(Ok(()), |(_, centre)| {
            let message = format!("`model.alpha` is negative or not finite at {}", show(centre, dim));
            Err(Error::input(message)
                .and("check its expression; without a wall, `wall_distance` is infinite")
                .at(&self.place))
        })
    }

    /// The same for some cells from all over the mesh, which is quick.
    pub fn check_some(&self, source: &MeshSource, scales: Option<ScaleField>) -> Result<()> {
        const CELLS: usize = 997;
        let Some(scales) = scales.filter(|_| !self.radii.is_empty()) else { return Ok(()) };
        self.check(
            source.dim(),
            (0..CELLS).map(|look| {
                let corners = source.corners(look * (source.cells() - 1) / (CELLS - 1));
                let cell = Geometry::from_corners(source.dim(), &corners);
                (scales(&cell, cell.centre(corners[0])), cell.centre(corners[0]))
            }),
        )
    }
}
