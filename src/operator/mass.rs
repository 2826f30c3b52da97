//! The mass term `(u, v)`, which holds the time derivative. The Coriolis force and buoyancy share its matrix.

use super::operands::{Operand, Operands};
use super::scratch::Scratch;
use super::{buoyancy, coriolis};
use crate::simd::{Simd, kernel};
use crate::space::Pack;

pub fn subtract<S: Simd>(pack: &Pack<S>, operands: &Operands<S::Real>, scratch: &mut Scratch<S>) {
    let (s, matrix) = (pack.s, &pack.kernels.mass);
    if operands.coriolis.is_none() && operands.buoyancy.is_none() {
        let Some(Operand { slot, factor, .. }) = operands.mass else { return };
        let Scratch { sums, load, .. } = scratch;
        return matrix.add(s, &pack.negated(factor)[1], sums[slot].as_flattened(), load.as_flattened_mut());
    }
    match operands.mass {
        Some(Operand { slot, factor, .. }) => kernel!(s, {
            for (scaled, sum) in scratch.spare.iter_mut().zip(&scratch.sums[slot]) {
                *scaled = s.scale(s.constant(factor), sum);
            }
        }),
        None => scratch.spare.fill(S::NO_VECTOR),
    }
    coriolis::add(pack, operands, scratch);
    buoyancy::subtract(pack, operands, scratch);
    matrix.add(s, &pack.negated(1.0)[1], scratch.spare.as_flattened(), scratch.load.as_flattened_mut());
}
