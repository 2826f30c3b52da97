//! True averages over the planes of a box: quadrature on the plane's cut through every piece of every cell.

use faer::Mat;
use rayon::prelude::*;

use super::flow::Flow;
use super::recovery::{PRESSURE, Recovery, constant_rows};
use super::sample::{INTERVALS, Moment};
use crate::element::{Element, MAX_LOWER, MAX_NODES, MAX_PIECE, Piece, bernstein, quadrature};
use crate::mesh::{Axis, Grid, Point};
use crate::space::pack::{Reducer, curl};
use crate::space::simd::{Simd, Vector, dispatch, kernel};
use crate::space::table::VectorTable;
use crate::space::{Field, Row, Space};

/// The most points on one piece's cut: two triangles.
const MAX_POINTS: usize = 32;
/// Vertices on a layer's upper plane count as above it, by this margin, so that it has a cut too.
const BELOW_TOP: f64 = 1e-9;
/// A cut with less than this share of the box's face only touches a piece.
const LEAST_AREA: f64 = 1e-12;

/// `[plane][moment]` of one layer.
type Sums<T> = [[T; Moment::COUNT]; INTERVALS + 1];

/// A rule on the cut through one piece. Its weights are shares of the box's face.
struct Cut {
    plane: usize,
    weights: Vec<f64>,
    /// Values at the points: from the piece's coefficients, and from the outer ones of the recovered field.
    velocity: VectorTable<f64>,
    gradient: VectorTable<f64>,
    recovered: VectorTable<f64>,
}

/// The points, in the piece's coordinates, and weights where `level` cuts a piece of a cell whose path crosses its
/// layer at vertex `crossing`.
fn cut_rule(dim: usize, piece: &Piece, crossing: usize, level: f64) -> Vec<([f64; 4], f64)> {
    // Along a cell's path, the share of each step taken is the sum of the later barycentric coordinates.
    let taken = |step: usize, at: [f64; 4]| at[step..].iter().sum::<f64>();
    let heights = piece.vertices.map(|vertex| taken(crossing, vertex));
    let (above, below): (Vec<usize>, Vec<usize>) = (0..=dim).partition(|&v| heights[v] > level.min(1.0 - BELOW_TOP));
    let corner = |a: usize, b: usize| {
        let share = (level - heights[b]) / (heights[a] - heights[b]);
        [0, 1, 2, 3].map(|v| share * f64::from(v == a) + (1.0 - share) * f64::from(v == b))
    };
    // With two vertices on each side, consecutive triples in this order tile the quadrilateral.
    let corners: Vec<_> = above.iter().flat_map(|&a| below.iter().map(move |&b| corner(a, b))).collect();
    let steps: Vec<usize> = (1..=dim).filter(|&step| step != crossing).collect();
    let mut rule = Vec::new();
    for simplex in corners.windows(dim) {
        let along = |v: usize, step: usize| taken(step, piece.position(simplex[v]));
        let edges = Mat::from_fn(dim - 1, dim - 1, |v, a| along(v + 1, steps[a]) - along(0, steps[a]));
        let area = edges.determinant().abs() / (dim - 1) as f64;
        for (at, weight) in quadrature::rule(dim - 1).into_iter().filter(|_| area > LEAST_AREA) {
            rule.push((
                [0, 1, 2, 3].map(|v| simplex.iter().zip(at).map(|(corner, share)| share * corner[v]).sum()),
                area * weight,
            ));
        }
    }
    rule
}

fn cuts(element: &Element, recovery: &Recovery, piece: &Piece, crossing: usize) -> Vec<Cut> {
    let cut = |plane: usize| {
        let rule = cut_rule(element.dim, piece, crossing, plane as f64 / INTERVALS as f64);
        let values: Vec<_> =
            rule.iter().map(|point| recovery.values(&element.values(piece.position(point.0)))).collect();
        let table = |indices: &[bernstein::Index]| {
            VectorTable::from_fn(rule.len(), indices.len(), |q, j| bernstein::value(indices[j], rule[q].0))
        };
        Cut {
            plane,
            weights: rule.iter().map(|point| point.1).collect(),
            velocity: table(&element.upper),
            gradient: table(&element.lower),
            recovered: VectorTable::from_fn(rule.len(), element.outer, |q, j| values[q][j]),
        }
    };
    (0..=INTERVALS).map(cut).filter(|cut| !cut.weights.is_empty()).collect()
}

/// The lanes of one batch that lie in one layer and are cut alike.
struct Visit {
    batch: usize,
    /// The vertex at which the cells' paths reach the layer's other plane.
    crossing: usize,
    /// Whether the cells' paths run down through the layer.
    downward: bool,
    /// Each lane's box face as a share of the whole plane; zero in the other lanes.
    shares: Row<f64>,
}

/// The fields at the points of one cut.
struct Points<S: Simd> {
    velocity: [Vector<S>; MAX_POINTS],
    /// `[component][point]`.
    gradient: [[Vector<S>; MAX_POINTS]; 3],
    recovered: [Vector<S>; MAX_POINTS],
}

#[inline(always)]
fn accumulate<S: Simd<Real = f64>>(
    s: S,
    points: &Points<S>,
    weights: &[f64],
    shares: S::Lanes,
    datum: f64,
    sums: &mut [S::Lanes; Moment::COUNT],
) {
    macro_rules! add {
        ($moment:expr, $a:expr, $b:expr) => {
            sums[$moment] = s.fma($a, $b, sums[$moment])
        };
    }
    for (q, &weight) in weights.iter().enumerate() {
        let (weight, u, recovered) = (s.mul(shares, s.splat(weight)), points.velocity[q], points.recovered[q]);
        let (g, p) = ([points.gradient[0][q], points.gradient[1][q], points.gradient[2][q]], recovered[PRESSURE]);
        for (i, value) in [u[0], u[1], u[2], p].into_iter().enumerate() {
            add!(Moment::U as usize + i, weight, value);
            add!(Moment::Uu as usize + i, s.mul(weight, value), value);
            let excess = if i == 0 { s.sub(value, s.splat(datum)) } else { value };
            let square = s.mul(excess, excess);
            add!(Moment::Uuu as usize + i, s.mul(weight, excess), square);
            add!(Moment::Uuuu as usize + i, s.mul(weight, square), square);
        }
        let (weighted, shear) = (s.scale(weight, &u), [g[0][1], g[1][1], g[2][1]]);
        let vorticity = [recovered[0], curl(s, &g)[1], recovered[1]];
        add!(Moment::Uv as usize, weighted[0], u[1]);
        add!(Moment::Uw as usize, weighted[0], u[2]);
        add!(Moment::Vw as usize, weighted[1], u[2]);
        add!(Moment::Vp as usize, weighted[1], p);
        add!(Moment::EnergyFlux as usize, weighted[1], s.dot(&u, &u));
        add!(Moment::EnergySlope as usize, weight, s.dot(&u, &shear));
        for i in 0..3 {
            add!(Moment::DuDy as usize + i, weight, shear[i]);
            add!(Moment::Ox as usize + i, weight, vorticity[i]);
            add!(Moment::OxOx as usize + i, s.mul(weight, vorticity[i]), vorticity[i]);
            add!(Moment::GradientSquared as usize, weight, s.dot(&g[i], &g[i]));
        }
    }
}

/// What all layers are sampled from.
struct Level<'a> {
    space: &'a Space,
    u: &'a Field,
    recovery: &'a Recovery,
    directions: &'a [Point; 3],
    /// `[crossing − 1][piece]`.
    cuts: &'a [Vec<Vec<Cut>>],
}

impl Level<'_> {
    fn layer<S: Simd<Real = f64>>(&self, s: S, visits: &[Visit], datum: &[f64]) -> Sums<f64> {
        let (element, empty) = (&self.space.element, [S::NO_VECTOR; MAX_POINTS]);
        let (mut sums, mut reducer): (Sums<S::Lanes>, _) = ([[S::ZERO; _]; _], Reducer::default());
        let (mut local, mut polynomial) = ([S::NO_VECTOR; MAX_NODES], [S::NO_VECTOR; MAX_PIECE]);
        let (mut recovered, mut gradient) = ([S::NO_VECTOR; MAX_PIECE], [[S::NO_VECTOR; 3]; MAX_LOWER]);
        let mut components = [[S::NO_VECTOR; MAX_LOWER]; 3];
        let mut points = Points::<S> { velocity: empty, gradient: [empty; 3], recovered: empty };

        let packs = visits.iter().flat_map(|visit| self.space.packs(s, visit.batch).map(move |pack| (visit, pack)));
        for (visit, pack) in packs.filter(|(visit, pack)| pack.read(&visit.shares).iter().any(|&share| share > 0.0)) {
            pack.load(self.u, &mut reducer, &mut local);
            kernel!(s, {
                let directions = constant_rows(s, self.directions);
                for velocity in &mut local[..element.nodes.len()] {
                    *velocity = s.rows_times(&directions, velocity);
                }
            });
            pack.gather(self.recovery.field.nodes(), &mut recovered[..element.outer]);
            let shares = pack.read(&visit.shares);

            for (piece, cuts) in element.pieces.iter().zip(&self.cuts[visit.crossing - 1]) {
                pack.on_piece(piece, &local, &mut polynomial);
                pack.gradient(piece, &polynomial, &mut gradient);
                kernel!(s, {
                    let directions = constant_rows(s, self.directions);
                    for (j, coefficient) in gradient.iter().enumerate() {
                        for (component, slopes) in components.iter_mut().zip(coefficient) {
                            component[j] = s.rows_times(&directions, slopes);
                        }
                    }
                });
                for cut in cuts {
                    cut.velocity.apply(s, polynomial.as_flattened(), points.velocity.as_flattened_mut());
                    for (from, to) in components.iter().zip(&mut points.gradient) {
                        cut.gradient.apply(s, from.as_flattened(), to.as_flattened_mut());
                    }
                    cut.recovered.apply(s, recovered.as_flattened(), points.recovered.as_flattened_mut());
                    let plane = if visit.downward { INTERVALS - cut.plane } else { cut.plane };
                    kernel!(s, accumulate(s, &points, &cut.weights, shares, datum[plane], &mut sums[plane]));
                }
            }
        }
        sums.map(|plane| plane.map(|lanes| lanes.iter().sum()))
    }
}

/// For each layer along the axis `normal`, the visits to this rank's cells in it.
fn visits(space: &Space, grid: &Grid, normal: usize) -> Vec<Vec<Visit>> {
    let mut layers: Vec<Vec<Visit>> = (0..grid.boxes()[normal]).map(|_| Vec::new()).collect();
    for (batch, lane) in space.own_cells() {
        let cell = space.batches[batch].cells[lane] as usize;
        let (corner, path) = (grid.box_of(cell), grid.vertices(cell));
        let crossing =
            (1..=grid.dim()).find(|&v| path[v][normal] != path[0][normal]).expect("a path crosses its layer");
        let (downward, visits) = (path[0][normal] > corner[normal], &mut layers[corner[normal]]);
        let mut of_batch = visits.iter().rev().take_while(|visit| visit.batch == batch);
        let known = of_batch.position(|visit| (visit.crossing, visit.downward) == (crossing, downward));
        if known.is_none() {
            visits.push(Visit { batch, crossing, downward, shares: Row::default() });
        }
        let across =
            (0..grid.dim()).filter(|&a| a != normal).map(|a| grid.axes[a].width(corner[a]) / grid.axes[a].length());
        visits.iter_mut().nth_back(known.unwrap_or(0)).expect("found or added").shares[lane] = across.product();
    }
    layers
}

pub struct Planes {
    directions: [Point; 3],
    /// `[crossing − 1][piece]`.
    cuts: Vec<Vec<Vec<Cut>>>,
    layers: Vec<(Vec<Visit>, Sums<f64>)>,
}

impl Planes {
    pub fn heights(y: &Axis) -> Vec<f64> {
        let layer = |j: usize| (0..INTERVALS).map(move |i| y.points[j] + y.width(j) * i as f64 / INTERVALS as f64);
        (0..y.cells()).flat_map(layer).chain(y.points.last().copied()).collect()
    }

    pub fn new(space: &Space, grid: &Grid, flow: &Flow, recovery: &Recovery) -> Self {
        let element = &space.element;
        let of_crossing =
            |crossing| element.pieces.iter().map(|piece| cuts(element, recovery, piece, crossing)).collect();
        Self {
            directions: flow.directions,
            cuts: (1..=element.dim).map(of_crossing).collect(),
            layers: visits(space, grid, flow.normal()).into_iter().map(|visits| (visits, Sums::default())).collect(),
        }
    }

    /// The raw moments of one level, `[height][moment]`, with `uuu` and `uuuu` about the `datum` of each height.
    /// Between two layers, both sides count equally.
    pub fn sample(&mut self, space: &Space, u: &Field, recovery: &Recovery, datum: &[f64], moments: &mut [f64]) {
        let level = Level { space, u, recovery, directions: &self.directions, cuts: &self.cuts };
        self.layers.par_iter_mut().enumerate().for_each(|(layer, (visits, sums))| {
            *sums = dispatch!(f64, |s| level.layer(s, visits, &datum[layer * INTERVALS..]));
        });

        moments.fill(0.0);
        let last = moments.len() / Moment::COUNT - 1;
        for (layer, (_, sums)) in self.layers.iter().enumerate() {
            for (plane, sums) in sums.iter().enumerate() {
                let height = layer * INTERVALS + plane;
                let share = if height.is_multiple_of(INTERVALS) && (1..last).contains(&height) { 0.5 } else { 1.0 };
                moments[height * Moment::COUNT..].iter_mut().zip(sums).for_each(|(moment, sum)| *moment += share * sum);
            }
        }
        space.comm.sum_each(moments);
    }
}
