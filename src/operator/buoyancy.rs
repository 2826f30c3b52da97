//! Buoyancy after Boussinesq: the force `(θ b, v)` of a known scalar θ.

use super::operands::Operands;
use super::scratch::Scratch;
use crate::element::MAX_NODES;
use crate::simd::{Simd, kernel};
use crate::space::Pack;

/// Takes `θ b` off the coefficients in `scratch.spare`.
#[inline(never)]
pub fn subtract<S: Simd>(pack: &Pack<S>, operands: &Operands<S::Real>, Scratch { spare, .. }: &mut Scratch<S>) {
    let Some(([x, y, z], scalar)) = operands.buoyancy else { return };
    let (s, mut values) = (pack.s, [S::ZERO; MAX_NODES]);
    pack.load_scalar(scalar, &mut values);
    kernel!(s, {
        let weight = [s.constant(-x), s.constant(-y), s.constant(-z)];
        for (sum, &value) in spare[..pack.space.element.nodes.len()].iter_mut().zip(&values) {
            *sum = s.axpy(value, &weight, sum);
        }
    });
}
