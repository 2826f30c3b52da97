//! Reduced NS-α (Cuff et al., Algorithm 3.3), and with α = 0 and N = 0, Navier-Stokes.
//!
//! With `w* = 2wⁿ − wⁿ⁻¹` and `ẇ = (3wⁿ⁺¹ − 4wⁿ + wⁿ⁻¹)/(2Δt)`:
//!
//! `(ẇ, v) + (α² ∇ẇ, ∇v) + (curl D_N w* × wⁿ⁺¹, v) + ν (∇(D_N w* + (N + 1)(wⁿ⁺¹ − w*)), ∇v) − (q, div v) = (f, v)`
//!
//! On a mesh that moves at the velocity `c`, the rotation term is carried by `wⁿ⁺¹ − c`.

use super::filter::PlainFilter;
use super::{Filters, Kind, Model, Scheme, Step};
use crate::error::Result;
use crate::solver::Options;
use crate::space::{Coefficients, Equation, NEW, Space};

pub const REDUCED_ALPHA: Kind = Kind {
    model: "rns-alpha",
    scheme: "bdf2",
    order: 2,
    needs_three_dimensions: false,
    has_startups: true,
    filters: Filters { divergence_free: 0, plain: 1 },
    operator: |&Model { nu, dt, alpha, order, grad_div, .. }| {
        let inertia = alpha.operator(1.5 / dt);
        Coefficients { stiffness: inertia.stiffness + nu * (order + 1) as f64, grad_div, ..inertia }
    },
    lags: [0.0; 2],
    build: Bdf2::build,
};

pub const NAVIER_STOKES: Kind = Kind { model: "navier-stokes", filters: Filters::NONE, ..REDUCED_ALPHA };

struct Bdf2 {
    /// None if N = 0, when deconvolution changes nothing.
    filter: Option<PlainFilter>,
}

impl Bdf2 {
    fn build(model: &Model, space: &Space, options: Options) -> Result<Box<dyn Scheme>> {
        Ok(Box::new(Self { filter: (model.order > 0).then(|| PlainFilter::new(model, space, options)).transpose()? }))
    }
}

impl Scheme for Bdf2 {
    fn advance(&mut self, model: &Model, step: &mut Step) -> Result<()> {
        let (Model { nu, dt, alpha, order, .. }, ahead) = (*model, step.extrapolated(2));
        let (sharp, viscous) = match &mut self.filter {
            Some(filter) => {
                let sharp = filter.deconvolve(step.space, ahead);
                (sharp, (order + 1) as f64 * (NEW - ahead) + sharp)
            }
            None => (ahead, NEW),
        };

        let rate = if step.is_first() && !model.euler_start { 1.5 * (NEW - step.now) / dt } else { step.rate(2) };
        let equation =
            alpha.smooth(rate, Equation::new(rate, nu * viscous)).rotation(model.relative(sharp), model.relative(NEW));
        step.solve(Equation { grad_div: model.grad_div * NEW, ..equation })
    }
}
