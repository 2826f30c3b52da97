//! Navier-Stokes by extrapolated Crank-Nicolson (Cuff et al., 4.5). With `u* = (3uⁿ − uⁿ⁻¹)/2`:
//!
//! `(uⁿ⁺¹ − uⁿ, v)/Δt + (curl u* × u^½, v) + ν (∇u^½, ∇v) − (p, div v) = (f^½, v)`

use crate::error::Result;
use crate::operator::NEW;
use crate::stepping::{Filters, Parameters, Scheme, SchemeKind, StepContext};

pub const SCHEME: SchemeKind =
    SchemeKind::crank_nicolson("navier-stokes", Filters::NONE, |_, _, _| Ok(Box::new(Extrapolated)));

struct Extrapolated;

impl Scheme for Extrapolated {
    fn advance(&mut self, model: &Parameters, step: &mut StepContext) -> Result<()> {
        let ahead = step.extrapolated(2);
        step.solve(step.crank_nicolson(model).convection(model.relative(ahead), model.relative((NEW + step.now) / 2.0)))
    }
}
