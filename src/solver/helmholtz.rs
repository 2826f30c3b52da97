//! The plain differential filter, which knows nothing of the divergence.

use std::any::Any;

use super::condensed::Condensed;
use super::{Options, Precision};
use crate::error::Result;
use crate::parallel::profile::Phase;
use crate::space::simd::Real;
use crate::space::{Constraint, Equation, Field, Form, NEW, Operands, Space, Sum};

/// `M + α² K`, factored as a scalar and applied to the three components at once.
pub trait Helmholtz {
    /// What the filter takes out of `u`: `(M + α² K)⁻¹ α² K u`, in the full form. The filtered field keeps the
    /// boundary values of `u`.
    fn remainder(&mut self, space: &Space, u: &Field, remainder: &mut Field);
}

struct Factored<T> {
    factor: Condensed<T, 3, 3>,
    operands: Operands<T>,
    /// Only where the solution cannot go straight into a field of double precision.
    solution: Option<Field<T>>,
}

pub fn helmholtz(space: &Space, options: Options, alpha: f64) -> Result<Box<dyn Helmholtz>> {
    fn factored<T: Real>(space: &Space, options: Options, alpha: f64) -> Result<Box<dyn Helmholtz>> {
        let matrix = |cell: &_| space.element.matrices.helmholtz(cell, alpha.powi(-2), 1.0);
        let factor = Condensed::<T, 3, 3>::new(space, options.method, space.element.outer, &matrix)?;
        Ok(Box::new(Factored { factor, operands: Operands::new(space), solution: None }))
    }
    match options.precision {
        Precision::Double => factored::<f64>(space, options, alpha),
        Precision::Mixed => factored::<f32>(space, options, alpha),
    }
}

impl<T: Real> Helmholtz for Factored<T> {
    fn remainder(&mut self, space: &Space, u: &Field, remainder: &mut Field) {
        let formed = self.operands.form(space, &Equation::new(Sum::default(), -NEW), u, Constraint::None);
        if let Some(remainder) = (remainder as &mut dyn Any).downcast_mut() {
            return self.factor.solve(space, &formed, Phase::Filter, remainder);
        }
        let solution = self.solution.get_or_insert_with(|| space.zeros(Form::Full));
        self.factor.solve(space, &formed, Phase::Filter, solution);
        remainder.copy_from(solution);
    }
}
