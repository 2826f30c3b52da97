//! Static condensation of a constant operator: an exact inverse inside each cell, and a preconditioner on the nodes
//! that cells share.

use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use rayon::prelude::*;

use super::options::Method;
use super::preconditioner::{CellMatrix, Dirichlet, Preconditioner, Role, System};
use crate::element::MAX_NODES;
use crate::error::Result;
use crate::mesh::Geometry;
use crate::operator::{Assembly, Residual};
use crate::parallel::profile::{self, Phase};
use crate::parallel::set_up;
use crate::simd::{Lanes, Real, Register, Simd, SmallMatrix, dispatch};
use crate::space::{Field, Form, Space, of_each};

/// With `X = A_ii⁻¹ A_io` between a cell's inner and outer unknowns.
struct Elimination<T, const C: usize, const R: usize> {
    inverse: SmallMatrix<T, C, R>,
    /// `−Xᵀ` and `−X`.
    outward: SmallMatrix<T, C, R>,
    inward: SmallMatrix<T, C, R>,
}

/// An operator on cell vectors of `C` columns: those of `shared` nodes, then inner values.
pub struct StaticCondensation<T, const C: usize, const R: usize> {
    shared: usize,
    eliminations: Vec<Elimination<T, C, R>>,
    assembly: Assembly<T>,
    outer_inverse: Box<dyn Preconditioner<T>>,
}

/// `−X` and `A_ii⁻¹` of a matrix whose first `outer` unknowns are the outer ones.
fn split(matrix: &Mat<f64>, outer: usize) -> (Mat<f64>, Mat<f64>) {
    let inner = matrix.get(outer.., outer..).partial_piv_lu();
    (-inner.solve(matrix.get(outer.., ..outer)), inner.inverse())
}

/// The inner values of a pack, or those at its shared nodes.
type Values<S> = [Lanes<S>; 3 * MAX_NODES];

impl<T: Real, const C: usize, const R: usize> StaticCondensation<T, C, R> {
    /// `matrix` gives a cell's symmetric matrix on one column of its cell vector.
    pub fn new(
        space: &Space,
        (method, role): (Method, Role),
        fixed: Dirichlet,
        shared: usize,
        matrix: &CellMatrix,
    ) -> Result<Self> {
        let (element, width) = (&space.element, fixed.width());
        // Where the fluid slips, the components have different unknowns, and cannot share a factor.
        let (outer, columns) = (width * shared / C, if space.patches.iter().any(|patch| patch.slips) { 1 } else { C });
        let components = |node: usize| if columns == 1 && node < element.outer { element.dim.min(width) } else { 1 };
        let unknowns: Vec<_> = (0..shared).flat_map(|node| (0..components(node)).map(move |c| (node, c))).collect();
        let entries: Vec<usize> = unknowns.iter().map(|&(node, c)| width * node + c).collect();
        let outside = |cell: &Geometry| {
            let matrix = matrix(cell);
            let schur = matrix.get(..outer, ..outer) + matrix.get(..outer, outer..) * split(&matrix, outer).0;
            if C == 1 && entries.len() == outer {
                return schur;
            }
            let entry = |i: usize, j: usize| if i % C == j % C { schur[(i / C, j / C)] } else { 0.0 };
            Mat::from_fn(entries.len(), entries.len(), |i, j| entry(entries[i], entries[j]))
        };
        let outer_inverse =
            method.build(&System { space, unknowns, columns, dirichlet: fixed, role, matrix: &outside })?;
        set_up::phase("condensing the cells", None);
        let eliminations = space.kernels::<T>().metrics.par_iter().map(|metrics| {
            let parts = of_each(&metrics.shapes, |cell| split(&matrix(cell), outer));
            Elimination {
                inverse: SmallMatrix::of_lanes(parts.iter().map(|part| part.1.as_ref())),
                outward: SmallMatrix::of_lanes(parts.iter().map(|part| part.0.transpose())),
                inward: SmallMatrix::of_lanes(parts.iter().map(|part| part.0.as_ref())),
            }
        });
        Ok(Self { shared, eliminations: eliminations.collect(), assembly: Assembly::new(space), outer_inverse })
    }

    pub fn is_exact(&self) -> bool {
        self.outer_inverse.is_exact()
    }

    /// Applies the inverse to a residual, whose time counts toward `phase`. The result is zero at the fixed nodes.
    pub fn apply(&mut self, space: &Space, residual: &impl Residual<T>, phase: Phase, z: &mut Field<T>) {
        let cost = self.eliminations.first().map_or(0, |first| space.lanes() * first.inward.flops());
        let timer = profile::work(phase, residual.flops(space) + cost, 0);
        dispatch!(T, |s| self.eliminate(s, space, residual, z));
        drop(timer);
        let _timer = profile::work(Phase::Condensation, cost, size_of_val(&z.data[..]));
        self.outer_inverse.apply(space, z);
        dispatch!(T, |s| self.substitute(s, space, z));
        space.clear_padding(z);
    }

    /// Leaves this rank's share of the load on the shared nodes, and the inner values as if those nodes were fixed.
    fn eliminate<S: Simd<Real = T>, E: Residual<T>>(&mut self, s: S, space: &Space, residual: &E, z: &mut Field<T>) {
        let (shared, eliminations, form, one) = (self.shared, &self.eliminations, z.form, S::Lanes::from_fn(|_| 1.0));
        self.assembly.run(s, space, z, |(scratch, solved): &mut (E::Scratch<S>, Values<S>), pack, inner, shares| {
            let (outer, private) = residual.evaluate(&pack, scratch).split_at_mut(form.width() * shared);
            eliminations[pack.metrics_number].outward.add(s, &one, private, outer);
            match form {
                Form::Scalar => pack.scatter_scalar(outer, shares),
                _ => pack.scatter(outer.as_chunks().0, shares),
            }
            eliminations[pack.metrics_number].inverse.apply(s, private, solved);
            residual.add_base(&pack, scratch, solved);
            pack.write_rows(solved, inner);
        });
    }

    /// Adds to the inner values their response to the shared nodes.
    fn substitute<S: Simd<Real = T>>(&self, s: S, space: &Space, z: &mut Field<T>) {
        let (form, one, (nodes, inner)) = (z.form, S::Lanes::from_fn(|_| 1.0), z.parts());
        space.for_packs(s, inner, |[outer, solved]: &mut [Values<S>; 2], pack, inner| {
            match form {
                Form::Scalar => pack.gather_scalar(nodes, outer),
                _ => pack.gather(nodes, &mut outer.as_chunks_mut().0[..self.shared]),
            }
            pack.read_rows(inner, solved);
            self.eliminations[pack.metrics_number].inward.add(s, &one, outer, solved);
            pack.write_rows(solved, inner);
        });
    }
}
