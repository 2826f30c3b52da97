//! Calculus on a batch of cells: the reduction, and derivatives and integrals of Bernstein polynomials.

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::batch::Frame;
use super::cross::CrossProduct;
use super::simd::{Isa, Lanes, Vector, dispatch};
use super::table::{ScalarTable, VectorTable};
use crate::element::bernstein::{self, Index};
use crate::element::{Element, MAX_LOWER, MAX_NODES, MAX_PIECE, Piece, quadrature};

/// Coefficients at all the nodes of a batch of cells.
pub type Local = [Vector; MAX_NODES];
/// Bernstein coefficients on one piece.
pub type Polynomial = [Vector; MAX_PIECE];
/// `[coefficient][component]`: the gradient of each velocity component on one piece.
pub type Gradient = [[Vector; 3]; MAX_LOWER];

pub const NO_VECTOR: Vector = [Lanes::ZERO; 3];
/// The most points in a piece's quadrature rule.
pub const MAX_POINTS: usize = 44;
/// The outer coefficients and the bubbles of the largest element.
pub const MAX_REDUCED: usize = 66;

/// An element's tables, packed for batches. Integrals are over a cell of volume one.
pub struct Kernels {
    outer: usize,
    nodes: usize,
    degree: f64,
    /// For each coefficient of a derivative, the coefficients one step toward each vertex.
    raised: Vec<[usize; 4]>,
    extension: ScalarTable,
    restriction: ScalarTable,
    pub mass: VectorTable,
    /// On a piece, between derivatives and derivatives, and between velocities (rows) and derivatives.
    pub lower_mass: ScalarTable,
    pub mixed_mass: VectorTable,
    /// A vorticity times a velocity, and a velocity times a velocity.
    pub curl_cross: CrossProduct,
    pub field_cross: CrossProduct,
    /// On a piece: values at its quadrature points, moments from them, and the projection on one degree less.
    pub at_points: VectorTable,
    pub from_points: VectorTable,
    pub project_lower: ScalarTable,
    pub recovery: ScalarTable,
    /// For each face, the weights of a rule and all basis functions at its points.
    pub faces: Vec<Vec<(f64, Vec<f64>)>>,
}

#[inline(always)]
fn transform(s: impl Isa, matrix: &[Vector; 3], by_rows: bool, from: &[Vector], to: &mut [Vector]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to = if by_rows { s.rows_times(matrix, from) } else { s.columns_times(matrix, from) };
    }
}

#[inline(always)]
fn extract(s: impl Isa, piece: &Piece, local: &Local, polynomial: &mut Polynomial) {
    let mut last = usize::MAX;
    for entry in &piece.entries {
        let (weight, sum) = (Lanes::splat(entry.weight), &mut polynomial[entry.coefficient]);
        let value = &local[entry.node];
        *sum = if entry.coefficient == last { s.axpy(weight, value, sum) } else { s.scale(weight, value) };
        last = entry.coefficient;
    }
}

#[inline(always)]
fn deposit(s: impl Isa, piece: &Piece, factor: Lanes, moments: &Polynomial, local: &mut Local) {
    for entry in &piece.entries {
        let weight = s.mul(factor, Lanes::splat(entry.weight));
        local[entry.node] = s.axpy(weight, &moments[entry.coefficient], &local[entry.node]);
    }
}

/// A velocity's polynomial on a piece.
pub fn on_piece(piece: &Piece, local: &Local, polynomial: &mut Polynomial) {
    dispatch!(|s| extract(s, piece, local, polynomial));
}

/// Adds `factor` times a piece's moments to a cell's load: the transpose of `on_piece`.
pub fn add_from_piece(piece: &Piece, factor: Lanes, moments: &Polynomial, local: &mut Local) {
    dispatch!(|s| deposit(s, piece, factor, moments, local));
}

#[inline(always)]
pub fn curl(s: impl Isa, g: &[Vector; 3]) -> Vector {
    [s.sub(g[2][1], g[1][2]), s.sub(g[0][2], g[2][0]), s.sub(g[1][0], g[0][1])]
}

impl Kernels {
    pub fn new(element: &Element) -> Self {
        let (dim, upper, lower) = (element.dim, &element.upper, &element.lower);
        let share = 1.0 / element.pieces.len() as f64;
        let rule = quadrature::rule(dim);
        let raise = |index: Index, v: usize| {
            bernstein::position(upper, bernstein::add(index, bernstein::unit(if v <= dim { v } else { 0 })))
        };
        let lower_moments =
            Mat::from_fn(lower.len(), rule.len(), |i, q| rule[q].1 * bernstein::value(lower[i], rule[q].0));
        let face = |side: usize| {
            let inside =
                |at: [f64; 4]| [0, 1, 2, 3].map(|v| if v == side { 0.0 } else { at[v - usize::from(v > side)] });
            quadrature::rule(dim - 1).into_iter().map(|(at, weight)| (weight, element.values(inside(at)))).collect()
        };
        Self {
            outer: element.outer,
            nodes: element.nodes.len(),
            degree: element.degree as f64,
            raised: lower.iter().map(|&index| [0, 1, 2, 3].map(|v| raise(index, v))).collect(),
            extension: ScalarTable::new(element.reduction.extension.as_ref()),
            restriction: ScalarTable::new(element.reduction.extension.transpose()),
            mass: VectorTable::new(element.matrices.mass.as_ref()),
            lower_mass: ScalarTable::new((element.lower_mass() * share).as_ref()),
            mixed_mass: VectorTable::from_fn(upper.len(), lower.len(), |i, j| {
                share * bernstein::product_mean(dim, upper[i], lower[j])
            }),
            curl_cross: CrossProduct::new(element, lower),
            field_cross: CrossProduct::new(element, upper),
            at_points: VectorTable::from_fn(rule.len(), upper.len(), |q, j| bernstein::value(upper[j], rule[q].0)),
            from_points: VectorTable::from_fn(upper.len(), rule.len(), |i, q| {
                share * rule[q].1 * bernstein::value(upper[i], rule[q].0)
            }),
            project_lower: ScalarTable::new(element.lower_mass().partial_piv_lu().solve(lower_moments).as_ref()),
            recovery: ScalarTable::new(element.reduction.recovery.as_ref()),
            faces: (0..=dim).map(face).collect(),
        }
    }

    /// Fills in the inner coefficients from the outer ones and the bubbles: `J (E J⁻¹ outer + Z bubbles)`.
    pub fn expand(&self, frame: &Frame, bubbles: &[Lanes], local: &mut Local) {
        let (outer, inner) = local[..self.nodes].split_at_mut(self.outer);
        let (mut pulled, mut extended) = ([NO_VECTOR; MAX_REDUCED / 3], [NO_VECTOR; MAX_NODES - MAX_PIECE]);
        dispatch!(|s| transform(s, &frame.duals, true, outer, &mut pulled));
        pulled.as_flattened_mut()[3 * self.outer..][..bubbles.len()].copy_from_slice(bubbles);
        self.extension.apply(pulled.as_flattened(), extended.as_flattened_mut());
        dispatch!(|s| transform(s, &frame.edges, false, &extended, inner));
    }

    /// The inner part of a load, tested with the reference cell's components: `Jᵀ load`.
    pub fn pull_inner_load(&self, frame: &Frame, load: &Local) -> [Vector; MAX_NODES - MAX_PIECE] {
        let mut pulled = [NO_VECTOR; MAX_NODES - MAX_PIECE];
        dispatch!(|s| transform(s, &frame.edges, true, &load[self.outer..self.nodes], &mut pulled));
        pulled
    }

    /// The transpose of `expand`: a load on all nodes as one on the outer nodes, then the bubbles.
    pub fn reduce(&self, frame: &Frame, load: &Local, reduced: &mut [Vector; MAX_REDUCED / 3]) {
        #[inline(always)]
        fn push(s: impl Isa, duals: &[Vector; 3], load: &[Vector], reduced: &mut [Vector]) {
            for (reduced, load) in reduced.iter_mut().zip(load) {
                let moved = s.columns_times(duals, reduced);
                *reduced = [s.add(load[0], moved[0]), s.add(load[1], moved[1]), s.add(load[2], moved[2])];
            }
        }
        self.restriction.apply(self.pull_inner_load(frame, load).as_flattened(), reduced.as_flattened_mut());
        dispatch!(|s| push(s, &frame.duals, &load[..self.outer], reduced));
    }

    /// Of `expand` or `reduce`, for one cell.
    pub fn reduction_flops(&self) -> usize {
        self.extension.flops() + 18 * self.nodes
    }

    /// Of `gradient`, for one piece of one cell.
    pub fn gradient_flops(&self) -> usize {
        54 * self.raised.len()
    }

    #[inline(always)]
    fn slopes(&self, s: impl Isa, frame: &Frame, piece: &Piece) -> [Vector; 3] {
        let mut slopes = [NO_VECTOR; 3];
        for (slope, [a, b, c]) in slopes.iter_mut().zip(&piece.slopes[1..]) {
            let reference =
                [Lanes::splat(a * self.degree), Lanes::splat(b * self.degree), Lanes::splat(c * self.degree)];
            *slope = s.columns_times(&frame.duals, &reference);
        }
        slopes
    }

    #[inline(always)]
    fn derivative(s: impl Isa, slopes: &[Vector; 3], raised: &[usize; 4], u: &Polynomial) -> [Vector; 3] {
        let (base, mut gradient) = (&u[raised[0]], [NO_VECTOR; 3]);
        let (a, b, c) = (&u[raised[1]], &u[raised[2]], &u[raised[3]]);
        for k in 0..3 {
            gradient[k] = s.columns_times(slopes, &[s.sub(a[k], base[k]), s.sub(b[k], base[k]), s.sub(c[k], base[k])]);
        }
        gradient
    }

    /// The Bernstein coefficients of a piece's gradient.
    pub fn gradient(&self, frame: &Frame, piece: &Piece, u: &Polynomial, gradient: &mut Gradient) {
        dispatch!(|s| {
            let slopes = self.slopes(s, frame, piece);
            for (gradient, raised) in gradient.iter_mut().zip(&self.raised) {
                *gradient = Self::derivative(s, &slopes, raised, u);
            }
        });
    }

    /// The Bernstein coefficients of a piece's curl.
    pub fn curl(&self, frame: &Frame, piece: &Piece, u: &Polynomial, vorticity: &mut Polynomial) {
        dispatch!(|s| {
            let slopes = self.slopes(s, frame, piece);
            for (vorticity, raised) in vorticity.iter_mut().zip(&self.raised) {
                *vorticity = curl(s, &Self::derivative(s, &slopes, raised, u));
            }
        });
    }
}
