//! The differential filter `F = (I − div α² ∇)⁻¹`, and van Cittert deconvolution.
//!
//! A filtered field keeps the boundary values of the field that it came from.

use crate::error::Result;
use crate::operator::{Equation, NEW, Sum};
use crate::solver::{Helmholtz, Options, SHORT_RESTART, Stokes, helmholtz};
use crate::space::{Field, Form, Space};
use crate::stepping::{Alpha, Parameters};

/// `(α² ∇ū, ∇v) + (ū, v) = (u, v)` for all `v`. Its results are in the full form.
pub struct PlainFilter {
    deconvolution: usize,
    /// None if α = 0.
    solver: Option<Box<dyn Helmholtz>>,
}

impl PlainFilter {
    pub fn new(model: &Parameters, space: &Space, options: Options) -> Result<Self> {
        let solver = || helmholtz(space, options, model.alpha.operator(space.length.powi(-2)));
        Ok(Self {
            deconvolution: model.deconvolution,
            solver: (model.alpha != Alpha::Uniform(0.0)).then(solver).transpose()?,
        })
    }

    /// Van Cittert deconvolution, `D_N u = Σ (I − F)ⁿ u` for n = 0..=N.
    pub fn deconvolve<'a>(&'a mut self, space: &Space, u: Sum<'a>) -> Sum<'a> {
        self.solver.as_mut().map_or(u, |solver| solver.deconvolve(space, u, self.deconvolution, false))
    }

    /// `D_N F u`, which for N = 0 is the filter itself.
    pub fn smooth<'a>(&'a mut self, space: &Space, u: Sum<'a>) -> Sum<'a> {
        self.solver.as_mut().map_or(u, |solver| solver.deconvolve(space, u, self.deconvolution, true))
    }
}

/// The same filter among the discretely divergence-free fields, in the reduced form.
pub struct Filter {
    alpha: Alpha,
    deconvolution: usize,
    /// None if α = 0.
    stokes: Option<Stokes>,
    /// The last two powers of `I − F` on a field.
    terms: [Field; 2],
}

impl Filter {
    pub fn divergence_free(model: &Parameters, space: &Space, options: Options) -> Result<Self> {
        let stokes = || Stokes::new(space, options, model.alpha.operator(1.0), SHORT_RESTART);
        let stokes = (model.alpha != Alpha::Uniform(0.0)).then(stokes).transpose()?;
        let terms = [Form::Reduced; 2].map(|form| space.zeros(form));
        Ok(Self { alpha: model.alpha, deconvolution: model.deconvolution, stokes, terms })
    }

    /// `D_N F u = u − (I − F)^(N+1) u`, which for N = 0 is the filter itself.
    pub fn smooth(&mut self, space: &Space, u: &Field, smooth: &mut Field) -> Result<()> {
        if let Some(stokes) = &mut self.stokes {
            for n in 0..=self.deconvolution {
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
