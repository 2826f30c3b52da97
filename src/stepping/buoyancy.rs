//! The coupling of the flow to a buoyant scalar, and the waves that buoyancy and rotation carry.
//!
//! The momentum equation comes first in a step, and takes the scalar from the levels before. Under Crank-Nicolson, two
//! of them make a leapfrog of an internal wave, which keeps its energy. A backward difference takes three, since with
//! two the wave would grow. The first step has nothing to extrapolate from, and is taken twice.

use std::f64::consts::PI;
use std::ops::Range;

use bytemuck::Zeroable;

use super::parameters::Parameters;
use super::scheme::SchemeKind;
use super::time_levels::TimeLevels;
use crate::element::MAX_NODES;
use crate::mesh::{Point, dot, norm};
use crate::operator::Sum;
use crate::parallel::threads;
use crate::simd::{Simd, dispatch, kernel};
use crate::space::{Field, GRAIN, Space};

/// The share of the fastest wave's angle that a step has in any case. A wave that is excited then stays clear enough to
/// show its whole angle, and one that is not costs only half the steps.
const UNEXCITED: f64 = 0.5;

impl SchemeKind {
    /// The scalar at the time of the equation of a step, at whose `end` it may be known.
    pub(super) fn buoyant<'a>(&self, levels: &'a TimeLevels, dt: f64, end: Option<&'a Field>) -> Sum<'a> {
        let (lag, count) = (self.lag_after(levels), if self.lags[1] > 0.0 { 2 } else { 3 });
        match end.filter(|_| levels.all().len() == 1) {
            Some(end) => lag * levels.now() + (1.0 - lag) * end,
            None => levels.extrapolated(count, dt, lag),
        }
    }
}

/// The largest `(b · ∇θ + |b| |∇θ|)/2`, of the mean gradient in each cell of some batches.
fn in_batches<S: Simd<Real = f64>>(s: S, space: &Space, (b, scalar): (Point, &Field), batches: Range<usize>) -> f64 {
    let (mut values, mut largest) = (<[S::Lanes; MAX_NODES]>::zeroed(), 0.0_f64);
    for pack in batches.flat_map(|batch| space.packs(s, batch)) {
        pack.gather_scalar(scalar.nodes(), &mut values);
        let [along, square] = kernel!(s, {
            let mut slopes = S::NO_VECTOR;
            for (&value, &[x, y, z]) in values.iter().zip(&pack.kernels.mean_slopes) {
                slopes = s.axpy(value, &[s.splat(x), s.splat(y), s.splat(z)], &slopes);
            }
            let gradient = s.columns_times(pack.metrics.duals(s), &slopes);
            [s.dot(&gradient, &[s.splat(b[0]), s.splat(b[1]), s.splat(b[2])]), s.dot(&gradient, &gradient)]
        });
        let of_lane = |lane: usize| (along[lane] + (dot(b, b) * square[lane]).sqrt()) / 2.0;
        largest = (0..pack.real()).map(of_lane).fold(largest, f64::max);
    }
    largest
}

/// The square of the highest frequency of internal waves, which in a level stratification is Brunt and Väisälä's.
fn stratification(space: &Space, buoyancy: Point, scalar: &Field) -> f64 {
    let part = |batches| dispatch!(f64, |s| in_batches(s, space, (buoyancy, scalar), batches));
    space.comm.max(threads::reduce(0..space.batches.len(), 8 * GRAIN, &part, &f64::max))
}

/// The rate at which inertial and internal waves may turn the flow. Where viscosity overdamps even the longest, what is
/// left is a slower creep.
pub(super) fn wave_rate(space: &Space, model: &Parameters, scalar: Option<&Field>) -> f64 {
    // In two dimensions the Coriolis force is a gradient, but for that on a uniform flow.
    let has_inertial_waves = space.element.dim == 3 || space.patches.is_empty();
    let inertial = if has_inertial_waves { 2.0 * norm(model.rotation) } else { 0.0 };
    let internal = scalar.filter(|_| model.is_buoyant()).map(|scalar| stratification(space, model.buoyancy, scalar));
    let square = inertial * inertial + internal.unwrap_or(0.0);
    let damping = if space.patches.is_empty() { 0.0 } else { model.nu * (PI / space.length).powi(2) };
    if square > 0.0 { UNEXCITED * square / (square + damping * damping).sqrt() } else { 0.0 }
}
