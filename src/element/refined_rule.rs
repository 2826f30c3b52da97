//! Quadrature that is refined toward the jumps, kinks and peaks of an expression.
//!
//! Each of those, however narrow, comes from some part of the expression that passes through zero. So the rule is the
//! finer the nearer it is to a change of branch, and finest where two of those meet, as they do in a spot.

use itertools::Itertools;

use super::basis::{Basis, MAX_PIECE};
use super::bernstein::{self, Index};
use super::quadrature;

/// How often a simplex with two branches is halved, and one with more, by dimension: once and for all, and in every step.
const HALVINGS: [[i32; 2]; 3] = [[24, 24], [14, 20], [8, 14]];
const HALVINGS_IN_A_STEP: [[i32; 2]; 3] = [[16, 16], [4, 10], [2, 6]];
/// A simplex is looked at this share of the way from its vertices to its centre, so a jump along a face is not in it.
const INSET: f64 = 1e-6;

/// Vertices, in the barycentric coordinates of a piece or a cell.
pub type Simplex = [[f64; 4]; 4];
pub const WHOLE: Simplex = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];

/// A number that differs between branches, at such coordinates.
type Branches<'a> = &'a dyn Fn([f64; 4]) -> u64;

fn place(simplex: &Simplex, within: [f64; 4]) -> [f64; 4] {
    [0, 1, 2, 3].map(|w| (0..4).map(|v| within[v] * simplex[v][w]).sum())
}

/// A simplex's vertices, the middles of its edges and its centre.
pub fn probes(simplex: &Simplex, dim: usize) -> impl Iterator<Item = [f64; 4]> {
    let centre = [0, 1, 2, 3].map(|v| f64::from(v <= dim) / (dim + 1) as f64);
    let between = move |a: usize, b: usize| {
        [0, 1, 2, 3].map(|v| (1.0 - INSET) * (f64::from(v == a) + f64::from(v == b)) / 2.0 + INSET * centre[v])
    };
    (0..=dim).flat_map(move |a| (0..=a).map(move |b| between(a, b))).chain([centre]).map(|at| place(simplex, at))
}

/// The two halves on either side of the middle of the longest edge.
fn halves(simplex: &Simplex, dim: usize) -> [Simplex; 2] {
    let length = |&(a, b): &(usize, usize)| (0..4).map(|w| (simplex[a][w] - simplex[b][w]).powi(2)).sum::<f64>();
    let edges = (0..=dim).flat_map(|a| (0..a).map(move |b| (a, b)));
    let (a, b) = edges.max_by(|p, q| length(p).total_cmp(&length(q))).expect("a simplex has edges");
    let middle = [0, 1, 2, 3].map(|w| (simplex[a][w] + simplex[b][w]) / 2.0);
    [a, b].map(|moved| [0, 1, 2, 3].map(|v| if v == moved { middle } else { simplex[v] }))
}

pub struct RefinedRule {
    dim: usize,
    /// On one simplex.
    pub points: Vec<([f64; 4], f64)>,
    halvings: [i32; 2],
    /// The Bernstein polynomials that it takes moments with, each with its multinomial.
    polynomials: Vec<(Index, f64)>,
}

impl RefinedRule {
    fn new(dim: usize, indices: &[Index], is_steady: bool) -> Self {
        Self {
            dim,
            points: quadrature::rule(dim),
            halvings: (if is_steady { HALVINGS } else { HALVINGS_IN_A_STEP })[dim - 1],
            polynomials: indices.iter().map(|&index| (index, bernstein::multinomial(index))).collect(),
        }
    }

    /// For `WHOLE`, with a piece's polynomials.
    pub fn on_pieces(basis: &Basis, is_steady: bool) -> Self {
        Self::new(basis.dim, &basis.upper, is_steady)
    }

    /// For a `face`, with the polynomials of the outer nodes.
    pub fn on_faces(basis: &Basis, is_steady: bool) -> Self {
        Self::new(basis.dim - 1, &basis.shared[..basis.outer], is_steady)
    }

    /// The one opposite a vertex.
    pub fn face(side: usize) -> Simplex {
        [0, 1, 2, 3].map(|v| WHOLE[(v + usize::from(v >= side)).min(3)])
    }

    /// Whether a simplex that has been halved so often needs it again.
    pub fn is_too_coarse(&self, simplex: &Simplex, depth: i32, branch: Branches) -> bool {
        let most = self.halvings.iter().position(|&halvings| depth < halvings);
        most.is_some_and(|most| probes(simplex, self.dim).map(branch).unique().nth(most + 1).is_some())
    }

    /// Gives `take` each simplex of the rule, with its share of the whole.
    pub fn refine(&self, simplex: &Simplex, depth: i32, branch: Branches, take: &mut dyn FnMut(&Simplex, f64)) {
        if self.is_too_coarse(simplex, depth, branch) {
            halves(simplex, self.dim).iter().for_each(|half| self.refine(half, depth + 1, branch, take));
        } else {
            take(simplex, 0.5_f64.powi(depth));
        }
    }

    /// The points of the plain rule on one simplex, with their weights.
    pub fn within(&self, simplex: &Simplex) -> impl Iterator<Item = ([f64; 4], f64)> {
        self.points.iter().map(|&(at, weight)| (place(simplex, at), weight))
    }

    /// Its polynomials at a point.
    pub fn basis(&self, at: [f64; 4]) -> [f64; MAX_PIECE] {
        let (powers, mut values) = (at.map(|x| [1.0, x, x * x, x * x * x]), [0.0; MAX_PIECE]);
        for (value, &([a, b, c, d], multinomial)) in values.iter_mut().zip(&self.polynomials) {
            *value = multinomial * powers[0][a] * powers[1][b] * powers[2][c] * powers[3][d];
        }
        values
    }

    /// The mean of a vector times each polynomial.
    pub fn moments(
        &self,
        whole: &Simplex,
        branch: Branches,
        function: &dyn Fn([f64; 4]) -> [f64; 3],
    ) -> [[f64; 3]; MAX_PIECE] {
        let mut moments = [[0.0; 3]; MAX_PIECE];
        self.refine(whole, 0, branch, &mut |simplex, share| {
            for (at, weight) in self.within(simplex) {
                let value = function(at);
                for (moment, polynomial) in moments.iter_mut().zip(self.basis(at)) {
                    (0..3).for_each(|c| moment[c] += share * weight * polynomial * value[c]);
                }
            }
        });
        moments
    }
}
