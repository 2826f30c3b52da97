//! Reduced NS-α (Cuff et al., Algorithm 3.3), and with α = 0 and N = 0, Navier-Stokes.
//!
//! With `w* = 2wⁿ − wⁿ⁻¹` and `ẇ = (3wⁿ⁺¹ − 4wⁿ + wⁿ⁻¹)/(2Δt)`:
//!
//! `(ẇ, v) + (α² ∇ẇ, ∇v) + (curl D_N w* × wⁿ⁺¹, v) + ν (∇(D_N w* + (N + 1)(wⁿ⁺¹ − w*)), ∇v) − (q, div v) = (f, v)`
//!
//! On a mesh that moves at the velocity `c`, the convection term is carried by `wⁿ⁺¹ − c`.

use super::filter::PlainFilter;
use crate::error::Result;
use crate::operator::{Coefficients, Equation, NEW};
use crate::solver::Options;
use crate::space::Space;
use crate::stepping::{Filters, Parameters, Scheme, SchemeKind, StepContext};

pub const REDUCED_ALPHA: SchemeKind = SchemeKind {
    model: "rns-alpha",
    scheme: "bdf2",
    order: 2,
    needs_three_dimensions: false,
    has_startups: true,
    filters: Filters { divergence_free: 0, plain: 1 },
    operator: |&Parameters { nu, dt, alpha, deconvolution, grad_div, .. }| {
        let inertia = alpha.operator(1.5 / dt);
        Coefficients { stiffness: inertia.stiffness + nu * (deconvolution + 1) as f64, grad_div, ..inertia }
    },
    lags: [0.0; 2],
    build: Bdf2::build,
};

pub const NAVIER_STOKES: SchemeKind = SchemeKind { model: "navier-stokes", filters: Filters::NONE, ..REDUCED_ALPHA };

struct Bdf2 {
    /// None if N = 0, when deconvolution changes nothing.
    filter: Option<PlainFilter>,
}

impl Bdf2 {
    fn build(model: &Parameters, space: &Space, options: Options) -> Result<Box<dyn Scheme>> {
        Ok(Box::new(Self {
            filter: (model.deconvolution > 0).then(|| PlainFilter::new(model, space, options)).transpose()?,
        }))
    }
}

impl Scheme for Bdf2 {
    fn advance(&mut self, model: &Parameters, step: &mut StepContext) -> Result<()> {
        let (Parameters { nu, dt, alpha, deconvolution, .. }, ahead) = (*model, step.extrapolated(2));
        let (sharp, viscous) = match &mut self.filter {
            Some(filter) => {
                let sharp = filter.deconvolve(step.space, ahead);
                (sharp, (deconvolution + 1) as f64 * (NEW - ahead) + sharp)
            }
            None => (ahead, NEW),
        };

        let rate = if step.is_first() && !model.euler_start { 1.5 * (NEW - step.now) / dt } else { step.rate(2) };
        let equation = alpha
            .smooth(rate, Equation::new(rate, nu * viscous))
            .convection(model.relative(sharp), model.relative(NEW));
        step.solve(Equation { grad_div: model.grad_div * NEW, ..equation })
    }
}
