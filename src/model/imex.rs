//! NS-α with a lagged plain filter (Cuff et al., 4.3). With `u* = (3uⁿ − uⁿ⁻¹)/2`:
//!
//! `(uⁿ⁺¹ − uⁿ, v)/Δt + (curl u^½ × F u*, v) + ν (∇u^½, ∇v) − (p, div v) = (f^½, v)`
//!
//! It is not known to be stable.

use super::filter::Filter;
use super::{Filters, Kind, Model, Scheme, Step};
use crate::error::Result;
use crate::solver::Options;
use crate::space::{Field, Form, NEW, Space};

pub const KIND: Kind =
    Kind { scheme: "imex", ..Kind::crank_nicolson("ns-alpha", Filters { divergence_free: 0, plain: 1 }, Imex::build) };

struct Imex {
    filter: Filter,
    reduced: Field,
    ahead: Field,
    smooth: Field,
}

impl Imex {
    fn build(model: &Model, space: &Space, options: Options) -> Result<Box<dyn Scheme>> {
        let [reduced, ahead, smooth] = [Form::Reduced, Form::Full, Form::Full].map(|form| space.zeros(form));
        Ok(Box::new(Self { filter: Filter::plain(model, space, options)?, reduced, ahead, smooth }))
    }
}

impl Scheme for Imex {
    fn advance(&mut self, model: &Model, step: &mut Step) -> Result<()> {
        self.reduced.set(step.extrapolated(2).known());
        step.space.expand(&self.reduced, &mut self.ahead);
        self.filter.smooth(step.space, &self.ahead, &mut self.smooth)?;
        step.solve(
            step.crank_nicolson(model).rotation(model.relative((NEW + step.now) / 2.0), model.relative(&self.smooth)),
        )
    }
}
