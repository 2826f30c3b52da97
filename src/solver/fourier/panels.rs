//! Triangular solves with a factor `L D Lᴴ` that is stored in panels.
//!
//! A factor is worked out in double precision, and then rounded. It is kept in panels of four columns, each as the
//! matrix `T` with which `y − T y[columns]` eliminates them. A panel is cut into tiles as tall as a register is wide.

use std::ops::Range;

use faer::{Mat, MatRef, c64};

use crate::error::Result;
use crate::simd::{Aligned, Lanes, Real, Simd, kernel, width, zeros};
use crate::solver::dense_ldlt::eliminate;

/// The columns of a factor that are eliminated together.
pub const PANEL: usize = 4;

/// The real parts, then the imaginary parts.
type Complex<S> = [Lanes<S>; 2];
type Tile<S> = [Complex<S>; PANEL];

/// Tiles are requested from memory this many bytes before they are used.
const PREFETCH: usize = 8192;
const CACHE_LINE: usize = 64;

pub struct Panels<T> {
    tiles: Aligned<T>,
    /// The first tile of each panel, and the end of the last.
    starts: Vec<usize>,
    /// One for each column.
    pub inverse_pivots: Vec<T>,
}

/// Right sides stored `[side][real, imaginary][row]`, with a whole number of registers in a part. Row zero is that of
/// the factor's column `top`.
pub struct RightSides<'a, T> {
    pub values: &'a mut [T],
    pub height: usize,
    pub top: usize,
}

/// The inverse of a panel's own unit lower triangle.
fn invert(pivots: MatRef<c64>) -> [[c64; PANEL]; PANEL] {
    let mut inverse = [[c64::ZERO; PANEL]; PANEL];
    for i in 0..PANEL {
        inverse[i][i] = c64::ONE;
        (0..i).for_each(|j| inverse[i][j] = -(j..i).map(|k| pivots[(i, k)] * inverse[k][j]).sum::<c64>());
    }
    inverse
}

/// A row times a unit lower triangle.
#[inline(always)]
fn times_triangle([a, b, c, d]: [c64; PANEL], [_, p, q, r]: &[[c64; PANEL]; PANEL]) -> [c64; PANEL] {
    [a + b * p[0] + c * q[0] + d * r[0], b + c * q[1] + d * r[1], c + d * r[2], d]
}

impl<T: Real> Panels<T> {
    /// For panels that cover these rows of their right sides.
    pub fn new(panels: impl Iterator<Item = Range<usize>>) -> Self {
        let (lanes, mut starts) = (width::<T>(), vec![0]);
        for (panel, rows) in panels.enumerate() {
            starts.push(starts[panel] + rows.end.div_ceil(lanes) - rows.start / lanes);
        }
        let (tiles, columns) = (starts[starts.len() - 1], PANEL * (starts.len() - 1));
        Self { tiles: zeros(tiles * 2 * PANEL * lanes), starts, inverse_pivots: vec![T::ZERO; columns] }
    }

    /// Eliminates a front's first unknowns, which become these `columns`, and returns the lower triangle of the Schur
    /// complement. The front starts at the row `top` of the right sides.
    pub fn store(&mut self, mut front: Mat<c64>, columns: Range<usize>, top: usize) -> Result<Mat<c64>> {
        let (count, lanes) = (columns.len(), width::<T>());
        // Padding and wall velocities have no entries.
        (0..count).for_each(|i| front[(i, i)].re += f64::from(front[(i, i)].re == 0.0));
        eliminate(front.as_mut(), count)?;
        (0..count).for_each(|i| self.inverse_pivots[columns.start + i] = T::nearest(front[(i, i)].re.recip()));

        for first in (0..count).step_by(PANEL) {
            let inverse = invert(front.get(first.., first..));
            let tiles = &mut self.tiles[self.starts[(columns.start + first) / PANEL] * 2 * PANEL * lanes..];
            let parts: [&[c64]; PANEL] = std::array::from_fn(|k| &front.col_as_slice(first + k)[first..]);
            let (mut tile, mut lane) = (0, (top + first) % lanes);
            for i in 0..parts[0].len() {
                let row: [c64; PANEL] = match inverse.get(i) {
                    Some(row) => std::array::from_fn(|j| f64::from(i == j) - row[j]),
                    None => times_triangle(parts.map(|part| part[i]), &inverse),
                };
                for (j, c64 { re, im }) in row.into_iter().enumerate() {
                    let place = (tile * PANEL + j) * 2 * lanes + lane;
                    (tiles[place], tiles[place + lanes]) = (T::nearest(re), T::nearest(im));
                }
                (tile, lane) = if lane + 1 == lanes { (tile + 1, 0) } else { (tile, lane + 1) };
            }
        }
        Ok(front.get(count.., count..).to_owned())
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.tiles[..])
    }

    /// Of a solve for one right side. A complex entry takes 8 on the way down and 8 on the way up.
    pub fn flops(&self) -> usize {
        8 * self.tiles.len()
    }

    pub fn columns(&self) -> usize {
        self.inverse_pivots.len()
    }

    /// Calls `visit` with the tiles of the panel from the column `first` on, and the real and imaginary parts of each
    /// right side from the register that holds the panel's own rows on. It gets too the side's number, unless it
    /// is the only one, and the lane of the first of those rows.
    #[inline(always)]
    fn on_panel<S: Simd<Real = T>>(
        &self,
        first: usize,
        (sides, height, top): (&mut [S::Lanes], usize, usize),
        mut visit: impl FnMut(&[Tile<S>], [&mut [S::Lanes]; 2], Option<usize>, usize),
    ) {
        let tiles = &bytemuck::cast_slice(&self.tiles)[self.starts[first / PANEL]..self.starts[first / PANEL + 1]];
        let (height, row, mut rest, mut side) = (height / S::WIDTH, first - top, sides, 0);
        while let Some((parts, later)) = std::mem::take(&mut rest).split_at_mut_checked(2 * height) {
            let (re, im) = parts.split_at_mut(height);
            let among = (side > 0 || !later.is_empty()).then_some(side);
            visit(tiles, [&mut re[row / S::WIDTH..], &mut im[row / S::WIDTH..]], among, row % S::WIDTH);
            (rest, side) = (later, side + 1);
        }
    }

    /// Applies `L⁻¹` for some of its columns.
    #[inline(never)]
    pub fn forward<S: Simd<Real = T>>(&self, s: S, columns: Range<usize>, sides: RightSides<T>) {
        let (height, top, sides) = (sides.height, sides.top, bytemuck::cast_slice_mut(sides.values));
        kernel!(s, {
            for first in columns.step_by(PANEL) {
                self.on_panel::<S>(
                    first,
                    (sides, height, top),
                    #[inline(always)]
                    |tiles, [re, im], side, lane| {
                        let mut x = [[S::ZERO; 2]; PANEL];
                        for j in 0..PANEL {
                            x[j] = [s.splat(re[0][lane + j]), s.splat(im[0][lane + j])];
                        }
                        for ((tile, re), im) in tiles.iter().zip(re).zip(im) {
                            request(s, tile, side, PREFETCH as isize);
                            [*re, *im] = less_product(s, [*re, *im], tile, &x);
                        }
                    },
                );
            }
        });
    }

    /// Applies `L⁻ᴴ` for some of its columns.
    #[inline(never)]
    pub fn backward<S: Simd<Real = T>>(&self, s: S, columns: Range<usize>, sides: RightSides<T>) {
        let (height, top, sides) = (sides.height, sides.top, bytemuck::cast_slice_mut(sides.values));
        kernel!(s, {
            for first in columns.step_by(PANEL).rev() {
                self.on_panel::<S>(
                    first,
                    (sides, height, top),
                    #[inline(always)]
                    |tiles, [re, im], side, lane| {
                        let mut sums = [[S::ZERO; PANEL]; 2];
                        // From the far end, so that only the last term waits for the panel solved just before.
                        for ((tile, &re), &im) in tiles.iter().zip(&*re).zip(&*im).rev() {
                            request(s, tile, side, -(PREFETCH as isize));
                            add_adjoint(s, tile, [re, im], &mut sums);
                        }
                        for (part, sums) in [(re, sums[0]), (im, sums[1])] {
                            let (own, totals) = (&mut part[0][lane..lane + PANEL], s.totals(sums));
                            (0..PANEL).for_each(|j| own[j] -= totals[j]);
                        }
                    },
                );
            }
        });
    }
}

/// Asks for a quarter of the tile that lies `ahead` bytes on, and another quarter with each right side. Memory is
/// then busy while all sides are worked on, and not only while the first is. A lone side asks for all four.
#[inline(always)]
fn request<S: Simd>(s: S, tile: &Tile<S>, side: Option<usize>, ahead: isize) {
    let (quarter, address) = (size_of::<Tile<S>>() / 4, std::ptr::from_ref(tile).wrapping_byte_offset(ahead));
    let ask = |from: usize, bytes: usize| {
        (0..bytes / CACHE_LINE).for_each(|line| s.prefetch(address.wrapping_byte_add(from + line * CACHE_LINE).cast()));
    };
    match side {
        Some(side) => ask(side % 4 * quarter, quarter),
        None => ask(0, 4 * quarter),
    }
}

/// `y − tile x`, in two sums so that neither waits for the other.
#[inline(always)]
fn less_product<S: Simd>(s: S, y: Complex<S>, tile: &Tile<S>, x: &Tile<S>) -> Complex<S> {
    let mut halves = [y, [S::ZERO; 2]];
    for j in 0..PANEL {
        let ([a, b], [p, q], [re, im]) = (tile[j], x[j], halves[j % 2]);
        halves[j % 2] = [s.fma(b, q, s.fms(a, p, re)), s.fms(b, p, s.fms(a, q, im))];
    }
    [s.add(halves[0][0], halves[1][0]), s.add(halves[0][1], halves[1][1])]
}

/// Adds `tileᴴ x`, still spread over the lanes, to `[real, imaginary][column]`.
#[inline(always)]
fn add_adjoint<S: Simd>(s: S, tile: &Tile<S>, [re, im]: Complex<S>, sums: &mut [[S::Lanes; PANEL]; 2]) {
    for j in 0..PANEL {
        let [a, b] = tile[j];
        sums[0][j] = s.fma(b, im, s.fma(a, re, sums[0][j]));
        sums[1][j] = s.fms(b, re, s.fma(a, im, sums[1][j]));
    }
}
