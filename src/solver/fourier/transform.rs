//! The real two-dimensional Fourier transform of four sheets at once.
//!
//! Sheets have a few dozen points a side, one for each box. At that size a table product across lanes costs a few
//! per cent of a step and needs no transposes within a vector register.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::band::Complex;
use crate::space::simd::{LANES, Lanes};
use crate::space::table::ScalarTable;

pub struct Transform {
    tables: Tables,
    /// For each group of packs, room for a sheet transformed along x only, and for one row.
    scratch: Vec<(Vec<Complex>, Vec<Complex>)>,
    group: usize,
}

struct Tables {
    size: [usize; 2],
    /// Wavenumbers along x. Real data needs only half of them.
    half: usize,
    /// Forward and backward.
    along_x: [ScalarTable; 2],
    along_z: [ScalarTable; 2],
}

impl Transform {
    pub fn new([nx, nz]: [usize; 2], packs: usize) -> Self {
        let half = nx / 2 + 1;
        // The real (0) or imaginary (1) part of exp(−2πi mn / count).
        let wave = |part: usize, m: usize, n: usize, count: usize| {
            let (sin, cos) = (TAU * (m * n % count) as f64 / count as f64).sin_cos();
            [cos, -sin][part]
        };
        let complex = |i: usize, j: usize| {
            let sign = if (i % 2, j % 2) == (0, 1) { -1.0 } else { 1.0 };
            sign * wave((i + j) % 2, i / 2, j / 2, nz)
        };
        let copies = |m: usize| if (2 * m).is_multiple_of(nx) { 1.0 } else { 2.0 } / (nx * nz) as f64;
        let tables = Tables {
            size: [nx, nz],
            half,
            along_x: [
                ScalarTable::from_fn(2 * half, nx, |i, n| wave(i % 2, i / 2, n, nx)),
                ScalarTable::from_fn(nx, 2 * half, |n, j| copies(j / 2) * wave(j % 2, j / 2, n, nx)),
            ],
            along_z: [
                ScalarTable::from_fn(2 * nz, 2 * nz, complex),
                ScalarTable::from_fn(2 * nz, 2 * nz, |i, j| complex(j, i)),
            ],
        };
        let groups = 4 * rayon::current_num_threads();
        let room = (vec![Complex::default(); half * nz], vec![Complex::default(); half]);
        Self { tables, scratch: vec![room; groups], group: packs.div_ceil(groups).max(1) }
    }

    pub fn boxes(&self) -> usize {
        self.tables.size[0] * self.tables.size[1]
    }

    /// Pairs of wavenumbers, stored `[x][z]`.
    pub fn waves(&self) -> usize {
        self.tables.half * self.tables.size[1]
    }

    /// By how much a wave's phase advances from one box to the next, along x and z.
    pub fn angles(&self, wave: usize) -> [f64; 2] {
        let [nx, nz] = self.tables.size;
        [TAU * (wave / nz) as f64 / nx as f64, TAU * (wave % nz) as f64 / nz as f64]
    }

    /// For one pack, both ways.
    pub fn flops(&self) -> usize {
        let Tables { size, half, along_x, along_z } = &self.tables;
        2 * LANES * (size[1] * along_x[0].flops() + half * along_z[0].flops())
    }

    /// Transforms every pack, right after `fill` has written it.
    pub fn forward(&mut self, sheets: &mut [Lanes], spectra: &mut [Complex], fill: impl Fn(usize, &mut [f64]) + Sync) {
        let (boxes, waves, group, tables) = (self.boxes(), self.waves(), self.group, &self.tables);
        let [nx, nz] = tables.size;
        let groups = sheets.par_chunks_mut(group * boxes).zip(spectra.par_chunks_mut(group * waves));
        groups.zip(&mut self.scratch).enumerate().for_each(|(index, ((sheets, spectra), (between, row)))| {
            for (pack, (sheet, spectrum)) in sheets.chunks_mut(boxes).zip(spectra.chunks_mut(waves)).enumerate() {
                fill(index * group + pack, bytemuck::cast_slice_mut(sheet));
                for (k, values) in sheet.chunks(nx).enumerate() {
                    tables.along_x[0].apply(values, row.as_flattened_mut());
                    row.iter().enumerate().for_each(|(m, &value)| between[m * nz + k] = value);
                }
                for (from, to) in between.chunks(nz).zip(spectrum.chunks_mut(nz)) {
                    tables.along_z[0].apply(from.as_flattened(), to.as_flattened_mut());
                }
            }
        });
    }

    pub fn backward(&mut self, spectra: &[Complex], sheets: &mut [Lanes]) {
        let (boxes, waves, group, tables) = (self.boxes(), self.waves(), self.group, &self.tables);
        let [nx, nz] = tables.size;
        let groups = sheets.par_chunks_mut(group * boxes).zip(spectra.par_chunks(group * waves));
        groups.zip(&mut self.scratch).for_each(|((sheets, spectra), (between, row))| {
            for (sheet, spectrum) in sheets.chunks_mut(boxes).zip(spectra.chunks(waves)) {
                for (from, to) in spectrum.chunks(nz).zip(between.chunks_mut(nz)) {
                    tables.along_z[1].apply(from.as_flattened(), to.as_flattened_mut());
                }
                for (k, values) in sheet.chunks_mut(nx).enumerate() {
                    row.iter_mut().enumerate().for_each(|(m, value)| *value = between[m * nz + k]);
                    tables.along_x[1].apply(row.as_flattened(), values);
                }
            }
        });
    }
}
