//! NS-α with a lagged plain filter (Cuff et al., 4.3). With `u* = (3uⁿ − uⁿ⁻¹)/2`:
//!
//! `(uⁿ⁺¹ − uⁿ, v)/Δt + (curl u^½ × F u*, v) + ν (∇u^½, ∇v) − (p, div v) = (f^½, v)`
//!
//! Rotation acts on `u^½ − (I − F) u*`. The scheme is not known to be stable.

use super::filter::PlainFilter;
use crate::error::Result;
use crate::operator::NEW;
use crate::solver::Options;
use crate::space::Space;
use crate::stepping::{Filters, Parameters, Scheme, SchemeKind, StepContext};

pub const SCHEME: SchemeKind = SchemeKind {
    scheme: "imex",
    ..SchemeKind::crank_nicolson("ns-alpha", Filters { divergence_free: 0, plain: 1 }, Imex::build)
};

struct Imex(PlainFilter);

impl Imex {
    fn build(model: &Parameters, space: &Space, options: Options) -> Result<Box<dyn Scheme>> {
        Ok(Box::new(Self(PlainFilter::new(model, space, options)?)))
    }
}

impl Scheme for Imex {
    fn advance(&mut self, model: &Parameters, step: &mut StepContext) -> Result<()> {
        let (ahead, middle) = (step.extrapolated(2), (NEW + step.now) / 2.0);
        let smooth = self.0.smooth(step.space, ahead);
        let equation = step.crank_nicolson(model).convection(model.relative(middle), model.relative(smooth));
        step.solve(model.with_coriolis(middle - ahead + smooth, equation))
    }
}
