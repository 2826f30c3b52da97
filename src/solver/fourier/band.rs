//! The banded Hermitian system in y of one pair of wavenumbers, factored as `L D Lᴴ`.
//!
//! The factor is worked out in double precision, and then rounded. It is kept in strips of four columns, each as the
//! matrix `T` with which `y − T y[columns]` eliminates them. A strip is cut into tiles as tall as a register is wide.

use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::{Mat, Par, c64};
use rayon::prelude::*;

use super::lattice::{Lattice, Place, STRIP};
use crate::error::Result;
use crate::solver::dense::eliminate;
use crate::solver::direct::System;
use crate::space::simd::{Aligned, Lanes, Real, Simd, kernel, width, zeros};

/// The real parts, then the imaginary parts.
type Complex<S> = [Lanes<S>; 2];
type Tile<S> = [Complex<S>; STRIP];

/// Tiles are requested from memory this many bytes before they are used.
const PREFETCH: usize = 8192;
const CACHE_LINE: usize = 64;

pub struct Band<T> {
    tiles: Aligned<T>,
    /// The first tile of each strip, and the end of the last.
    starts: Vec<usize>,
    /// One for each row of a right side, padding included.
    inverse_pivots: Aligned<T>,
}

/// One of a cell's unknowns that is not fixed.
struct Unknown {
    in_cell: usize,
    in_front: usize,
    /// Whether it lies in the next unit along x, and along z.
    offset: [usize; 2],
}

struct Cell {
    matrix: Mat<f64>,
    unknowns: Vec<Unknown>,
}

impl Cell {
    fn new(system: &System, lattice: &Lattice, layer: usize, cell: usize) -> Self {
        let free = lattice.places(cell).enumerate().filter(|&(_, place)| !lattice.is_fixed(place));
        let unknown = |(in_cell, place): (usize, Place)| Unknown {
            in_cell,
            in_front: (place.layer - layer) * lattice.slots + place.slot,
            offset: place.offset,
        };
        Self { unknowns: free.map(unknown).collect(), matrix: (system.matrix)(&lattice.grid.geometry(cell)) }
    }

    fn add_to(&self, front: &mut Mat<c64>, [x, z]: [f64; 2]) {
        let phases = [[0.0, z], [x, x + z]].map(|row| row.map(c64::cis));
        let phase = |unknown: &Unknown| phases[unknown.offset[0]][unknown.offset[1]];
        for column in &self.unknowns {
            for row in self.unknowns.iter().filter(|row| row.in_front >= column.in_front) {
                let entry = self.matrix[(row.in_cell, column.in_cell)];
                front[(row.in_front, column.in_front)] += phase(row).conj() * phase(column) * entry;
            }
        }
    }
}

impl<T: Real> Band<T> {
    fn empty(lattice: &Lattice) -> Self {
        let (lanes, mut starts) = (width::<T>(), vec![0]);
        for first in (0..lattice.rows()).step_by(STRIP) {
            let end = lattice.front(first / lattice.slots).end;
            starts.push(starts[first / STRIP] + end.div_ceil(lanes) - first / lanes);
        }
        let tiles = zeros(starts[starts.len() - 1] * 2 * STRIP * lanes);
        Self { tiles, starts, inverse_pivots: zeros(lattice.height()) }
    }

    /// Factors the systems of all given waves, layer by layer.
    pub fn factor_all(system: &System, lattice: &Lattice, angles: &[[f64; 2]]) -> Result<Vec<Self>> {
        let (slots, plane) = (lattice.slots, lattice.plane);
        let mut bands: Vec<_> =
            angles.iter().map(|_| (Self::empty(lattice), Mat::<c64>::zeros(plane, plane))).collect();
        for layer in 0..if angles.is_empty() { 0 } else { lattice.layers } {
            let unit: Vec<usize> = lattice.unit(layer).collect();
            let cells: Vec<Cell> = unit.par_iter().map(|&cell| Cell::new(system, lattice, layer, cell)).collect();
            let rows = lattice.front(layer);
            bands.par_iter_mut().zip(angles).try_for_each(|((band, schur), &angles)| {
                let mut front = Mat::zeros(rows.len(), rows.len());
                front.submatrix_mut(0, 0, plane, plane).copy_from(&*schur);
                cells.iter().for_each(|cell| cell.add_to(&mut front, angles));
                band.store(front, rows.start, slots).map(|rest| *schur = rest)
            })?;
        }
        for (band, schur) in bands.iter_mut().filter(|_| lattice.tail) {
            let upper = |i: usize, j: usize| f64::from(lattice.halves == 2) * lattice.parity(i) * lattice.parity(j);
            let front = Mat::from_fn(plane, plane, |i, j| schur[(i, j)] * (1.0 + upper(i, j)));
            band.store(front, lattice.layers * slots, plane)?;
        }
        Ok(bands.into_iter().map(|(band, _)| band).collect())
    }

    /// Eliminates the first `count` unknowns of the front that starts at row `top`, and returns the Schur complement.
    fn store(&mut self, mut front: Mat<c64>, top: usize, count: usize) -> Result<Mat<c64>> {
        // Padding and wall velocities have no entries.
        (0..count).for_each(|i| front[(i, i)].re += f64::from(front[(i, i)].re == 0.0));
        eliminate(front.as_mut(), count)?;
        (0..count).for_each(|i| self.inverse_pivots[top + i] = T::nearest(front[(i, i)].re.recip()));

        let lanes = width::<T>();
        for first in (0..count).step_by(STRIP) {
            let (pivots, below) = front.get(first.., first..first + STRIP).split_at_row(STRIP);
            let mut inverse = Mat::identity(STRIP, STRIP);
            solve_unit_lower_triangular_in_place(pivots, inverse.as_mut(), Par::Seq);
            let entry = |i: usize, j: usize| match i.checked_sub(STRIP) {
                None => f64::from(i == j) - inverse[(i, j)],
                Some(i) => (j..STRIP).map(|k| below[(i, k)] * inverse[(k, j)]).sum(),
            };
            let tiles = &mut self.tiles[self.starts[(top + first) / STRIP] * 2 * STRIP * lanes..];
            for (i, j) in (0..STRIP + below.nrows()).flat_map(|i| (0..STRIP).map(move |j| (i, j))) {
                let (row, c64 { re, im }) = ((top + first) % lanes + i, entry(i, j));
                let place = (row / lanes * STRIP + j) * 2 * lanes + row % lanes;
                (tiles[place], tiles[place + lanes]) = (T::nearest(re), T::nearest(im));
            }
        }
        Ok(front.get(count.., count..).to_owned())
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.tiles[..])
    }

    pub fn rows(&self) -> usize {
        STRIP * (self.starts.len() - 1)
    }

    /// Calls `visit` with the tiles of a strip and the real and imaginary parts of each right side, from the register
    /// that holds the strip's own rows on. It gets too the side's number and the lane of the first of those rows.
    #[inline(always)]
    fn on_strip<S: Simd<Real = T>>(
        &self,
        first: usize,
        sides: &mut [S::Lanes],
        mut visit: impl FnMut(&[Tile<S>], [&mut [S::Lanes]; 2], usize, usize),
    ) {
        let tiles = &bytemuck::cast_slice(&self.tiles)[self.starts[first / STRIP]..self.starts[first / STRIP + 1]];
        let (height, mut rest, mut side) = (self.inverse_pivots.len() / S::WIDTH, sides, 0);
        while let Some((parts, later)) = std::mem::take(&mut rest).split_at_mut_checked(2 * height) {
            let (re, im) = parts.split_at_mut(height);
            visit(tiles, [&mut re[first / S::WIDTH..], &mut im[first / S::WIDTH..]], side, first % S::WIDTH);
            (rest, side) = (later, side + 1);
        }
    }

    /// Applies `L⁻¹` for some of its columns, to right sides stored `[side][real, imaginary][row]`.
    #[inline(never)]
    pub fn forward<S: Simd<Real = T>>(&self, s: S, columns: std::ops::Range<usize>, sides: &mut [T]) {
        let sides = bytemuck::cast_slice_mut(sides);
        kernel!(s, {
            for first in columns.step_by(STRIP) {
                self.on_strip::<S>(
                    first,
                    sides,
                    #[inline(always)]
                    |tiles, [re, im], side, lane| {
                        let mut x = [[S::ZERO; 2]; STRIP];
                        for j in 0..STRIP {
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

    /// Applies `L⁻ᴴ D⁻¹`.
    #[inline(never)]
    pub fn backward<S: Simd<Real = T>>(&self, s: S, sides: &mut [T]) {
        let (sides, pivots) = (bytemuck::cast_slice_mut(sides), bytemuck::cast_slice(&self.inverse_pivots));
        kernel!(s, {
            for part in sides.chunks_exact_mut(pivots.len()) {
                for (value, &pivot) in part.iter_mut().zip(pivots) {
                    *value = s.mul(pivot, *value);
                }
            }
            for strip in (0..self.rows() / STRIP).rev() {
                self.on_strip::<S>(
                    STRIP * strip,
                    sides,
                    #[inline(always)]
                    |tiles, [re, im], side, lane| {
                        let mut sums = [[S::ZERO; STRIP]; 2];
                        // From the far end, so that only the last term waits for the strip solved just before.
                        for ((tile, &re), &im) in tiles.iter().zip(&*re).zip(&*im).rev() {
                            request(s, tile, side, -(PREFETCH as isize));
                            add_adjoint(s, tile, [re, im], &mut sums);
                        }
                        for (part, sums) in [(re, sums[0]), (im, sums[1])] {
                            let (own, totals) = (&mut part[0][lane..lane + STRIP], s.totals(sums));
                            (0..STRIP).for_each(|j| own[j] -= totals[j]);
                        }
                    },
                );
            }
        });
    }
}

/// Asks for a quarter of the tile that lies `ahead` bytes on, and another quarter with each right side. Memory is
/// then busy while all sides are worked on, and not only while the first is.
#[inline(always)]
fn request<S: Simd>(s: S, tile: &Tile<S>, side: usize, ahead: isize) {
    let quarter = size_of::<Tile<S>>() / 4;
    let address = std::ptr::from_ref(tile).wrapping_byte_offset(ahead).wrapping_byte_add(side % 4 * quarter);
    for line in 0..quarter / CACHE_LINE {
        s.prefetch(address.wrapping_byte_add(line * CACHE_LINE).cast());
    }
}

/// `y − tile x`, in two sums so that neither waits for the other.
#[inline(always)]
fn less_product<S: Simd>(s: S, y: Complex<S>, tile: &Tile<S>, x: &Tile<S>) -> Complex<S> {
    let mut halves = [y, [S::ZERO; 2]];
    for j in 0..STRIP {
        let ([a, b], [p, q], [re, im]) = (tile[j], x[j], halves[j % 2]);
        halves[j % 2] = [s.fma(b, q, s.fms(a, p, re)), s.fms(b, p, s.fms(a, q, im))];
    }
    [s.add(halves[0][0], halves[1][0]), s.add(halves[0][1], halves[1][1])]
}

/// Adds `tileᴴ x`, still spread over the lanes, to `[real, imaginary][column]`.
#[inline(always)]
fn add_adjoint<S: Simd>(s: S, tile: &Tile<S>, [re, im]: Complex<S>, sums: &mut [[S::Lanes; STRIP]; 2]) {
    for j in 0..STRIP {
        let [a, b] = tile[j];
        sums[0][j] = s.fma(b, im, s.fma(a, re, sums[0][j]));
        sums[1][j] = s.fms(b, re, s.fma(a, im, sums[1][j]));
    }
}
