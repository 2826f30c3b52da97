//! The L² projection on the discretely divergence-free fields.

use super::gmres::SHORT_RESTART;
use super::options::Options;
use super::stokes::Stokes;
use crate::error::Result;
use crate::operator::{Coefficients, Equation, NEW, Sum};
use crate::parallel::set_up;
use crate::space::{Field, Space};

pub struct DivergenceFreeProjection(Stokes);

impl DivergenceFreeProjection {
    pub fn new(space: &Space, options: Options) -> Result<Self> {
        Stokes::new(space, options, Coefficients { mass: 1.0, ..Default::default() }, SHORT_RESTART).map(Self)
    }

    /// Projects `u`. What `projected` holds is the first guess, and gives the boundary values.
    pub fn field(&mut self, space: &Space, u: &Field, projected: &mut Field) -> Result<()> {
        set_up::phase("projecting the velocity", None);
        self.0.solve(space, &Equation::new(NEW - u, Sum::default()), projected)
    }

    /// Projects the curl of `u`.
    pub fn curl(&mut self, space: &Space, u: &Field, projected: &mut Field) -> Result<()> {
        self.0.solve(space, &Equation { curl: -1.0 * u, ..Equation::new(NEW, Sum::default()) }, projected)
    }
}
