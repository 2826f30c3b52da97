//! The L² projection on the discretely divergence-free fields.

use super::gmres::SHORT_RESTART;
use super::options::Options;
use super::stokes::Stokes;
use crate::error::Result;
use crate::operator::{Coefficients, Equation, NEW, Sum};
use crate::parallel::set_up;
use crate::space::{CurvedWalls, Field, Space};

pub struct DivergenceFreeProjection(Stokes);

impl DivergenceFreeProjection {
    pub fn new(space: &Space, options: Options) -> Result<Self> {
        Stokes::new(space, options, Coefficients { mass: 1.0, ..Default::default() }, SHORT_RESTART).map(Self)
    }

    /// From now on, its projections have this bulk velocity.
    pub fn control_flow(&mut self, space: &Space, bulk: f64) -> Result<()> {
        self.0.control_flow(space, bulk)
    }

    /// Projects `u`. What `projected` holds is the first guess, and gives the boundary values unless those are `curved`.
    pub fn field(
        &mut self,
        space: &Space,
        u: &Field,
        curved: Option<&CurvedWalls>,
        projected: &mut Field,
    ) -> Result<()> {
        set_up::phase("projecting the velocity", None);
        self.0.solve(space, &Equation { curved, ..Equation::new(NEW - u, Sum::default()) }, projected)
    }

    /// Projects the curl of `u`.
    pub fn curl(&mut self, space: &Space, u: &Field, projected: &mut Field) -> Result<()> {
        self.0.solve(space, &Equation { curl: -1.0 * u, ..Equation::new(NEW, Sum::default()) }, projected)
    }
}
