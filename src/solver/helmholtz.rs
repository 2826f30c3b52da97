//! The plain differential filter, which knows nothing of the divergence.

use std::any::Any;

use super::condensed::Condensed;
use super::{Options, Precision};
use crate::error::Result;
use crate::parallel::profile::Phase;
use crate::space::simd::Real;
use crate::space::{Coefficients, Constraint, Equation, Field, Form, NEW, Operands, Space, Sum};

/// `M + α² K`, factored as a scalar and applied to the three components at once.
pub trait Helmholtz {
    /// What the filter takes out of `u`: `(M + α² K)⁻¹ α² K u`, in the full form. The filtered field keeps the
    /// boundary values of `u`.
    fn remainder(&mut self, space: &Space, u: &Field, remainder: &mut Field);
}

struct Factored<T> {
    filter: Coefficients,
    factor: Condensed<T, 3, 3>,
    operands: Operands<T>,
    /// Only where the solution cannot go straight into a field of double precision.
    solution: Option<Field<T>>,
}

/// `filter` is that operator, or any multiple of it.
pub fn helmholtz(space: &Space, options: Options, filter: Coefficients) -> Result<Box<dyn Helmholtz>> {
    fn factored<T: Real>(space: &Space, options: Options, filter: Coefficients) -> Result<Box<dyn Helmholtz>> {
        let matrix =
            |cell: &_| space.element.matrices.helmholtz(cell, [filter.mass, filter.stiffness, filter.smoothing]);
        let factor = Condensed::<T, 3, 3>::new(space, options.method, space.element.outer, &matrix)?;
        Ok(Box::new(Factored { filter, factor, operands: Operands::new(space), solution: None }))
    }
    match options.precision {
        Precision::Double => factored::<f64>(space, options, filter),
        Precision::Mixed => factored::<f32>(space, options, filter),
    }
}

impl<T: Real> Helmholtz for Factored<T> {
    fn remainder(&mut self, space: &Space, u: &Field, remainder: &mut Field) {
        let Coefficients { stiffness, smoothing, .. } = self.filter;
        let equation = Equation { smoothing: -smoothing * NEW, ..Equation::new(Sum::default(), -stiffness * NEW) };
        let formed = self.operands.form(space, &equation, u, Constraint::None);
        if let Some(remainder) = (remainder as &mut dyn Any).downcast_mut() {
            return self.factor.solve(space, &formed, Phase::Filter, remainder);
        }
        let solution = self.solution.get_or_insert_with(|| space.zeros(Form::Full));
        self.factor.solve(space, &formed, Phase::Filter, solution);
        remainder.copy_from(solution);
    }
}
