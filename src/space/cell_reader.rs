//! Evaluation of a field in single cells, for what is measured at a few points.

use bytemuck::Zeroable;

use super::batch::{BATCH, Row};
use super::field::Field;
use super::function_space::Space;
use super::pack::Reducer;
use crate::element::MAX_NODES;
use crate::mesh::{Geometry, Point};
use crate::simd::{Simd, dispatch};

/// One cell's velocity coefficients.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct CellVelocity([Point; MAX_NODES]);

impl CellVelocity {
    pub fn coefficients(&self) -> &[Point; MAX_NODES] {
        &self.0
    }

    /// At the point where the basis functions have these values.
    pub fn value(&self, values: &[f64]) -> Point {
        values.iter().zip(&self.0).fold([0.0; 3], |sum, (value, node)| [0, 1, 2].map(|a| sum[a] + value * node[a]))
    }

    /// `[component][direction]`, at the point where the basis functions have these reference gradients.
    pub fn gradient(&self, cell: &Geometry, gradients: &[Point]) -> [Point; 3] {
        let reference =
            |c: usize, r: usize| gradients.iter().zip(&self.0).map(|(slope, node)| slope[r] * node[c]).sum();
        [0, 1, 2].map(|c| cell.gradient([0, 1, 2].map(|r| reference(c, r))))
    }
}

/// Reads the cells of one field, and keeps the batch that it read last.
pub struct CellReader<'a> {
    space: &'a Space,
    field: &'a Field,
    batch: Option<usize>,
    cells: Row<CellVelocity>,
}

impl<'a> CellReader<'a> {
    pub fn new(space: &'a Space, field: &'a Field) -> Self {
        Self { space, field, batch: None, cells: [CellVelocity([[0.0; 3]; MAX_NODES]); BATCH] }
    }

    fn load<S: Simd<Real = f64>>(&mut self, s: S, batch: usize) {
        let (mut reducer, mut local) = (Reducer::zeroed(), [S::NO_VECTOR; MAX_NODES]);
        for pack in self.space.packs(s, batch) {
            pack.load(self.field, &mut reducer, &mut local);
            for lane in 0..pack.real() {
                let nodes = self.cells[pack.first + lane].0.iter_mut().zip(&local[..self.space.element.nodes.len()]);
                nodes.for_each(|(node, [x, y, z])| *node = [x[lane], y[lane], z[lane]]);
            }
        }
    }

    pub fn cell(&mut self, batch: usize, lane: usize) -> &CellVelocity {
        if self.batch.replace(batch) != Some(batch) {
            dispatch!(f64, |s| self.load(s, batch));
        }
        &self.cells[lane]
    }
}
