//! The velocity, the pressure and the scalar at chosen points.

use super::pressure::Pressure;
use crate::error::{Error, Result};
use crate::mesh::Point;
use crate::space::{CellReader, Field, Space};

/// A cell holds a point that lies at most this share of its heights outside it.
const TOUCHING: f64 = 1e-9;

/// A point in one of this rank's cells.
struct Place {
    batch: usize,
    lane: usize,
    at: [f64; 4],
    /// The velocity's basis functions there.
    values: Vec<f64>,
}

pub struct Probe {
    /// Only on the one rank that reads it.
    place: Option<Place>,
}

impl Probe {
    /// A point on a face belongs to the cell with the lowest number.
    pub fn new(space: &Space, point: Point) -> Result<Self> {
        let number = |(batch, lane): (usize, usize)| space.batches[batch].cells[lane];
        let copies = space.stagger.map_or(vec![point], |stagger| stagger.copies(point));
        let holds = |cell @ (batch, lane): (usize, usize)| {
            let (shape, origin) = (space.shape(batch, lane), space.batches[batch].origins[lane]);
            let mut places = copies.iter().map(|&point| shape.barycentric(origin, point));
            Some((cell, places.find(|at| at.iter().all(|&share| share > -TOUCHING))?))
        };
        let own = space.own_cells().filter_map(holds).min_by_key(|&(cell, _)| number(cell));

        let lowest = space.comm.min(own.map_or(f64::INFINITY, |(cell, _)| number(cell).into()));
        if lowest.is_infinite() {
            let point = &point[..space.element.dim];
            return Err(Error::input(format!("the probe at {point:?} lies outside the mesh; move it inside")));
        }

        let place = |((batch, lane), at)| Place { batch, lane, at, values: space.element.values(at) };
        Ok(Self { place: own.filter(|&(cell, _)| f64::from(number(cell)) == lowest).map(place) })
    }

    /// u, v, w, p and the scalar on the rank that holds the point, and zero on the others.
    pub fn share(&self, space: &Space, u: &Field, pressure: &Pressure, scalar: Option<&Field>) -> [f64; 5] {
        let Some(Place { batch, lane, at, ref values }) = self.place else { return [0.0; 5] };
        let value = |field| CellReader::new(space, field).cell(batch, lane).value(values);
        let ([u, v, w], [scalar, ..]) = (value(u), scalar.map_or([0.0; 3], value));
        let (piece, in_piece) = space.element.locate(at);
        [u, v, w, pressure.value(space, batch, lane, piece, in_piece), scalar]
    }
}
