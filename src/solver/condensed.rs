//! A constant operator, factored once: cell by cell inside the cells, and by an exact solver on the shared nodes.

use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use rayon::prelude::*;

use super::direct::{self, Direct, Method, System};
use crate::element::MAX_NODES;
use crate::error::Result;
use crate::mesh::Geometry;
use crate::parallel::profile::{self, Phase};
use crate::space::kernels::NO_VECTOR;
use crate::space::simd::{LANES, Lanes};
use crate::space::table::Table;
use crate::space::{Field, GRAIN, Scratch, Space};

/// With `X = A_ii⁻¹ A_io` between a cell's inner and outer unknowns.
struct Elimination<const C: usize, const R: usize> {
    inverse: Table<C, R>,
    /// `−Xᵀ` and `−X`.
    outward: Table<C, R>,
    inward: Table<C, R>,
}

/// An operator on cell vectors of `C` columns: `shared` nodes of three components, then inner values.
pub struct Condensed<const C: usize, const R: usize> {
    shared: usize,
    frames: Vec<Elimination<C, R>>,
    shares: Vec<[Lanes; LANES]>,
    direct: Box<dyn Direct>,
}

impl<const C: usize, const R: usize> Condensed<C, R> {
    /// `matrix` gives a cell's symmetric matrix on one column of its cell vector.
    pub fn new(
        space: &Space,
        method: Method,
        shared: usize,
        matrix: impl Fn(&Geometry) -> Mat<f64> + Sync,
    ) -> Result<Self> {
        let (element, outer) = (&space.element, 3 * shared / C);
        let split = |matrix: &Mat<f64>| {
            let inner = matrix.get(outer.., outer..).partial_piv_lu();
            (-inner.solve(matrix.get(outer.., ..outer)), inner.inverse())
        };
        let frames = space.frames.par_iter().map(|frame| {
            let parts: Vec<_> = frame.shapes.iter().map(|cell| split(&matrix(cell))).collect();
            Elimination {
                inverse: Table::of_lanes(parts.iter().map(|part| part.1.as_ref())),
                outward: Table::of_lanes(parts.iter().map(|part| part.0.transpose())),
                inward: Table::of_lanes(parts.iter().map(|part| part.0.as_ref())),
            }
        });

        let components = |node: usize| if C == 1 && node < element.outer { element.dim } else { 1 };
        let unknowns: Vec<_> = (0..shared).flat_map(|node| (0..components(node)).map(move |c| (node, c))).collect();
        let rows: Vec<usize> = unknowns.iter().map(|&(node, c)| 3 * node / C + c).collect();
        let schur = |cell: &Geometry| {
            let matrix = matrix(cell);
            let schur = matrix.get(..outer, ..outer) + matrix.get(..outer, outer..) * split(&matrix).0;
            Mat::from_fn(rows.len(), rows.len(), |i, j| schur[(rows[i], rows[j])])
        };
        let direct = direct::factor(&System { space, unknowns, columns: C, matrix: &schur }, method)?;
        Ok(Self { shared, frames: frames.collect(), shares: space.shares(), direct })
    }

    /// Solves for the load that `cell_load` writes as each batch's cell vector, at a cost of `flops` in `phase`.
    /// The solution is zero at the fixed nodes.
    pub fn solve(
        &mut self,
        space: &Space,
        solution: &mut Field,
        (phase, flops): (Phase, usize),
        cell_load: impl Fn(usize, &mut Scratch, &mut [Lanes]) + Sync,
    ) {
        let (shared, frames) = (self.shared, &self.frames);
        let elimination = |batch: usize| &frames[space.batches[batch].frame];
        let cost = frames.first().map_or(0, |frame| space.lanes() * frame.inward.flops());
        let timer = profile::work(phase, flops + cost, 0);
        let (nodes, inner) = solution.split();
        let cells = inner.zip(self.shares.par_chunks_exact_mut(space.element.shared.len())).enumerate();
        cells.with_min_len(GRAIN).for_each_init(
            || (Scratch::default(), [NO_VECTOR; MAX_NODES]),
            |(scratch, cell), (batch, (inner, shares))| {
                cell_load(batch, scratch, cell.as_flattened_mut());
                let (outer, private) = cell.split_at_mut(shared);
                elimination(batch).inverse.apply(private.as_flattened(), inner);
                elimination(batch).outward.add(private.as_flattened(), outer.as_flattened_mut());
                Space::scatter(outer, shares);
            },
        );
        drop(timer);

        let _timer = profile::work(Phase::Condensation, cost, 2 * size_of_val(&self.shares[..]));
        space.assemble(&self.shares, nodes);
        self.direct.solve(nodes);
        let (nodes, inner) = solution.split();
        inner.enumerate().with_min_len(GRAIN).for_each_init(
            || [NO_VECTOR; MAX_NODES],
            |cell, (batch, inner)| {
                space.gather(batch, nodes, &mut cell[..shared]);
                elimination(batch).inward.add(cell.as_flattened(), inner);
            },
        );
    }
}
