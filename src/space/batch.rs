//! Cells in batches, one to a lane, and the geometry that equal batches share.

use std::collections::HashMap;

use arrayvec::ArrayVec;

use super::simd::{LANES, Lanes, Vector};
use crate::mesh::{Domain, Geometry, Point};

/// The shapes of a batch's cells. A box has only a few for each layer.
pub struct Frame {
    /// One if all lanes have the same shape, and otherwise one for each.
    pub shapes: ArrayVec<Geometry, LANES>,
    pub edges: [Vector; 3],
    pub duals: [Vector; 3],
    pub volume: Lanes,
    /// One over the cell's extent along each axis.
    pub fineness: Vector,
}

impl Frame {
    fn new(shapes: ArrayVec<Geometry, LANES>) -> Self {
        let lanes = |value: &dyn Fn(&Geometry) -> f64| Lanes::from_fn(|lane| value(&shapes[lane % shapes.len()]));
        let extent = |cell: &Geometry, a: usize| {
            let along = cell.edges.map(|edge| edge[a]);
            along.into_iter().fold(0.0, f64::max) - along.into_iter().fold(0.0, f64::min)
        };
        Self {
            edges: [0, 1, 2].map(|r| [0, 1, 2].map(|a| lanes(&|cell| cell.edges[r][a]))),
            duals: [0, 1, 2].map(|r| [0, 1, 2].map(|a| lanes(&|cell| cell.duals[r][a]))),
            volume: lanes(&|cell| cell.volume),
            fineness: [0, 1, 2].map(|a| lanes(&|cell| extent(cell, a).recip())),
            shapes,
        }
    }

    pub fn shape(&self, lane: usize) -> &Geometry {
        &self.shapes[lane % self.shapes.len()]
    }
}

/// Lanes beyond `real` repeat the last cell. They compute the same values, and count for nothing.
pub struct Batch {
    /// Numbers in the whole mesh.
    pub cells: [u32; LANES],
    pub real: usize,
    pub frame: usize,
    pub origins: [Point; LANES],
    /// For each lane, one bit for each side that is an outflow.
    pub outflow: [u8; LANES],
}

impl Batch {
    /// One in the lanes that count.
    pub fn mask(&self) -> Lanes {
        Lanes::from_fn(|lane| f64::from(lane < self.real))
    }
}

/// Groups this rank's cells, as far as possible by shape, and without leaving their layer of a box.
pub fn group(domain: &Domain, cells: &[u32], outflow: impl Fn(u32) -> u8) -> (Vec<Batch>, Vec<Frame>) {
    let mut known = HashMap::new();
    let mut shape_of = |cell: u32| {
        let next = known.len();
        *known.entry(domain.geometry(cell as usize).edges.map(|edge| edge.map(f64::to_bits))).or_insert(next)
    };
    let layer = |cell: u32| domain.grid.as_ref().map_or(0, |grid| grid.box_of(cell as usize)[1]);
    let mut sorted: Vec<_> = cells.iter().map(|&cell| (layer(cell), shape_of(cell), cell)).collect();
    sorted.sort_unstable();

    let (mut groups, mut rest) = (Vec::new(), Vec::new());
    for layer in sorted.chunk_by(|a, b| a.0 == b.0) {
        for equal in layer.chunk_by(|a, b| a.1 == b.1) {
            let (whole, left) = equal.as_chunks::<LANES>();
            groups.extend(whole.iter().map(|group| (*group, LANES)));
            rest.extend_from_slice(left);
        }
        groups.extend(rest.as_chunks::<LANES>().0.iter().map(|group| (*group, LANES)));
        rest.drain(..rest.len() / LANES * LANES);
    }
    if !rest.is_empty() {
        groups.push((std::array::from_fn(|lane| rest[lane.min(rest.len() - 1)]), rest.len()));
    }

    let (mut frames, mut numbers) = (Vec::new(), HashMap::new());
    let batch = |(group, real): ([(usize, usize, u32); LANES], usize)| {
        let (shapes, cells) = (group.map(|entry| entry.1), group.map(|entry| entry.2));
        let frame = *numbers.entry(shapes).or_insert_with(|| {
            let distinct = if shapes == [shapes[0]; LANES] { 1 } else { LANES };
            frames.push(Frame::new(cells[..distinct].iter().map(|&cell| domain.geometry(cell as usize)).collect()));
            frames.len() - 1
        });
        let origins = cells.map(|cell| domain.mesh.corners(cell as usize)[0]);
        Batch { cells, real, frame, origins, outflow: cells.map(&outflow) }
    };
    (groups.into_iter().map(batch).collect(), frames)
}
