//! True averages over the planes of a box: quadrature on the plane's cut through every piece of every cell.

use faer::Mat;
use rayon::prelude::*;

use super::sample::Moment;
use crate::element::{Element, MAX_LOWER, MAX_NODES, MAX_PIECE, Piece, bernstein, quadrature};
use crate::mesh::Grid;
use crate::space::pack::{Reducer, curl};
use crate::space::simd::{Simd, Vector, dispatch, kernel};
use crate::space::table::{ScalarTable, VectorTable};
use crate::space::{Field, Pressure, Row, Space};

/// Planes are this many to a layer of cells, evenly spaced.
const INTERVALS: usize = 6;
/// The most points on one piece's cut: two triangles.
const MAX_POINTS: usize = 32;

type Sums<T> = [[T; Moment::COUNT]; INTERVALS + 1];

/// A rule on the cut through one piece. Its weights are shares of the box's horizontal face.
struct Cut {
    plane: usize,
    weights: Vec<f64>,
    upper: VectorTable<f64>,
    lower: VectorTable<f64>,
    scalar: ScalarTable<f64>,
}

/// The points, in the piece's coordinates, and weights where `level` cuts a piece of a cell whose path crosses its
/// layer at vertex `crossing`.
fn cut_rule(dim: usize, piece: &Piece, crossing: usize, level: f64) -> Vec<([f64; 4], f64)> {
    // Along a cell's path, the share of each step taken is the sum of the later barycentric coordinates.
    let taken = |step: usize, at: [f64; 4]| at[step..].iter().sum::<f64>();
    let heights = piece.vertices.map(|vertex| taken(crossing, vertex));
    let (above, below): (Vec<usize>, Vec<usize>) = (0..=dim).partition(|&v| heights[v] > level.min(1.0 - 1e-9));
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
        for (at, weight) in quadrature::rule(dim - 1).into_iter().filter(|_| area > 1e-12) {
            rule.push((
                [0, 1, 2, 3].map(|v| simplex.iter().zip(at).map(|(corner, share)| share * corner[v]).sum()),
                area * weight,
            ));
        }
    }
    rule
}

fn cuts(element: &Element, piece: &Piece, crossing: usize) -> Vec<Cut> {
    let cut = |plane: usize| {
        let rule = cut_rule(element.dim, piece, crossing, plane as f64 / INTERVALS as f64);
        let values = |indices: &[bernstein::Index]| {
            Mat::from_fn(rule.len(), indices.len(), |q, j| bernstein::value(indices[j], rule[q].0))
        };
        Cut {
            plane,
            weights: rule.iter().map(|point| point.1).collect(),
            upper: VectorTable::new(values(&element.upper).as_ref()),
            lower: VectorTable::new(values(&element.lower).as_ref()),
            scalar: ScalarTable::new(values(&element.lower).as_ref()),
        }
    };
    (0..=INTERVALS).map(cut).filter(|cut| !cut.weights.is_empty()).collect()
}

/// The lanes of one batch that lie in one layer and are cut alike.
struct Visit {
    batch: usize,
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
    pressure: [S::Lanes; MAX_POINTS],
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
        let (weight, u, p) = (s.mul(shares, s.splat(weight)), points.velocity[q], points.pressure[q]);
        let g = [points.gradient[0][q], points.gradient[1][q], points.gradient[2][q]];
        for (i, value) in [u[0], u[1], u[2], p].into_iter().enumerate() {
            add!(Moment::U as usize + i, weight, value);
            add!(Moment::Uu as usize + i, s.mul(weight, value), value);
            let excess = if i == 0 { s.sub(value, s.splat(datum)) } else { value };
            let square = s.mul(excess, excess);
            add!(Moment::Uuu as usize + i, s.mul(weight, excess), square);
            add!(Moment::Uuuu as usize + i, s.mul(weight, square), square);
        }
        let (weighted, vorticity, shear) = (s.scale(weight, &u), curl(s, &g), [g[0][1], g[1][1], g[2][1]]);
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

pub struct Planes {
    /// `[crossing − 1][piece]`.
    cuts: Vec<Vec<Vec<Cut>>>,
    layers: Vec<(Vec<Visit>, Sums<f64>)>,
}

impl Planes {
    pub fn heights(grid: &Grid) -> Vec<f64> {
        let y = &grid.axes[1];
        let layer = |j: usize| (0..INTERVALS).map(move |i| y.points[j] + y.width(j) * i as f64 / INTERVALS as f64);
        (0..y.cells()).flat_map(layer).chain(y.points.last().copied()).collect()
    }

    pub fn new(space: &Space, grid: &Grid) -> Self {
        let element = &space.element;
        let mut layers: Vec<(Vec<Visit>, _)> = (0..grid.boxes()[1]).map(|_| (Vec::new(), Sums::default())).collect();
        for (batch, lane) in space.own_cells() {
            let cell = space.batches[batch].cells[lane] as usize;
            let (corner, path) = (grid.box_of(cell), grid.vertices(cell));
            let crossing = (1..=element.dim).find(|&v| path[v][1] != path[0][1]).expect("a path crosses its layer");
            let (downward, visits) = (path[0][1] > corner[1], &mut layers[corner[1]].0);
            let known = visits
                .iter()
                .rev()
                .take_while(|visit| visit.batch == batch)
                .position(|visit| visit.crossing == crossing);
            if known.is_none() {
                visits.push(Visit { batch, crossing, downward, shares: Row::default() });
            }
            let across = grid.axes.iter().zip(corner).step_by(2).map(|(axis, index)| axis.width(index) / axis.length());
            visits.iter_mut().nth_back(known.unwrap_or(0)).expect("found or added").shares[lane] = across.product();
        }
        let of_crossing = |crossing| element.pieces.iter().map(|piece| cuts(element, piece, crossing)).collect();
        Self { cuts: (1..=element.dim).map(of_crossing).collect(), layers }
    }

    /// The raw moments of one level, `[height][moment]`. Between two layers, both sides count equally.
    pub fn sample(&mut self, space: &Space, u: &Field, pressure: &Pressure, datum: &[f64], moments: &mut [f64]) {
        let cuts = &self.cuts;
        self.layers.par_iter_mut().enumerate().for_each(|(layer, (visits, sums))| {
            *sums = dispatch!(f64, |s| Self::layer(s, space, cuts, visits, (u, pressure), &datum[layer * INTERVALS..]));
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

    fn layer<S: Simd<Real = f64>>(
        s: S,
        space: &Space,
        cuts: &[Vec<Vec<Cut>>],
        visits: &[Visit],
        (u, pressure): (&Field, &Pressure),
        datum: &[f64],
    ) -> Sums<f64> {
        let (mut sums, mut reducer): (Sums<S::Lanes>, _) = ([[S::ZERO; _]; _], Reducer::default());
        let (mut local, mut polynomial) = ([S::NO_VECTOR; MAX_NODES], [S::NO_VECTOR; MAX_PIECE]);
        let (mut gradient, mut pressures) = ([[S::NO_VECTOR; 3]; MAX_LOWER], [S::ZERO; MAX_LOWER]);
        let empty = [S::NO_VECTOR; MAX_POINTS];
        let mut points = Points::<S> { velocity: empty, gradient: [empty; 3], pressure: [S::ZERO; MAX_POINTS] };
        let packs = visits.iter().flat_map(|visit| space.packs(s, visit.batch).map(move |pack| (visit, pack)));
        for (visit, pack) in packs.filter(|(visit, pack)| pack.read(&visit.shares).iter().any(|&share| share > 0.0)) {
            pack.load(u, &mut reducer, &mut local);
            for (index, (piece, cuts)) in space.element.pieces.iter().zip(&cuts[visit.crossing - 1]).enumerate() {
                pack.on_piece(piece, &local, &mut polynomial);
                pack.gradient(piece, &polynomial, &mut gradient);
                pack.read_rows(pressure.on_piece(visit.batch, index), &mut pressures);
                let by_component = [0, 1, 2].map(|c| gradient.each_ref().map(|coefficient| coefficient[c]));
                for cut in cuts {
                    cut.upper.apply(s, polynomial.as_flattened(), points.velocity.as_flattened_mut());
                    for (from, to) in by_component.iter().zip(&mut points.gradient) {
                        cut.lower.apply(s, from.as_flattened(), to.as_flattened_mut());
                    }
                    cut.scalar.apply(s, &pressures, &mut points.pressure);
                    let plane = if visit.downward { INTERVALS - cut.plane } else { cut.plane };
                    let (shares, sums) = (pack.read(&visit.shares), &mut sums[plane]);
                    kernel!(s, accumulate(s, &points, &cut.weights, shares, datum[plane], sums));
                }
            }
        }
        sums.map(|plane| plane.map(|lanes| lanes.iter().sum()))
    }
}
