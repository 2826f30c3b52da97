//! Adaptive quadrature of the flux through a flat face, which a jump in the function does not spoil.

use itertools::Itertools;

use crate::element::quadrature;
use crate::element::refined_rule::{WHOLE, probes};
use crate::mesh::{Point, dot, norm};

/// A face is cut until that changes its flux by less than this share of what its speed could carry.
const ACCURACY: f64 = 1e-9;
/// The most cuts in a row, by dimension. A jump lies in one piece of an edge, but in many of a triangle.
const DEPTHS: [usize; 2] = [24, 4];

/// An edge or a triangle.
#[derive(Clone, Copy)]
pub struct Facet {
    /// An edge has only the first two.
    pub corners: [Point; 3],
    /// Outward, and as long as the face is large.
    pub normal: Point,
}

impl Facet {
    fn position(&self, at: [f64; 4]) -> Point {
        [0, 1, 2].map(|a| (0..3).map(|v| at[v] * self.corners[v][a]).sum())
    }
}

/// Integrals over faces.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flux {
    /// Of `u·n`, `|u·n|` and `|u|`.
    pub net: f64,
    pub crossing: f64,
    pub bound: f64,
}

impl std::iter::Sum for Flux {
    fn sum<I: Iterator<Item = Self>>(fluxes: I) -> Self {
        let add =
            |a: Self, b: Self| Self { net: a.net + b.net, crossing: a.crossing + b.crossing, bound: a.bound + b.bound };
        fluxes.fold(Self::default(), add)
    }
}

type Velocity<'a> = dyn Fn(Point) -> Point + 'a;
/// A number that differs on the two sides of a slot, even if no point of a rule lies within that.
type Branch<'a> = Option<&'a dyn Fn(Point) -> u64>;

/// Integrates over the faces of one dimension.
pub struct FluxRule {
    dim: usize,
    points: Vec<([f64; 4], f64)>,
}

impl FluxRule {
    pub fn new(dim: usize) -> Self {
        Self { dim, points: quadrature::rule(dim - 1) }
    }

    fn plain(&self, facet: &Facet, velocity: &Velocity) -> Flux {
        let size = norm(facet.normal);
        let term = |&(at, weight): &([f64; 4], f64)| {
            let u = velocity(facet.position(at));
            let net = weight * dot(u, facet.normal);
            Flux { net, crossing: net.abs(), bound: weight * size * norm(u) }
        };
        self.points.iter().map(term).sum()
    }

    fn pieces(&self, facet: &Facet) -> impl Iterator<Item = Facet> {
        let [a, b, c] = facet.corners;
        let [ab, bc, ca] = [[a, b], [b, c], [c, a]].map(|[p, q]| [0, 1, 2].map(|axis| (p[axis] + q[axis]) / 2.0));
        let count = if self.dim == 2 { 2 } else { 4 };
        let normal = facet.normal.map(|x| x / count as f64);
        let quarters = [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]];
        quarters.into_iter().take(count).map(move |corners| Facet { corners, normal })
    }

    fn refined(
        &self,
        facet: &Facet,
        data @ (velocity, branch): (&Velocity, Branch),
        coarse: Flux,
        allowed: f64,
        depth: usize,
    ) -> Flux {
        let pieces: arrayvec::ArrayVec<_, 4> =
            self.pieces(facet).map(|piece| (piece, self.plain(&piece, velocity))).collect();
        let fine: Flux = pieces.iter().map(|piece| piece.1).sum();
        // The pieces may find far more than the whole did.
        let allowed = allowed.max(ACCURACY * fine.bound);
        let is_cut =
            || branch.is_some_and(|of| !probes(&WHOLE, self.dim - 1).map(|at| of(facet.position(at))).all_equal());
        // A flux that is not a number is left to the caller.
        if depth == 0 || !((fine.net - coarse.net).abs() > allowed || is_cut()) {
            return fine;
        }
        pieces.iter().map(|(piece, coarse)| self.refined(piece, data, *coarse, allowed, depth - 1)).sum()
    }

    pub fn flux(&self, facet: &Facet, velocity: &Velocity, branch: Branch) -> Flux {
        let coarse = self.plain(facet, velocity);
        // The bound of a velocity whose square underflows is zero.
        let allowed = (ACCURACY * coarse.bound).max(f64::MIN_POSITIVE.sqrt());
        self.refined(facet, (velocity, branch), coarse, allowed, DEPTHS[self.dim - 2])
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::mesh::Point;

    #[test]
    fn a_jump_inside_a_face_has_its_flux() {
        let corners = [[0.0; 3], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let jump = |x: Point| [f64::from(x[1] > 0.3), 5.0, 0.0];
        let edge = FluxRule::new(2).flux(&Facet { corners, normal: [-1.0, 0.0, 0.0] }, &jump, None);
        assert!((edge.net + 0.7).abs() < 1e-6 && edge.crossing == -edge.net, "{edge:?}");
        let triangle = FluxRule::new(3).flux(&Facet { corners, normal: [0.5, 0.0, 0.0] }, &jump, None);
        assert!((triangle.net - 0.245).abs() < 2e-3, "{triangle:?}");
    }

    #[test]
    fn a_velocity_whose_square_underflows_is_not_chased() {
        let (calls, corners) = (std::cell::Cell::new(0), [[0.0; 3], [0.0, 1.0, 0.0], [0.0; 3]]);
        let tiny = |x: Point| [1e-200 * f64::from(calls.replace(calls.get() + 1)) * x[1], 0.0, 0.0];
        FluxRule::new(2).flux(&Facet { corners, normal: [1.0, 0.0, 0.0] }, &tiny, None);
        assert!(calls.get() < 50);
    }
}
