//! A fixed small matrix times a batch of cells: the kernel under nearly all others.

use faer::MatRef;

use super::simd::{Isa, LANES, Lanes, dispatch};

/// A matrix for each lane, applied to `C` columns at once in blocks of `R` rows that stay in registers.
pub struct Table<const C: usize, const R: usize> {
    rows: usize,
    columns: usize,
    entries: Entries<R>,
}

/// For the components of a velocity, each on its own. With four rows, AVX2 runs out of registers.
pub type VectorTable = Table<3, 3>;
/// For one list of numbers.
pub type ScalarTable = Table<1, 8>;

/// `[block of rows][column][row]`.
enum Entries<const R: usize> {
    Common(Vec<[f64; R]>),
    PerLane(Vec<[Lanes; R]>),
}

trait Entry: Copy {
    fn lanes(self) -> Lanes;
}

impl Entry for f64 {
    #[inline(always)]
    fn lanes(self) -> Lanes {
        Lanes::splat(self)
    }
}

impl Entry for Lanes {
    #[inline(always)]
    fn lanes(self) -> Lanes {
        self
    }
}

#[inline(always)]
fn multiply<const C: usize, const R: usize, const ADD: bool>(
    s: impl Isa,
    entries: &[[impl Entry; R]],
    x: &[[Lanes; C]],
    y: &mut [[Lanes; C]],
) {
    for (index, y) in y.chunks_mut(R).enumerate() {
        let mut sums = [[Lanes::ZERO; C]; R];
        for (column, x) in entries[index * x.len()..].iter().zip(x) {
            for r in 0..R {
                for c in 0..C {
                    sums[r][c] = s.fma(column[r].lanes(), x[c], sums[r][c]);
                }
            }
        }
        for r in 0..R {
            if let Some(y) = y.get_mut(r) {
                for c in 0..C {
                    y[c] = if ADD { s.add(y[c], sums[r][c]) } else { sums[r][c] };
                }
            }
        }
    }
}

fn pack<T: Default, const R: usize>((rows, columns): (usize, usize), entry: impl Fn(usize, usize) -> T) -> Vec<[T; R]> {
    let mut packed = Vec::with_capacity(rows.div_ceil(R) * columns);
    for first in (0..rows).step_by(R) {
        let column = |j| std::array::from_fn(|r| if first + r < rows { entry(first + r, j) } else { T::default() });
        packed.extend((0..columns).map(column));
    }
    packed
}

impl<const C: usize, const R: usize> Table<C, R> {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { rows, columns, entries: Entries::Common(pack((rows, columns), entry)) }
    }

    pub fn new(matrix: MatRef<f64>) -> Self {
        Self::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
    }

    /// From one matrix for all lanes, or one for each.
    pub fn of_lanes<'a>(matrices: impl IntoIterator<Item = MatRef<'a, f64>>) -> Self {
        let matrices: Vec<_> = matrices.into_iter().collect();
        if matrices.len() < LANES {
            return Self::new(matrices[0]);
        }
        let (rows, columns) = matrices[0].shape();
        let entries = pack((rows, columns), |i, j| Lanes::from_fn(|lane| matrices[lane][(i, j)]));
        Self { rows, columns, entries: Entries::PerLane(entries) }
    }

    /// For one cell.
    pub fn flops(&self) -> usize {
        2 * C * self.rows * self.columns
    }

    fn run<const ADD: bool>(&self, x: &[Lanes], y: &mut [Lanes]) {
        let (x, y) = (&x.as_chunks::<C>().0[..self.columns], &mut y.as_chunks_mut::<C>().0[..self.rows]);
        match &self.entries {
            Entries::Common(entries) => dispatch!(|s| multiply::<C, R, ADD>(s, entries, x, y)),
            Entries::PerLane(entries) => dispatch!(|s| multiply::<C, R, ADD>(s, entries, x, y)),
        }
    }

    /// `y = A x`, on the leading entries of both, which are stored `[row][C]`.
    pub fn apply(&self, x: &[Lanes], y: &mut [Lanes]) {
        self.run::<false>(x, y);
    }

    /// `y += A x`.
    pub fn add(&self, x: &[Lanes], y: &mut [Lanes]) {
        self.run::<true>(x, y);
    }
}
