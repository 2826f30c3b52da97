//! The stress of an eddy viscosity, which is constant in each cell and comes from the mean gradient there.
//!
//! That spans about two node spacings, as a central difference does. The gradient at a point holds ripples below the
//! spacing too, which make the viscosity so rough in time that a step takes twice the iterations.

mod laws;

use super::operands::EddyOperands;
use super::pack::{Gradient, Local, Pack, Polynomial};
use super::simd::{Real, Simd, Vector, kernel};
use crate::element::MAX_LOWER;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EddyLaw {
    Smagorinsky,
    Wale,
    Vreman,
}

/// A law in each lane. It works in double precision, since WALE takes sixth powers.
#[inline(always)]
fn in_lanes<S: Simd>(g: &[Vector<S>; 3], law: impl Fn([[f64; 3]; 3]) -> f64) -> S::Lanes {
    let mut rates = S::ZERO;
    for lane in 0..S::WIDTH {
        let mut gradient = [[0.0; 3]; 3];
        for entry in 0..9 {
            gradient[entry / 3][entry % 3] = g[entry / 3][entry % 3][lane].double();
        }
        rates[lane] = Real::nearest(law(gradient));
    }
    rates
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
            let rate = match law {
                EddyLaw::Smagorinsky => in_lanes::<S>(&g, laws::smagorinsky),
                EddyLaw::Wale => in_lanes::<S>(&g, laws::wale),
                EddyLaw::Vreman => in_lanes::<S>(&g, laws::vreman),
            };
            s.mul(s.mul(*factor, self.frame.mixing(s)), rate)
        })
    }

    /// The moments of `g + gᵀ`, in place of the coefficients of g.
    fn test_strain(&self, gradient: &mut Gradient<S>) {
        let (s, count) = (self.s, self.space.element.lower.len());
        let (mut parts, mut tested) = ([[S::NO_VECTOR; MAX_LOWER]; 2], [[S::NO_VECTOR; MAX_LOWER]; 2]);
        kernel!(s, {
            for (i, g) in gradient[..count].iter().enumerate() {
                parts[0][i] = [s.add(g[0][0], g[0][0]), s.add(g[1][1], g[1][1]), s.add(g[2][2], g[2][2])];
                parts[1][i] = [s.add(g[0][1], g[1][0]), s.add(g[0][2], g[2][0]), s.add(g[1][2], g[2][1])];
            }
        });
        for (part, tested) in parts.iter().zip(&mut tested) {
            self.kernels.tensor_mass.apply(s, part.as_flattened(), tested.as_flattened_mut());
        }
        kernel!(s, {
            for (i, g) in gradient[..count].iter_mut().enumerate() {
                let ([xx, yy, zz], [xy, xz, yz]) = (tested[0][i], tested[1][i]);
                *g = [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]];
            }
        });
    }

    #[inline(never)]
    pub(super) fn subtract_eddies(
        &self,
        EddyOperands { law, known, strained }: &EddyOperands,
        sums: &[Local<S>],
        ([polynomial, moments], gradient): (&mut [Polynomial<S>; 2], &mut Gradient<S>),
        load: &mut Local<S>,
    ) {
        // Every law is of the first degree, and even.
        let [_, factor] = self.negated(known.factor.abs() * strained.factor);
        let viscosity = self.eddy_viscosity(*law, &sums[known.slot], &factor);
        for piece in &self.space.element.pieces {
            self.on_piece(piece, &sums[strained.slot], polynomial);
            self.gradient(piece, polynomial, gradient);
            self.test_strain(gradient);
            self.test_gradient(piece, gradient, moments);
            self.add_from_piece(piece, &viscosity, moments, load);
        }
    }
}
