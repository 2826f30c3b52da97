//! The terms on outflow faces: `∫ head n · v`, which leaves the natural condition to the usual pressure, and that of
//! the backflow.

use super::operands::ConvectionTerm;
use super::scratch::Scratch;
use crate::mesh::{Point, dot};
use crate::simd::{Real, Simd};
use crate::space::Pack;

/// What a convection term means on a face.
pub struct OnBoundary {
    pub head: f64,
    /// Where fluid comes in through an outflow, `−(u·n) u / 2`: the traction that takes out the energy which it brings.
    pub backflow: Point,
    /// The momentum that the carrier takes out.
    pub carried: Point,
}

impl OnBoundary {
    /// At the point with these values of the basis functions, on a face with the normal `n`.
    pub fn new<S: Simd>(scratch: &Scratch<S>, term: &ConvectionTerm, basis: &[f64], n: Point, lane: usize) -> Self {
        let [velocity, carrier] = [&term.velocity, &term.carrier].map(|operand| scratch.value(operand, basis, lane));
        let (known, other, frame) =
            if term.turns_unknown { (carrier, velocity, term.velocity) } else { (velocity, carrier, term.carrier) };
        let inflow = (-dot(known, n)).max(0.0);
        // What is carried in is the velocity seen from the walls, also on a mesh that moves.
        let backflow = [0, 1, 2].map(|a| inflow * (other[a] - frame.constant[a]) / 2.0);
        Self { head: dot(known, other) / 2.0, backflow, carried: velocity.map(|part| part * dot(carrier, n)) }
    }
}

pub fn subtract<S: Simd>(pack: &Pack<S>, term: &ConvectionTerm, scratch: &mut Scratch<S>) {
    let outflow = &pack.space.batches[pack.batch].outflow[pack.first..][..S::WIDTH];
    for lane in (0..S::WIDTH).filter(|&lane| outflow[lane] != 0) {
        for side in (0..4).filter(|side| outflow[lane] >> side & 1 == 1) {
            let normal = pack.shape(lane).face_normal(side);
            for point in &pack.space.element.faces[side] {
                let OnBoundary { head, backflow, .. } = OnBoundary::new(scratch, term, &point.values, normal, lane);
                let traction = [0, 1, 2].map(|a| point.weight * (head * normal[a] + backflow[a]));
                for (load, value) in scratch.load.iter_mut().zip(&point.values) {
                    (0..3).for_each(|a| load[a][lane] -= S::Real::nearest(value * traction[a]));
                }
            }
        }
    }
}
