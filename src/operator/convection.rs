//! The convection term in rotational form, `(curl u × w, v)`, and its dynamic head `u · w / 2`.

use super::operands::{ConvectionTerm, Operand, Operands};
use super::scratch::Scratch;
use crate::element::Piece;
use crate::simd::{Real, Simd, Vector, kernel};
use crate::space::{MAX_POINTS, Pack};

pub fn subtract<S: Simd>(pack: &Pack<S>, term: &ConvectionTerm, scratch: &mut Scratch<S>) {
    let Scratch { sums, load, pieces, terms, .. } = scratch;
    let (turning, carrier) = (term.vorticity.unwrap_or(term.velocity), term.carrier);
    let [_, factor] = pack.negated(turning.factor * carrier.factor);
    let shift = carrier.constant.map(|constant| Real::nearest(constant / carrier.factor));
    for piece in &pack.space.element.pieces {
        let [vorticity, other] = pieces;
        let product = if term.vorticity.is_some() {
            pack.on_piece(piece, &sums[turning.slot], vorticity);
            &pack.kernels.field_cross
        } else {
            pack.on_piece(piece, &sums[turning.slot], other);
            pack.curl(piece, other, vorticity);
            &pack.kernels.curl_cross
        };
        pack.on_piece(piece, &sums[carrier.slot], other);
        pack.add_from_piece(piece, &factor, product.apply(pack.s, pieces, shift, terms), load);
    }
}

/// Takes the heads of an equation's convection terms off the values at the quadrature points of a piece.
pub fn subtract_heads<S: Simd>(
    pack: &Pack<S>,
    operands: &Operands<S::Real>,
    piece: &Piece,
    scratch: &Scratch<S>,
    points: &mut [S::Lanes],
) {
    #[inline(always)]
    fn value<S: Simd>(s: S, Operand { factor, constant: [x, y, z], .. }: &Operand, sum: &Vector<S>) -> Vector<S> {
        s.axpy(s.constant(*factor), sum, &[s.constant(*x), s.constant(*y), s.constant(*z)])
    }
    let (s, mut polynomial, mut values) = (pack.s, [S::NO_VECTOR; _], [[S::NO_VECTOR; MAX_POINTS]; 2]);
    for ConvectionTerm { velocity, carrier, .. } in &operands.convections {
        for (operand, values) in [velocity, carrier].into_iter().zip(&mut values) {
            pack.on_piece(piece, &scratch.sums[operand.slot], &mut polynomial);
            pack.kernels.at_points.apply(s, polynomial.as_flattened(), values.as_flattened_mut());
        }
        kernel!(s, {
            for ((point, a), b) in points.iter_mut().zip(&values[0]).zip(&values[1]) {
                *point = s.fms(s.constant(0.5), s.dot(&value(s, velocity, a), &value(s, carrier, b)), *point);
            }
        });
    }
}
