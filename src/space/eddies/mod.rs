//! The stress of an eddy viscosity, which is constant in each cell and comes from the mean gradient there.
//!
//! That spans about two node spacings, as a central difference does. The gradient at a point holds ripples below the
//! spacing too, which make the viscosity so rough in time that a step takes twice the iterations.
//!
//! The strain is projected on the polynomials of the whole cell. That changes nothing in an unsplit cell, and keeps the
//! order of a split one. It spares the stiff modes inside the split, which would cost half an iteration a step.

mod laws;

use super::operands::EddyOperands;
use super::pack::{Gradient, Local, Pack};
use super::simd::{Real, Simd, Vector, kernel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EddyLaw {
    Smagorinsky,
    Wale,
    Vreman,
}

impl EddyLaw {
    /// In each lane. It works in double precision, since WALE takes sixth powers.
    #[inline(always)]
    fn rates<S: Simd>(self, g: &[Vector<S>; 3]) -> S::Lanes {
        let mut rates = S::ZERO;
        for lane in 0..S::WIDTH {
            let gradient = laws::tensor(
                #[inline(always)]
                |i, j| g[i][j][lane].double(),
            );
            rates[lane] = Real::nearest(match self {
                Self::Smagorinsky => laws::smagorinsky(gradient),
                Self::Wale => laws::wale(gradient),
                Self::Vreman => laws::vreman(gradient),
            });
        }
        rates
    }
}

impl<S: Simd> Pack<'_, S> {
    /// `factor` times that of a velocity.
    #[inline(never)]
    pub(super) fn eddy_viscosity(&self, law: EddyLaw, u: &Local<S>, factor: &S::Lanes) -> S::Lanes {
        let s = self.s;
        kernel!(s, {
            let mut g = [S::NO_VECTOR; 3];
            for (u, &[a, b, c]) in u.iter().zip(&self.kernels.mean_slopes) {
                let slope = [s.splat(a), s.splat(b), s.splat(c)];
                g = [s.axpy(u[0], &slope, &g[0]), s.axpy(u[1], &slope, &g[1]), s.axpy(u[2], &slope, &g[2])];
            }
            for row in &mut g {
                *row = s.columns_times(self.frame.duals(s), row);
            }
            s.mul(s.mul(*factor, self.frame.mixing(s)), law.rates::<S>(&g))
        })
    }

    /// `slopes` is working memory.
    #[inline(never)]
    pub(super) fn subtract_eddies(
        &self,
        EddyOperands { law, known, strained }: &EddyOperands,
        sums: &[Local<S>],
        slopes: &mut Gradient<S>,
        load: &mut Local<S>,
    ) {
        // Every law is of the first degree, and even.
        let [_, factor] = self.negated(known.factor.abs() * strained.factor);
        let viscosity = self.eddy_viscosity(*law, &sums[known.slot], &factor);

        let (s, slopes) = (self.s, &mut slopes[..self.space.element.lower.len()]);
        self.kernels.to_slopes.apply(
            s,
            sums[strained.slot].as_flattened(),
            slopes.as_flattened_mut().as_flattened_mut(),
        );
        kernel!(s, {
            let duals = self.frame.duals(s);
            // From reference slopes to the gradient g, and from g + gᵀ back.
            for mode in slopes.iter_mut() {
                let g = s.product(&s.transposed(duals), mode);
                let t = s.transposed(&g);
                *mode = s.product(duals, &[s.plus(&g[0], &t[0]), s.plus(&g[1], &t[1]), s.plus(&g[2], &t[2])]);
            }
        });
        self.kernels.from_slopes.add(s, &viscosity, slopes.as_flattened().as_flattened(), load.as_flattened_mut());
    }
}
