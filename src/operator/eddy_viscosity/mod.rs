//! The stress of an eddy viscosity, which is constant in each cell and comes from the mean gradient there.
//!
//! That spans about two node spacings, as a central difference does. The gradient at a point holds ripples below the
//! spacing too, which make the viscosity so rough in time that a step takes twice the iterations.
//!
//! The strain is projected on the polynomials of the whole cell. That changes nothing in an unsplit cell, and keeps the
//! order of a split one. It spares the stiff modes inside the split, which would cost half an iteration a step.

mod laws;

use super::operands::{EddyTerm, Operands};
use super::scratch::Scratch;
use crate::simd::{Simd, dispatch, kernel};
use crate::space::{CellValues, Field, Local, Pack, Space};

pub use laws::EddyLaw;

impl<S: Simd> Pack<'_, S> {
    /// `factor` times that of a velocity.
    #[inline(never)]
    pub fn eddy_viscosity(&self, law: EddyLaw, u: &Local<S>, factor: &S::Lanes) -> S::Lanes {
        let s = self.s;
        kernel!(s, {
            let mut g = [S::NO_VECTOR; 3];
            for (u, &[a, b, c]) in u.iter().zip(&self.kernels.mean_slopes) {
                let slope = [s.splat(a), s.splat(b), s.splat(c)];
                g = [s.axpy(u[0], &slope, &g[0]), s.axpy(u[1], &slope, &g[1]), s.axpy(u[2], &slope, &g[2])];
            }
            for row in &mut g {
                *row = s.columns_times(self.metrics.duals(s), row);
            }
            s.mul(s.mul(*factor, self.metrics.mixing(s)), law.rates::<S>(&g))
        })
    }
}

/// That of a velocity, in each cell.
pub fn eddy_viscosities(space: &Space, law: EddyLaw, u: &Field) -> CellValues {
    let mut values = space.cell_values(1);
    dispatch!(f64, |s| space.for_packs(s, &mut values.rows, |(reducer, local): &mut (_, _), pack, rows| {
        pack.load(u, reducer, local);
        pack.write_rows(&[pack.eddy_viscosity(law, local, &s.splat(1.0))], rows);
    }));
    values
}

#[inline(never)]
pub fn subtract<S: Simd>(pack: &Pack<S>, operands: &Operands<S::Real>, scratch: &mut Scratch<S>) {
    let Some(EddyTerm { law, known, strained }) = &operands.eddy_stress else { return };
    let Scratch { sums, gradient: slopes, load, .. } = scratch;
    // Every law is of the first degree, and even.
    let [_, factor] = pack.negated(known.factor.abs() * strained.factor);
    let viscosity = pack.eddy_viscosity(*law, &sums[known.slot], &factor);

    let (s, slopes) = (pack.s, &mut slopes[..pack.space.element.lower.len()]);
    pack.kernels.to_slopes.apply(s, sums[strained.slot].as_flattened(), slopes.as_flattened_mut().as_flattened_mut());
    kernel!(s, {
        let duals = pack.metrics.duals(s);
        // From reference slopes to the gradient g, and from g + gᵀ back.
        for mode in slopes.iter_mut() {
            let g = s.product(&s.transposed(duals), mode);
            let t = s.transposed(&g);
            *mode = s.product(duals, &[s.plus(&g[0], &t[0]), s.plus(&g[1], &t[1]), s.plus(&g[2], &t[2])]);
        }
    });
    pack.kernels.from_slopes.add(s, &viscosity, slopes.as_flattened().as_flattened(), load.as_flattened_mut());
}
