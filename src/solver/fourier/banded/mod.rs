//! Banded systems across the layers of a box that repeats along two axes, one for each pair of wavenumbers.

mod factor;
mod numbering;
mod symmetry;

use std::ops::Range;

use super::mode_systems::ModeSystems;
use super::transpose::Transpose;
use super::wavenumbers::Wavenumber;
use crate::error::Result;
use crate::simd::Real;
use crate::solver::preconditioner::System;
use symmetry::Modes;

pub use numbering::BandNumbering;

pub struct Banded<T> {
    transpose: Transpose<T>,
    modes: Modes<T>,
}

impl<T: Real> Banded<T> {
    /// Each rank has some of the `slabs`.
    pub fn new(system: &System, order: &BandNumbering, slabs: &[Range<usize>], all: &[Wavenumber]) -> Result<Self> {
        let comm = system.space.comm;
        let modes = symmetry::deal(order, all, comm.size);
        Ok(Self {
            modes: comm.agree(Modes::new(system, order, &all[modes[comm.rank].clone()]))?,
            transpose: Transpose::new(comm, slabs, &modes, order.height()),
        })
    }
}

impl<T: Real> ModeSystems<T> for Banded<T> {
    fn loads(&mut self) -> &mut [T] {
        self.transpose.slabs()
    }

    fn solve(&mut self) -> &[T] {
        self.modes.solve(self.transpose.forward());
        self.transpose.backward(self.modes.solutions())
    }
}
