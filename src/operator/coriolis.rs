//! The Coriolis term `(2Ω × u, v)`, which does no work on u.

use super::operands::Operands;
use super::scratch::Scratch;
use crate::simd::{Simd, kernel};
use crate::space::Pack;

/// Adds `2Ω × u` to the coefficients in `scratch.spare`.
#[inline(never)]
pub fn add<S: Simd>(pack: &Pack<S>, operands: &Operands<S::Real>, Scratch { sums, spare, .. }: &mut Scratch<S>) {
    let Some((rotation, velocity)) = operands.coriolis else { return };
    let (s, [x, y, z]) = (pack.s, rotation.map(|part| 2.0 * part * velocity.factor));
    kernel!(s, {
        let [x, y, z] = [s.constant(x), s.constant(y), s.constant(z)];
        for (sum, &[u, v, w]) in spare[..pack.space.element.nodes.len()].iter_mut().zip(&sums[velocity.slot]) {
            *sum =
                [s.fms(z, v, s.fma(y, w, sum[0])), s.fms(x, w, s.fma(z, u, sum[1])), s.fms(y, u, s.fma(x, v, sum[2]))];
        }
    });
}
