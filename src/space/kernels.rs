//! All tables of one precision: the element's, and those of this rank's cells.

use std::collections::HashMap;

use faer::Mat;
use faer::linalg::solvers::Solve;
use rayon::prelude::*;

use super::batch::Batch;
use super::cross::CrossProduct;
use super::frame::Frame;
use super::simd::{Real, width};
use super::sparse::Chain;
use super::table::{ScalarTable, VectorTable};
use crate::element::bernstein::{self, Index};
use crate::element::{Element, quadrature};
use crate::mesh::Geometry;

/// The most points in a piece's quadrature rule.
pub const MAX_POINTS: usize = 44;

/// The element's integrals are over a cell of volume one.
pub struct Kernels<T> {
    pub frames: Vec<Frame<T>>,
    /// The frame of each pack of each batch.
    pub(super) frame_numbers: Vec<u32>,
    /// For each coefficient of a derivative, the coefficients one step toward each vertex.
    pub(super) raised: Vec<[usize; 4]>,
    /// The mean reference gradient of each outer node's basis function; those of the inner ones vanish.
    pub(super) mean_slopes: Vec<[T; 3]>,
    /// `Matrices::slope_modes`, and its transpose.
    pub(super) to_slopes: VectorTable<T>,
    pub(super) from_slopes: VectorTable<T>,
    /// The macro-cell reduction, and its transpose.
    pub(super) extension: Chain<T>,
    pub(super) restriction: Chain<T>,
    pub mass: VectorTable<T>,
    pub(super) scalar_mass: ScalarTable<T>,
    /// On a piece, between derivatives and derivatives, and between velocities (rows) and derivatives.
    pub lower_mass: ScalarTable<T>,
    pub(super) tensor_mass: VectorTable<T>,
    pub mixed_mass: VectorTable<T>,
    /// A vorticity times a velocity, and a velocity times a velocity.
    pub(super) curl_cross: CrossProduct<T>,
    pub(super) field_cross: CrossProduct<T>,
    /// On a piece: values at its quadrature points, moments from them, and the projection on one degree less.
    pub at_points: VectorTable<T>,
    pub from_points: VectorTable<T>,
    pub project_lower: ScalarTable<T>,
    pub recovery: ScalarTable<T>,
}

/// The distinct frames, and the number of each pack's.
fn frames<T: Real>(element: &Element, batches: &[Batch], shapes: &[Geometry]) -> (Vec<Frame<T>>, Vec<u32>) {
    let (mut distinct, mut known) = (Vec::new(), HashMap::new());
    let packs = batches.iter().flat_map(|batch| batch.shapes.chunks(width::<T>()));
    let numbers = packs.map(|lanes| {
        *known.entry(lanes).or_insert_with(|| {
            distinct.push(if lanes.iter().all(|&shape| shape == lanes[0]) { &lanes[..1] } else { lanes });
            distinct.len() as u32 - 1
        })
    });
    let numbers = numbers.collect();
    let frame = |lanes: &&[u32]| Frame::new(element, lanes.iter().map(|&shape| shapes[shape as usize]).collect());
    (distinct.par_iter().map(frame).collect(), numbers)
}

impl<T: Real> Kernels<T> {
    pub fn new(element: &Element, batches: &[Batch], shapes: &[Geometry]) -> Self {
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
        let (frames, frame_numbers) = frames(element, batches, shapes);
        Self {
            frames,
            frame_numbers,
            raised: lower.iter().map(|&index| [0, 1, 2, 3].map(|v| raise(index, v))).collect(),
            to_slopes: VectorTable::new(element.matrices.slope_modes.as_ref()),
            from_slopes: VectorTable::new(element.matrices.slope_modes.transpose()),
            extension: Chain::new(&element.reduction.chain),
            restriction: Chain::new(&element.reduction.transposed_chain()),
            mass: VectorTable::new(element.matrices.mass.as_ref()),
            scalar_mass: ScalarTable::new(element.matrices.inertia.as_ref()),
            lower_mass: ScalarTable::new((element.lower_mass() * share).as_ref()),
            tensor_mass: VectorTable::new((element.lower_mass() * share).as_ref()),
            mean_slopes: (0..element.outer).map(|node| [0, 1, 2].map(|r| T::nearest(mean_slope(node, r)))).collect(),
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
