//! Functions of space and time as fields and loads.

use rayon::prelude::*;

use super::kernels::{self, MAX_POINTS, NO_VECTOR};
use super::simd::{LANES, Lanes, Vector};
use super::table::VectorTable;
use super::{Field, Form, GRAIN, Nodes, Space};
use crate::element::{MAX_NODES, MAX_PIECE};
use crate::mesh::Point;

/// A vector at a place and a time.
pub type Function = Box<dyn Fn(Point, f64) -> Point + Send + Sync>;

/// `(f, v)` for every basis function of every cell.
pub struct Force {
    nodes: usize,
    moments: Vec<Vector>,
}

impl Force {
    pub fn new(space: &Space) -> Self {
        let nodes = space.element.nodes.len();
        Self { nodes, moments: vec![NO_VECTOR; nodes * space.batches.len()] }
    }

    pub(super) fn of(&self, batch: usize) -> &[Vector] {
        &self.moments[batch * self.nodes..][..self.nodes]
    }

    /// Integrates a function at one time.
    pub fn set(&mut self, space: &Space, function: &Function, time: f64) {
        let element = &space.element;
        let rules = || element.quadrature.chunks(element.quadrature.len() / element.pieces.len());
        self.moments.par_chunks_mut(self.nodes).enumerate().with_min_len(GRAIN).for_each(|(batch, moments)| {
            let (mut values, mut load) = ([NO_VECTOR; MAX_POINTS], [NO_VECTOR; MAX_NODES]);
            for (piece, rule) in element.pieces.iter().zip(rules()) {
                for (value, point) in values.iter_mut().zip(rule) {
                    *value = from_lanes(|lane| function(space.position(batch, lane, point.at), time));
                }
                let mut tested = [NO_VECTOR; MAX_PIECE];
                space.kernels.from_points.apply(values.as_flattened(), tested.as_flattened_mut());
                kernels::add_from_piece(piece, space.frame(batch).volume, &tested, &mut load);
            }
            moments.copy_from_slice(&load[..moments.len()]);
        });
    }
}

fn from_lanes(value: impl Fn(usize) -> Point) -> Vector {
    let values: [Point; LANES] = std::array::from_fn(value);
    [0, 1, 2].map(|a| Lanes(values.map(|value| value[a])))
}

impl Space {
    /// The field with given values at the nodes. `value` gets a node's position and its identity, which does not
    /// depend on the partition.
    pub fn interpolate(&self, value: impl Fn(Point, u64) -> Point + Sync) -> Field {
        let shared = &self.nodes.list[..self.nodes.velocities];
        let at_shared: Vec<Point> = shared.par_iter().map(|node| value(node.position, node.id)).collect();
        self.interpolate_cells(|batch, lane, node| match node < self.element.outer {
            true => at_shared[self.nodes_of(batch)[node][lane] as usize],
            false => {
                let id = Nodes::id(self.batches[batch].cells[lane], node);
                value(self.position(batch, lane, self.element.nodes[node]), id)
            }
        })
    }

    /// The field with the values `value(batch, lane, node)`, which must be continuous between cells.
    ///
    /// Ranks may differ in the last bit at shared nodes, so the result serves as a right side and not as a state.
    pub fn interpolate_cells(&self, value: impl Fn(usize, usize, usize) -> Point) -> Field {
        let (element, mut field) = (&self.element, self.zeros(Form::Full));
        let table = VectorTable::new(element.interpolation.as_ref());
        let mut local = [NO_VECTOR; MAX_NODES];
        for batch in 0..self.batches.len() {
            let values: Vec<_> =
                (0..element.nodes.len()).map(|node| from_lanes(|lane| value(batch, lane, node))).collect();
            table.apply(values.as_flattened(), local.as_flattened_mut());
            for (nodes, [x, y, z]) in self.nodes_of(batch).iter().zip(&local[..element.outer]) {
                for (lane, &node) in nodes.iter().enumerate() {
                    field.nodes_mut()[node as usize] = Lanes([x.0[lane], y.0[lane], z.0[lane], 0.0]);
                }
            }
            field.inner_mut(batch).as_chunks_mut().0.copy_from_slice(&local[element.outer..element.nodes.len()]);
        }
        field
    }
}
