//! Plane averages in a box, by quadrature on the plane's cut through every piece of every cell.

use bytemuck::Zeroable;
use faer::{Col, Mat};
use rayon::prelude::*;

use super::flow_geometry::FlowGeometry;
use super::moments::{INTERVALS, Moment};
use super::recovery::{PRESSURE, Recovery, constant_rows};
use crate::element::{Element, MAX_LOWER, Piece, bernstein, quadrature};
use crate::mesh::{Axis, Grid, Point};
use crate::simd::{Simd, Vector, VectorMatrix, dispatch, kernel};
use crate::space::{Field, Gradient, Local, Polynomial, Row, Space, curl};

/// The most points on one piece's cut: two triangles.
const MAX_POINTS: usize = 32;
/// The polynomials of a gradient's degree on a plane.
const MODES: usize = 6;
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
    velocity: VectorMatrix<f64>,
    recovered: VectorMatrix<f64>,
    /// The gradient enters only products of two, which are cheaper by the coefficients of orthonormal polynomials:
    /// those of the gradient, of the velocity and of a constant one.
    gradient_modes: VectorMatrix<f64>,
    velocity_modes: VectorMatrix<f64>,
    unit_modes: Vec<f64>,
}

/// The points, in the piece's coordinates, and weights where `level` cuts a piece of a cell. `upper` has a bit for
/// each of the cell's vertices on its layer's upper plane.
fn cut_rule(dim: usize, piece: &Piece, upper: usize, level: f64) -> Vec<([f64; 4], f64)> {
    let is_upper = |v: usize| upper >> v & 1 == 1;
    let heights = piece.vertices.map(|at| (0..=dim).filter(|&v| is_upper(v)).map(|v| at[v]).sum::<f64>());
    let (above, below): (Vec<usize>, Vec<usize>) = (0..=dim).partition(|&v| heights[v] > level.min(1.0 - BELOW_TOP));
    let corner = |a: usize, b: usize| {
        let share = (level - heights[b]) / (heights[a] - heights[b]);
        [0, 1, 2, 3].map(|v| share * f64::from(v == a) + (1.0 - share) * f64::from(v == b))
    };
    // With two vertices on each side, consecutive triples in this order tile the quadrilateral.
    let corners: Vec<_> = above.iter().flat_map(|&a| below.iter().map(move |&b| corner(a, b))).collect();
    // Every cell has the same share of its box. So the barycentric coordinates that are left without one vertex of
    // each plane measure areas on a cut as shares of the box's face.
    let is_first = |v: usize| (0..v).all(|earlier| is_upper(earlier) != is_upper(v));
    let others: Vec<usize> = (0..=dim).filter(|&v| !is_first(v)).collect();
    let mut rule = Vec::new();
    for simplex in corners.windows(dim) {
        let along = |v: usize, a: usize| piece.position(simplex[v])[others[a]];
        let edges = Mat::from_fn(dim - 1, dim - 1, |v, a| along(v + 1, a) - along(0, a));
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

fn cuts(element: &Element, recovery: &Recovery, piece: &Piece, upper: usize) -> Vec<Cut> {
    let cut = |plane: usize| {
        let rule = Some(cut_rule(element.dim, piece, upper, plane as f64 / INTERVALS as f64))
            .filter(|rule| !rule.is_empty())?;
        let values: Vec<_> =
            rule.iter().map(|point| recovery.values(&element.values(piece.position(point.0)))).collect();
        let [velocity, gradient] = [&element.upper, &element.lower]
            .map(|indices| Mat::from_fn(rule.len(), indices.len(), |q, j| bernstein::value(indices[j], rule[q].0)));

        let roots = Col::from_iter(rule.iter().map(|point| point.1.sqrt())).into_diagonal();
        let polynomials = (&roots * &gradient).thin_svd().expect("the values are finite");
        let to_modes = polynomials.U().get(.., ..MODES.min(polynomials.U().ncols())).transpose() * &roots;
        Some(Cut {
            plane,
            weights: rule.iter().map(|point| point.1).collect(),
            velocity: VectorMatrix::new(velocity.as_ref()),
            recovered: VectorMatrix::from_fn(rule.len(), element.outer, |q, j| values[q][j]),
            gradient_modes: VectorMatrix::new((&to_modes * gradient).as_ref()),
            velocity_modes: VectorMatrix::new((&to_modes * velocity).as_ref()),
            unit_modes: to_modes.row_iter().map(|row| row.sum()).collect(),
        })
    };
    (0..=INTERVALS).filter_map(cut).collect()
}

/// The lanes of one batch that lie in one layer and are cut alike.
struct Visit {
    batch: usize,
    /// A bit for each of the cells' vertices on the layer's upper plane.
    upper: usize,
    /// Each lane's box face as a share of the whole plane; zero in the other lanes.
    shares: Row<f64>,
}

/// The fields at the points of one cut.
#[derive(Zeroable)]
#[zeroable(bound = "")]
struct Points<S: Simd> {
    velocity: [Vector<S>; MAX_POINTS],
    recovered: [Vector<S>; MAX_POINTS],
    /// `[component][mode]`.
    gradient_modes: [[Vector<S>; MODES]; 3],
    velocity_modes: [Vector<S>; MODES],
}

#[inline(always)]
fn accumulate<S: Simd<Real = f64>>(
    s: S,
    points: &Points<S>,
    cut: &Cut,
    shares: S::Lanes,
    datum: f64,
    sums: &mut [S::Lanes; Moment::COUNT],
) {
    macro_rules! add {
        ($moment:expr, $a:expr, $b:expr) => {
            sums[$moment] = s.fma($a, $b, sums[$moment])
        };
    }
    for (q, &weight) in cut.weights.iter().enumerate() {
        let (weight, u, recovered) = (s.mul(shares, s.splat(weight)), points.velocity[q], points.recovered[q]);
        let p = recovered[PRESSURE];
        for (i, value) in [u[0], u[1], u[2], p].into_iter().enumerate() {
            add!(Moment::U as usize + i, weight, value);
            add!(Moment::Uu as usize + i, s.mul(weight, value), value);
            let excess = if i == 0 { s.sub(value, s.splat(datum)) } else { value };
            let square = s.mul(excess, excess);
            add!(Moment::Uuu as usize + i, s.mul(weight, excess), square);
            add!(Moment::Uuuu as usize + i, s.mul(weight, square), square);
        }
        let weighted = s.scale(weight, &u);
        add!(Moment::Uv as usize, weighted[0], u[1]);
        add!(Moment::Uw as usize, weighted[0], u[2]);
        add!(Moment::Vw as usize, weighted[1], u[2]);
        add!(Moment::Vp as usize, weighted[1], p);
        add!(Moment::EnergyFlux as usize, weighted[1], s.dot(&u, &u));
        for (i, vorticity) in [(0, recovered[0]), (2, recovered[1])] {
            add!(Moment::Ox as usize + i, weight, vorticity);
            add!(Moment::OxOx as usize + i, s.mul(weight, vorticity), vorticity);
        }
    }
    for (m, &unit) in cut.unit_modes.iter().enumerate() {
        let (weight, g) = (s.mul(shares, s.splat(unit)), &points.gradient_modes);
        let g = [g[0][m], g[1][m], g[2][m]];
        let (shear, vorticity) = ([g[0][1], g[1][1], g[2][1]], curl(s, &g)[1]);
        add!(Moment::EnergySlope as usize, shares, s.dot(&points.velocity_modes[m], &shear));
        add!(Moment::Oy as usize, weight, vorticity);
        add!(Moment::OyOy as usize, s.mul(shares, vorticity), vorticity);
        for i in 0..3 {
            add!(Moment::DuDy as usize + i, weight, shear[i]);
            add!(Moment::GradientSquared as usize, shares, s.dot(&g[i], &g[i]));
        }
    }
}

/// What all layers are sampled from.
struct PlaneSampling<'a> {
    space: &'a Space,
    u: &'a Field,
    recovery: &'a Recovery,
    directions: &'a [Point; 3],
    /// `[Visit::upper][piece]`.
    cuts: &'a [Vec<Vec<Cut>>],
}

impl PlaneSampling<'_> {
    fn layer<S: Simd<Real = f64>>(&self, s: S, visits: &[Visit], datum: &[f64]) -> Sums<f64> {
        let (element, mut points) = (&self.space.element, Points::<S>::zeroed());
        let (mut sums, mut reducer): (Sums<S::Lanes>, _) = Zeroable::zeroed();
        let (mut local, [mut polynomial, mut recovered], mut gradient): (Local<S>, [Polynomial<S>; 2], Gradient<S>) =
            Zeroable::zeroed();
        let mut components = [[S::NO_VECTOR; MAX_LOWER]; 3];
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

            for (piece, cuts) in element.pieces.iter().zip(&self.cuts[visit.upper]) {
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
                    for (from, to) in components.iter().zip(&mut points.gradient_modes) {
                        cut.gradient_modes.apply(s, from.as_flattened(), to.as_flattened_mut());
                    }
                    cut.velocity_modes.apply(s, polynomial.as_flattened(), points.velocity_modes.as_flattened_mut());
                    cut.recovered.apply(s, recovered.as_flattened(), points.recovered.as_flattened_mut());
                    kernel!(s, accumulate(s, &points, cut, shares, datum[cut.plane], &mut sums[cut.plane]));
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
        let cell = space.cell_number(batch, lane);
        let (corner, upper) = (grid.box_of(cell), grid.upper_vertices(cell, normal));
        let visits = &mut layers[corner[normal]];
        let mut of_batch = visits.iter().rev().take_while(|visit| visit.batch == batch);
        let known = of_batch.position(|visit| visit.upper == upper);
        if known.is_none() {
            visits.push(Visit { batch, upper, shares: Row::default() });
        }
        let across =
            (0..grid.dim()).filter(|&a| a != normal).map(|a| grid.axes[a].width(corner[a]) / grid.axes[a].length());
        visits.iter_mut().nth_back(known.unwrap_or(0)).expect("found or added").shares[lane] = across.product();
    }
    layers
}

pub struct PlaneAverages {
    directions: [Point; 3],
    /// `[Visit::upper][piece]`, as far as there are such visits.
    cuts: Vec<Vec<Vec<Cut>>>,
    layers: Vec<(Vec<Visit>, Sums<f64>)>,
}

impl PlaneAverages {
    pub fn heights(y: &Axis) -> Vec<f64> {
        let layer = |j: usize| (0..INTERVALS).map(move |i| y.points[j] + y.width(j) * i as f64 / INTERVALS as f64);
        (0..y.cells()).flat_map(layer).chain(y.points.last().copied()).collect()
    }

    pub fn new(space: &Space, grid: &Grid, flow: &FlowGeometry, recovery: &Recovery) -> Self {
        let (element, layers) = (&space.element, visits(space, grid, flow.normal()));
        let of_cells = |upper: usize| {
            let is_needed = layers.iter().flatten().any(|visit| visit.upper == upper);
            element.pieces.iter().filter(|_| is_needed).map(|piece| cuts(element, recovery, piece, upper)).collect()
        };
        Self {
            directions: flow.directions,
            cuts: (0..1 << (element.dim + 1)).map(of_cells).collect(),
            layers: layers.into_iter().map(|visits| (visits, Sums::default())).collect(),
        }
    }

    /// The raw moments of one level, `[height][moment]`, with `uuu` and `uuuu` about the `datum` of each height.
    /// Between two layers, both sides count equally.
    pub fn sample(&mut self, space: &Space, u: &Field, recovery: &Recovery, datum: &[f64], moments: &mut [f64]) {
        let level = PlaneSampling { space, u, recovery, directions: &self.directions, cuts: &self.cuts };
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
