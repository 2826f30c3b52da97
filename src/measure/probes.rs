//! The velocity, the continuous pressure and the scalar at chosen points.

use itertools::Itertools;

use super::nodal_averages::PressureProjection;
use super::points::{AtWall, at_wall};
use super::pressure::Pressure;
use crate::element::MAX_PIECE;
use crate::error::{Error, Result};
use crate::mesh::{Point, Sectors, is_inside};
use crate::space::{CellReader, Field, Space};

/// One of this rank's cells.
type Cell = (usize, usize);

/// A point by its barycentric coordinates in a cell, which may not hold it.
type Place = (Cell, [f64; 4]);

pub struct Probe {
    /// Only on the one rank that reads it: the cell, and the weights of its coefficients.
    place: Option<(Cell, Vec<f64>)>,
    /// This rank's cells around that one, each with the weights of its pressure's coefficients.
    pressures: Vec<(Cell, Vec<f64>)>,
}

/// The one place of all ranks' that ranks first.
fn first(space: &Space, places: impl Iterator<Item = (f64, Place)>) -> Option<Option<Place>> {
    let ranked =
        places.map(|(rank, place @ ((batch, lane), _))| ([rank, space.cell_number(batch, lane) as f64], place));
    let own = ranked.min_by(|a, b| a.0.partial_cmp(&b.0).expect("numbers"));
    let all = space.comm.all_gather(own.map_or([f64::INFINITY; 2], |own| own.0));
    let best = all.into_iter().reduce(|a, b| if b < a { b } else { a }).filter(|best| best[0].is_finite())?;
    Some(own.filter(|own| own.0 == best).map(|own| own.1))
}

impl Probe {
    /// A point on a face belongs to the cell with the lowest number.
    pub fn new(space: &Space, sectors: &Sectors, projection: &PressureProjection, point: Point) -> Result<Self> {
        let (element, copies) = (&space.element, space.stagger.map_or(vec![point], |stagger| stagger.copies(point)));
        let places = |cell @ (batch, lane): Cell| {
            let (shape, origin) = (space.shape(batch, lane), space.batches[batch].origins[lane]);
            copies.iter().map(move |&point| (cell, shape.barycentric(origin, point)))
        };
        let inside = space.own_cells().flat_map(places).filter(|place| is_inside(&place.1)).map(|place| (0.0, place));
        let in_gaps = space.sides.iter().flat_map(|side| {
            places((side.batch, side.lane)).filter_map(|place| match at_wall(space, side, place.1)? {
                AtWall::InGap(aside) => Some((1.0 + aside, place)),
                AtWall::Beyond => None,
            })
        });
        let Some(place) = first(space, inside.chain(in_gaps)) else {
            let remedy =
                if space.is_curved { "" } else { ", or for a curved wall use `mesh.curved` and a second-order mesh" };
            let remedy = if space.grid.is_some() { "" } else { remedy };
            let point = &point[..element.dim];
            return Err(Error::input(format!("the probe at {point:?} lies outside the mesh; move it inside{remedy}")));
        };

        // Each of the cell's outer nodes, by its identity and its side of any wall, with its weight at the point.
        let node = |(batch, lane): Cell, local: usize| {
            let id = space.nodes.list[space.nodes_of(batch)[local][lane] as usize].id;
            [id, sectors.side(space.cell_number(batch, lane), element.shared[local])]
        };
        let mut nodes = [[0; 3]; MAX_PIECE];
        if let Some((cell, at)) = place {
            for (local, weight) in element.outer_values(at).into_iter().enumerate() {
                nodes[local] = [node(cell, local)[0], node(cell, local)[1], weight.to_bits()];
            }
        }
        let holder = space.comm.max(f64::from(place.is_some()) * space.comm.rank as f64);
        space.comm.broadcast(holder as usize, &mut nodes);

        let sharers = itertools::iproduct!(space.own_cells(), 0..element.outer).flat_map(|(cell, local)| {
            let own = node(cell, local);
            nodes[..element.outer].iter().positions(move |node| node[..2] == own).map(move |which| (cell, local, which))
        });
        let (sharers, mut counts) = (sharers.collect_vec(), [0.0; MAX_PIECE]);
        sharers.iter().for_each(|&(.., which)| counts[which] += 1.0);
        space.comm.sum_each(&mut counts);
        let of_cell = |sharers: &[(Cell, usize, usize)]| {
            let mut shares = vec![0.0; element.outer];
            sharers
                .iter()
                .for_each(|&(_, local, which)| shares[local] += f64::from_bits(nodes[which][2]) / counts[which]);
            (sharers[0].0, projection.weights(&shares))
        };
        Ok(Self {
            place: place
                .map(|(cell, at)| (cell, if is_inside(&at) { element.values(at) } else { element.outer_values(at) })),
            pressures: sharers.chunk_by(|a, b| a.0 == b.0).map(of_cell).collect(),
        })
    }

    /// This rank's share of u, v, w, p and the scalar.
    pub fn share(&self, space: &Space, u: &Field, pressure: &Pressure, scalar: Option<&Field>) -> [f64; 5] {
        let value = |field| {
            let read = |((batch, lane), weights): &(Cell, Vec<f64>)| {
                CellReader::new(space, field).cell(*batch, *lane).value(weights)
            };
            self.place.as_ref().map_or([0.0; 3], read)
        };
        let ([u, v, w], [scalar, ..]) = (value(u), scalar.map_or([0.0; 3], value));
        [u, v, w, self.pressures.iter().map(|(cell, weights)| pressure.weighted(*cell, weights)).sum(), scalar]
    }
}
