//! Navier-Stokes by BDF3. With `u* = 3uⁿ − 3uⁿ⁻¹ + uⁿ⁻²` and `u̇ = (11uⁿ⁺¹ − 18uⁿ + 9uⁿ⁻¹ − 2uⁿ⁻²)/(6Δt)`:
//!
//! `(u̇, v) + (curl u* × uⁿ⁺¹, v) + ν (∇uⁿ⁺¹, ∇v) − (p, div v) = (f, v)`
//!
//! Third order needs a start of second order: one Crank-Nicolson step, with a predictor for its vorticity, and then
//! one of BDF2. On a mesh that moves at the velocity `c`, the convection term is carried by `uⁿ⁺¹ − c`.

use crate::error::Result;
use crate::operator::{Coefficients, Equation, NEW, Sum};
use crate::stepping::{Filters, Parameters, Scheme, SchemeKind, StepContext};

pub const SCHEME: SchemeKind = SchemeKind {
    model: "navier-stokes",
    scheme: "bdf3",
    order: 3,
    needs_three_dimensions: false,
    has_startups: false,
    filters: Filters::NONE,
    operator: |&Parameters { nu, dt, grad_div, .. }| Coefficients {
        mass: 11.0 / 6.0 / dt,
        stiffness: nu,
        smoothing: 0.0,
        grad_div,
    },
    lags: [0.5, 0.0],
    build: |_, _, _| Ok(Box::new(Bdf3)),
};

struct Bdf3;

impl Scheme for Bdf3 {
    fn advance(&mut self, model: &Parameters, step: &mut StepContext) -> Result<()> {
        if step.is_first() {
            let (now, carrier) = (Sum::from(step.now), model.relative((NEW + step.now) / 2.0));
            step.solve(step.crank_nicolson(model).convection(model.relative(now), carrier))?;
            let predicted = step.new.clone();
            return step
                .solve(step.crank_nicolson(model).convection(model.relative((now + &predicted) / 2.0), carrier));
        }
        let equation = Equation::new(step.rate(3), model.nu * NEW)
            .convection(model.relative(step.extrapolated(3)), model.relative(NEW));
        step.solve(Equation { grad_div: model.grad_div * NEW, ..equation })
    }
}
