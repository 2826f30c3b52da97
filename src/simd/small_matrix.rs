//! Small dense matrices times registers, one problem to a lane: the kernel under nearly all others.

use faer::MatRef;

use super::traits::{Aligned, Real, Simd, kernel, zeros};

/// A matrix for each lane, applied to `C` columns at once in blocks of `R` rows that stay in registers.
pub struct SmallMatrix<T, const C: usize, const R: usize> {
    rows: usize,
    columns: usize,
    /// `[block of rows][column][row]`, and then `[lane]` unless all lanes have one matrix.
    entries: Aligned<T>,
    per_lane: bool,
}

/// For the components of a velocity, each on its own. With four rows, AVX2 runs out of registers.
pub type VectorMatrix<T> = SmallMatrix<T, 3, 3>;
/// For one list of numbers.
pub type ScalarMatrix<T> = SmallMatrix<T, 1, 8>;

/// `sums += block x`. `spread` turns an entry into a register.
#[inline(always)]
fn add_block<S: Simd, E: Copy, const C: usize, const R: usize>(
    s: S,
    (block, spread): (&[[E; R]], impl Fn(E) -> S::Lanes),
    x: &[[S::Lanes; C]],
    sums: &mut [[S::Lanes; C]; R],
) {
    for (column, x) in block.iter().zip(x) {
        for r in 0..R {
            for c in 0..C {
                sums[r][c] = s.fma(spread(column[r]), x[c], sums[r][c]);
            }
        }
    }
}

impl<T: Real, const C: usize, const R: usize> SmallMatrix<T, C, R> {
    fn pack(rows: usize, columns: usize, lanes: usize, entry: impl Fn(usize, usize, usize) -> f64) -> Self {
        let mut entries = zeros(rows.next_multiple_of(R) * columns * lanes);
        for (row, column) in itertools::iproduct!(0..rows, 0..columns) {
            let own = &mut entries[((row / R * columns + column) * R + row % R) * lanes..][..lanes];
            own.iter_mut().enumerate().for_each(|(lane, own)| *own = T::nearest(entry(row, column, lane)));
        }
        Self { rows, columns, entries, per_lane: lanes > 1 }
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self::pack(rows, columns, 1, |i, j, _| entry(i, j))
    }

    pub fn new(matrix: MatRef<f64>) -> Self {
        Self::of_lanes([matrix])
    }

    /// From one matrix for all lanes, or one for each lane of a register.
    pub fn of_lanes<'a>(matrices: impl IntoIterator<Item = MatRef<'a, f64>>) -> Self {
        let matrices: Vec<_> = matrices.into_iter().collect();
        Self::pack(matrices[0].nrows(), matrices[0].ncols(), matrices.len(), |i, j, lane| matrices[lane][(i, j)])
    }

    /// For one cell.
    pub fn flops(&self) -> usize {
        2 * C * self.rows * self.columns
    }

    /// `sums += A x` for one block of rows, and for the columns from `first` on that `x` has.
    #[inline(always)]
    fn add_block<S: Simd<Real = T>>(&self, s: S, at: [usize; 2], x: &[[S::Lanes; C]], sums: &mut [[S::Lanes; C]; R]) {
        let [block, first] = at;
        let (start, x) = (block * self.columns + first, &x[first..]);
        if self.per_lane {
            let entries = bytemuck::cast_slice::<T, S::Lanes>(&self.entries).as_chunks().0;
            add_block(s, (&entries[start..], |entry| entry), x, sums);
        } else {
            add_block(s, (&self.entries.as_chunks().0[start..], |entry| s.splat(entry)), x, sums);
        }
    }

    #[inline(never)]
    fn run<S: Simd<Real = T>>(&self, s: S, factor: Option<&S::Lanes>, x: &[S::Lanes], y: &mut [S::Lanes]) {
        let (x, y) = (&x.as_chunks::<C>().0[..self.columns], &mut y.as_chunks_mut::<C>().0[..self.rows]);
        kernel!(s, {
            for (block, y) in y.chunks_mut(R).enumerate() {
                let mut sums = [[S::ZERO; C]; R];
                self.add_block(s, [block, 0], x, &mut sums);
                for r in 0..R {
                    if let Some(y) = y.get_mut(r) {
                        for c in 0..C {
                            y[c] =
                                if let Some(&factor) = factor { s.fma(factor, sums[r][c], y[c]) } else { sums[r][c] };
                        }
                    }
                }
            }
        });
    }

    /// `xᵀ A x` for each column of `x`, from the upper half of a symmetric matrix.
    #[inline(never)]
    pub fn quadratic_form<S: Simd<Real = T>>(&self, s: S, x: &[[S::Lanes; C]]) -> [S::Lanes; C] {
        let (x, mut form) = (&x[..self.columns], [S::ZERO; C]);
        kernel!(s, {
            for (block, own) in x.chunks(R).enumerate() {
                let (mut sums, end) = ([[S::ZERO; C]; R], R * block + own.len());
                self.add_block(s, [block, end], x, &mut sums);
                for sum in sums.as_flattened_mut() {
                    *sum = s.add(*sum, *sum);
                }
                self.add_block(s, [block, R * block], &x[..end], &mut sums);
                for r in 0..R {
                    if let Some(own) = own.get(r) {
                        for c in 0..C {
                            form[c] = s.fma(own[c], sums[r][c], form[c]);
                        }
                    }
                }
            }
        });
        form
    }

    /// `y = A x`, on the leading entries of both, which are stored `[row][C]`.
    pub fn apply<S: Simd<Real = T>>(&self, s: S, x: &[S::Lanes], y: &mut [S::Lanes]) {
        self.run(s, None, x, y);
    }

    /// `y += factor A x`.
    pub fn add<S: Simd<Real = T>>(&self, s: S, factor: &S::Lanes, x: &[S::Lanes], y: &mut [S::Lanes]) {
        self.run(s, Some(factor), x, y);
    }
}
