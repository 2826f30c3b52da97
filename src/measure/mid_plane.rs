//! The plane through the middle of a rotating or buoyant flow at one time, for the report's picture.

use itertools::{Itertools, iproduct};

use super::flow_geometry::{FlowGeometry, nearest_axis};
use super::points::PointLocator;
use super::sampling_grid::Placement;
use crate::mesh::{moved, norm};
use crate::space::Space;
use crate::stepping::Fields;

/// The most cubics along an axis, each through four points.
const MOST_CUBICS: usize = 64;
/// A speed below this share of that of free fall may be round-off, and gets no streamlines.
const AT_REST: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub struct MidPlane {
    pub time: f64,
    /// The mesh's axes that run to the right and upward, and the points along each.
    pub axes: [usize; 2],
    pub points: [Vec<f64>; 2],
    /// What it shows: a component of the velocity, or as 3 the scalar.
    pub quantity: usize,
    /// `[row][column]`: that quantity, and of a fluid that moves in two dimensions, the velocity. NaN lies outside the fluid.
    pub values: Vec<f64>,
    pub velocity: Vec<[f64; 2]>,
}

impl PartialEq for MidPlane {
    fn eq(&self, other: &Self) -> bool {
        self.numbers().map(f64::to_bits).eq(other.numbers().map(f64::to_bits))
    }
}

/// Upward against gravity or across the walls, and to the right along what else tells the axes apart.
fn axes(flow: &FlowGeometry, placement: &Placement) -> [usize; 2] {
    let [rotation, buoyancy] =
        [flow.rotation, flow.buoyancy].map(|force| (force != [0.0; 3]).then(|| nearest_axis(force)));
    let up = buoyancy.filter(|&axis| !flow.homogeneous[axis]).unwrap_or(flow.normal());
    let length = |&axis: &usize| placement.extents[axis].range[1] - placement.extents[axis].range[0];
    let longest = (0..3).sorted_by(|a, b| length(b).total_cmp(&length(a)));
    let layer = flow.heating.as_ref().and_then(|heating| Some(heating.layer?.axis));
    let across = [layer, buoyancy, rotation].into_iter().flatten().chain(longest).find(|&axis| axis != up);
    [across.expect("there are three axes"), up]
}

impl MidPlane {
    pub const SCALAR: usize = 3;

    pub fn new(space: &Space, flow: &FlowGeometry, placement: &Placement, fields: Fields) -> Self {
        let is_flat = space.element.dim == 2;
        let axes = if is_flat { [0, 1] } else { axes(flow, placement) };
        let points = axes.map(|axis| {
            let ([low, high], intervals) = (placement.extents[axis].range, placement.extents[axis].intervals);
            // Only a box has straight sides.
            let gaps = 3 * if space.grid.is_some() { intervals.min(MOST_CUBICS) } else { MOST_CUBICS };
            Vec::from_iter((0..=gaps).map(|i| low + (high - low) * i as f64 / gaps as f64))
        });
        let middle = [0, 1, 2].map(|a| placement.extents.get(a).map_or(0.0, |own| (own.range[0] + own.range[1]) / 2.0));
        let position = |(&y, &x): (&f64, &f64)| {
            let mut position = middle;
            (position[axes[0]], position[axes[1]]) = (x, y);
            moved(position, -1.0, placement.shift)
        };
        let positions = iproduct!(&points[1], &points[0]).map(position).collect_vec();
        let rows = PointLocator::new(space, placement.periods).locate(space, &positions).all(space, fields, None);
        let (quantity, column) = if flow.is_buoyant() { (Self::SCALAR, 4) } else { (flow.stream(), flow.stream()) };
        let largest = |column: usize| rows.iter().fold(0.0, |most: f64, row| most.max(row[column].abs()));
        let moves = largest(0) + largest(1) > AT_REST * (norm(flow.buoyancy) * largest(4) * space.length).sqrt();
        let velocity = rows.iter().filter(|_| is_flat && moves).map(|row| [row[0], row[1]]).collect();
        Self {
            time: placement.time,
            axes,
            points,
            quantity,
            values: rows.iter().map(|row| row[column]).collect(),
            velocity,
        }
    }

    /// All that it holds.
    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        let lists = self.points.iter().flatten().chain(&self.values).chain(self.velocity.as_flattened());
        [self.time, self.axes[0] as f64, self.axes[1] as f64, self.quantity as f64].into_iter().chain(lists.copied())
    }
}
