//! The NS-α and NS-α-deconvolution schemes that conserve energy and helicity (Rebholz and Miles, Algorithms 3.1
//! and 5.2). With the divergence-free filter, and `curl_h` the projection of the curl on the divergence-free fields:
//!
//! `(uⁿ⁺¹ − uⁿ, v)/Δt + (curl_h u^½ × D_N F u^½, v) + ν (∇u^½, ∇v) − (p, div v) = (f^½, v)`
//!
//! Without viscosity and force, it keeps the model energy `(u, D_N F u)/2` and the helicity `(u, curl u)`.
//! Rotation acts on `D_N F u^½` too, and so keeps that energy.

use super::filter::Filter;
use crate::error::Result;
use crate::operator::{Convection, NEW};
use crate::solver::{Anderson, DivergenceFreeProjection, Options};
use crate::space::{Field, Form, Space};
use crate::stepping::{Filters, Parameters, Scheme, SchemeKind, StepContext};

pub const SCHEME: SchemeKind = SchemeKind {
    scheme: "conservative",
    needs_three_dimensions: true,
    ..SchemeKind::crank_nicolson("ns-alpha", Filters { divergence_free: 2, plain: 0 }, Conservative::build)
};

struct Conservative {
    filter: Filter,
    projection: DivergenceFreeProjection,
    anderson: Anderson,
    middle: Field,
    smooth: Field,
    vorticity: Field,
}

impl Conservative {
    fn build(model: &Parameters, space: &Space, options: Options) -> Result<Box<dyn Scheme>> {
        let (filter, projection) =
            (Filter::divergence_free(model, space, options)?, DivergenceFreeProjection::new(space, options)?);
        let [middle, smooth, vorticity] = [Form::Reduced; 3].map(|form| space.zeros(form));
        Ok(Box::new(Self { filter, projection, anderson: Anderson::new(&middle), middle, smooth, vorticity }))
    }
}

impl Scheme for Conservative {
    fn advance(&mut self, model: &Parameters, step: &mut StepContext) -> Result<()> {
        // A guess left from the last step would make a resumed run differ in the last bits.
        self.vorticity.data.fill(0.0);
        step.iterate(&mut self.anderson, |step| {
            self.middle.set([(0.5, &*step.new), (0.5, step.now)]);
            self.filter.smooth(step.space, &self.middle, &mut self.smooth)?;
            self.projection.curl(step.space, &self.middle, &mut self.vorticity)?;
            let (velocity, carrier) = (model.relative(&self.middle), model.relative(&self.smooth));
            let mut equation = step.crank_nicolson(model);
            equation.convections.push(Convection { velocity, vorticity: Some(&self.vorticity), carrier });
            // The first two cancel once it has converged. Until then they make the longest waves implicit.
            step.solve(model.with_coriolis((NEW + step.now) / 2.0 - &self.middle + &self.smooth, equation))
        })
    }

    fn energy_partner(&mut self, space: &Space, u: &Field) -> Result<Option<&Field>> {
        self.filter.smooth(space, u, &mut self.smooth)?;
        Ok(Some(&self.smooth))
    }
}
