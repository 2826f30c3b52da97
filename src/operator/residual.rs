//! The residual of the momentum equation on a pack of cells: all terms in one pass, while the pack is in cache.

use bytemuck::Zeroable;

use super::assembly::Assembly;
use super::equation::Equation;
use super::operands::{OperandBuffer, Operands};
use super::pressure::{self, Constraint};
use super::scratch::Scratch;
use super::{body_force, convection, curl, eddy_viscosity, grad_div, mass, outflow, viscous};
use crate::simd::{Real, Simd, dispatch, kernel};
use crate::space::{Field, Form, Pack, Space};

impl<S: Simd> Pack<'_, S> {
    /// Right side minus left side on all nodes, without the pressure, into `scratch.load`.
    pub fn momentum(&self, operands: &Operands<S::Real>, scratch: &mut Scratch<S>) {
        self.load_sums(operands, scratch);
        body_force::start_load(self, operands, scratch);
        mass::subtract(self, operands, scratch);
        grad_div::subtract(self, operands, scratch);
        curl::subtract(self, operands, scratch);
        viscous::subtract(self, operands, scratch);
        for term in &operands.convections {
            convection::subtract(self, term, scratch);
            outflow::subtract(self, term, scratch);
        }
        eddy_viscosity::subtract(self, operands, scratch);
    }

    /// The residual of the whole coupled system, into `scratch.load`. It is laid out as the solver's cell vector:
    /// shared nodes, then private values.
    pub fn residual(&self, operands: &Operands<S::Real>, scratch: &mut Scratch<S>) {
        self.momentum(operands, scratch);
        self.reduce(&mut scratch.reducer, &mut scratch.load);
        pressure::subtract_gradient(self, operands.pressure, scratch.load.as_flattened_mut());
        pressure::insert_continuity(self, operands.continuity, scratch.load.as_flattened_mut());
    }
}

/// A residual that is evaluated pack by pack, which is all that a solver needs to know of an equation.
pub trait Residual<T>: Sync {
    type Scratch<S: Simd>: Zeroable;

    /// On the solver's cell vector: shared nodes, then inner values.
    fn evaluate<'a, S: Simd<Real = T>>(&self, pack: &Pack<S>, scratch: &'a mut Self::Scratch<S>) -> &'a mut [S::Lanes];

    /// After `evaluate`: adds the inner values of the equation's base, if it has one.
    fn add_base<S: Simd<Real = T>>(&self, _pack: &Pack<S>, _scratch: &Self::Scratch<S>, _inner: &mut [S::Lanes]) {}

    /// Roughly, on all of this rank's cells.
    fn flops(&self, _space: &Space) -> usize {
        0
    }
}

impl<T: Real> Residual<T> for Operands<'_, T> {
    type Scratch<S: Simd> = Scratch<S>;

    fn evaluate<'a, S: Simd<Real = T>>(&self, pack: &Pack<S>, scratch: &'a mut Scratch<S>) -> &'a mut [S::Lanes] {
        if self.is_coupled {
            pack.residual(self, scratch)
        } else {
            pack.momentum(self, scratch)
        }
        scratch.load.as_flattened_mut()
    }

    fn add_base<S: Simd<Real = T>>(&self, pack: &Pack<S>, scratch: &Scratch<S>, inner: &mut [S::Lanes]) {
        let (s, element, Some(base)) = (pack.s, &pack.space.element, self.base) else { return };
        kernel!(s, {
            for (value, added) in
                inner.as_chunks_mut().0.iter_mut().zip(&scratch.sums[base.slot][element.outer..element.nodes.len()])
            {
                *value = s.axpy(s.constant(base.factor), added, value);
            }
        });
    }

    fn flops(&self, space: &Space) -> usize {
        let (kernels, element) = (space.kernels::<T>(), &space.element);
        let has_mass = self.mass.is_some() || self.coriolis.is_some();
        let matrices = (usize::from(has_mass) + usize::from(self.stiffness.is_some())) * kernels.mass.flops();
        let reductions = 1 + self.slots.iter().filter(|[reduced, _]| reduced.is_some()).count();
        let convection = element.pieces.len() * (kernels.gradient_flops() + kernels.curl_cross.flops());
        space.lanes() * (matrices + reductions * kernels.reduction_flops(element) + self.convections.len() * convection)
    }
}

impl Space {
    /// This rank's share of the load of a unit force along the stream over the volume. Its product with a reduced field
    /// is the bulk velocity.
    pub fn bulk_load(&self) -> Field {
        let (mut field, mut buffer) = (self.zeros(Form::Reduced), OperandBuffer::new(self));
        let unused = field.clone();
        let unit_force = Equation::default().driven(self.stream, self.volume.recip());
        let operands = &buffer.form(self, &unit_force, &unused, Constraint::None);
        dispatch!(f64, |s| Assembly::new(self).run(s, self, &mut field, |scratch, pack, inner, shares| {
            pack.residual(operands, scratch);
            pack.scatter(&scratch.load, shares);
            let private = scratch.load[self.element.shared.len()..].as_flattened();
            pack.write_rows(&private[..self.element.private()], inner);
        }));
        self.clear_padding(&mut field);
        field
    }
}
