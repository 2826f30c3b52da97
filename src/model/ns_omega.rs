//! NS-ω with deconvolution (Manica et al., Algorithm 2.1). With the divergence-free filter and `u* = (3uⁿ − uⁿ⁻¹)/2`:
//!
//! `(uⁿ⁺¹ − uⁿ, v)/Δt + (curl D_N F u* × u^½, v) + ν (∇u^½, ∇v) − (q, div v) = (f^½, v)`

use super::filter::Filter;
use crate::error::Result;
use crate::operator::NEW;
use crate::solver::Options;
use crate::space::{Field, Form, Space};
use crate::stepping::{Filters, Parameters, Scheme, SchemeKind, StepContext};

pub const SCHEME: SchemeKind =
    SchemeKind::crank_nicolson("ns-omega", Filters { divergence_free: 1, plain: 0 }, NsOmega::build);

struct NsOmega {
    filter: Filter,
    ahead: Field,
    smooth: Field,
}

impl NsOmega {
    fn build(model: &Parameters, space: &Space, options: Options) -> Result<Box<dyn Scheme>> {
        let filter = Filter::divergence_free(model, space, options)?;
        Ok(Box::new(Self { filter, ahead: space.zeros(Form::Reduced), smooth: space.zeros(Form::Reduced) }))
    }
}

impl Scheme for NsOmega {
    fn advance(&mut self, model: &Parameters, step: &mut StepContext) -> Result<()> {
        self.ahead.set(step.extrapolated(2).known());
        self.filter.smooth(step.space, &self.ahead, &mut self.smooth)?;
        step.solve(
            step.crank_nicolson(model).convection(model.relative(&self.smooth), model.relative((NEW + step.now) / 2.0)),
        )
    }
}
