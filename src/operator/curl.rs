//! The term `(curl u, v)`, for the projection of the vorticity.

use super::operands::{Operand, Operands};
use super::scratch::Scratch;
use crate::simd::Simd;
use crate::space::Pack;

pub fn subtract<S: Simd>(pack: &Pack<S>, operands: &Operands<S::Real>, scratch: &mut Scratch<S>) {
    let Some(Operand { slot, factor, .. }) = operands.curl else { return };
    let Scratch { sums, load, pieces: [vorticity, moments], .. } = scratch;
    for piece in &pack.space.element.pieces {
        pack.on_piece(piece, &sums[slot], moments);
        pack.curl(piece, moments, vorticity);
        pack.kernels.mixed_mass.apply(pack.s, vorticity.as_flattened(), moments.as_flattened_mut());
        pack.add_from_piece(piece, &pack.negated(factor)[1], moments, load);
    }
}
