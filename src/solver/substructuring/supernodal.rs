//! The first columns of a sparse LDLᵀ factor, and substitution with them.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Mat, MatRef, Par, Side};

use crate::error::{Error, Result};
use crate::simd::{Real, Register, Simd, kernel};
use crate::solver::dense_ldlt::singular;
use crate::solver::sparse::Upper;

/// The pivot of an unknown that is not eliminated. Nothing that the others add can cancel it.
const STAND_IN: f64 = 1e150;
/// Columns of the Schur complement that are updated at once.
const PANEL: usize = 128;

pub struct PartialFactor<T> {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<T>,
    /// The unknowns that are eliminated.
    count: usize,
    /// For the rows of any supernode.
    work: Vec<T>,
}

/// Columns that have the same rows: the first is `start`, then come those up to `end`, and then the `pattern`.
struct Supernode<'a, T> {
    start: usize,
    end: usize,
    pattern: &'a [usize],
    /// How many of its columns are eliminated.
    columns: usize,
    /// By columns, and up to the end of the factor.
    values: &'a [T],
}

impl<T> Supernode<'_, T> {
    fn height(&self) -> usize {
        self.end - self.start + self.pattern.len()
    }

    fn rows(&self) -> impl Iterator<Item = usize> {
        (self.start..self.end).chain(self.pattern.iter().copied())
    }

    /// A column's pivot, and its entries below that.
    #[inline(always)]
    fn column(&self, j: usize) -> (&T, &[T]) {
        self.values[j * self.height()..][j..self.height()].split_first().expect("a pivot")
    }
}

fn supernodes<'a, T>(
    symbolic: &'a SymbolicCholesky<usize>,
    values: &'a [T],
    count: usize,
) -> impl DoubleEndedIterator<Item = Supernode<'a, T>> {
    // Only an empty matrix has none.
    let layout = if let SymbolicCholeskyRaw::Supernodal(layout) = symbolic.raw() { Some(layout) } else { None };
    layout.into_iter().flat_map(move |layout| {
        (0..layout.supernode_begin().partition_point(|&start| start < count)).map(move |index| {
            let (start, end) = (layout.supernode_begin()[index], layout.supernode_end()[index]);
            let (pattern, values) = (layout.supernode(index).pattern(), &values[layout.col_ptr_for_val()[index]..]);
            Supernode { start, end, pattern, columns: end.min(count) - start, values }
        })
    })
}

impl<T: Real> PartialFactor<T> {
    /// Eliminates the first `count` unknowns in double precision. Returns too the lower triangle of the Schur complement.
    pub fn new(mut matrix: Upper, count: usize) -> Result<(Self, Mat<f64>)> {
        let size = matrix.starts.len() - 1;
        let mut schur = Mat::zeros(size - count, size - count);
        for j in count..size {
            for entry in (matrix.starts[j]..matrix.starts[j + 1]).filter(|&entry| matrix.rows[entry] >= count) {
                let (i, value) = (matrix.rows[entry], &mut matrix.values[entry]);
                schur[(j - count, i - count)] = std::mem::replace(value, if i == j { STAND_IN } else { 0.0 });
            }
        }
        let (symbolic, values) = factor(&matrix)?;
        drop(matrix);
        supernodes(&symbolic, &values, count).for_each(|supernode| update(&supernode, count, &mut schur));

        let height = supernodes(&symbolic, &values, count).map(|supernode| supernode.height()).max().unwrap_or(0);
        let values = values.into_iter().map(T::nearest).collect();
        Ok((Self { symbolic, values, count, work: vec![T::ZERO; height] }, schur))
    }

    /// Those that a solve reads, at most.
    pub fn bytes(&self) -> usize {
        2 * size_of_val(&self.values[..])
    }

    /// Solves with `L`, for `[column][unknown]`. That leaves on the other unknowns the load of the Schur complement.
    #[inline(never)]
    pub fn forward<S: Simd<Real = T>>(&mut self, s: S, sides: &mut [T]) {
        let (size, Self { symbolic, values, count, work }) = (self.symbolic.nrows().max(1), self);
        for supernode in supernodes(symbolic, values, *count) {
            for side in sides.chunks_mut(size) {
                let work = &mut work[..supernode.height()];
                kernel!(s, {
                    work.iter_mut().zip(supernode.rows()).for_each(|(work, row)| *work = side[row]);
                    for j in 0..supernode.columns {
                        let (solved, below) = work[j..].split_first_mut().expect("a pivot");
                        below.iter_mut().zip(supernode.column(j).1).for_each(|(work, &entry)| *work -= entry * *solved);
                    }
                    work.iter().zip(supernode.rows()).for_each(|(&work, row)| side[row] = work);
                });
            }
        }
    }

    /// Solves with `D Lᵀ`, given the solution on the other unknowns.
    #[inline(never)]
    pub fn backward<S: Simd<Real = T>>(&mut self, s: S, sides: &mut [T]) {
        let (size, Self { symbolic, values, count, work }) = (self.symbolic.nrows().max(1), self);
        for supernode in supernodes(symbolic, values, *count).rev() {
            for side in sides.chunks_mut(size) {
                kernel!(s, {
                    work.iter_mut().zip(supernode.rows()).for_each(|(work, row)| *work = side[row]);
                    for j in (0..supernode.columns).rev() {
                        let (&pivot, entries) = supernode.column(j);
                        work[j] = work[j] / pivot - dot(s, entries, &work[j + 1..]);
                    }
                    side[supernode.start..][..supernode.columns].copy_from_slice(&work[..supernode.columns]);
                });
            }
        }
    }
}

#[inline(always)]
fn dot<S: Simd>(s: S, a: &[S::Real], b: &[S::Real]) -> S::Real {
    let (whole, mut sums) = (a.len() - a.len() % (2 * S::WIDTH), [S::ZERO; 2]);
    let mut total = <S::Real as Real>::ZERO;
    if whole > 0 {
        for (a, b) in a[..whole].chunks_exact(2 * S::WIDTH).zip(b.chunks_exact(2 * S::WIDTH)) {
            sums[0] = s.fma(S::Lanes::read(a), S::Lanes::read(b), sums[0]);
            sums[1] = s.fma(S::Lanes::read(&a[S::WIDTH..]), S::Lanes::read(&b[S::WIDTH..]), sums[1]);
        }
        total = s.totals([s.add(sums[0], sums[1]); 4])[0];
    }
    // The first entries wait for the last results, so they come last.
    a[whole..].iter().zip(&b[whole..]).rev().fold(total, |total, (&a, &b)| total + a * b)
}

fn factor(matrix: &Upper) -> Result<(SymbolicCholesky<usize>, Vec<f64>)> {
    let size = matrix.starts.len() - 1;
    let pattern = SymbolicSparseColMatRef::new_checked(size, size, &matrix.starts, None, &matrix.rows);
    let too_large = || Error::other("out of memory while factoring; use more ranks or a coarser mesh");
    let always = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
        ..Default::default()
    };
    let symbolic = factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Identity, always)
        .map_err(|_| too_large())?;
    let mut values = Vec::new();
    values.try_reserve_exact(symbolic.len_val()).map_err(|_| too_large())?;
    values.resize(symbolic.len_val(), 0.0);
    let mut memory = MemBuffer::new(symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()));
    let (matrix, stack) = (SparseColMatRef::new(pattern, &matrix.values), MemStack::new(&mut memory));
    let (plain, defaults) = Default::default();
    let factored = symbolic.factorize_numeric_ldlt(&mut values, matrix, Side::Upper, plain, Par::Seq, stack, defaults);
    factored.map_err(|_| singular())?;
    Ok((symbolic, values))
}

/// Takes a supernode's `L D Lᵀ` off the Schur complement of the first `count` unknowns.
fn update(supernode: &Supernode<f64>, count: usize, schur: &mut Mat<f64>) {
    let rows: Vec<usize> = supernode.rows().filter_map(|row| row.checked_sub(count)).collect();
    let (height, columns) = (supernode.height(), supernode.columns);
    let all = MatRef::from_column_major_slice(&supernode.values[..height * columns], height, columns);
    for first in (0..rows.len()).step_by(PANEL) {
        let (below, width) = (all.get(height - rows.len() + first.., ..), PANEL.min(rows.len() - first));
        let product = below * Mat::from_fn(columns, width, |k, j| all[(k, k)] * below[(j, k)]);
        for j in 0..width {
            let column = schur.col_as_slice_mut(rows[first + j]);
            rows[first..].iter().zip(product.col_as_slice(j)).skip(j).for_each(|(&row, entry)| column[row] -= entry);
        }
    }
}
