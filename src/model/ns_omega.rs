//! NS-ω with deconvolution (Manica et al., Algorithm 2.1). With the divergence-free filter and `u* = (3uⁿ − uⁿ⁻¹)/2`:
//!
//! `(uⁿ⁺¹ − uⁿ, v)/Δt + (curl D_N F u* × u^½, v) + ν (∇u^½, ∇v) − (q, div v) = (f^½, v)`

use super::filter::Filter;
use super::{Model, Scheme, Step};
use crate::error::Result;
use crate::solver::Options;
use crate::space::{Field, Form, NEW, Space};

pub struct NsOmega {
    filter: Filter,
    ahead: Field,
    smooth: Field,
}

impl NsOmega {
    pub fn new(model: &Model, space: &Space, options: Options) -> Result<Self> {
        let filter = Filter::divergence_free(model, space, options)?;
        Ok(Self { filter, ahead: space.zeros(Form::Reduced), smooth: space.zeros(Form::Reduced) })
    }
}

impl Scheme for NsOmega {
    fn advance(&mut self, model: &Model, step: &mut Step) -> Result<()> {
        self.ahead.set([(1.5, step.now), (-0.5, step.before)]);
        self.filter.smooth(step.space, &self.ahead, &mut self.smooth)?;
        step.solve(step.crank_nicolson(model).rotation(&self.smooth, (NEW + step.now) / 2.0))
    }
}
