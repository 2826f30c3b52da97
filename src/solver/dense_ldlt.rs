//! Partial LDLᵀ factorisation of a dense front.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::prelude::{Reborrow, ReborrowMut};
use faer::traits::ComplexField;
use faer::traits::math_utils::{from_f64, mul_real, real};
use faer::{Accum, MatMut, Par};

use crate::error::{Error, Result};

pub fn singular() -> Error {
    Error::input("the system cannot be factored; look for a nearly flat cell, or a setting of extreme size")
}

/// Eliminates the first `count` unknowns of a Hermitian matrix, of which the lower triangle is read.
///
/// Those columns then hold `L` below the diagonal and `D` on it, and the rest holds the lower triangle of the Schur
/// complement.
pub fn eliminate<T: ComplexField<Real = f64, Canonical = T>>(front: MatMut<T>, count: usize) -> Result<()> {
    let (mut pivots, _, mut below, rest) = front.split_at_mut(count, count);
    let mut memory = MemBuffer::new(cholesky_in_place_scratch::<T>(count, Par::Seq, Default::default()));
    cholesky_in_place(pivots.rb_mut(), Default::default(), Par::Seq, MemStack::new(&mut memory), Default::default())
        .map_err(|_| singular())?;
    solve_unit_lower_triangular_in_place(pivots.rb().conjugate(), below.rb_mut().transpose_mut(), Par::Seq);
    let scaled = below.to_owned();
    for j in 0..count {
        let inverse = real(&pivots[(j, j)]).recip();
        below.rb_mut().col_mut(j).iter_mut().for_each(|entry| *entry = mul_real(entry, &inverse));
    }
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    matmul(rest, lower, Accum::Add, below.rb(), whole, scaled.adjoint(), whole, from_f64::<T>(-1.0), Par::Seq);
    Ok(())
}
