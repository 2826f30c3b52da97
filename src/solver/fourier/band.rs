//! The banded Hermitian system in y of one pair of wavenumbers, factored as `L D Lᴴ`.
//!
//! A box that is symmetric in y is eliminated from both walls toward its mid-plane. The two halves then share one
//! factor, which halves the memory and the traffic, and the upper half is a second set of right sides.

use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::{Mat, MatRef, Par, c64};
use rayon::prelude::*;

use super::lattice::{Lattice, Place};
use crate::error::Result;
use crate::solver::dense::eliminate;
use crate::solver::direct::System;
use crate::space::simd::{Isa, LANES, Lanes, dispatch};

/// Four complex numbers: their real parts, then their imaginary parts.
pub type Complex = [Lanes; 2];
/// Four columns of four rows.
type Tile = [Complex; LANES];

pub struct Band {
    /// Packs in a layer, and in the plane that it shares with the next.
    packs: usize,
    plane: usize,
    /// For each pack of columns, the inverse of L's diagonal tile, then the tiles below it.
    tiles: Vec<Tile>,
    inverse_pivots: Vec<Lanes>,
    /// If the box is folded, what the mirror multiplies each pack of a layer by.
    mirror: Option<Vec<Lanes>>,
}

fn tile(block: MatRef<c64>) -> Tile {
    std::array::from_fn(|j| [Lanes::from_fn(|i| block[(i, j)].re), Lanes::from_fn(|i| block[(i, j)].im)])
}

/// A cell's matrix, with the row in its layer's front and the unit of each unknown that is not fixed.
struct Cell {
    matrix: Mat<f64>,
    rows: Vec<(usize, usize, [usize; 2])>,
}

impl Cell {
    fn new(system: &System, lattice: &Lattice, layer: usize, cell: usize) -> Self {
        let free = lattice.places(cell).enumerate().filter(|&(_, place)| !lattice.is_fixed(place));
        let row = |(unknown, place): (usize, Place)| {
            (unknown, (place.layer - layer) * lattice.slots + place.slot, place.offset)
        };
        Self { rows: free.map(row).collect(), matrix: (system.matrix)(&lattice.grid.geometry(cell)) }
    }

    fn add_to(&self, front: &mut Mat<c64>, [x, z]: [f64; 2]) {
        let phases = [[0.0, z], [x, x + z]].map(|row| row.map(c64::cis));
        for &(b, j, to) in &self.rows {
            for &(a, i, from) in self.rows.iter().filter(|row| row.1 >= j) {
                front[(i, j)] += phases[from[0]][from[1]].conj() * phases[to[0]][to[1]] * self.matrix[(a, b)];
            }
        }
    }
}

impl Band {
    /// Factors the systems of all given waves, layer by layer.
    pub fn factor_all(system: &System, lattice: &Lattice, angles: &[[f64; 2]]) -> Result<Vec<Self>> {
        let (slots, plane) = (lattice.slots, lattice.plane);
        let empty = |_| {
            let (packs, plane) = (slots / LANES, plane / LANES);
            let count = lattice.layers * (packs * (packs + 1) / 2 + packs * plane) + plane * (plane + 1) / 2;
            let parities = (0..packs).map(|pack| Lanes::from_fn(|lane| lattice.parity(LANES * pack + lane)));
            let mirror = (lattice.halves == 2).then(|| parities.collect());
            let band = Self { packs, plane, tiles: Vec::with_capacity(count), inverse_pivots: Vec::new(), mirror };
            (band, Mat::<c64>::zeros(lattice.plane, lattice.plane))
        };
        let mut bands: Vec<_> = angles.iter().map(empty).collect();
        for layer in 0..if angles.is_empty() { 0 } else { lattice.layers } {
            let unit: Vec<usize> = lattice.unit(layer).collect();
            let cells: Vec<Cell> = unit.par_iter().map(|&cell| Cell::new(system, lattice, layer, cell)).collect();
            let size = (slots + plane).min(lattice.rows() - layer * slots);
            bands.par_iter_mut().zip(angles).try_for_each(|((band, schur), &angles)| {
                let mut front = Mat::zeros(size, size);
                front.submatrix_mut(0, 0, plane, plane).copy_from(&*schur);
                cells.iter().for_each(|cell| cell.add_to(&mut front, angles));
                band.append(front, slots).map(|rest| *schur = rest)
            })?;
        }
        for (band, schur) in bands.iter_mut().filter(|_| lattice.tail) {
            let upper = |i: usize, j: usize| f64::from(lattice.halves == 2) * lattice.parity(i) * lattice.parity(j);
            band.append(Mat::from_fn(plane, plane, |i, j| schur[(i, j)] * (1.0 + upper(i, j))), plane)?;
        }
        Ok(bands.into_iter().map(|(band, _)| band).collect())
    }

    /// Eliminates a front's first `count` unknowns, and returns the Schur complement.
    fn append(&mut self, mut front: Mat<c64>, count: usize) -> Result<Mat<c64>> {
        // Padding and wall velocities have no entries.
        (0..count).for_each(|i| front[(i, i)].re += f64::from(front[(i, i)].re == 0.0));
        eliminate(front.as_mut(), count)?;
        for first in (0..count).step_by(LANES) {
            let block = |row: usize| front.submatrix(row, first, LANES, LANES);
            let mut inverse = Mat::identity(LANES, LANES);
            solve_unit_lower_triangular_in_place(block(first), inverse.as_mut(), Par::Seq);
            self.tiles.push(tile(inverse.as_ref()));
            self.tiles.extend((first + LANES..front.nrows()).step_by(LANES).map(|row| tile(block(row))));
            self.inverse_pivots.push(Lanes::from_fn(|i| block(first)[(i, i)].re.recip()));
        }
        Ok(front.get(count.., count..).to_owned())
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.tiles[..])
    }

    /// The tiles of a pack of columns, its diagonal one included.
    fn height(&self, pack: usize) -> usize {
        (self.packs - pack % self.packs + self.plane).min(self.inverse_pivots.len() - pack)
    }

    /// Solves in place for right sides stored `[pack][half][column]`, with `columns` of them in all.
    pub fn solve(&self, line: &mut [Complex], columns: usize) {
        match columns {
            1 => dispatch!(|s| self.substitute::<1>(s, line.as_chunks_mut().0)),
            2 => dispatch!(|s| self.substitute::<2>(s, line.as_chunks_mut().0)),
            3 => dispatch!(|s| self.substitute::<3>(s, line.as_chunks_mut().0)),
            _ => dispatch!(|s| self.substitute::<6>(s, line.as_chunks_mut().0)),
        }
    }

    /// Turns the upper half's values into their mirror images, or back.
    #[inline(always)]
    fn reflect<const C: usize>(&self, s: impl Isa, line: &mut [[Complex; C]]) {
        for (values, &parity) in line.iter_mut().zip(self.mirror.iter().flatten().cycle()) {
            for value in values[C / 2..].as_flattened_mut() {
                *value = s.mul(parity, *value);
            }
        }
    }

    /// Gives each half the whole load on the mid-plane.
    #[inline(always)]
    fn join<const C: usize>(&self, s: impl Isa, plane: &mut [[Complex; C]]) {
        for (values, &parity) in plane.iter_mut().zip(self.mirror.iter().flatten()) {
            let (lower, upper) = values.as_flattened_mut().split_at_mut(C);
            for (lower, upper) in lower.iter_mut().zip(upper) {
                (*lower, *upper) = (s.fma(parity, *upper, *lower), s.fma(parity, *lower, *upper));
            }
        }
    }

    #[inline(always)]
    fn substitute<const C: usize>(&self, s: impl Isa, line: &mut [[Complex; C]]) {
        let mut start = 0;
        self.reflect(s, line);
        for pack in 0..line.len() {
            if pack + self.plane == line.len() {
                self.join(s, &mut line[pack..]);
            }
            let tiles = &self.tiles[start..][..self.height(pack)];
            start += tiles.len();
            for c in 0..C {
                line[pack][c] = times(s, &tiles[0], &spread(&line[pack][c]));
                let solved = spread(&line[pack][c]);
                for (tile, rest) in tiles[1..].iter().zip(&mut line[pack + 1..]) {
                    let [re, im] = times(s, tile, &solved);
                    rest[c] = [s.sub(rest[c][0], re), s.sub(rest[c][1], im)];
                }
            }
        }
        for pack in (0..line.len()).rev() {
            start -= self.height(pack);
            let (tiles, pivots) = (&self.tiles[start..][..self.height(pack)], self.inverse_pivots[pack]);
            for c in 0..C {
                let mut sums = [[Lanes::ZERO; LANES]; 2];
                // From the far end, so that only the last term waits for the pack solved just before.
                for (tile, solved) in tiles[1..].iter().zip(&line[pack + 1..pack + tiles.len()]).rev() {
                    add_adjoint(s, tile, &solved[c], &mut sums);
                }
                let ([re, im], [own_re, own_im]) = (total(s, sums), line[pack][c]);
                let rest = [s.sub(s.mul(pivots, own_re), re), s.sub(s.mul(pivots, own_im), im)];
                let mut sums = [[Lanes::ZERO; LANES]; 2];
                add_adjoint(s, &tiles[0], &rest, &mut sums);
                line[pack][c] = total(s, sums);
            }
        }
        self.reflect(s, line);
    }
}

/// Each of four numbers in all lanes.
#[inline(always)]
fn spread([re, im]: &Complex) -> Tile {
    let mut spread = Tile::default();
    for j in 0..LANES {
        spread[j] = [Lanes::splat(re.0[j]), Lanes::splat(im.0[j])];
    }
    spread
}

#[inline(always)]
fn times(s: impl Isa, tile: &Tile, x: &Tile) -> Complex {
    let mut halves = [[Lanes::ZERO; 2]; 2];
    for h in 0..2 {
        let ([a, b], [c, d], [p, q], [u, v]) = (tile[2 * h], tile[2 * h + 1], x[2 * h], x[2 * h + 1]);
        halves[h] =
            [s.fms(d, v, s.fma(c, u, s.fms(b, q, s.mul(a, p)))), s.fma(d, u, s.fma(c, v, s.fma(b, p, s.mul(a, q))))];
    }
    [s.add(halves[0][0], halves[1][0]), s.add(halves[0][1], halves[1][1])]
}

/// Adds `tileᴴ x`, still spread over the lanes, to `[real, imaginary][column]`.
#[inline(always)]
fn add_adjoint(s: impl Isa, tile: &Tile, &[re, im]: &Complex, sums: &mut [[Lanes; LANES]; 2]) {
    for j in 0..LANES {
        let [a, b] = tile[j];
        sums[0][j] = s.fma(b, im, s.fma(a, re, sums[0][j]));
        sums[1][j] = s.fms(b, re, s.fma(a, im, sums[1][j]));
    }
}

#[inline(always)]
fn total(s: impl Isa, [re, im]: [[Lanes; LANES]; 2]) -> Complex {
    let ([a, b, c, d], [e, f, g, h]) = (s.transpose(re), s.transpose(im));
    [s.add(s.add(a, b), s.add(c, d)), s.add(s.add(e, f), s.add(g, h))]
}
