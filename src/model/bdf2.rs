//! Reduced NS-α (Cuff et al., Algorithm 3.3), and with α = 0 and N = 0, Navier-Stokes.
//!
//! With `w* = 2wⁿ − wⁿ⁻¹` and `ẇ = (3wⁿ⁺¹ − 4wⁿ + wⁿ⁻¹)/(2Δt)`:
//!
//! `(ẇ, v) + α² (∇ẇ, ∇v) + (curl D_N w* × wⁿ⁺¹, v) + ν (∇(D_N w* + (N + 1)(wⁿ⁺¹ − w*)), ∇v) − (q, div v) = (f, v)`
//!
//! On a mesh that moves at `c` along x, the rotation term is carried by `wⁿ⁺¹ − c eₓ`.

use super::filter::Filter;
use super::{Model, Scheme, Step};
use crate::error::Result;
use crate::solver::Options;
use crate::space::{Equation, Field, Form, NEW, Space, Sum};

pub struct Bdf2 {
    /// The filter, with `w*` in its form and `D_N w*`. None if N = 0, when deconvolution changes nothing.
    filter: Option<(Filter, [Field; 2])>,
    past: Field,
    ahead: Field,
}

impl Bdf2 {
    pub fn new(model: &Model, space: &Space, options: Options) -> Result<Self> {
        let filter = (model.order > 0).then(|| Filter::plain(model, space, options)).transpose()?;
        let filter = filter.map(|filter| (filter, [Form::Full; 2].map(|form| space.zeros(form))));
        Ok(Self { filter, past: space.zeros(Form::Reduced), ahead: space.zeros(Form::Reduced) })
    }
}

impl Scheme for Bdf2 {
    fn advance(&mut self, model: &Model, step: &mut Step) -> Result<()> {
        let Model { nu, dt, alpha, order, .. } = *model;
        self.ahead.set([(2.0, step.now), (-1.0, step.before)]);
        let (sharp, viscous) = match &mut self.filter {
            Some((filter, [ahead, sharp])) => {
                step.space.expand(&self.ahead, ahead);
                filter.deconvolve(step.space, ahead, sharp)?;
                (&*sharp, (order + 1) as f64 * (NEW - &*ahead) + &*sharp)
            }
            None => (&self.ahead, NEW),
        };

        let [a, b, c] = if step.first && model.euler_start { [1.0, 1.0, 0.0] } else { [1.5, 2.0, -0.5] };
        self.past.set([(b, step.now), (c, step.before)]);
        let rate = (a * NEW - &self.past) / dt;
        let frame = Sum::uniform([model.frame, 0.0, 0.0]);
        let equation = Equation::new(rate, alpha * alpha * rate + nu * viscous).rotation(-frame + sharp, NEW - frame);
        step.solve(Equation { grad_div: model.grad_div * NEW, ..equation })
    }
}
