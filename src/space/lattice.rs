//! The points of a grid of Lagrange cells, which cells share. Their numbers follow the order of the cells, on any number of ranks.
//!
//! A point belongs to the first cell that has it. Periodic copies are points of their own, and so are the two sides of
//! a wall of no thickness.

use std::collections::HashMap;

use super::function_space::Space;
use crate::element::{Element, MAX_NODES};
use crate::mesh::{Mesh, Sectors};

/// The points of one cell.
#[derive(Clone, Copy)]
pub struct CellPoints {
    pub numbers: [u64; MAX_NODES],
    /// One bit for each that belongs to it.
    owned: u64,
}

pub struct Lattice {
    /// It has a node for each point of a cell.
    pub element: Element,
    /// At each of those, the space's `Basis::values` and `Basis::outer_values`.
    pub values: Vec<Vec<f64>>,
    pub outer_values: Vec<Vec<f64>>,
    /// Of each of this rank's cells, and of the whole mesh.
    pub cells: Vec<CellPoints>,
    pub total: usize,
}

impl Lattice {
    pub fn new(space: &Space, mesh: &Mesh, element: Element, sectors: &Sectors) -> Self {
        let (cells, total) = number(space, mesh, &element, sectors);
        let (values, outer_values) =
            element.nodes.iter().map(|&at| (space.element.values(at), space.element.outer_values(at))).unzip();
        Self { element, values, outer_values, cells, total }
    }

    /// The nodes that belong to one of this rank's cells, each with the number of its point.
    pub fn owned(&self, cell: usize) -> impl Iterator<Item = (usize, usize)> {
        let CellPoints { numbers, owned } = &self.cells[cell];
        (0..self.element.nodes.len())
            .filter(move |node| owned >> node & 1 == 1)
            .map(|node| (node, numbers[node] as usize))
    }
}

fn number(space: &Space, mesh: &Mesh, lattice: &Element, sectors: &Sectors) -> (Vec<CellPoints>, usize) {
    let own: Vec<usize> = space.own_cells().map(|(batch, lane)| space.cell_number(batch, lane)).collect();
    let key = |cell: usize, node: usize| {
        let counts = lattice.shared[node];
        let mut vertices = (0..4).flat_map(|v| std::iter::repeat_n(mesh.cells[cell][v], counts[v]));
        let mut key = [0; 3].map(|_| vertices.next().unwrap_or(u32::MAX));
        key.sort_unstable();
        (key, sectors.side(cell, counts))
    };
    let (touches, mut firsts) = (mesh.touching(own.iter().copied()), HashMap::new());
    for (cell, node) in itertools::iproduct!((0..mesh.cells.len()).filter(|&cell| touches(cell)), 0..lattice.outer) {
        firsts.entry(key(cell, node)).or_insert((cell as u32, node as u8));
    }
    let first = |cell: usize, node: usize| match node < lattice.outer {
        true => (firsts[&key(cell, node)].0 as usize, firsts[&key(cell, node)].1.into()),
        false => (cell, node),
    };

    // Each cell's bits, which a double holds exactly.
    let (nodes, mut owned) = (0..lattice.nodes.len(), vec![0.0; mesh.cells.len()]);
    for &cell in &own {
        owned[cell] =
            nodes.clone().map(|node| u64::from(first(cell, node) == (cell, node)) << node).sum::<u64>() as f64;
    }
    owned.chunks_mut(1 << 16).for_each(|part| space.comm.sum_each(part));
    let mut total = 0;
    let start = |&bits: &f64| {
        total += u64::from((bits as u64).count_ones());
        total - u64::from((bits as u64).count_ones())
    };
    let starts: Vec<u64> = owned.iter().map(start).collect();

    let number =
        |(cell, node): (usize, usize)| starts[cell] + u64::from((owned[cell] as u64 % (1 << node)).count_ones());
    let of_cell = |&cell: &usize| CellPoints {
        numbers: std::array::from_fn(|node| if nodes.contains(&node) { number(first(cell, node)) } else { 0 }),
        owned: owned[cell] as u64,
    };
    (own.iter().map(of_cell).collect(), total as usize)
}
