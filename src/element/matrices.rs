//! The constant matrices of one cell. Vector coefficients are numbered `3 node + component`.

use faer::Mat;

use super::basis::Basis;
use super::bernstein::{self, Index};
use crate::mesh::{Geometry, Point};

/// No constraint ties a scalar's ripples inside a split cell. Without more inertia they turn so fast that a step
/// takes twice the iterations.
const RIPPLE_INERTIA: f64 = 10.0;

/// The pairs of reference directions.
const PAIRS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

/// Means over the reference cell, from which any cell's matrices follow.
pub struct Matrices {
    /// `φ_i φ_j`.
    pub mass: Mat<f64>,
    /// A scalar's mass matrix: that, and `RIPPLE_INERTIA` times that of what the whole cell's polynomials leave of φ.
    pub inertia: Mat<f64>,
    /// `φ_i`.
    pub means: Vec<f64>,
    /// The coefficients of the function that is one everywhere.
    pub ones: Vec<f64>,
    /// `ψ_q ∂_r φ_j`, at `(3 q + r, j)`, for an orthonormal basis ψ of the whole cell's polynomials of one degree less.
    pub slope_modes: Mat<f64>,
    /// `∂_r φ_i ∂_s φ_j`, at `(3 i + r, 3 j + s)`.
    slopes: Mat<f64>,
    /// The same for each of the `PAIRS`, summed over its orders.
    slope_pairs: [Mat<f64>; 6],
    /// `ψ_q ∂_r φ_j`, at `(q, 3 j + r)`, for the solver's pressures ψ.
    pressure: Mat<f64>,
}

impl Matrices {
    pub(super) fn new(basis: &Basis) -> Self {
        let (rule, nodes, pressures) = (&basis.quadrature, basis.nodes.len(), basis.pressures());
        let sampled = |columns: usize, value: &dyn Fn(usize, usize) -> f64| {
            Mat::from_fn(rule.len(), columns, |q, j| rule[q].weight.sqrt() * value(q, j))
        };
        let values = sampled(nodes, &|q, j| rule[q].values[j]);
        let slopes = sampled(3 * nodes, &|q, j| rule[q].gradients[j / 3][j % 3]);
        let pressure = sampled(pressures.len(), &|q, j| bernstein::value(pressures[j], rule[q].at));
        let orthonormal = |indices: &[Index]| {
            sampled(indices.len(), &|q, j| bernstein::value(indices[j], rule[q].at)).qr().compute_thin_Q()
        };
        let (upper, modes) = (orthonormal(&basis.upper), orthonormal(&basis.lower).transpose() * &slopes);
        let ripples = &values - &upper * (upper.transpose() * &values);
        let mass = values.transpose() * &values;
        let products = slopes.transpose() * &slopes;
        let pair = |[r, s]: [usize; 2]| {
            let entry = |i: usize, j: usize| products[(3 * i + r, 3 * j + s)];
            Mat::from_fn(nodes, nodes, |i, j| entry(i, j) + f64::from(r != s) * entry(j, i))
        };
        Self {
            slope_pairs: PAIRS.map(pair),
            inertia: &mass + ripples.transpose() * &ripples * RIPPLE_INERTIA,
            slope_modes: Mat::from_fn(3 * modes.nrows(), nodes, |i, j| modes[(i / 3, 3 * j + i % 3)]),
            mass,
            means: (0..nodes).map(|i| rule.iter().map(|point| point.weight * point.values[i]).sum()).collect(),
            ones: basis.interpolation.row_iter().map(|weights| weights.sum().round()).collect(),
            slopes: products,
            pressure: pressure.transpose() * &slopes,
        }
    }

    /// `(∇φ_i, ∇φ_j)`.
    pub fn stiffness(&self, cell: &Geometry) -> Mat<f64> {
        self.weighted_stiffness(cell, [1.0; 3])
    }

    /// `Σ weights_a (∂_a φ_i, ∂_a φ_j)`.
    pub fn weighted_stiffness(&self, cell: &Geometry, weights: Point) -> Mat<f64> {
        self.combination(cell, 0.0, weights)
    }

    /// `a (φ_i, φ_j) + b (∇φ_i, ∇φ_j) + c (α² ∇φ_i, ∇φ_j)`, with the cell's own α.
    pub fn helmholtz(&self, cell: &Geometry, [a, b, c]: [f64; 3]) -> Mat<f64> {
        self.combination(cell, a, cell.scales.filter.map(|square| b + c * square))
    }

    fn combination(&self, cell: &Geometry, mass: f64, weights: Point) -> Mat<f64> {
        let metric = |&[r, s]: &[usize; 2]| (0..3).map(|c| weights[c] * cell.duals[r][c] * cell.duals[s][c]).sum();
        let mut matrix = Mat::zeros(self.mass.nrows(), self.mass.ncols());
        for (term, factor) in self.slope_pairs.iter().zip(PAIRS.iter().map(metric)).chain([(&self.mass, mass)]) {
            let factor = factor * cell.volume;
            for j in 0..matrix.ncols() {
                matrix
                    .col_as_slice_mut(j)
                    .iter_mut()
                    .zip(term.col_as_slice(j))
                    .for_each(|(to, from)| *to += factor * from);
            }
        }
        matrix
    }

    /// Turns columns of reference derivatives into columns of derivatives in space.
    fn in_space(cell: &Geometry, matrix: faer::MatRef<f64>) -> Mat<f64> {
        Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
            (0..3).map(|r| matrix[(i, j - j % 3 + r)] * cell.duals[r][j % 3]).sum()
        })
    }

    /// `(div u, div v)`.
    pub fn grad_div(&self, cell: &Geometry) -> Mat<f64> {
        Self::in_space(cell, Self::in_space(cell, self.slopes.as_ref()).transpose()) * cell.volume
    }

    /// `B = −(q, div v)`.
    pub fn divergence(&self, cell: &Geometry) -> Mat<f64> {
        Self::in_space(cell, self.pressure.as_ref()) * -cell.volume
    }
}
