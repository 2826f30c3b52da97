//! The viscous term `(∇u, ∇v)`, and a filter's `(α² ∇u, ∇v)`. A radius α that is the same along all axes only adds to
//! the viscosity, so one matrix serves both.

use super::operands::{Operand, Operands};
use super::scratch::Scratch;
use crate::simd::{Simd, kernel};
use crate::space::Pack;

pub fn subtract<S: Simd>(pack: &Pack<S>, operands: &Operands<S::Real>, scratch: &mut Scratch<S>) {
    let Scratch { sums, load, spare: merged, .. } = scratch;
    let (s, metrics, load) = (pack.s, pack.metrics, load.as_flattened_mut());
    let term = |operand: &Operand| (pack.negated(operand.factor)[0], &sums[operand.slot]);
    let (mut viscous, smoothing) = (operands.stiffness.as_ref().map(term), operands.smoothing.as_ref().map(term));
    if let Some((matrix, (factor, sum))) = metrics.smoothing.as_ref().zip(smoothing) {
        matrix.add(s, &factor, sum.as_flattened(), load);
    } else if let Some((factor, sum)) = smoothing {
        let factor = kernel!(s, s.mul(factor, metrics.radius_squared(s)));
        viscous = Some(viscous.map_or((factor, sum), |(viscosity, strained)| {
            kernel!(s, {
                for ((merged, sum), strained) in merged.iter_mut().zip(sum).zip(strained) {
                    *merged = s.axpy(factor, sum, &s.scale(viscosity, strained));
                }
            });
            (pack.negated(-1.0)[0], &*merged)
        }));
    }
    viscous.iter().for_each(|(factor, sum)| metrics.stiffness.add(s, factor, sum.as_flattened(), load));
}
