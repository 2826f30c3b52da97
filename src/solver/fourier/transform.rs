//! The real two-dimensional Fourier transform of a pack of sheets, one to a lane.
//!
//! Sheets have a few dozen points a side, one for each box. At that size a table product across lanes costs a few
//! per cent of a step and needs no transposes within a vector register.

use std::f64::consts::TAU;

use crate::space::simd::{Real, Simd, kernel};
use crate::space::table::ScalarTable;

pub struct Transform<T> {
    size: [usize; 2],
    /// Wavenumbers along x. Real data needs only half of them.
    half: usize,
    /// Forward and backward.
    along_x: [ScalarTable<T>; 2],
    along_z: [ScalarTable<T>; 2],
}

/// The wavenumbers along z are stored as 0, 1, −1, 2, −2 and so on, so that mirror images are neighbours.
fn wavenumber(index: usize) -> f64 {
    if index % 2 == 1 { index.div_ceil(2) as f64 } else { -((index / 2) as f64) }
}

impl<T: Real> Transform<T> {
    pub fn new([nx, nz]: [usize; 2]) -> Self {
        let half = nx / 2 + 1;
        // The real (0) or imaginary (1) part of exp(−2πi mn / count).
        let wave = |part: usize, m: f64, n: usize, count: usize| {
            let (sin, cos) = (TAU * (m * n as f64 % count as f64) / count as f64).sin_cos();
            [cos, -sin][part]
        };
        let real = |i: usize, n: usize| wave(i % 2, (i / 2) as f64, n, nx);
        let complex = |i: usize, j: usize| {
            let sign = if (i % 2, j % 2) == (0, 1) { -1.0 } else { 1.0 };
            sign * wave((i + j) % 2, wavenumber(i / 2), j / 2, nz)
        };
        let copies = |m: usize| if (2 * m).is_multiple_of(nx) { 1.0 } else { 2.0 } / (nx * nz) as f64;
        Self {
            size: [nx, nz],
            half,
            along_x: [
                ScalarTable::from_fn(2 * half, nx, real),
                ScalarTable::from_fn(nx, 2 * half, |n, j| copies(j / 2) * real(j, n)),
            ],
            along_z: [
                ScalarTable::from_fn(2 * nz, 2 * nz, complex),
                ScalarTable::from_fn(2 * nz, 2 * nz, |i, j| complex(j, i)),
            ],
        }
    }

    pub fn boxes(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// Pairs of wavenumbers, stored `[x][z]`.
    pub fn waves(&self) -> usize {
        self.half * self.size[1]
    }

    /// By how much a wave's phase advances from one box to the next, along x and z.
    pub fn angles(&self, wave: usize) -> [f64; 2] {
        let [nx, nz] = self.size;
        [TAU * (wave / nz) as f64 / nx as f64, TAU * wavenumber(wave % nz) / nz as f64]
    }

    /// For one sheet, both ways.
    pub fn flops(&self) -> usize {
        2 * (self.size[1] * self.along_x[0].flops() + self.half * self.along_z[0].flops())
    }

    /// The registers of working memory: a sheet transformed along x only, and one row.
    pub fn room(&self) -> usize {
        2 * (self.waves() + self.half)
    }

    /// From `[z][x]` to `[wave][real, imaginary]`.
    pub fn forward<S: Simd<Real = T>>(
        &self,
        s: S,
        sheet: &[S::Lanes],
        spectrum: &mut [S::Lanes],
        room: &mut [S::Lanes],
    ) {
        let ([nx, nz], (between, row)) = (self.size, room.as_chunks_mut::<2>().0.split_at_mut(self.waves()));
        for (k, values) in sheet.chunks(nx).enumerate() {
            self.along_x[0].apply(s, values, row.as_flattened_mut());
            kernel!(s, row.iter().enumerate().for_each(|(m, &value)| between[m * nz + k] = value));
        }
        for (from, to) in between.chunks(nz).zip(spectrum.chunks_mut(2 * nz)) {
            self.along_z[0].apply(s, from.as_flattened(), to);
        }
    }

    pub fn backward<S: Simd<Real = T>>(
        &self,
        s: S,
        spectrum: &[S::Lanes],
        sheet: &mut [S::Lanes],
        room: &mut [S::Lanes],
    ) {
        let ([nx, nz], (between, row)) = (self.size, room.as_chunks_mut::<2>().0.split_at_mut(self.waves()));
        for (from, to) in spectrum.chunks(2 * nz).zip(between.chunks_mut(nz)) {
            self.along_z[1].apply(s, from, to.as_flattened_mut());
        }
        for (k, values) in sheet.chunks_mut(nx).enumerate() {
            kernel!(s, row.iter_mut().enumerate().for_each(|(m, value)| *value = between[m * nz + k]));
            self.along_x[1].apply(s, row.as_flattened(), values);
        }
    }
}
