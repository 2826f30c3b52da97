//! Four doubles at a time, with the instruction set chosen when the program runs.

use bytemuck::{Pod, Zeroable};

pub const LANES: usize = 4;

/// One number for each cell of a batch, or the components of one node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Lanes(pub [f64; LANES]);

/// Three components for each cell of a batch.
pub type Vector = [Lanes; 3];

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(value: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(value))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        (self.0[0] + self.0[2]) + (self.0[1] + self.0[3])
    }
}

/// One cell's components.
pub fn lane_of(vector: &Vector, lane: usize) -> [f64; 3] {
    vector.map(|component| component.0[lane])
}

/// An instruction set. Kernels are generic over it, marked `#[inline(always)]`, and entered through `dispatch!`.
pub trait Isa: Copy {
    fn add(self, a: Lanes, b: Lanes) -> Lanes;
    fn sub(self, a: Lanes, b: Lanes) -> Lanes;
    fn mul(self, a: Lanes, b: Lanes) -> Lanes;
    fn max(self, a: Lanes, b: Lanes) -> Lanes;
    /// `c + a b`.
    fn fma(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes;
    /// `c − a b`.
    fn fms(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes;
    fn transpose(self, rows: [Lanes; 4]) -> [Lanes; 4];

    #[inline(always)]
    fn abs(self, a: Lanes) -> Lanes {
        self.max(a, self.sub(Lanes::ZERO, a))
    }

    #[inline(always)]
    fn dot(self, a: &Vector, b: &Vector) -> Lanes {
        self.fma(a[2], b[2], self.fma(a[1], b[1], self.mul(a[0], b[0])))
    }

    #[inline(always)]
    fn scale(self, factor: Lanes, a: &Vector) -> Vector {
        [self.mul(factor, a[0]), self.mul(factor, a[1]), self.mul(factor, a[2])]
    }

    /// `b + factor a`.
    #[inline(always)]
    fn axpy(self, factor: Lanes, a: &Vector, b: &Vector) -> Vector {
        [self.fma(factor, a[0], b[0]), self.fma(factor, a[1], b[1]), self.fma(factor, a[2], b[2])]
    }

    /// The matrix with these rows, times a vector.
    #[inline(always)]
    fn rows_times(self, rows: &[Vector; 3], a: &Vector) -> Vector {
        [self.dot(&rows[0], a), self.dot(&rows[1], a), self.dot(&rows[2], a)]
    }

    /// The matrix with these columns, times a vector.
    #[inline(always)]
    fn columns_times(self, columns: &[Vector; 3], a: &Vector) -> Vector {
        self.axpy(a[2], &columns[2], &self.axpy(a[1], &columns[1], &self.scale(a[0], &columns[0])))
    }
}

/// Plain loops, which the compiler vectorises for the target's baseline: SSE2 or NEON.
#[derive(Clone, Copy)]
pub struct Portable;

impl Isa for Portable {
    #[inline(always)]
    fn add(self, a: Lanes, b: Lanes) -> Lanes {
        Lanes::from_fn(|i| a.0[i] + b.0[i])
    }

    #[inline(always)]
    fn sub(self, a: Lanes, b: Lanes) -> Lanes {
        Lanes::from_fn(|i| a.0[i] - b.0[i])
    }

    #[inline(always)]
    fn mul(self, a: Lanes, b: Lanes) -> Lanes {
        Lanes::from_fn(|i| a.0[i] * b.0[i])
    }

    #[inline(always)]
    fn max(self, a: Lanes, b: Lanes) -> Lanes {
        Lanes::from_fn(|i| a.0[i].max(b.0[i]))
    }

    #[inline(always)]
    fn fma(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
        self.add(c, self.mul(a, b))
    }

    #[inline(always)]
    fn fms(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
        self.sub(c, self.mul(a, b))
    }

    #[inline(always)]
    fn transpose(self, rows: [Lanes; 4]) -> [Lanes; 4] {
        std::array::from_fn(|i| Lanes::from_fn(|j| rows[j].0[i]))
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use bytemuck::cast;
    use pulp::x86::V3;

    use super::{Isa, Lanes};

    /// AVX2 with fused multiply-add.
    impl Isa for V3 {
        #[inline(always)]
        fn add(self, a: Lanes, b: Lanes) -> Lanes {
            cast(self.avx._mm256_add_pd(cast(a), cast(b)))
        }

        #[inline(always)]
        fn sub(self, a: Lanes, b: Lanes) -> Lanes {
            cast(self.avx._mm256_sub_pd(cast(a), cast(b)))
        }

        #[inline(always)]
        fn mul(self, a: Lanes, b: Lanes) -> Lanes {
            cast(self.avx._mm256_mul_pd(cast(a), cast(b)))
        }

        #[inline(always)]
        fn max(self, a: Lanes, b: Lanes) -> Lanes {
            cast(self.avx._mm256_max_pd(cast(a), cast(b)))
        }

        #[inline(always)]
        fn fma(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
            cast(self.fma._mm256_fmadd_pd(cast(a), cast(b), cast(c)))
        }

        #[inline(always)]
        fn fms(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
            cast(self.fma._mm256_fnmadd_pd(cast(a), cast(b), cast(c)))
        }

        #[inline(always)]
        fn transpose(self, [a, b, c, d]: [Lanes; 4]) -> [Lanes; 4] {
            let avx = self.avx;
            let (even_ab, odd_ab) =
                (avx._mm256_unpacklo_pd(cast(a), cast(b)), avx._mm256_unpackhi_pd(cast(a), cast(b)));
            let (even_cd, odd_cd) =
                (avx._mm256_unpacklo_pd(cast(c), cast(d)), avx._mm256_unpackhi_pd(cast(c), cast(d)));
            [
                cast(avx._mm256_permute2f128_pd::<0x20>(even_ab, even_cd)),
                cast(avx._mm256_permute2f128_pd::<0x20>(odd_ab, odd_cd)),
                cast(avx._mm256_permute2f128_pd::<0x31>(even_ab, even_cd)),
                cast(avx._mm256_permute2f128_pd::<0x31>(odd_ab, odd_cd)),
            ]
        }
    }
}

/// `dispatch!(|s| kernel(s, ...))` runs the kernel with the best instruction set of this processor.
macro_rules! dispatch {
    (|$isa:ident| $kernel:expr) => {
        'dispatch: {
            #[cfg(target_arch = "x86_64")]
            if let Some($isa) = pulp::x86::V3::try_new() {
                break 'dispatch $isa.vectorize(
                    #[inline(always)]
                    || $kernel,
                );
            }
            let $isa = $crate::space::simd::Portable;
            $kernel
        }
    };
}
pub(crate) use dispatch;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chosen_instruction_set_agrees_with_the_portable_one() {
        #[inline(always)]
        fn all(s: impl Isa) -> [Lanes; 4] {
            let [a, b, c] = [[1.0, 2.0, 3.0, 4.0], [5.0, -6.0, 7.0, 8.0], [0.5, 9.0, -1.0, 2.0]].map(Lanes);
            s.transpose([s.add(a, s.mul(b, c)), s.sub(a, b), s.fma(a, b, c), s.fms(a, b, c)])
        }
        assert_eq!(dispatch!(|s| all(s)), all(Portable));
        assert_eq!(all(Portable)[0], Lanes([3.5, -4.0, 5.5, -4.5]));
    }
}
