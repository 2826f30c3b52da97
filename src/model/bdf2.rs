//! Reduced NS-α (Cuff et al., Algorithm 3.3), and with α = 0 and N = 0, Navier-Stokes.
//!
//! With `w* = 2wⁿ − wⁿ⁻¹` and `ẇ = (3wⁿ⁺¹ − 4wⁿ + wⁿ⁻¹)/(2Δt)`:
//!
//! `(ẇ, v) + α² (∇ẇ, ∇v) + (curl D_N w* × wⁿ⁺¹, v) + ν (∇(D_N w* + (N + 1)(wⁿ⁺¹ − w*)), ∇v) − (q, div v) = (f, v)`
//!
//! On a mesh that moves at the velocity `c`, the rotation term is carried by `wⁿ⁺¹ − c`.

use super::filter::Filter;
use super::{Model, Scheme, Step};
use crate::error::Result;
use crate::solver::Options;
use crate::space::{Equation, Field, Form, NEW, Space, Sum};

pub struct Bdf2 {
    /// None if N = 0, when deconvolution changes nothing.
    deconvolution: Option<Deconvolution>,
}

/// The filter, with `w*` in both forms, and `D_N w*`.
struct Deconvolution {
    filter: Filter,
    reduced: Field,
    ahead: Field,
    sharp: Field,
}

impl Bdf2 {
    pub fn new(model: &Model, space: &Space, options: Options) -> Result<Self> {
        let deconvolution = |filter| {
            let [reduced, ahead, sharp] = [Form::Reduced, Form::Full, Form::Full].map(|form| space.zeros(form));
            Deconvolution { filter, reduced, ahead, sharp }
        };
        let filter = (model.order > 0).then(|| Filter::plain(model, space, options)).transpose()?;
        Ok(Self { deconvolution: filter.map(deconvolution) })
    }
}

impl Scheme for Bdf2 {
    fn advance(&mut self, model: &Model, step: &mut Step) -> Result<()> {
        let (Model { nu, dt, alpha, order, .. }, now, before) = (*model, step.now, step.before);
        let (sharp, viscous) = match &mut self.deconvolution {
            Some(Deconvolution { filter, reduced, ahead, sharp }) => {
                reduced.set([(2.0, now), (-1.0, before)]);
                step.space.expand(reduced, ahead);
                filter.deconvolve(step.space, ahead, sharp)?;
                (Sum::from(&*sharp), (order + 1) as f64 * (NEW - &*ahead) + &*sharp)
            }
            None => (2.0 * now - before, NEW),
        };

        let rate = match step.first && model.euler_start {
            true => (NEW - now) / dt,
            false => (1.5 * NEW - 2.0 * now + 0.5 * before) / dt,
        };
        let frame = Sum::uniform(model.frame);
        let equation = Equation::new(rate, alpha * alpha * rate + nu * viscous).rotation(sharp - frame, NEW - frame);
        step.solve(Equation { grad_div: model.grad_div * NEW, ..equation })
    }
}
