//! Plain loops, which the compiler vectorises for the target's baseline: SSE2 or NEON.

use std::array::from_fn;
use std::marker::PhantomData;

use super::registers::{F32x8, F64x4};
use super::traits::{Simd, WIDEST};

#[derive(Clone, Copy, Default)]
pub struct Portable<T>(PhantomData<T>);

/// The methods that treat each lane alike, given as `method(arguments) = value`.
macro_rules! lanewise {
    ($lanes:ident: $($method:ident($($argument:ident),*) = $value:expr;)*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: $lanes),*) -> $lanes {
            $lanes(from_fn(|i| {
                $(let $argument = $argument.0[i];)*
                $value
            }))
        }
    )*};
}

macro_rules! portable {
    ($real:ty, $lanes:ident) => {
        impl Simd for Portable<$real> {
            type Real = $real;
            type Lanes = $lanes;

            lanewise! { $lanes:
                add(a, b) = a + b;
                sub(a, b) = a - b;
                mul(a, b) = a * b;
                max(a, b) = if a > b { a } else { b };
                fma(a, b, c) = c + a * b;
                fms(a, b, c) = c - a * b;
            }

            #[inline(always)]
            fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
                kernel()
            }

            #[inline(always)]
            fn splat(self, value: $real) -> $lanes {
                $lanes([value; _])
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
