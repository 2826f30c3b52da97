//! NS-α by fully implicit Crank-Nicolson with grad-div (Connors, Algorithm 4.1, with the sign of his equation 1.3).
//! With the divergence-free filter:
//!
//! `(uⁿ⁺¹ − uⁿ, v)/Δt + (curl uⁿ⁺¹ × F uⁿ⁺¹ + curl uⁿ × F uⁿ, v)/2 + ν (∇u^½, ∇v) + γ (div u^½, div v)
//!  − (q, div v) = (f^½, v)`
//!
//! With deconvolution, `D_N F` takes the place of `F`. Rotation acts on `F u^½`.

use super::filter::Filter;
use crate::error::Result;
use crate::operator::NEW;
use crate::solver::{Anderson, Options};
use crate::space::{Field, Form, Space};
use crate::stepping::{Filters, Parameters, Scheme, SchemeKind, StepContext};

pub const SCHEME: SchemeKind =
    SchemeKind::crank_nicolson("ns-alpha", Filters { divergence_free: 1, plain: 0 }, Implicit::build);

struct Implicit {
    filter: Filter,
    anderson: Anderson,
    smooth_now: Field,
    smooth_new: Field,
    /// `(I − F) u^½` of the last round, which leaves rotation implicit in the longest waves.
    rough: Field,
}

impl Implicit {
    fn build(model: &Parameters, space: &Space, options: Options) -> Result<Box<dyn Scheme>> {
        let filter = Filter::divergence_free(model, space, options)?;
        let [smooth_now, smooth_new, rough] = [Form::Reduced; 3].map(|form| space.zeros(form));
        Ok(Box::new(Self { filter, anderson: Anderson::new(&rough), smooth_now, smooth_new, rough }))
    }
}

impl Scheme for Implicit {
    fn advance(&mut self, model: &Parameters, step: &mut StepContext) -> Result<()> {
        self.filter.smooth(step.space, step.now, &mut self.smooth_now)?;
        step.iterate(&mut self.anderson, |step| {
            self.filter.smooth(step.space, step.new, &mut self.smooth_new)?;
            if model.rotates() {
                self.rough.set([
                    (0.5, &*step.new),
                    (0.5, step.now),
                    (-0.5, &self.smooth_new),
                    (-0.5, &self.smooth_now),
                ]);
            }
            let equation = step
                .crank_nicolson(model)
                .convection(0.5 * model.relative(NEW), model.relative(&self.smooth_new))
                .convection(0.5 * model.relative(step.now), model.relative(&self.smooth_now));
            step.solve(model.with_coriolis((NEW + step.now) / 2.0 - &self.rough, equation))
        })
    }
}
