//! The scalar's source, and its moments by quadrature.

use std::sync::Mutex;

use bytemuck::Zeroable;
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use itertools::Itertools;

use crate::element::refined_rule::{RefinedRule, WHOLE, probes};
use crate::element::{Element, MAX_NODES, MAX_PIECE};
use crate::mesh::Point;
use crate::simd::{ScalarMatrix, Simd, VectorMatrix};
use crate::space::{Field, MAX_POINTS, Pack, Polynomial, Reducer, Space};

/// The error of a simplex's rule, over the range of a source that does not jump in it.
const SMOOTH_ERROR: f64 = 0.01;

/// Of the place, the time and the velocity.
pub type Gain<T = f64> = Box<dyn Fn(Point, f64, Point) -> T + Send + Sync>;

pub struct SourceField {
    pub gain: Gain,
    /// If it has branches in space: what differs across each jump, and across each kink and peak too.
    pub branch: Option<Gain<[u64; 2]>>,
}

/// A field that never changes, times a function of the time.
pub struct SourceTerm {
    pub field: SourceField,
    pub factor: Box<dyn Fn(f64) -> f64 + Send + Sync>,
}

pub enum ScalarSource {
    /// `constant + slope · u`, which costs next to nothing.
    Affine { constant: f64, slope: Point },
    /// A sum of terms, each of which is integrated once.
    Separated(Vec<SourceTerm>),
    /// It is integrated in every step.
    General(SourceField),
}

/// The squared errors of the refined rules. As a source moves across their points, its moments jitter by so much.
#[derive(Default)]
pub struct Jitter(Mutex<Vec<f64>>);

impl Jitter {
    /// Its norm over all ranks, in the source's units.
    pub fn norm(self, space: &Space) -> f64 {
        // In order, so that the threads leave no trace in the sum.
        let squares = self.0.into_inner().unwrap_or_default().into_iter().sorted_by(f64::total_cmp);
        space.comm.sum(squares.sum()).sqrt()
    }
}

pub struct SourceRule {
    rule: RefinedRule,
    /// For each piece: the velocity at its points, and the moments of what has given values there.
    at_points: Vec<VectorMatrix<f64>>,
    from_points: Vec<ScalarMatrix<f64>>,
    /// Gives moments the weight that the scalar's rate has, `Matrices::inertia`.
    weighting: ScalarMatrix<f64>,
}

impl SourceRule {
    pub fn new(element: &Element, is_steady: bool) -> Self {
        let (rule, nodes) = (RefinedRule::on_pieces(element, is_steady), element.nodes.len());
        let rules = || element.quadrature.chunks(rule.points.len());
        let weighting: Mat<f64> = &element.matrices.inertia * element.matrices.mass.partial_piv_lu().inverse();
        Self {
            at_points: rules().map(|rule| VectorMatrix::from_fn(rule.len(), nodes, |q, j| rule[q].values[j])).collect(),
            from_points: rules()
                .map(|rule| ScalarMatrix::from_fn(nodes, rule.len(), |i, q| rule[q].weight * rule[q].values[i]))
                .collect(),
            weighting: ScalarMatrix::new(weighting.as_ref()),
            rule,
        }
    }

    /// The moments of a source on one pack, where the velocity is `u`.
    pub fn moments<S: Simd<Real = f64>>(
        &self,
        pack: Pack<S>,
        (SourceField { gain, branch }, time, u): (&SourceField, f64, &Field),
        jitter: &Jitter,
    ) -> [S::Lanes; MAX_NODES] {
        let (s, element, [mut plain, mut weighted]) = (pack.s, &pack.space.element, [[S::ZERO; MAX_NODES]; 2]);
        let (mut local, mut velocities) = ([S::NO_VECTOR; MAX_NODES], [S::NO_VECTOR; MAX_POINTS]);
        let (rule, dim, mut polynomial) = (&self.rule, element.dim, Polynomial::<S>::zeroed());
        pack.load(u, &mut Reducer::zeroed(), &mut local);
        for (number, piece) in element.pieces.iter().enumerate() {
            let mut values = [S::ZERO; MAX_POINTS];
            self.at_points[number].apply(s, local.as_flattened(), velocities.as_flattened_mut());
            pack.on_piece(piece, &local, &mut polynomial);
            for lane in 0..pack.real() {
                let position = |at| pack.space.position(pack.batch, pack.first + lane, piece.position(at));
                let branch = branch.as_ref().map(|branch| |at| branch(position(at), time, [0.0; 3]));
                let Some(branch) = branch.filter(|branch| rule.is_too_coarse(&WHOLE, 0, &|at| branch(at)[1])) else {
                    for ((value, velocity), &(at, _)) in values.iter_mut().zip(&velocities).zip(&rule.points) {
                        value[lane] = gain(position(at), time, velocity.map(|part| part[lane]));
                    }
                    continue;
                };
                let (mut moments, coefficients) =
                    ([0.0; MAX_PIECE], polynomial.map(|node| node.map(|part| part[lane])));
                let mut errors = 0.0;
                let evaluate = |at| {
                    let basis = rule.basis(at);
                    let velocity = [0, 1, 2].map(|c| basis.iter().zip(&coefficients).map(|(b, u)| b * u[c]).sum());
                    (gain(position(at), time, velocity), basis)
                };
                rule.refine(&WHOLE, 0, &|at| branch(at)[1], &mut |simplex, share| {
                    for (at, weight) in rule.within(simplex) {
                        let (value, basis) = evaluate(at);
                        moments.iter_mut().zip(basis).for_each(|(moment, b)| *moment += share * weight * value * b);
                    }
                    let jumps = !probes(simplex, dim).map(|at| branch(at)[0]).all_equal();
                    let range = probes(simplex, dim).map(|at| evaluate(at).0).minmax().into_option();
                    let error = range.map_or(0.0, |(low, high)| high - low) * if jumps { 1.0 } else { SMOOTH_ERROR };
                    errors += (error * share / element.pieces.len() as f64).powi(2);
                });
                jitter.0.lock().expect("no task panics").push(errors);
                let volume = pack.shape(lane).volume / element.pieces.len() as f64;
                piece
                    .entries
                    .iter()
                    .for_each(|term| plain[term.node][lane] += volume * term.weight * moments[term.coefficient]);
            }
            self.from_points[number].add(s, &pack.negated(-1.0)[1], &values, &mut plain);
        }
        self.weighting.apply(s, &plain, &mut weighted);
        weighted
    }
}
