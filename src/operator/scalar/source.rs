//! The scalar's source, and its moments by quadrature.
//!
//! A jump, a kink or a peak, however narrow, comes from some part of an expression that passes through zero. So the
//! rule is the finer the nearer it is to a change of branch, and finest where two of those meet, as they do in a spot.

use std::sync::Mutex;

use bytemuck::Zeroable;
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use itertools::Itertools;

use crate::element::{Element, MAX_NODES, MAX_PIECE, bernstein, quadrature};
use crate::mesh::Point;
use crate::simd::{ScalarMatrix, Simd, VectorMatrix};
use crate::space::{Field, MAX_POINTS, Pack, Polynomial, Reducer, Space};

/// How often a simplex with two branches is halved, and one with more, by dimension: once and for all, and in every step.
const HALVINGS: [[usize; 2]; 2] = [[12, 20], [8, 14]];
const HALVINGS_IN_A_STEP: [[usize; 2]; 2] = [[4, 10], [2, 6]];
/// The error of a simplex's rule, over the range of a source that does not jump in it.
const SMOOTH_ERROR: f64 = 0.01;
/// A simplex is looked at this share of the way from its vertices to its centre, so a jump along a face is not in it.
const INSET: f64 = 1e-6;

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

/// Vertices, in a piece's barycentric coordinates.
type Simplex = [[f64; 4]; 4];

/// With its dimension, and how often it has been halved.
type Part<'a> = (&'a Simplex, usize, usize);

fn place(simplex: &Simplex, within: [f64; 4]) -> [f64; 4] {
    [0, 1, 2, 3].map(|w| (0..4).map(|v| within[v] * simplex[v][w]).sum())
}

/// A simplex's vertices, the middles of its edges and its centre.
fn probes(simplex: &Simplex, dim: usize) -> impl Iterator<Item = [f64; 4]> {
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

pub struct SourceRule {
    /// On one simplex.
    points: Vec<([f64; 4], f64)>,
    halvings: [usize; 2],
    /// Of the Bernstein polynomials of a piece.
    multinomials: Vec<f64>,
    /// For each piece: the velocity at its points, and the moments of what has given values there.
    at_points: Vec<VectorMatrix<f64>>,
    from_points: Vec<ScalarMatrix<f64>>,
    /// Gives moments the weight that the scalar's rate has, `Matrices::inertia`.
    weighting: ScalarMatrix<f64>,
}

impl SourceRule {
    pub fn new(element: &Element, is_steady: bool) -> Self {
        let (points, nodes) = (quadrature::rule(element.dim), element.nodes.len());
        let rules = || element.quadrature.chunks(points.len());
        let weighting: Mat<f64> = &element.matrices.inertia * element.matrices.mass.partial_piv_lu().inverse();
        Self {
            at_points: rules().map(|rule| VectorMatrix::from_fn(rule.len(), nodes, |q, j| rule[q].values[j])).collect(),
            from_points: rules()
                .map(|rule| ScalarMatrix::from_fn(nodes, rule.len(), |i, q| rule[q].weight * rule[q].values[i]))
                .collect(),
            weighting: ScalarMatrix::new(weighting.as_ref()),
            points,
            halvings: (if is_steady { HALVINGS } else { HALVINGS_IN_A_STEP })[element.dim - 2],
            multinomials: element.upper.iter().map(|&index| bernstein::multinomial(index)).collect(),
        }
    }

    /// Whether a simplex that has been halved so often needs it again.
    fn is_too_coarse(&self, (simplex, dim, depth): Part, branch: &dyn Fn([f64; 4]) -> [u64; 2]) -> bool {
        let most = self.halvings.iter().position(|&halvings| depth < halvings);
        most.is_some_and(|most| probes(simplex, dim).map(|at| branch(at)[1]).unique().nth(most + 1).is_some())
    }

    /// Gives `take` each simplex of the rule.
    fn refined(
        &self,
        part @ (simplex, dim, depth): Part,
        branch: &dyn Fn([f64; 4]) -> [u64; 2],
        take: &mut dyn FnMut(Part),
    ) {
        if self.is_too_coarse(part, branch) {
            halves(simplex, dim).iter().for_each(|half| self.refined((half, dim, depth + 1), branch, take));
        } else {
            take(part);
        }
    }

    /// A piece's Bernstein polynomials at a point.
    fn basis(&self, element: &Element, at: [f64; 4]) -> [f64; MAX_PIECE] {
        let (powers, mut values) = (at.map(|x| [1.0, x, x * x, x * x * x]), [0.0; MAX_PIECE]);
        for ((value, [a, b, c, d]), multinomial) in values.iter_mut().zip(&element.upper).zip(&self.multinomials) {
            *value = multinomial * powers[0][*a] * powers[1][*b] * powers[2][*c] * powers[3][*d];
        }
        values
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
        let (whole, mut polynomial) =
            ([0, 1, 2, 3].map(|v| [0, 1, 2, 3].map(|w| f64::from(v == w))), Polynomial::<S>::zeroed());
        pack.load(u, &mut Reducer::zeroed(), &mut local);
        for (number, piece) in element.pieces.iter().enumerate() {
            let mut values = [S::ZERO; MAX_POINTS];
            self.at_points[number].apply(s, local.as_flattened(), velocities.as_flattened_mut());
            pack.on_piece(piece, &local, &mut polynomial);
            for lane in 0..pack.real() {
                let position = |at| pack.space.position(pack.batch, pack.first + lane, piece.position(at));
                let branch = branch.as_ref().map(|branch| |at| branch(position(at), time, [0.0; 3]));
                let Some(branch) = branch.filter(|branch| self.is_too_coarse((&whole, element.dim, 0), branch)) else {
                    for ((value, velocity), &(at, _)) in values.iter_mut().zip(&velocities).zip(&self.points) {
                        value[lane] = gain(position(at), time, velocity.map(|part| part[lane]));
                    }
                    continue;
                };
                let (mut moments, coefficients) =
                    ([0.0; MAX_PIECE], polynomial.map(|node| node.map(|part| part[lane])));
                let mut errors = 0.0;
                let evaluate = |at| {
                    let basis = self.basis(element, at);
                    let velocity = [0, 1, 2].map(|c| basis.iter().zip(&coefficients).map(|(b, u)| b * u[c]).sum());
                    (gain(position(at), time, velocity), basis)
                };
                self.refined((&whole, element.dim, 0), &branch, &mut |(simplex, dim, depth)| {
                    let share = f64::from(1 << depth).recip();
                    for &(at, weight) in &self.points {
                        let (value, basis) = evaluate(place(simplex, at));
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
