//! NS-α with a lagged plain filter (Cuff et al., 4.3). With `u* = (3uⁿ − uⁿ⁻¹)/2`:
//!
//! `(uⁿ⁺¹ − uⁿ, v)/Δt + (curl u^½ × F u*, v) + ν (∇u^½, ∇v) − (p, div v) = (f^½, v)`
//!
//! It is not known to be stable.

use super::filter::PlainFilter;
use super::{Filters, Kind, Model, Scheme, Step};
use crate::error::Result;
use crate::solver::Options;
use crate::space::{NEW, Space};

pub const KIND: Kind =
    Kind { scheme: "imex", ..Kind::crank_nicolson("ns-alpha", Filters { divergence_free: 0, plain: 1 }, Imex::build) };

struct Imex(PlainFilter);

impl Imex {
    fn build(model: &Model, space: &Space, options: Options) -> Result<Box<dyn Scheme>> {
        Ok(Box::new(Self(PlainFilter::new(model, space, options)?)))
    }
}

impl Scheme for Imex {
    fn advance(&mut self, model: &Model, step: &mut Step) -> Result<()> {
        let smooth = self.0.smooth(step.space, step.extrapolated(2));
        step.solve(step.crank_nicolson(model).rotation(model.relative((NEW + step.now) / 2.0), model.relative(smooth)))
    }
}
