//! Nodal interpolation of functions.

use std::collections::HashMap;

use rayon::prelude::*;

use super::field::{Field, Form};
use super::function_space::Space;
use super::nodes::Nodes;
use crate::mesh::Point;

/// A vector at a place and a time.
pub type Function = Box<dyn Fn(Point, f64) -> Point + Send + Sync>;
/// A number that differs across each jump, kink and peak of such a function.
pub type Branch = Box<dyn Fn(Point, f64) -> u64 + Send + Sync>;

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

    /// The scalar that is one everywhere.
    pub fn unit_scalar(&self) -> Field {
        let (mut ones, inner) = (self.zeros(Form::Scalar), &self.element.matrices.ones[self.element.outer..]);
        ones.nodes_mut()[..self.nodes.velocities].fill(1.0);
        for (batch, lane) in self.own_cells() {
            ones.inner_mut(batch).iter_mut().zip(inner).for_each(|(row, &one)| row[lane] = one);
        }
        ones
    }

    /// The first component of a field in the full form, with the owner's value at every copy of a shared node.
    pub fn scalar_of(&self, full: &Field) -> Field {
        let mut scalar = self.zeros(Form::Scalar);
        for batch in 0..self.batches.len() {
            let rows = scalar.inner_mut(batch).iter_mut().zip(full.inner(batch).iter().step_by(3));
            rows.take(self.element.inner()).for_each(|(row, first)| *row = *first);
        }
        // The owner's values reach the copies by way of the lowest rank that holds them.
        let (nodes, mut routes) = (&self.nodes.list[..self.nodes.velocities], vec![Vec::new(); self.comm.size]);
        for (index, node) in nodes.iter().enumerate().filter(|(_, node)| node.ranks[0] != node.ranks[1]) {
            routes[node.ranks[0] as usize].push([node.id, full.nodes()[3 * index].to_bits(), node.owned.into()]);
        }
        let asked = self.comm.all_to_all(routes);
        let owned: HashMap<_, _> =
            asked.iter().flatten().filter(|item| item[2] == 1).map(|&[id, bits, _]| (id, bits)).collect();
        let answers = asked.iter().map(|items| items.iter().map(|&[id, ..]| [id, owned[&id]]).collect()).collect();
        let agreed: HashMap<_, _> =
            self.comm.all_to_all(answers).into_iter().flatten().map(|[id, bits]| (id, bits)).collect();
        for (index, node) in nodes.iter().enumerate() {
            scalar.nodes_mut()[index] =
                agreed.get(&node.id).map_or(full.nodes()[3 * index], |&bits| f64::from_bits(bits));
        }
        scalar
    }

    /// The field with the values `value(batch, lane, node)`, which must be continuous between cells.
    ///
    /// Ranks may differ in the last bit at shared nodes, so the result serves as a right side and not as a state.
    pub fn interpolate_cells(&self, value: impl Fn(usize, usize, usize) -> Point) -> Field {
        let (element, mut field) = (&self.element, self.zeros(Form::Full));
        for (batch, lane) in self.own_cells() {
            let values: Vec<Point> = (0..element.nodes.len()).map(|node| value(batch, lane, node)).collect();
            for (node, weights) in element.interpolation.row_iter().enumerate() {
                let coefficient = [0, 1, 2].map(|a| weights.iter().zip(&values).map(|(w, value)| w * value[a]).sum());
                match node.checked_sub(element.outer) {
                    None => *field.node_mut(self.nodes_of(batch)[node][lane] as usize) = coefficient,
                    Some(inner) => (0..3).for_each(|a| field.inner_mut(batch)[3 * inner + a][lane] = coefficient[a]),
                }
            }
        }
        field
    }
}
