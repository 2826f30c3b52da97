//! The mass term `(u, v)`, which holds the time derivative.

use super::operands::{Operand, Operands};
use super::scratch::Scratch;
use crate::simd::Simd;
use crate::space::Pack;

pub fn subtract<S: Simd>(pack: &Pack<S>, operands: &Operands<S::Real>, Scratch { sums, load, .. }: &mut Scratch<S>) {
    let Some(Operand { slot, factor, .. }) = operands.mass else { return };
    pack.kernels.mass.add(pack.s, &pack.negated(factor)[1], sums[slot].as_flattened(), load.as_flattened_mut());
}
