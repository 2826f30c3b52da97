//! Rectilinear grids to sample a flow on, in the case's frame.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::mesh::{Point, moved};

pub const AXES: [&str; 3] = ["x", "y", "z"];
/// The most points along an axis.
const MAX_POINTS: usize = 1_000_000;

/// Where a grid's points lie along one axis.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Coordinates {
    /// Evenly, and about as close as the mesh's nodes.
    #[default]
    Natural,
    /// So many, evenly over the mesh: with both ends, or along a period without the repeated one.
    Even(usize),
    /// These, which must rise or fall throughout.
    Given(Vec<f64>),
}

/// What a mesh covers along one axis.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Extent {
    pub range: [f64; 2],
    pub is_periodic: bool,
    /// The spacings of nodes that it holds.
    pub intervals: usize,
}

/// Where a mesh lies at one time.
#[derive(Clone, Serialize, Deserialize)]
pub struct Placement {
    pub time: f64,
    /// How far it has moved, and how far since the time of the pressure.
    pub shift: Point,
    pub lag: Point,
    pub periods: [Point; 3],
    /// One for each dimension.
    pub extents: Vec<Extent>,
}

impl Extent {
    fn even(&self, count: usize) -> Vec<f64> {
        let ([low, high], parts) = (self.range, count - usize::from(!self.is_periodic));
        let point = |i: usize| if i == parts { high } else { low + (high - low) * i as f64 / parts as f64 };
        if parts == 0 { vec![(low + high) / 2.0] } else { (0..count).map(point).collect() }
    }

    /// Or what is wrong with them.
    pub fn points(&self, coordinates: &Coordinates) -> std::result::Result<Vec<f64>, String> {
        let count = match coordinates {
            Coordinates::Natural => self.intervals + usize::from(!self.is_periodic),
            Coordinates::Even(count) => *count,
            Coordinates::Given(points) => points.len(),
        };
        if !(1..=MAX_POINTS).contains(&count) {
            return Err(format!("has {count} points; it must have from 1 to {MAX_POINTS}"));
        }
        let Coordinates::Given(points) = coordinates else { return Ok(self.even(count)) };
        let ([low, high], slack) = (self.range, 1e-6 * (self.range[1] - self.range[0]));
        if !is_monotonic(points) {
            Err("must be finite, and rise or fall throughout".to_owned())
        } else if !self.is_periodic && !points.iter().any(|x| (low - slack..=high + slack).contains(x)) {
            Err(format!("has no point within the mesh, which reaches from {} to {}", low as f32, high as f32))
        } else {
            Ok(points.clone())
        }
    }

    /// A point that misses an end by no more than single precision does, counts as on it.
    fn snapped(&self, x: f64) -> f64 {
        let is_at = |end: &f64| (x - end).abs() <= 1e-7 * self.range[0].abs().max(self.range[1].abs());
        let within = x.clamp(self.range[0], self.range[1]);
        if !self.is_periodic && is_at(&within) { within } else { x }
    }
}

/// Whether some numbers are finite, and rise or fall throughout.
pub fn is_monotonic(points: &[f64]) -> bool {
    points.iter().all(|x| x.is_finite()) && (points.is_sorted_by(|a, b| a < b) || points.is_sorted_by(|a, b| a > b))
}

impl Placement {
    /// The rows at points of the case's frame, given how to `read` them at points of the mesh. The `lagging` columns
    /// belong to the time of the pressure.
    pub fn rows<const N: usize>(
        &self,
        points: impl Iterator<Item = Point>,
        lagging: Range<usize>,
        read: impl Fn(&[Point]) -> Vec<[f64; N]>,
    ) -> Vec<[f64; N]> {
        let on_mesh = |mut point: Point| {
            point.iter_mut().zip(&self.extents).for_each(|(x, extent)| *x = extent.snapped(*x));
            moved(point, -1.0, self.shift)
        };
        let points = Vec::from_iter(points.map(on_mesh));
        let mut rows = read(&points);
        if self.lag != [0.0; 3] {
            let earlier = read(&Vec::from_iter(points.into_iter().map(|point| moved(point, 1.0, self.lag))));
            for (row, earlier) in rows.iter_mut().zip(earlier) {
                row[lagging.clone()].copy_from_slice(&earlier[lagging.clone()]);
            }
        }
        rows
    }

    /// In two dimensions, there may be one point along z.
    pub fn grid(&self, axes: &[Coordinates; 3]) -> Result<SamplingGrid> {
        let is_flat = match &axes[2] {
            Coordinates::Even(count) => *count == 1,
            Coordinates::Given(points) => points.len() == 1,
            Coordinates::Natural => true,
        };
        if self.extents.len() == 2 && !is_flat {
            return Err(Error::input("the grid has points along z, and the flow has two dimensions; leave them out"));
        }
        let along = |((extent, given), name): ((&Extent, _), _)| {
            extent.points(given).map_err(|fault| Error::input(format!("the grid's {name} {fault}")))
        };
        self.extents.iter().zip(axes).zip(AXES).map(along).collect::<Result<_>>().map(SamplingGrid)
    }
}

/// The coordinates along each dimension. Points are numbered with x the fastest.
#[derive(Clone)]
pub struct SamplingGrid(pub Vec<Vec<f64>>);

impl SamplingGrid {
    pub fn count(&self) -> usize {
        self.0.iter().map(Vec::len).product()
    }

    pub fn points(&self, numbers: Range<usize>) -> impl Iterator<Item = Point> {
        numbers.map(|mut number| {
            let mut point = [0.0; 3];
            for (x, axis) in point.iter_mut().zip(&self.0) {
                (*x, number) = (axis[number % axis.len()], number / axis.len());
            }
            point
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_leaves_out_its_repeated_end() {
        let points =
            |is_periodic, count| Extent { range: [1.0, 3.0], is_periodic, intervals: 2 }.points(&count).unwrap();
        assert_eq!(points(true, Coordinates::Even(4)), [1.0, 1.5, 2.0, 2.5]);
        assert_eq!(points(false, Coordinates::Natural), [1.0, 2.0, 3.0]);
        assert_eq!([true, false].map(|is_periodic| points(is_periodic, Coordinates::Even(1))), [[1.0], [2.0]]);
    }
}
