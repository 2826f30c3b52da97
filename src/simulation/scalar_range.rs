//! The maximum principle: a scalar without sources stays within the range of its start and its boundary values.

use crate::case::Case;
use crate::measure::Extremes;
use crate::space::Space;
use crate::stepping::Stepper;
use crate::text::{self, figure};

/// Steps between two looks.
const LOOK: u64 = 16;
/// A front that the mesh does not resolve overshoots by less than this share of the range.
const FAR: f64 = 0.5;
/// Differences below this share of the scalar's size may be the solver's error.
const NOISE: f64 = 1e-9;

pub struct RangeWatch {
    extremes: Extremes,
    /// This rank's, at the start of the job.
    start: [f64; 2],
    has_warned: bool,
}

impl RangeWatch {
    /// None unless the case has such a scalar.
    pub fn new(space: &Space, case: &Case, stepper: &Stepper) -> Option<Self> {
        let (_, scalar) = case.scalar.as_ref().filter(|scalar| scalar.is_bounded()).zip(stepper.fields().1)?;
        let extremes = Extremes::new(space);
        Some(Self { start: extremes.of(space, scalar), extremes, has_warned: false })
    }

    /// After each step. It warns once.
    pub fn look(&mut self, space: &Space, stepper: &Stepper, is_last: bool) {
        let is_due = !self.has_warned && (is_last || stepper.timeline.steps().is_multiple_of(LOOK));
        let Some((scalar, given)) = stepper.fields().1.zip(stepper.scalar_data_bounds()).filter(|_| is_due) else {
            return;
        };
        let ([low, high], [least, most]) = (Extremes::joined(self.start, given), self.extremes.of(space, scalar));
        let mut ends = [-low, high, -least, most];
        space.comm.max_each(&mut ends);
        let [low, high, least, most] = [-ends[0], ends[1], -ends[2], ends[3]];

        self.has_warned = (low - least).max(most - high) > FAR * (high - low) + NOISE * (low.abs() + high.abs());
        if self.has_warned && space.comm.is_root() {
            let [low, high, least, most, time] =
                [low, high, least, most, stepper.timeline.time()].map(|x| figure(x, 4));
            text::warn(format!(
                "the scalar has left the range of its data: they lie from {low} to {high}, and at t = {time} it reaches \
                 from {least} to {most}; the mesh does not resolve it, so refine that or raise `scalar.diffusivity`"
            ));
        }
    }
}
