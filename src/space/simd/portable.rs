//! Plain loops, which the compiler vectorises for the target's baseline: SSE2 or NEON.

use std::array::from_fn;
use std::marker::PhantomData;

use super::{F32x8, F64x4, Simd, WIDEST};

#[derive(Clone, Copy, Default)]
pub struct Portable<T>(PhantomData<T>);

macro_rules! portable {
    ($real:ty, $lanes:ident) => {
        impl Simd for Portable<$real> {
            type Real = $real;
            type Lanes = $lanes;

            #[inline(always)]
            fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
                kernel()
            }

            #[inline(always)]
            fn splat(self, value: $real) -> $lanes {
                $lanes([value; _])
            }

            #[inline(always)]
            fn add(self, a: $lanes, b: $lanes) -> $lanes {
                $lanes(from_fn(|i| a.0[i] + b.0[i]))
            }

            #[inline(always)]
            fn sub(self, a: $lanes, b: $lanes) -> $lanes {
                $lanes(from_fn(|i| a.0[i] - b.0[i]))
            }

            #[inline(always)]
            fn mul(self, a: $lanes, b: $lanes) -> $lanes {
                $lanes(from_fn(|i| a.0[i] * b.0[i]))
            }

            #[inline(always)]
            fn max(self, a: $lanes, b: $lanes) -> $lanes {
                $lanes(from_fn(|i| if a.0[i] > b.0[i] { a.0[i] } else { b.0[i] }))
            }

            #[inline(always)]
            fn fma(self, a: $lanes, b: $lanes, c: $lanes) -> $lanes {
                $lanes(from_fn(|i| c.0[i] + a.0[i] * b.0[i]))
            }

            #[inline(always)]
            fn fms(self, a: $lanes, b: $lanes, c: $lanes) -> $lanes {
                $lanes(from_fn(|i| c.0[i] - a.0[i] * b.0[i]))
            }

            #[inline(always)]
            fn join(self, quads: [&[$real; 4]; WIDEST / 4]) -> $lanes {
                $lanes(from_fn(|i| quads[i / 4][i % 4]))
            }

            #[inline(always)]
            fn transpose(self, rows: [$lanes; 4]) -> [$lanes; 4] {
                from_fn(|row| $lanes(from_fn(|i| rows[i % 4].0[i - i % 4 + row])))
            }

            #[inline(always)]
            fn prefetch(self, _address: *const $real) {}
        }
    };
}
portable!(f32, F32x8);
portable!(f64, F64x4);
