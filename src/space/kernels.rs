//! The matrices that the kernels read, in one precision: the element's, and the metrics of this rank's cells.

use std::collections::HashMap;

use faer::Mat;
use faer::linalg::solvers::Solve;
use rayon::prelude::*;

use super::batch::CellBatch;
use super::metrics::Metrics;
use super::product::CrossProduct;
use super::sparse_sums::SparseSums;
use crate::element::bernstein::{self, Index};
use crate::element::{Element, quadrature};
use crate::mesh::Geometry;
use crate::parallel::set_up;
use crate::simd::{Real, ScalarMatrix, VectorMatrix, width};

/// The most points in a piece's quadrature rule.
pub const MAX_POINTS: usize = 44;

/// The element's integrals are over a cell of volume one.
pub struct Kernels<T> {
    pub metrics: Vec<Metrics<T>>,
    /// The metrics of each pack of each batch.
    pub metrics_numbers: Vec<u32>,
    /// For each coefficient of a derivative, the coefficients one step toward each vertex.
    pub raised: Vec<[usize; 4]>,
    /// The mean reference gradient of each outer node's basis function; those of the inner ones vanish.
    pub mean_slopes: Vec<[T; 3]>,
    /// `Matrices::slope_modes`, and its transpose.
    pub to_slopes: VectorMatrix<T>,
    pub from_slopes: VectorMatrix<T>,
    /// The macro-cell reduction, and its transpose.
    pub extension: SparseSums<T>,
    pub restriction: SparseSums<T>,
    pub mass: VectorMatrix<T>,
    pub scalar_mass: ScalarMatrix<T>,
    /// On a piece, between derivatives and derivatives, and between velocities (rows) and derivatives.
    pub lower_mass: ScalarMatrix<T>,
    pub tensor_mass: VectorMatrix<T>,
    pub mixed_mass: VectorMatrix<T>,
    /// A vorticity times a velocity, and a velocity times a velocity.
    pub curl_cross: CrossProduct<T>,
    pub field_cross: CrossProduct<T>,
    /// On a piece: values at its quadrature points, moments from them, and the projection on one degree less.
    pub at_points: VectorMatrix<T>,
    pub from_points: VectorMatrix<T>,
    pub project_lower: ScalarMatrix<T>,
    pub recovery: ScalarMatrix<T>,
}

/// The distinct metrics, and the number of each pack's.
fn metrics<T: Real>(element: &Element, batches: &[CellBatch], shapes: &[Geometry]) -> (Vec<Metrics<T>>, Vec<u32>) {
    set_up::phase("tabulating the cells", None);
    let (mut distinct, mut known) = (Vec::new(), HashMap::new());
    let packs = batches.iter().flat_map(|batch| batch.shapes.chunks(width::<T>()));
    let numbers = packs.map(|lanes| {
        *known.entry(lanes).or_insert_with(|| {
            distinct.push(if lanes.iter().all(|&shape| shape == lanes[0]) { &lanes[..1] } else { lanes });
            distinct.len() as u32 - 1
        })
    });
    let numbers = numbers.collect();
    let metrics = |lanes: &&[u32]| Metrics::new(element, lanes.iter().map(|&shape| shapes[shape as usize]).collect());
    (distinct.par_iter().map(metrics).collect(), numbers)
}

impl<T: Real> Kernels<T> {
    pub fn new(element: &Element, batches: &[CellBatch], shapes: &[Geometry]) -> Self {
        let (dim, upper, lower) = (element.dim, &element.upper, &element.lower);
        let share = 1.0 / element.pieces.len() as f64;
        let mean_slope =
            |node: usize, r: usize| element.quadrature.iter().map(|q| q.weight * q.gradients[node][r]).sum();
        let rule = quadrature::rule(dim);
        let raise = |index: Index, v: usize| {
            bernstein::position(upper, bernstein::add(index, bernstein::unit(if v <= dim { v } else { 0 })))
        };
        let lower_moments =
            Mat::from_fn(lower.len(), rule.len(), |i, q| rule[q].1 * bernstein::value(lower[i], rule[q].0));
        let (metrics, metrics_numbers) = metrics(element, batches, shapes);
        Self {
            metrics,
            metrics_numbers,
            raised: lower.iter().map(|&index| [0, 1, 2, 3].map(|v| raise(index, v))).collect(),
            to_slopes: VectorMatrix::new(element.matrices.slope_modes.as_ref()),
            from_slopes: VectorMatrix::new(element.matrices.slope_modes.transpose()),
            extension: SparseSums::new(&element.reduction.chain),
            restriction: SparseSums::new(&element.reduction.transposed_chain()),
            mass: VectorMatrix::new(element.matrices.mass.as_ref()),
            scalar_mass: ScalarMatrix::new(element.matrices.inertia.as_ref()),
            lower_mass: ScalarMatrix::new((element.lower_mass() * share).as_ref()),
            tensor_mass: VectorMatrix::new((element.lower_mass() * share).as_ref()),
            mean_slopes: (0..element.outer).map(|node| [0, 1, 2].map(|r| T::nearest(mean_slope(node, r)))).collect(),
            mixed_mass: VectorMatrix::from_fn(upper.len(), lower.len(), |i, j| {
                share * bernstein::product_mean(dim, upper[i], lower[j])
            }),
            curl_cross: CrossProduct::new(element, lower),
            field_cross: CrossProduct::new(element, upper),
            at_points: VectorMatrix::from_fn(rule.len(), upper.len(), |q, j| bernstein::value(upper[j], rule[q].0)),
            from_points: VectorMatrix::from_fn(upper.len(), rule.len(), |i, q| {
                share * rule[q].1 * bernstein::value(upper[i], rule[q].0)
            }),
            project_lower: ScalarMatrix::new(element.lower_mass().partial_piv_lu().solve(lower_moments).as_ref()),
            recovery: ScalarMatrix::new(element.reduction.recovery.as_ref()),
        }
    }

    /// Of the reduction or its transpose, for one cell.
    pub fn reduction_flops(&self, element: &Element) -> usize {
        self.extension.flops() + 18 * element.nodes.len()
    }

    /// Of a gradient, for one piece of one cell.
    pub fn gradient_flops(&self) -> usize {
        54 * self.raised.len()
    }
}
