//! The scalar's source, and its moments by quadrature.

use bytemuck::Zeroable;
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::element::{Element, MAX_NODES, MAX_PIECE, bernstein, quadrature};
use crate::mesh::Point;
use crate::simd::{ScalarMatrix, Simd, VectorMatrix};
use crate::space::{Field, MAX_POINTS, Pack, Polynomial, Reducer};

/// How often a simplex that a jump runs through is halved, by dimension: once and for all, and in every step.
const HALVINGS: [usize; 2] = [12, 8];
const HALVINGS_IN_A_STEP: [usize; 2] = [4, 2];
/// A simplex is looked at this share of the way from its vertices to its centre, so a jump along a face is not in it.
const INSET: f64 = 1e-6;

/// Of the place, the time and the velocity.
pub type Gain<T = f64> = Box<dyn Fn(Point, f64, Point) -> T + Send + Sync>;

pub struct SourceField {
    pub gain: Gain,
    /// If it can jump in space: what differs between the two sides of each jump.
    pub branch: Option<Gain<u64>>,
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

/// Vertices, in a piece's barycentric coordinates.
type Simplex = [[f64; 4]; 4];

fn place(simplex: &Simplex, within: [f64; 4]) -> [f64; 4] {
    [0, 1, 2, 3].map(|w| (0..4).map(|v| within[v] * simplex[v][w]).sum())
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
    halvings: usize,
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

    /// Whether the branches differ between a simplex's vertices, the middles of its edges and its centre.
    fn is_cut(simplex: &Simplex, dim: usize, branch: &dyn Fn([f64; 4]) -> u64) -> bool {
        let centre = [0, 1, 2, 3].map(|v| f64::from(v <= dim) / (dim + 1) as f64);
        let between = |a: usize, b: usize| {
            [0, 1, 2, 3].map(|v| (1.0 - INSET) * (f64::from(v == a) + f64::from(v == b)) / 2.0 + INSET * centre[v])
        };
        let usual = branch(place(simplex, centre));
        (0..=dim).any(|a| (0..=a).any(|b| branch(place(simplex, between(a, b))) != usual))
    }

    /// Gives `take` the points and weights of a rule that is the finer the nearer it is to a jump.
    fn refined(
        &self,
        (simplex, dim, depth): (&Simplex, usize, usize),
        branch: &dyn Fn([f64; 4]) -> u64,
        take: &mut dyn FnMut([f64; 4], f64),
    ) {
        if depth < self.halvings && Self::is_cut(simplex, dim, branch) {
            halves(simplex, dim).iter().for_each(|half| self.refined((half, dim, depth + 1), branch, take));
        } else {
            self.points.iter().for_each(|&(at, weight)| take(place(simplex, at), weight / f64::from(1 << depth)));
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
        SourceField { gain, branch }: &SourceField,
        time: f64,
        u: &Field,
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
                let Some(branch) = branch.filter(|branch| Self::is_cut(&whole, element.dim, branch)) else {
                    for ((value, velocity), &(at, _)) in values.iter_mut().zip(&velocities).zip(&self.points) {
                        value[lane] = gain(position(at), time, velocity.map(|part| part[lane]));
                    }
                    continue;
                };
                let (mut moments, coefficients) =
                    ([0.0; MAX_PIECE], polynomial.map(|node| node.map(|part| part[lane])));
                self.refined((&whole, element.dim, 0), &branch, &mut |at, weight| {
                    let basis = self.basis(element, at);
                    let velocity = [0, 1, 2].map(|c| basis.iter().zip(&coefficients).map(|(b, u)| b * u[c]).sum());
                    let value = weight * gain(position(at), time, velocity);
                    moments.iter_mut().zip(basis).for_each(|(moment, basis)| *moment += value * basis);
                });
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
