//! What a kernel is written against: a precision, a register, and an instruction set with its arithmetic.

use std::ops::DerefMut;

use aligned_vec::{AVec, ConstAlign};
use bytemuck::Pod;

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

    /// The first of some whole numbers.
    #[inline(always)]
    fn widen(self, values: &[i16]) -> Self::Lanes {
        let values = &values[..Self::WIDTH];
        Self::Lanes::from_fn(|lane| values[lane].into())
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
        $crate::simd::Simd::run(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use kernel;
