//! The momentum and the scalar that pass one face of the boundary.

use std::ops::Range;

use crate::element::{MAX_PIECE, QuadraturePoint};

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
