//! A constant operator, factored once: cell by cell inside the cells, and by an exact solver on the shared nodes.

use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use rayon::prelude::*;

use super::direct::{self, Direct, Fixing, Method, System};
use crate::element::MAX_NODES;
use crate::error::Result;
use crate::mesh::Geometry;
use crate::parallel::profile::{self, Phase};
use crate::space::simd::{Real, Register, Simd, dispatch};
use crate::space::table::Table;
use crate::space::{Assembly, Field, Form, Formed, GRAIN, Scratch, Space, of_each};

/// With `X = A_ii⁻¹ A_io` between a cell's inner and outer unknowns.
pub(super) struct Elimination<T, const C: usize, const R: usize> {
    pub inverse: Table<T, C, R>,
    /// `−Xᵀ` and `−X`.
    pub outward: Table<T, C, R>,
    pub inward: Table<T, C, R>,
}

impl<T: Real, const C: usize, const R: usize> Elimination<T, C, R> {
    /// For each of a space's frames.
    pub fn of_frames(space: &Space, outer: usize, matrix: &(dyn Fn(&Geometry) -> Mat<f64> + Sync)) -> Vec<Self> {
        let frames = space.kernels::<T>().frames.par_iter().map(|frame| {
            let parts = of_each(&frame.shapes, |cell| split(&matrix(cell), outer));
            Self {
                inverse: Table::of_lanes(parts.iter().map(|part| part.1.as_ref())),
                outward: Table::of_lanes(parts.iter().map(|part| part.0.transpose())),
                inward: Table::of_lanes(parts.iter().map(|part| part.0.as_ref())),
            }
        });
        frames.collect()
    }
}

/// What is left of a matrix on its first `outer` unknowns.
pub(super) fn schur(matrix: &Mat<f64>, outer: usize) -> Mat<f64> {
    matrix.get(..outer, ..outer) + matrix.get(..outer, outer..) * split(matrix, outer).0
}

/// An operator on cell vectors of `C` columns: `shared` nodes of three components, then inner values.
pub struct Condensed<T, const C: usize, const R: usize> {
    shared: usize,
    frames: Vec<Elimination<T, C, R>>,
    assembly: Assembly<T>,
    direct: Box<dyn Direct<T>>,
}

/// `−X` and `A_ii⁻¹` of a matrix whose first `outer` unknowns are the outer ones.
fn split(matrix: &Mat<f64>, outer: usize) -> (Mat<f64>, Mat<f64>) {
    let inner = matrix.get(outer.., outer..).partial_piv_lu();
    (-inner.solve(matrix.get(outer.., ..outer)), inner.inverse())
}

impl<T: Real, const C: usize, const R: usize> Condensed<T, C, R> {
    /// `matrix` gives a cell's symmetric matrix on one column of its cell vector.
    pub fn new(
        space: &Space,
        method: Method,
        shared: usize,
        matrix: &(dyn Fn(&Geometry) -> Mat<f64> + Sync),
    ) -> Result<Self> {
        let (element, outer) = (&space.element, 3 * shared / C);
        // Where the fluid slips, the components have different unknowns, and cannot share a factor.
        let columns = if space.patches.iter().any(|patch| patch.slips) { 1 } else { C };
        let components = |node: usize| if columns == 1 && node < element.outer { element.dim } else { 1 };
        let unknowns: Vec<_> = (0..shared).flat_map(|node| (0..components(node)).map(move |c| (node, c))).collect();
        let entries: Vec<usize> = unknowns.iter().map(|&(node, c)| 3 * node + c).collect();
        let outside = |cell: &Geometry| {
            let schur = schur(&matrix(cell), outer);
            let entry = |i: usize, j: usize| if i % C == j % C { schur[(i / C, j / C)] } else { 0.0 };
            Mat::from_fn(entries.len(), entries.len(), |i, j| entry(entries[i], entries[j]))
        };
        let direct =
            direct::factor(&System { space, unknowns, columns, fixing: Fixing::Velocity, matrix: &outside }, method)?;
        Ok(Self {
            shared,
            frames: Elimination::of_frames(space, outer, matrix),
            assembly: Assembly::new(space),
            direct,
        })
    }

    /// Solves for the residual of an equation, whose time counts toward `phase`. The solution is zero at the fixed
    /// nodes, and is added to the equation's base, which only one in the full form may have.
    pub fn solve(&mut self, space: &Space, formed: &Formed<T>, phase: Phase, solution: &mut Field<T>) {
        let cost = self.frames.first().map_or(0, |frame| space.lanes() * frame.inward.flops());
        let timer = profile::work(phase, formed.flops(space) + cost, 0);
        dispatch!(T, |s| self.eliminate(s, space, formed, solution));
        drop(timer);

        let _timer = profile::work(Phase::Condensation, cost, size_of_val(&solution.data[..]));
        self.direct.solve(solution.nodes_mut());
        dispatch!(T, |s| self.substitute(s, space, solution));
        if let Some(base) = formed.base {
            for &(weight, field) in formed.slots[base.slot].iter().flatten() {
                solution.add_at_nodes(base.factor * weight, field, 3 * space.nodes.velocities);
            }
        }
    }

    /// Leaves this rank's share of the load on the shared nodes, and the inner values as if those nodes were fixed.
    fn eliminate<S: Simd<Real = T>>(&mut self, s: S, space: &Space, formed: &Formed<T>, solution: &mut Field<T>) {
        let (shared, frames, form, one) = (self.shared, &self.frames, solution.form, S::Lanes::from_fn(|_| 1.0));
        self.assembly.run(space, solution, |scratch: &mut Scratch<S>, batch, inner, shares| {
            for pack in space.packs(s, batch) {
                match form {
                    Form::Reduced => pack.residual(formed, scratch),
                    _ => pack.momentum(formed, scratch),
                }
                let (elimination, (outer, private)) = (&frames[pack.frame_number], scratch.load.split_at_mut(shared));
                elimination.outward.add(s, &one, private.as_flattened(), outer.as_flattened_mut());
                pack.scatter(outer, shares);
                elimination.inverse.apply(s, private.as_flattened(), scratch.spare.as_flattened_mut());
                pack.add_base(formed, scratch);
                pack.write_rows(scratch.spare.as_flattened(), inner);
            }
        });
    }

    /// Adds to the inner values their response to the shared nodes.
    fn substitute<S: Simd<Real = T>>(&self, s: S, space: &Space, solution: &mut Field<T>) {
        let (shared, frames, one, (nodes, inner)) =
            (self.shared, &self.frames, S::Lanes::from_fn(|_| 1.0), solution.split());
        inner.enumerate().with_min_len(GRAIN).for_each_init(
            || ([S::NO_VECTOR; MAX_NODES], [S::ZERO; 3 * MAX_NODES]),
            |(outer, solved), (batch, inner)| {
                for pack in space.packs(s, batch) {
                    pack.gather(nodes, &mut outer[..shared]);
                    pack.read_rows(inner, solved);
                    frames[pack.frame_number].inward.add(s, &one, outer.as_flattened(), solved);
                    pack.write_rows(solved, inner);
                }
                space.batches[batch].clear_padding(inner);
            },
        );
    }
}
