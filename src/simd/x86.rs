//! AVX2 with fused multiply-add, and AVX-512.

use std::arch::x86_64::{__m512d, _MM_HINT_T0};
use std::marker::PhantomData;

use bytemuck::cast;
use pulp::x86::{V3, V4};

use super::registers::{F32x8, F32x16, F64x4, F64x8};
use super::traits::{Simd, WIDEST};

#[derive(Clone, Copy)]
pub struct X86<Proof, T>(Proof, PhantomData<T>);

pub type Avx2<T> = X86<V3, T>;
pub type Avx512<T> = X86<V4, T>;

impl<Proof, T> From<Proof> for X86<Proof, T> {
    fn from(proof: Proof) -> Self {
        Self(proof, PhantomData)
    }
}

/// The methods that are one instruction each, from its extension, its prefix and its suffix.
macro_rules! instructions {
    ($base:ident, $fused:ident, $prefix:ident, $suffix:ident) => {
        #[inline(always)]
        fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
            self.0.vectorize(kernel)
        }

        #[inline(always)]
        fn prefetch(self, address: *const Self::Real) {
            self.0.sse._mm_prefetch::<_MM_HINT_T0>(address.cast());
        }

        #[inline(always)]
        fn splat(self, value: Self::Real) -> Self::Lanes {
            pastey::paste!(cast(self.0.$base.[<$prefix _set1_ $suffix>](value)))
        }

        instructions!($prefix $suffix: add(a b) $base.add, sub(a b) $base.sub, mul(a b) $base.mul, max(a b) $base.max);
        instructions!($prefix $suffix: fma(a b c) $fused.fmadd, fms(a b c) $fused.fnmadd);
    };
    ($prefix:ident $suffix:ident: $($method:ident($($argument:ident)*) $extension:ident.$name:ident),*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: Self::Lanes),*) -> Self::Lanes {
            pastey::paste!(cast(self.0.$extension.[<$prefix _ $name _ $suffix>]($(cast($argument)),*)))
        }
    )*};
}

/// `widen`, from the 16-bit numbers that fill a register of the first conversion.
macro_rules! widen {
    ($count:literal: $first:ident.$extend:ident, $second:ident.$convert:ident) => {
        #[inline(always)]
        fn widen(self, values: &[i16]) -> Self::Lanes {
            let values: [i16; $count] = *values.first_chunk().expect("a number for each lane");
            cast(self.0.$second.$convert(self.0.$first.$extend(cast(values))))
        }
    };
}

/// A transposition interleaves single lanes of two rows, and then pairs of lanes.
macro_rules! transpose {
    (|$proof:ident, $a:ident, $b:ident| lanes $lanes:expr, pairs $pairs:expr, order $order:expr) => {
        #[inline(always)]
        fn transpose(self, rows: [Self::Lanes; 4]) -> [Self::Lanes; 4] {
            let $proof = self.0;
            let ($a, $b) = (cast(rows[0]), cast(rows[1]));
            let upper = $lanes;
            let ($a, $b) = (cast(rows[2]), cast(rows[3]));
            let lower = $lanes;
            let ($a, $b) = (upper[0], lower[0]);
            let first = $pairs;
            let ($a, $b) = (upper[1], lower[1]);
            let second = $pairs;
            let (all, order) = ([first[0], first[1], second[0], second[1]], $order);
            [cast(all[order[0]]), cast(all[order[1]]), cast(all[order[2]]), cast(all[order[3]])]
        }
    };
}

impl Simd for Avx2<f64> {
    type Real = f64;
    type Lanes = F64x4;

    instructions!(avx, fma, _mm256, pd);

    transpose! {
        |v, a, b|
        lanes [v.avx._mm256_unpacklo_pd(a, b), v.avx._mm256_unpackhi_pd(a, b)],
        pairs [v.avx._mm256_permute2f128_pd::<0x20>(a, b), v.avx._mm256_permute2f128_pd::<0x31>(a, b)],
        order [0, 2, 1, 3]
    }

    #[inline(always)]
    fn join(self, quads: [&[f64; 4]; WIDEST / 4]) -> F64x4 {
        F64x4(*quads[0])
    }
}

impl Simd for Avx2<f32> {
    type Real = f32;
    type Lanes = F32x8;

    instructions!(avx, fma, _mm256, ps);
    widen!(8: avx2._mm256_cvtepi16_epi32, avx._mm256_cvtepi32_ps);

    transpose! {
        |v, a, b|
        lanes [v.avx._mm256_unpacklo_ps(a, b), v.avx._mm256_unpackhi_ps(a, b)],
        pairs [v.avx._mm256_shuffle_ps::<0x44>(a, b), v.avx._mm256_shuffle_ps::<0xee>(a, b)],
        order [0, 1, 2, 3]
    }

    #[inline(always)]
    fn join(self, quads: [&[f32; 4]; WIDEST / 4]) -> F32x8 {
        cast(self.0.avx._mm256_set_m128(cast(*quads[1]), cast(*quads[0])))
    }
}

impl Avx512<f64> {
    /// Eight of the sixteen lanes of two registers.
    #[inline(always)]
    fn pick(self, a: __m512d, b: __m512d, lanes: [i64; 8]) -> __m512d {
        self.0.avx512f._mm512_permutex2var_pd(a, cast(lanes), b)
    }
}

impl Simd for Avx512<f64> {
    type Real = f64;
    type Lanes = F64x8;

    instructions!(avx512f, avx512f, _mm512, pd);
    widen!(8: avx2._mm256_cvtepi16_epi32, avx512f._mm512_cvtepi32_pd);

    transpose! {
        |v, a, b|
        lanes [v.avx512f._mm512_unpacklo_pd(a, b), v.avx512f._mm512_unpackhi_pd(a, b)],
        pairs [Self::from(v).pick(a, b, [0, 1, 8, 9, 4, 5, 12, 13]), Self::from(v).pick(a, b, [2, 3, 10, 11, 6, 7, 14, 15])],
        order [0, 2, 1, 3]
    }

    #[inline(always)]
    fn join(self, quads: [&[f64; 4]; WIDEST / 4]) -> F64x8 {
        let avx = self.0.avx512f;
        cast(avx._mm512_insertf64x4::<1>(avx._mm512_castpd256_pd512(cast(*quads[0])), cast(*quads[1])))
    }
}

impl Simd for Avx512<f32> {
    type Real = f32;
    type Lanes = F32x16;

    instructions!(avx512f, avx512f, _mm512, ps);
    widen!(16: avx512f._mm512_cvtepi16_epi32, avx512f._mm512_cvtepi32_ps);

    transpose! {
        |v, a, b|
        lanes [v.avx512f._mm512_unpacklo_ps(a, b), v.avx512f._mm512_unpackhi_ps(a, b)],
        pairs [v.avx512f._mm512_shuffle_ps::<0x44>(a, b), v.avx512f._mm512_shuffle_ps::<0xee>(a, b)],
        order [0, 1, 2, 3]
    }

    #[inline(always)]
    fn join(self, quads: [&[f32; 4]; WIDEST / 4]) -> F32x16 {
        let avx = self.0.avx512f;
        let lanes = avx._mm512_castps128_ps512(cast(*quads[0]));
        let lanes = avx._mm512_insertf32x4::<1>(lanes, cast(*quads[1]));
        let lanes = avx._mm512_insertf32x4::<2>(lanes, cast(*quads[2]));
        cast(avx._mm512_insertf32x4::<3>(lanes, cast(*quads[3])))
    }
}
