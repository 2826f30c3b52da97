//! The differential filter `F = (I − div α² ∇)⁻¹`, van Cittert deconvolution, and the divergence-free projection.
//!
//! A filtered field keeps the boundary values of the field that it came from.

use super::{Alpha, Model};
use crate::error::Result;
use crate::solver::{Helmholtz, Options, Stokes, helmholtz};
use crate::space::{Equation, Field, Form, NEW, Space, Sum};

/// Constant operators need a cycle of only a few iterations.
const RESTART: usize = 6;

enum Solver {
    /// α = 0.
    Identity,
    Plain(Box<dyn Helmholtz>),
    DivergenceFree(Box<Stokes>),
}

pub struct Filter {
    alpha: Alpha,
    order: usize,
    solver: Solver,
    /// The last two powers of `I − F` on a field.
    terms: [Field; 2],
}

impl Filter {
    fn new(model: &Model, field: Field, solver: impl FnOnce() -> Result<Solver>) -> Result<Self> {
        let solver = if model.alpha == Alpha::Uniform(0.0) { Solver::Identity } else { solver()? };
        Ok(Self { alpha: model.alpha, order: model.order, solver, terms: [field.clone(), field] })
    }

    /// `(α² ∇ū, ∇v) + (ū, v) = (u, v)` for all `v`, on fields in the full form.
    pub fn plain(model: &Model, space: &Space, options: Options) -> Result<Self> {
        Self::new(model, space.zeros(Form::Full), || {
            helmholtz(space, options, model.alpha.operator(space.length.powi(-2))).map(Solver::Plain)
        })
    }

    /// The same among the discretely divergence-free fields, in the reduced form.
    pub fn divergence_free(model: &Model, space: &Space, options: Options) -> Result<Self> {
        let stokes = || Stokes::new(space, options, model.alpha.operator(1.0), RESTART);
        Self::new(model, space.zeros(Form::Reduced), || Ok(Solver::DivergenceFree(Box::new(stokes()?))))
    }

    /// Calls `visit` with `(I − F)ⁿ u` for n = 1..=count.
    fn powers(&mut self, space: &Space, u: &Field, count: usize, mut visit: impl FnMut(usize, &Field)) -> Result<()> {
        for n in 1..=count {
            self.terms.swap(0, 1);
            let [last, term] = &mut self.terms;
            let last = if n == 1 { u } else { last };
            match &mut self.solver {
                Solver::Identity => term.set([(0.0, u)]),
                Solver::Plain(helmholtz) => helmholtz.remainder(space, last, term),
                Solver::DivergenceFree(stokes) => {
                    term.copy_from(last);
                    space.clear_multipliers(term);
                    stokes.solve(space, &self.alpha.smooth(NEW, Equation::new(NEW - last, Sum::default())), term)?;
                    term.blend(-1.0, [(1.0, last)]);
                }
            }
            visit(n, term);
        }
        Ok(())
    }

    /// Van Cittert deconvolution, `D_N u = Σ (I − F)ⁿ u` for n = 0..=N.
    pub fn deconvolve(&mut self, space: &Space, u: &Field, sharp: &mut Field) -> Result<()> {
        if self.order == 0 {
            sharp.copy_from(u);
        }
        self.powers(space, u, self.order, |n, term| match n {
            1 => sharp.set([(1.0, u), (1.0, term)]),
            _ => sharp.add(1.0, term),
        })
    }

    /// `D_N F u = u − (I − F)^(N+1) u`, which for N = 0 is the filter itself.
    pub fn smooth(&mut self, space: &Space, u: &Field, smooth: &mut Field) -> Result<()> {
        self.powers(space, u, self.order + 1, |_, _| ())?;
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
