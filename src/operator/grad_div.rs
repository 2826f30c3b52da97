//! The grad-div term `(div u, div v)`, for elements whose divergence does not vanish.

use super::operands::{Operand, Operands};
use super::scratch::Scratch;
use crate::simd::Simd;
use crate::space::Pack;

pub fn subtract<S: Simd>(pack: &Pack<S>, operands: &Operands<S::Real>, Scratch { sums, load, .. }: &mut Scratch<S>) {
    let (Some(matrix), Some(Operand { slot, factor, .. })) = (&pack.metrics.grad_div, operands.grad_div) else {
        return;
    };
    matrix.add(pack.s, &pack.negated(factor)[0], sums[slot].as_flattened(), load.as_flattened_mut());
}
