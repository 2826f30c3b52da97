//! The plain differential filter `F`, which knows nothing of the divergence, and van Cittert deconvolution with it.

use super::condensation::StaticCondensation;
use super::flat_cells::worst_condition;
use super::options::{Options, Precision};
use super::preconditioner::{Dirichlet, Role};
use crate::error::Result;
use crate::operator::{Coefficients, Constraint, Equation, OperandBuffer, Sum};
use crate::parallel::profile::Phase;
use crate::simd::Real;
use crate::space::{Field, Form, Space};

/// `M + α² K`, factored as a scalar and applied to the three components at once.
///
/// What it solves for is the fluctuation `(I − F) u = (M + α² K)⁻¹ α² K u`, which is small and so needs few digits. A
/// result keeps the boundary values of `u`, and stays in the solver's precision, in which the kernels read it.
pub trait Helmholtz {
    /// `D_N u`, by Horner's rule: `D_N u = u + (I − F) D_(N−1) u`. If `is_filtered`, it is `F D_N u`.
    fn deconvolve<'a>(&'a mut self, space: &Space, u: Sum<'a>, order: usize, is_filtered: bool) -> Sum<'a>;
}

struct Factored<T> {
    filter: Coefficients,
    factor: StaticCondensation<T, 3, 3>,
    buffer: OperandBuffer<T>,
    /// The last two results.
    fields: [Field<T>; 2],
}

/// `filter` is that operator, or any multiple of it.
pub fn helmholtz(space: &Space, options: Options, filter: Coefficients) -> Result<Box<dyn Helmholtz>> {
    fn factored<T: Real>(space: &Space, options: Options, filter: Coefficients) -> Result<Box<dyn Helmholtz>> {
        let matrix =
            |cell: &_| space.element.matrices.helmholtz(cell, [filter.mass, filter.stiffness, filter.smoothing]);
        let condition = worst_condition(space, options.method.is_exact(), |cell| [filter.mass, filter.diffusion(cell)]);
        let solver = (options.method, Role::Solve { tolerance: options.tolerance / condition.sqrt() });
        let factor =
            StaticCondensation::<T, 3, 3>::new(space, solver, Dirichlet::Velocity, space.element.outer, &matrix)?;
        let first = space.zeros(Form::Full);
        Ok(Box::new(Factored { filter, factor, buffer: OperandBuffer::new(space), fields: [first.reserved(), first] }))
    }
    let build = if options.precision == Precision::Mixed { factored::<f32> } else { factored::<f64> };
    build(space, options, filter)
}

impl<T: Real> Helmholtz for Factored<T> {
    fn deconvolve<'a>(&'a mut self, space: &Space, u: Sum<'a>, order: usize, is_filtered: bool) -> Sum<'a> {
        let Self { filter: Coefficients { stiffness, smoothing, .. }, factor, buffer, fields: [last, next] } = self;
        let solves = order + usize::from(is_filtered);
        for n in 0..solves {
            if n > 0 {
                last.fill_like(next);
                std::mem::swap(last, next);
            }
            let from = if n == 0 { u } else { Sum::from(&*last) };
            let (base, strained) = if n < order { (u, -from) } else { (from, from) };
            let equation = Equation {
                stiffness: *stiffness * strained,
                smoothing: *smoothing * strained,
                base,
                ..Equation::default()
            };
            let operands = buffer.form(space, &equation, last, Constraint::None);
            factor.apply(space, &operands, Phase::Filter, next);
            // The inner values have their base already.
            if let Some(base) = operands.base {
                for &(weight, field) in operands.slots[base.slot].iter().flatten() {
                    next.add_at_nodes(base.factor * weight, field, 3 * space.nodes.velocities);
                }
            }
        }
        if solves == 0 { u } else { Sum::from(&*next) }
    }
}
