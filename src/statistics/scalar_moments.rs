//! The raw moments of the scalar in one batch.

use crate::measure::{Batch, SCALAR_MOMENTS};

/// Places among `SCALAR_MOMENTS`. The fluxes are along u and v and, on a cross-section, w. A plane has the slope in
/// the place of that last one.
pub const MEAN: usize = 0;
pub const SQUARE: usize = 1;
pub const FIRST_FLUX: usize = 2;
pub const SLOPE: usize = 4;

/// One of `SCALAR_MOMENTS`, about the datum.
pub fn on_plane(batch: &Batch, height: usize, moment: usize) -> f64 {
    batch.scalar[height * SCALAR_MOMENTS + moment] / batch.samples as f64
}

pub fn on_section(batch: &Batch, node: usize, moment: usize) -> f64 {
    batch.section_scalar[node * SCALAR_MOMENTS + moment] / batch.samples as f64
}
