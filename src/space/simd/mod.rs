//! Vector registers of either precision, with the instruction set chosen when the program runs.
//!
//! A kernel is written once, generic over `Simd`. Its arithmetic lies in a closure that it passes to `kernel!`, which
//! compiles it for that instruction set; whatever the closure calls must be `#[inline(always)]` or another kernel.

mod isa;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Deref, DerefMut};

use aligned_vec::{AVec, ConstAlign};
use bytemuck::{Pod, Zeroable};

pub use isa::Isa;

/// The lanes of the widest register. Stored data is laid out in these, whatever the processor.
pub const WIDEST: usize = 16;

/// Numbers that start on a cache line, so that they can be read as registers.
pub type Aligned<T> = AVec<T, ConstAlign<64>>;

pub fn aligned<T>(values: impl IntoIterator<Item = T>) -> Aligned<T> {
    Aligned::from_iter(64, values)
}

pub fn zeros<T: Real>(length: usize) -> Aligned<T> {
    aligned(std::iter::repeat_n(T::ZERO, length))
}

/// Numbers of either precision.
#[derive(Clone, Copy)]
pub enum Numbers<'a> {
    Single(&'a [f32]),
    Double(&'a [f64]),
}

/// `f32` or `f64`.
pub trait Real: Pod + faer::traits::RealField {
    type Portable: Simd<Real = Self> + Default;
    #[cfg(target_arch = "x86_64")]
    type Avx2: Simd<Real = Self> + From<pulp::x86::V3>;
    #[cfg(target_arch = "x86_64")]
    type Avx512: Simd<Real = Self> + From<pulp::x86::V4>;
    const ZERO: Self;
    const IS_SINGLE: bool = size_of::<Self>() == size_of::<f32>();

    /// The nearest number of this precision.
    fn nearest(value: f64) -> Self;
    fn double(self) -> f64;
    fn numbers(values: &[Self]) -> Numbers<'_>;
}

macro_rules! real {
    ($real:ty, $variant:ident) => {
        impl Real for $real {
            type Portable = portable::Portable<$real>;
            #[cfg(target_arch = "x86_64")]
            type Avx2 = x86::Avx2<$real>;
            #[cfg(target_arch = "x86_64")]
            type Avx512 = x86::Avx512<$real>;
            const ZERO: Self = 0.0;

            #[inline(always)]
            fn nearest(value: f64) -> Self {
                value as $real
            }

            #[inline(always)]
            fn double(self) -> f64 {
                self.into()
            }

            fn numbers(values: &[Self]) -> Numbers<'_> {
                Numbers::$variant(values)
            }
        }
    };
}
real!(f32, Single);
real!(f64, Double);

/// The contents of one register, which index as a slice. There are at least four lanes.
pub trait Register<T: Real>: Pod + Send + Sync + DerefMut<Target = [T]> {
    const ZERO: Self;

    /// The first values of a slice, wherever it starts.
    #[inline(always)]
    fn read(values: &[T]) -> Self {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..size_of::<Self>() / size_of::<T>()]))
    }

    #[inline(always)]
    fn write(self, values: &mut [T]) {
        values[..self.len()].copy_from_slice(&self);
    }

    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = Self::ZERO;
        for lane in 0..lanes.len() {
            lanes[lane] = T::nearest(value(lane));
        }
        lanes
    }
}

macro_rules! register {
    ($name:ident, $real:ty, $width:literal, $bytes:literal) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C, align($bytes))]
        pub struct $name([$real; $width]);

        impl Register<$real> for $name {
            const ZERO: Self = Self([0.0; $width]);
        }

        impl Deref for $name {
            type Target = [$real];

            #[inline(always)]
            fn deref(&self) -> &[$real] {
                &self.0
            }
        }

        impl DerefMut for $name {
            #[inline(always)]
            fn deref_mut(&mut self) -> &mut [$real] {
                &mut self.0
            }
        }
    };
}
register!(F64x4, f64, 4, 32);
register!(F32x8, f32, 8, 32);
#[cfg(target_arch = "x86_64")]
register!(F64x8, f64, 8, 64);
#[cfg(target_arch = "x86_64")]
register!(F32x16, f32, 16, 64);

/// One number for each cell of a pack.
pub type Lanes<S> = <S as Simd>::Lanes;
/// Three components for each cell of a pack.
pub type Vector<S> = [Lanes<S>; 3];

/// An instruction set at one precision. A value of the type proves that the processor has it.
pub trait Simd: Copy + Send + Sync + 'static {
    type Real: Real;
    type Lanes: Register<Self::Real>;
    const WIDTH: usize = size_of::<Self::Lanes>() / size_of::<Self::Real>();
    const ZERO: Self::Lanes = <Self::Lanes as Register<Self::Real>>::ZERO;
    const NO_VECTOR: Vector<Self> = [Self::ZERO; 3];

    /// Calls code that is compiled for this instruction set; see `kernel!`.
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R;

    fn splat(self, value: Self::Real) -> Self::Lanes;
    fn add(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn sub(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn mul(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn max(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    /// `c + a b`.
    fn fma(self, a: Self::Lanes, b: Self::Lanes, c: Self::Lanes) -> Self::Lanes;
    /// `c − a b`.
    fn fms(self, a: Self::Lanes, b: Self::Lanes, c: Self::Lanes) -> Self::Lanes;

    /// The register whose quads, or groups of four lanes, are the first of these.
    fn join(self, quads: [&[Self::Real; 4]; WIDEST / 4]) -> Self::Lanes;
    /// Transposes the 4 × 4 matrix that four registers hold in each quad.
    fn transpose(self, rows: [Self::Lanes; 4]) -> [Self::Lanes; 4];
    /// Starts to load the cache line at an address, which may be any.
    fn prefetch(self, address: *const Self::Real);

    #[inline(always)]
    fn constant(self, value: f64) -> Self::Lanes {
        self.splat(Real::nearest(value))
    }

    /// The sum over the lanes of each of four registers.
    #[inline(always)]
    fn totals(self, rows: [Self::Lanes; 4]) -> [Self::Real; 4] {
        let [a, b, c, d] = self.transpose(rows);
        let partial = self.add(self.add(a, b), self.add(c, d));
        let mut totals = [partial[0], partial[1], partial[2], partial[3]];
        for quad in 1..Self::WIDTH / 4 {
            for row in 0..4 {
                totals[row] += partial[4 * quad + row];
            }
        }
        totals
    }

    #[inline(always)]
    fn neg(self, a: Self::Lanes) -> Self::Lanes {
        self.sub(Self::ZERO, a)
    }

    #[inline(always)]
    fn abs(self, a: Self::Lanes) -> Self::Lanes {
        self.max(a, self.neg(a))
    }

    #[inline(always)]
    fn plus(self, a: &Vector<Self>, b: &Vector<Self>) -> Vector<Self> {
        [self.add(a[0], b[0]), self.add(a[1], b[1]), self.add(a[2], b[2])]
    }

    #[inline(always)]
    fn dot(self, a: &Vector<Self>, b: &Vector<Self>) -> Self::Lanes {
        self.fma(a[2], b[2], self.fma(a[1], b[1], self.mul(a[0], b[0])))
    }

    #[inline(always)]
    fn scale(self, factor: Self::Lanes, a: &Vector<Self>) -> Vector<Self> {
        [self.mul(factor, a[0]), self.mul(factor, a[1]), self.mul(factor, a[2])]
    }

    /// `b + factor a`.
    #[inline(always)]
    fn axpy(self, factor: Self::Lanes, a: &Vector<Self>, b: &Vector<Self>) -> Vector<Self> {
        [self.fma(factor, a[0], b[0]), self.fma(factor, a[1], b[1]), self.fma(factor, a[2], b[2])]
    }

    /// The matrix with these rows, times a vector.
    #[inline(always)]
    fn rows_times(self, rows: &[Vector<Self>; 3], a: &Vector<Self>) -> Vector<Self> {
        [self.dot(&rows[0], a), self.dot(&rows[1], a), self.dot(&rows[2], a)]
    }

    /// The matrix with these columns, times a vector.
    #[inline(always)]
    fn columns_times(self, columns: &[Vector<Self>; 3], a: &Vector<Self>) -> Vector<Self> {
        self.axpy(a[2], &columns[2], &self.axpy(a[1], &columns[1], &self.scale(a[0], &columns[0])))
    }

    /// Of two matrices, each given by its rows.
    #[inline(always)]
    fn product(self, a: &[Vector<Self>; 3], b: &[Vector<Self>; 3]) -> [Vector<Self>; 3] {
        [self.columns_times(b, &a[0]), self.columns_times(b, &a[1]), self.columns_times(b, &a[2])]
    }

    #[inline(always)]
    fn transposed(self, [a, b, c]: &[Vector<Self>; 3]) -> [Vector<Self>; 3] {
        [[a[0], b[0], c[0]], [a[1], b[1], c[1]], [a[2], b[2], c[2]]]
    }
}

/// `kernel!(s, { ... })` compiles the block for the instruction set `s`.
macro_rules! kernel {
    ($simd:expr, $body:expr) => {
        $crate::space::simd::Simd::run(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use kernel;

/// `dispatch!(T, |s| ...)` evaluates the expression with the chosen instruction set, at the precision `T`.
macro_rules! dispatch {
    ($real:ty, |$simd:ident| $body:expr) => {
        match $crate::space::simd::Isa::chosen() {
            #[cfg(target_arch = "x86_64")]
            $crate::space::simd::Isa::Avx512(proof) => {
                let $simd = <$real as $crate::space::simd::Real>::Avx512::from(proof);
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::space::simd::Isa::Avx2(proof) => {
                let $simd = <$real as $crate::space::simd::Real>::Avx2::from(proof);
                $body
            }
            $crate::space::simd::Isa::Portable => {
                let $simd = <$real as $crate::space::simd::Real>::Portable::default();
                $body
            }
        }
    };
}
pub(crate) use dispatch;

/// The lanes of a register of the chosen instruction set.
pub fn width<T: Real>() -> usize {
    fn of<S: Simd>(_: S) -> usize {
        S::WIDTH
    }
    dispatch!(T, |s| of(s))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The numbers are small and whole, so that every precision is exact.
    fn agrees_with_plain_arithmetic<S: Simd>(s: S) {
        let row = |r: usize, lane: usize| ((7 * r + 3 * lane * lane) % 23) as f64 - 11.0;
        let rows = [0, 1, 2, 3].map(|r| S::Lanes::from_fn(|lane| row(r, lane)));
        let [a, b, c, _] = rows;
        let holds = |found: S::Lanes, expected: &dyn Fn([f64; 3]) -> f64| {
            (0..S::WIDTH).all(|lane| found[lane].double() == expected([0, 1, 2].map(|r| row(r, lane))))
        };
        assert!(holds(s.add(a, s.mul(b, c)), &|[a, b, c]| a + b * c));
        assert!(holds(s.sub(s.abs(a), s.constant(2.0)), &|[a, ..]| a.abs() - 2.0));
        assert!(holds(s.fma(a, b, c), &|[a, b, c]| c + a * b));
        assert!(holds(s.fms(a, b, c), &|[a, b, c]| c - a * b));

        let (transposed, totals) = (s.transpose(rows), s.totals(rows));
        for r in 0..4 {
            assert!((0..S::WIDTH).all(|lane| transposed[r][lane].double() == row(lane % 4, lane - lane % 4 + r)));
            assert_eq!(totals[r].double(), (0..S::WIDTH).map(|lane| row(r, lane)).sum::<f64>());
        }
        let quads = [0, 1, 2, 3].map(|quad| [0, 1, 2, 3].map(|i| S::Real::nearest(row(0, 4 * quad + i))));
        assert!(holds(s.join(quads.each_ref()), &|[a, ..]| a));
    }

    fn on_every_instruction_set<T: Real>() {
        agrees_with_plain_arithmetic(T::Portable::default());
        #[cfg(target_arch = "x86_64")]
        {
            pulp::x86::V3::try_new().map(T::Avx2::from).into_iter().for_each(agrees_with_plain_arithmetic);
            pulp::x86::V4::try_new().map(T::Avx512::from).into_iter().for_each(agrees_with_plain_arithmetic);
        }
    }

    #[test]
    fn every_instruction_set_agrees_with_plain_arithmetic() {
        on_every_instruction_set::<f32>();
        on_every_instruction_set::<f64>();
    }
}
