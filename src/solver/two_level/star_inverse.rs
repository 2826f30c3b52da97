//! The inverse of one star's matrix, packed for a product that memory bounds: one triangle, in 16 bits.

use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Mat, MatRef, Side};

use crate::simd::{Real, Register, Simd, WIDEST, kernel};

/// Columns that are read together.
const COLUMNS: usize = 4;
/// The constraints of a closed star depend on each other. This share of the largest pivot keeps them apart.
const RIDGE: f64 = 1e-11;
/// What stands for one, in a matrix whose diagonal is scaled to that.
const ONE: f64 = 32767.0;

/// How many bytes before they are needed the tiles are fetched.
const AHEAD: usize = 4096;

/// `[column][row]`.
pub type Tile = [[i16; WIDEST]; COLUMNS];

/// `A⁻¹` on the fields that `B` takes to zero: `A⁻¹ − X (B X)⁻¹ Xᵀ` with `X = A⁻¹ Bᵀ`. None if round-off has left `A` indefinite.
pub fn constrained_inverse(matrix: &Mat<f64>, constraints: MatRef<f64>) -> Option<Mat<f64>> {
    let inverse = matrix.llt(Side::Lower).ok()?.inverse();
    let responses = &inverse * constraints.transpose();
    let mut schur = constraints * &responses;
    let ridge = RIDGE * schur.norm_max();
    if ridge == 0.0 {
        return Some(inverse);
    }
    (0..schur.nrows()).for_each(|i| schur[(i, i)] += ridge);
    Some(inverse - &responses * schur.llt(Side::Lower).ok()?.solve(responses.transpose()))
}

/// The room that a star's vectors need.
pub fn padded(size: usize) -> usize {
    size.next_multiple_of(WIDEST)
}

/// The first column of each group, and the tiles down to its diagonal.
fn groups(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).step_by(COLUMNS).map(|first| (first, first / WIDEST + 1))
}

pub fn tile_count(size: usize) -> usize {
    groups(size).map(|group| group.1).sum()
}

/// Packs a semidefinite matrix as `D (U + Uᵀ) D`. Appends the upper triangle `U` to `tiles`, and returns the diagonal `D`.
pub fn pack(matrix: &Mat<f64>, tiles: &mut Vec<Tile>) -> Vec<f64> {
    let size = matrix.nrows();
    let scales: Vec<f64> = (0..size).map(|i| (matrix[(i, i)].max(0.0) / ONE).sqrt()).collect();
    let inverses: Vec<f64> = scales.iter().map(|&scale| if scale > 0.0 { scale.recip() } else { 0.0 }).collect();
    for (first, count) in groups(size) {
        let start = tiles.len();
        tiles.resize(start + count, Tile::default());
        for j in first..size.min(first + COLUMNS) {
            for (i, entry) in matrix.col_as_slice(j)[..=j].iter().enumerate() {
                let entry = entry * inverses[i] * inverses[j] * if i == j { 0.5 } else { 1.0 };
                tiles[start + i / WIDEST][j - first][i % WIDEST] = (entry + 0.5_f64.copysign(entry)) as i16;
            }
        }
    }
    scales
}

/// `U x` and `Uᵀ x`, on vectors that are padded. Returns the tiles that follow the star's.
#[inline(never)]
pub fn multiply<'a, S: Simd>(
    s: S,
    (size, mut tiles): (usize, &'a [Tile]),
    x: &[S::Real],
    [upper, lower]: [&mut [S::Real]; 2],
) -> &'a [Tile] {
    upper[..padded(size)].fill(Real::ZERO);
    kernel!(s, {
        for (first, count) in groups(size) {
            let (factors, mut sums) = ([0, 1, 2, 3].map(|c| s.splat(x[first + c])), [S::ZERO; COLUMNS]);
            let rows = x.as_chunks::<WIDEST>().0.iter().zip(upper.as_chunks_mut::<WIDEST>().0);
            for (tile, (x, y)) in tiles[..count].iter().zip(rows) {
                for part in 0..WIDEST / S::WIDTH {
                    let part = part * S::WIDTH;
                    let (x, mut sum) = (S::Lanes::read(&x[part..]), S::Lanes::read(&y[part..]));
                    for c in 0..COLUMNS {
                        let entries = s.widen(&tile[c][part..]);
                        (sums[c], sum) = (s.fma(entries, x, sums[c]), s.fma(entries, factors[c], sum));
                    }
                    sum.write(&mut y[part..]);
                }
                let ahead = std::ptr::from_ref(tile).wrapping_byte_add(AHEAD);
                s.prefetch(ahead.cast());
                s.prefetch(ahead.wrapping_byte_add(64).cast());
            }
            lower[first..first + COLUMNS].copy_from_slice(&s.totals(sums));
            tiles = &tiles[count..];
        }
    });
    tiles
}
