//! The real Fourier transform of a pack of slabs, one to a lane, in up to three dimensions.
//!
//! Slabs have a few dozen points a side, one for each unit cell. At that size a matrix product across lanes costs a few
//! per cent of a step and needs no transposes within a vector register.

use std::f64::consts::TAU;

use super::wavenumbers::Wavenumber;
use crate::simd::{Real, ScalarMatrix, Simd, kernel};

type Values<S> = [<S as Simd>::Lanes];

/// The transform along one direction.
struct Matrices1d<T> {
    forward: ScalarMatrix<T>,
    backward: ScalarMatrix<T>,
}

pub struct Transform<T> {
    /// The unit cells along each direction.
    size: [usize; 3],
    /// Wavenumbers along the first direction. Real data needs only half of them.
    half: usize,
    matrices: [Matrices1d<T>; 3],
    /// Along the first direction, for the odd rows of a staggered mesh. Their unit cells lie half a unit cell behind.
    shifted: Option<Matrices1d<T>>,
}

/// The wavenumbers of the later directions are stored as 0, 1, −1, 2, −2 and so on, so that mirror images are
/// neighbours.
fn wavenumber(index: usize) -> f64 {
    if index % 2 == 1 { index.div_ceil(2) as f64 } else { -((index / 2) as f64) }
}

/// The real (0) or imaginary (1) part of exp(−2πi mn / count).
fn twiddle(part: usize, m: f64, n: f64, count: usize) -> f64 {
    let (sin, cos) = (TAU * (m * n % count as f64) / count as f64).sin_cos();
    [cos, -sin][part]
}

fn complex_matrices<T: Real>(count: usize) -> Matrices1d<T> {
    let entry = |i: usize, j: usize| {
        let sign = if (i % 2, j % 2) == (0, 1) { -1.0 } else { 1.0 };
        sign * twiddle((i + j) % 2, wavenumber(i / 2), (j / 2) as f64, count)
    };
    Matrices1d {
        forward: ScalarMatrix::from_fn(2 * count, 2 * count, entry),
        backward: ScalarMatrix::from_fn(2 * count, 2 * count, |i, j| entry(j, i)),
    }
}

impl<T: Real> Transform<T> {
    pub fn new(size @ [first, second, third]: [usize; 3], is_staggered: bool) -> Self {
        let half = first / 2 + 1;
        let copies = |m: usize| if (2 * m).is_multiple_of(first) { 1.0 } else { 2.0 } / (first * second * third) as f64;
        let real_matrices = |shift: f64| {
            let entry = |i: usize, n: usize| twiddle(i % 2, (i / 2) as f64, n as f64 + shift, first);
            Matrices1d {
                forward: ScalarMatrix::from_fn(2 * half, first, entry),
                backward: ScalarMatrix::from_fn(first, 2 * half, |n, j| copies(j / 2) * entry(j, n)),
            }
        };
        let matrices = [real_matrices(0.0), complex_matrices(second), complex_matrices(third)];
        Self { size, half, matrices, shifted: is_staggered.then(|| real_matrices(-0.5)) }
    }

    fn along_row(&self, row: usize) -> &Matrices1d<T> {
        self.shifted.as_ref().filter(|_| row % 2 == 1).unwrap_or(&self.matrices[0])
    }

    /// A unit cell's index among all, with the first direction running fastest. The unit cell beyond the last is the
    /// first again.
    pub fn wrap(&self, [i, j, k]: [usize; 3]) -> usize {
        let [first, second, third] = self.size;
        (k % third * second + j % second) * first + i % first
    }

    pub fn units(&self) -> usize {
        self.size.iter().product()
    }

    /// The number of modes, which are stored `[third][first][second]`.
    pub fn modes(&self) -> usize {
        self.in_plane() * self.size[2]
    }

    /// The modes along the first two directions.
    fn in_plane(&self) -> usize {
        self.half * self.size[1]
    }

    pub fn wavenumber(&self, mode: usize) -> Wavenumber {
        let (third, rest) = (mode / self.in_plane(), mode % self.in_plane());
        let numbers = [(rest / self.size[1]) as f64, wavenumber(rest % self.size[1]), wavenumber(third)];
        [0, 1, 2].map(|r| TAU * numbers[r] / self.size[r] as f64)
    }

    /// For one slab, both ways.
    pub fn flops(&self) -> usize {
        let lines = [self.size[1] * self.size[2], self.half * self.size[2], self.in_plane()];
        (0..3).filter(|&r| r == 0 || self.size[r] > 1).map(|r| 2 * lines[r] * self.matrices[r].forward.flops()).sum()
    }

    /// The registers of working memory: a plane transformed along the first direction only and one row, or two lines.
    pub fn scratch(&self) -> usize {
        2 * (self.in_plane() + self.half).max(2 * self.size[2])
    }

    /// From `[third][second][first]` to `[mode][real, imaginary]`.
    pub fn forward<S: Simd<Real = T>>(&self, s: S, slab: &Values<S>, modes: &mut Values<S>, work: &mut Values<S>) {
        let [first, second, _] = self.size;
        if self.units() == first {
            return self.matrices[0].forward.apply(s, slab, modes);
        }
        for (plane, modes) in slab.chunks(first * second).zip(modes.chunks_mut(2 * self.in_plane())) {
            let (between, row) = work.as_chunks_mut::<2>().0.split_at_mut(self.in_plane());
            for (k, values) in plane.chunks(first).enumerate() {
                self.along_row(k).forward.apply(s, values, row.as_flattened_mut());
                kernel!(s, row[..self.half].iter().enumerate().for_each(|(m, &value)| between[m * second + k] = value));
            }
            for (from, to) in between.chunks(second).zip(modes.chunks_mut(2 * second)) {
                self.matrices[1].forward.apply(s, from.as_flattened(), to);
            }
        }
        self.along_third(s, &self.matrices[2].forward, modes, work);
    }

    /// It may leave anything in `modes`.
    pub fn backward<S: Simd<Real = T>>(&self, s: S, modes: &mut Values<S>, slab: &mut Values<S>, work: &mut Values<S>) {
        let [first, second, _] = self.size;
        if self.units() == first {
            return self.matrices[0].backward.apply(s, modes, slab);
        }
        self.along_third(s, &self.matrices[2].backward, modes, work);
        for (plane, modes) in slab.chunks_mut(first * second).zip(modes.chunks(2 * self.in_plane())) {
            let (between, row) = work.as_chunks_mut::<2>().0.split_at_mut(self.in_plane());
            for (from, to) in modes.chunks(2 * second).zip(between.chunks_mut(second)) {
                self.matrices[1].backward.apply(s, from, to.as_flattened_mut());
            }
            for (k, values) in plane.chunks_mut(first).enumerate() {
                kernel!(
                    s,
                    row[..self.half].iter_mut().enumerate().for_each(|(m, value)| *value = between[m * second + k])
                );
                self.along_row(k).backward.apply(s, row.as_flattened(), values);
            }
        }
    }

    fn along_third<S: Simd<Real = T>>(&self, s: S, dft: &ScalarMatrix<T>, modes: &mut Values<S>, work: &mut Values<S>) {
        let (count, stride, modes) = (self.size[2], self.in_plane(), modes.as_chunks_mut::<2>().0);
        let (from, to) = work.as_chunks_mut::<2>().0.split_at_mut(count);
        for mode in (0..stride).filter(|_| count > 1) {
            kernel!(s, (0..count).for_each(|k| from[k] = modes[k * stride + mode]));
            dft.apply(s, from.as_flattened(), to.as_flattened_mut());
            kernel!(s, (0..count).for_each(|k| modes[k * stride + mode] = to[k]));
        }
    }
}
