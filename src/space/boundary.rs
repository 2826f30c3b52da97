//! Prescribed velocities on the boundary.

use super::{Field, Function, Space};
use crate::error::{Error, Result};
use crate::mesh::{Point, dot};

/// A net flux is a mistake in the case, and no error of interpolation, above these shares of the flux in and out and
/// of the flux that the boundary's speed could carry.
const LARGEST_IMBALANCE: [f64; 2] = [0.02, 1e-4];

/// A node with a prescribed velocity.
struct Fixed {
    node: usize,
    /// Its coefficient is this weighted sum of the values at fixed nodes.
    row: Vec<(usize, f64)>,
}

pub struct BoundaryValues {
    /// Numbered as in `Patch::velocity`; none for a wall.
    functions: Vec<Option<Function>>,
    fixed: Vec<Fixed>,
    values: Vec<Point>,
    coefficients: Vec<Point>,
}

impl BoundaryValues {
    pub fn new(space: &Space, functions: Vec<Option<Function>>) -> Self {
        let (element, list) = (&space.element, &space.nodes.list);
        let nodes: Vec<usize> = (0..list.len()).filter(|&node| list[node].fixed.is_some()).collect();
        // A cell that has the node, and the node's number in it.
        let mut homes = vec![(0, 0, 0); nodes.len()];
        for ((batch, lane), local) in
            space.own_cells().flat_map(|cell| (0..element.outer).map(move |local| (cell, local)))
        {
            let node = space.nodes_of(batch)[local][lane] as usize;
            if list[node].fixed.is_some() {
                homes[nodes.partition_point(|&other| other < node)] = (batch, lane, local);
            }
        }
        let fixed = |(&node, &(batch, lane, local)): (&usize, &(usize, usize, usize))| {
            let weights = (0..element.outer).map(|other| (other, element.interpolation[(local, other)]));
            let place_of = |other: usize| {
                let other = space.nodes_of(batch)[other][lane] as usize;
                nodes.binary_search(&other).expect("the nodes of a fixed edge or face are fixed")
            };
            Fixed { node, row: weights.filter(|w| w.1.abs() > 1e-9).map(|(other, w)| (place_of(other), w)).collect() }
        };
        let zeros = vec![[0.0; 3]; nodes.len()];
        Self {
            functions,
            fixed: nodes.iter().zip(&homes).map(fixed).collect(),
            values: zeros.clone(),
            coefficients: zeros,
        }
    }

    /// Writes the boundary's velocity at one time into a field.
    pub fn impose(&mut self, space: &Space, time: f64, field: &mut Field) -> Result<()> {
        if self.functions.iter().any(Option::is_some) {
            self.interpolate(space, time)?;
        }
        for (fixed, &coefficient) in self.fixed.iter().zip(&self.coefficients) {
            *field.node_mut(fixed.node) = coefficient;
        }
        Ok(())
    }

    fn interpolate(&mut self, space: &Space, time: f64) -> Result<()> {
        let nodes = || self.fixed.iter().map(|fixed| &space.nodes.list[fixed.node]);
        for (value, node) in self.values.iter_mut().zip(nodes()) {
            let function = node.fixed.and_then(|number| self.functions[number].as_ref());
            *value = function.map_or([0.0; 3], |function| function(node.position, time));
        }
        let mut sums = [0.0; 3];
        for ((coefficient, fixed), node) in self.coefficients.iter_mut().zip(&self.fixed).zip(nodes()) {
            *coefficient = [0, 1, 2].map(|a| fixed.row.iter().map(|&(at, weight)| weight * self.values[at][a]).sum());
            if node.owned {
                let flux = dot(*coefficient, node.normal);
                let bound = (dot(*coefficient, *coefficient) * dot(node.normal, node.normal)).sqrt();
                sums = [sums[0] + flux, sums[1] + flux.abs(), sums[2] + bound];
            }
        }
        space.comm.sum_each(&mut sums);
        let [net, crossing, bound] = sums;
        if !bound.is_finite() {
            let message = format!("a boundary velocity is not finite at t = {time}; check its expression");
            return Err(if time == 0.0 { Error::input(message) } else { Error::diverged(message) });
        }
        if space.open || crossing <= 1e-14 * bound {
            return Ok(());
        }
        if net.abs() > LARGEST_IMBALANCE[0] * crossing + LARGEST_IMBALANCE[1] * bound {
            return Err(Error::input(format!(
                "the boundary velocities carry a net outflow of {net:.3e} at t = {time}, which no incompressible flow \
                 can have; balance them, or give one boundary `kind = \"outflow\"`"
            )));
        }
        // No divergence-free field fits unless the flux vanishes exactly, so what interpolation left is taken off
        // the normal velocity, in proportion to the speed. Walls stay at rest.
        for (coefficient, node) in self.coefficients.iter_mut().zip(nodes()).filter(|(_, node)| node.normal != [0.0; 3])
        {
            let excess = net / bound * (dot(*coefficient, *coefficient) / dot(node.normal, node.normal)).sqrt();
            *coefficient = [0, 1, 2].map(|a| coefficient[a] - excess * node.normal[a]);
        }
        Ok(())
    }
}
