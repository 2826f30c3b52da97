//! The choice of the instruction set when the program starts, and its registers for each precision.

use std::sync::LazyLock;

use super::portable::Portable;
use super::traits::{Numbers, Real, Simd};
use crate::error::{Error, Result};
use crate::text;

/// The environment variable that caps the instruction set.
const CAP: &str = "NSCHANNEL_ISA";
/// From the narrowest to the widest.
const NAMES: [&str; 3] = ["portable", "avx2", "avx512"];

#[derive(Clone, Copy)]
pub enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

macro_rules! real {
    ($real:ty, $variant:ident) => {
        impl Real for $real {
            type Portable = Portable<$real>;
            #[cfg(target_arch = "x86_64")]
            type Avx2 = super::x86::Avx2<$real>;
            #[cfg(target_arch = "x86_64")]
            type Avx512 = super::x86::Avx512<$real>;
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

/// The place in `NAMES` of the widest instruction set that is allowed.
fn cap() -> Result<usize> {
    let given = std::env::var_os(CAP).unwrap_or_default().to_string_lossy().into_owned();
    match text::canonical(&given).replace('-', "").as_str() {
        "" => Ok(NAMES.len() - 1),
        word => NAMES.iter().position(|&name| name == word).ok_or_else(|| {
            Error::input(format!("{CAP} cannot be `{given}`; unset it, or use one of {}", NAMES.join(", ")))
        }),
    }
}

impl Isa {
    fn available() -> impl Iterator<Item = Self> {
        let available = std::iter::once(Self::Portable);
        #[cfg(target_arch = "x86_64")]
        let available =
            available.chain(pulp::x86::V3::try_new().map(Self::Avx2)).chain(pulp::x86::V4::try_new().map(Self::Avx512));
        available
    }

    /// The widest that the processor has and the cap allows.
    #[inline]
    pub fn chosen() -> Self {
        static CHOSEN: LazyLock<Isa> =
            LazyLock::new(|| Isa::available().take(cap().unwrap_or(0) + 1).last().unwrap_or(Isa::Portable));
        *CHOSEN
    }

    /// Fails if the cap names no instruction set.
    pub fn check() -> Result<()> {
        cap().map(drop)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => NAMES[0],
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => NAMES[1],
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => NAMES[2],
        }
    }
}

/// `dispatch!(T, |s| ...)` evaluates the expression with the chosen instruction set, at the precision `T`.
macro_rules! dispatch {
    ($real:ty, |$simd:ident| $body:expr) => {
        match $crate::simd::Isa::chosen() {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx512(proof) => {
                let $simd = <$real as $crate::simd::Real>::Avx512::from(proof);
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx2(proof) => {
                let $simd = <$real as $crate::simd::Real>::Avx2::from(proof);
                $body
            }
            $crate::simd::Isa::Portable => {
                let $simd = <$real as $crate::simd::Real>::Portable::default();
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

    use crate::simd::traits::{Real, Register, Simd};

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
        assert!(holds(s.widen(&std::array::from_fn::<_, 16, _>(|lane| row(0, lane) as i16)), &|[a, ..]| a));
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
