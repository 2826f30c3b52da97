//! The differential filter `F = (I − div α² ∇)⁻¹`, van Cittert deconvolution, and the divergence-free projection.
//!
//! A filtered field keeps the boundary values of the field that it came from.

use super::{Alpha, Model};
use crate::error::Result;
use crate::solver::{Helmholtz, Options, Stokes, helmholtz};
use crate::space::{Equation, Field, Form, NEW, Space, Sum};

/// Constant operators need a cycle of only a few iterations.
const RESTART: usize = 6;

/// `(α² ∇ū, ∇v) + (ū, v) = (u, v)` for all `v`. Its results are in the full form.
pub struct PlainFilter {
    order: usize,
    /// None if α = 0.
    solver: Option<Box<dyn Helmholtz>>,
}

impl PlainFilter {
    pub fn new(model: &Model, space: &Space, options: Options) -> Result<Self> {
        let solver = || helmholtz(space, options, model.alpha.operator(space.length.powi(-2)));
        Ok(Self { order: model.order, solver: (model.alpha != Alpha::Uniform(0.0)).then(solver).transpose()? })
    }

    /// Van Cittert deconvolution, `D_N u = Σ (I − F)ⁿ u` for n = 0..=N.
    pub fn deconvolve<'a>(&'a mut self, space: &Space, u: Sum<'a>) -> Sum<'a> {
        self.solver.as_mut().map_or(u, |solver| solver.deconvolve(space, u, self.order, false))
    }

    /// `D_N F u`, which for N = 0 is the filter itself.
    pub fn smooth<'a>(&'a mut self, space: &Space, u: Sum<'a>) -> Sum<'a> {
        self.solver.as_mut().map_or(u, |solver| solver.deconvolve(space, u, self.order, true))
    }
}

/// The same filter among the discretely divergence-free fields, in the reduced form.
pub struct Filter {
    alpha: Alpha,
    order: usize,
    /// None if α = 0.
    stokes: Option<Stokes>,
    /// The last two powers of `I − F` on a field.
    terms: [Field; 2],
}

impl Filter {
    pub fn divergence_free(model: &Model, space: &Space, options: Options) -> Result<Self> {
        let stokes = || Stokes::new(space, options, model.alpha.operator(1.0), RESTART);
        let stokes = (model.alpha != Alpha::Uniform(0.0)).then(stokes).transpose()?;
        Ok(Self { alpha: model.alpha, order: model.order, stokes, terms: [(); 2].map(|()| space.zeros(Form::Reduced)) })
    }

    /// `D_N F u = u − (I − F)^(N+1) u`, which for N = 0 is the filter itself.
    pub fn smooth(&mut self, space: &Space, u: &Field, smooth: &mut Field) -> Result<()> {
        if let Some(stokes) = &mut self.stokes {
            for n in 0..=self.order {
                self.terms.swap(0, 1);
                let [last, term] = &mut self.terms;
                let last = if n == 0 { u } else { last };
                term.copy_from(last);
                space.clear_multipliers(term);
                stokes.solve(space, &self.alpha.smooth(NEW, Equation::new(NEW - last, Sum::default())), term)?;
                term.blend(-1.0, [(1.0, last)]);
            }
        }
        smooth.set([(1.0, u), (-1.0, &self.terms[1])]);
        Ok(())
    }
}

/// The L² projection on the discretely divergence-free fields.
pub struct Projection(Stokes);

impl Projection {
    pub fn new(space: &Space, options: Options) -> Result<Self> {
        Stokes::new(space, options, Alpha::Uniform(0.0).operator(1.0), RESTART).map(Self)
    }

    /// Projects `u`. What `projected` holds is the first guess, and gives the boundary values.
    pub fn field(&mut self, space: &Space, u: &Field, projected: &mut Field) -> Result<()> {
        self.0.solve(space, &Equation::new(NEW - u, Sum::default()), projected)
    }

    /// Projects the curl of `u`.
    pub fn curl(&mut self, space: &Space, u: &Field, projected: &mut Field) -> Result<()> {
        self.0.solve(space, &Equation { curl: -1.0 * u, ..Equation::new(NEW, Sum::default()) }, projected)
    }
}
