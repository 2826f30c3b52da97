//! The plain differential filter, which knows nothing of the divergence.

use super::condensed::Condensed;
use super::direct::Method;
use crate::error::Result;
use crate::parallel::profile::Phase;
use crate::space::{Field, Space};

/// `M + α² K`, factored as a scalar and applied to the three components at once.
pub struct Helmholtz(Condensed<3, 3>);

impl Helmholtz {
    pub fn new(space: &Space, method: Method, alpha: f64) -> Result<Self> {
        let matrix = |cell: &_| space.element.matrices.helmholtz(cell, alpha.powi(-2), 1.0);
        Condensed::new(space, method, space.element.outer, matrix).map(Self)
    }

    /// What the filter takes out of `u`: `(M + α² K)⁻¹ α² K u`, in the full form. The filtered field keeps the
    /// boundary values of `u`.
    pub fn remainder(&mut self, space: &Space, u: &Field, remainder: &mut Field) {
        let flops = space.lanes() * space.kernels.mass.flops();
        self.0.solve(space, remainder, (Phase::Filter, flops), |batch, scratch, cell| {
            space.load(u, batch, &mut scratch.load);
            space.operators[space.batches[batch].frame].stiffness.apply(scratch.load.as_flattened(), cell);
        });
    }
}
