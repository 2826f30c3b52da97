//! The velocity, the pressure and the scalar at chosen points.

use crate::error::{Error, Result};
use crate::mesh::Point;
use crate::space::{CellReader, Field, Pressure, Space};

pub struct Probe {
    /// On the one rank that reads it: the batch, the lane, and the point's place in that cell.
    place: Option<(usize, usize, [f64; 4], Vec<f64>)>,
}

impl Probe {
    /// A point on a face belongs to the cell with the lowest number.
    pub fn new(space: &Space, point: Point) -> Result<Self> {
        let candidates = space.own_cells().map(|(batch, lane)| {
            let at = space.shape(batch, lane).barycentric(space.batches[batch].origins[lane], point);
            (space.batches[batch].cells[lane], batch, lane, at)
        });
        let own = candidates.filter(|found| found.3.iter().all(|&share| share > -1e-9)).min_by_key(|found| found.0);
        let first = -space.comm.max(own.map_or(f64::NEG_INFINITY, |found| -f64::from(found.0)));
        if first.is_infinite() {
            let point = &point[..space.element.dim];
            return Err(Error::input(format!("the probe at {point:?} lies outside the mesh; move it inside")));
        }
        let own = own.filter(|found| f64::from(found.0) == first);
        Ok(Self { place: own.map(|(_, batch, lane, at)| (batch, lane, at, space.element.values(at))) })
    }

    /// u, v, w, p and the scalar on the rank that holds the point, and zero on the others.
    pub fn share(&self, space: &Space, u: &Field, pressure: &Pressure, scalar: Option<&Field>) -> [f64; 5] {
        let Some((batch, lane, at, values)) = &self.place else { return [0.0; 5] };
        let value = |field| CellReader::new(space, field).cell(*batch, *lane).value(values);
        let ([u, v, w], [scalar, ..]) = (value(u), scalar.map_or([0.0; 3], value));
        let (piece, in_piece) = space.element.locate(*at);
        [u, v, w, pressure.value(space, *batch, *lane, piece, in_piece), scalar]
    }
}
