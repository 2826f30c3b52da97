//! The momentum and the scalar that pass one face of the boundary.

use std::ops::Range;

use faer::Mat;
use faer::linalg::solvers::Solve;
use itertools::Itertools;

use crate::element::{Element, MAX_PIECE, QuadraturePoint, bernstein};
use crate::space::Side;

/// The force of the fluid on the boundary, and then the scalar's flow into the fluid.
pub type Flux = [f64; 4];
pub const FORCE: Range<usize> = 0..3;
pub const HEAT: usize = 3;

/// At each of a cell's outer nodes.
pub(super) type AtNodes = [Flux; MAX_PIECE];

/// What passes one face.
#[derive(Clone, Copy, Default)]
pub struct FaceFlux {
    /// With the basis functions of its cell's outer nodes. They add up to the whole.
    pub moments: AtNodes,
    /// What the fluid carries out. The scalar counts from the middle of its range.
    pub carried: Flux,
    /// The part of the nodes' residuals that the derivatives on this face account for.
    pub(super) explained: AtNodes,
}

impl FaceFlux {
    /// Adds what a point of its rule stands for to one component.
    pub(super) fn add(&mut self, point: &QuadraturePoint, component: usize, flux: f64, in_residual: f64) {
        for ((moment, explained), value) in self.moments.iter_mut().zip(&mut self.explained).zip(&point.values) {
            moment[component] += value * flux;
            explained[component] += value * in_residual;
        }
    }

    pub(super) fn clear(&mut self, components: Range<usize>) {
        let fluxes = self.moments.iter_mut().chain(&mut self.explained).chain([&mut self.carried]);
        fluxes.for_each(|flux| flux[components.clone()].fill(0.0));
    }
}

/// A face's flux at some points, as the polynomial of the pressure's degree that has its moments.
pub(super) struct FluxValues(Vec<Mat<f64>>);

impl FluxValues {
    /// `points` gives those on the face opposite a vertex.
    pub fn new(element: &Element, points: impl Fn(usize) -> Vec<[f64; 4]>) -> Self {
        let of_side = |side: usize| {
            let lower = element.pressure_indices().into_iter().filter(|index| index[side] == 0).collect_vec();
            let at = |points: &[[f64; 4]]| {
                Mat::from_fn(points.len(), lower.len(), |i, j| bernstein::value(lower[j], points[i]))
            };
            let rule = &element.faces[side];
            let at_rule = at(&rule.iter().map(|point| point.at).collect_vec());
            let mass = Mat::from_fn(lower.len(), rule.len(), |j, q| rule[q].weight * at_rule[(q, j)]) * &at_rule;
            let raised = &element.interpolation * at(&element.nodes);
            let on_face = |j: usize, node: usize| f64::from(element.shared[node][side] == 0) * raised[(node, j)];
            at(&points(side)) * mass.partial_piv_lu().solve(Mat::from_fn(lower.len(), element.outer, on_face))
        };
        Self((0..=element.dim).map(of_side).collect())
    }

    /// At each point, times the face's area.
    pub fn of(&self, side: &Side, face: &FaceFlux) -> impl Iterator<Item = Flux> {
        self.0[side.side].row_iter().map(|weights| {
            std::array::from_fn(|c| weights.iter().zip(&face.moments).map(|(weight, moment)| weight * moment[c]).sum())
        })
    }
}
