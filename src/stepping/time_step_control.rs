//! Adaptive time step control, from the angle by which the flow turns in one step.
//!
//! Lengths lie on a ladder below the longest, so round-off in the angle does not change them.

use serde::{Deserialize, Serialize};

/// Seventy steps to a period. Turbulence costs least there: a longer step takes more iterations than it saves.
pub const TARGET_ANGLE: f64 = 0.09;
/// An angle above this shortens the step unless it is falling; one above `URGENT` does so at once if it is rising.
const HIGH: f64 = 0.11;
const URGENT: f64 = 0.14;
/// A step in which the angle leaps beyond this has met a sudden change, and is retaken.
const SUDDEN: f64 = 0.3;
/// The angle grows with at most this power of the step.
const POWER: f64 = 1.5;

const RUNGS_PER_HALVING: f64 = 8.0;
/// The most rungs by which a step grows, and the most by which it shrinks on one angle.
const MOST_UP: u32 = 2;
const MOST_DOWN: u32 = 24;
/// A jump in the forcing is sudden at any step, so it is located only to this many rungs below `StepController::home`.
const DEEPEST_RETAKE: u32 = 40;
/// Steps between two looks at the angle.
const LOOK: u64 = 8;
/// Growth may cross the limit of stability, whose noise takes time to show. It waits for this share of the steps so
/// far, and at most for `MOST_LOOKS`.
const PATIENCE: u64 = 16;
const MOST_LOOKS: u64 = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StepController {
    /// Below the longest step.
    rung: u32,
    /// Steps since the last change, or the last chance to grow, and their largest angle.
    calm: u64,
    peak: f64,
    /// The angle at the last look or change.
    mark: f64,
    /// After a sudden change: the rung of half the step before it, to which the step returns quickly if it can.
    home: Option<u32>,
}

/// The rungs from a step with this angle down to one with the target's.
fn rungs_to_target(angle: f64) -> f64 {
    RUNGS_PER_HALVING * (angle / TARGET_ANGLE).log2() / POWER
}

impl StepController {
    /// One whose step is at most this share of the longest.
    pub fn below(share: f64) -> Self {
        Self { rung: (-RUNGS_PER_HALVING * share.log2() - 1e-6).ceil() as u32, ..Self::default() }
    }

    /// The step over the longest.
    pub fn share(&self) -> f64 {
        (-f64::from(self.rung) / RUNGS_PER_HALVING).exp2()
    }

    /// Whether a run may begin with a step that gives this angle.
    pub fn suits_a_start(angle: f64) -> bool {
        angle <= HIGH
    }

    /// Whether an angle is more than a flow of itself comes to in one step.
    pub fn leaps(before: f64, after: f64) -> bool {
        after > SUDDEN || after > TARGET_ANGLE.max(1.5 * before)
    }

    /// Shortens a step that has met a sudden change, and returns whether it has.
    pub fn retakes(&mut self, before: f64, after: f64) -> bool {
        let home = self.home.unwrap_or(self.rung + RUNGS_PER_HALVING as u32);
        let retakes = after > SUDDEN && after > 2.0 * before && self.rung < home + DEEPEST_RETAKE;
        if retakes {
            self.home = Some(home);
            self.shorten(after);
        }
        retakes
    }

    /// For data that change within a step.
    pub fn halve(&mut self) {
        let home = Some(self.home.unwrap_or(self.rung));
        *self = Self { rung: self.rung + RUNGS_PER_HALVING as u32, home, ..Self::default() };
    }

    /// What follows an event is unknown, so the step is at once as short as a sudden change could make it.
    pub fn restart(&mut self) {
        let home = self.home.unwrap_or(self.rung);
        *self = Self { rung: self.rung.max(home + DEEPEST_RETAKE), home: Some(home), ..Self::default() };
    }

    /// Goes down to where this angle would be the target.
    pub fn shorten(&mut self, angle: f64) {
        let rungs = (rungs_to_target(angle).ceil() as u32).clamp(1, MOST_DOWN);
        *self = Self { rung: self.rung + rungs, calm: 0, peak: 0.0, mark: angle, ..*self };
    }

    /// Takes in the angle of step `number`.
    pub fn follow(&mut self, number: u64, angle: f64) {
        (self.calm, self.peak) = (self.calm + 1, self.peak.max(angle));
        let looks = self.calm.is_multiple_of(LOOK);
        if (angle > URGENT && angle > 1.3 * self.mark) || (looks && angle > HIGH && angle > 0.9 * self.mark) {
            return self.shorten(angle);
        }
        if !looks {
            // A spike must not hide a rise that follows it.
            self.mark = self.mark.min(angle.max(SUDDEN));
            return;
        }
        self.mark = angle;
        self.home = self.home.filter(|&home| home < self.rung);
        if self.home.is_some() || self.calm >= (number / PATIENCE).min(MOST_LOOKS * LOOK) {
            let most = if self.home.is_some() { 2 * MOST_UP } else { MOST_UP };
            let rungs = (-rungs_to_target(self.peak) as u32).min(most).min(self.rung);
            self.rung -= rungs;
            // Once the flow itself holds the step back, the way home is over.
            self.home = self.home.filter(|_| rungs > 0 || angle < 0.9 * self.peak);
            (self.calm, self.peak) = (0, 0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]
        #[test]
        fn the_step_settles_near_the_target_from_either_side(frequency in 0.2..500.0, start in 1e-4..1.0) {
            let (mut controller, frequency): (_, f64) = (StepController::below(start), frequency);
            let mut follow = |number: u64| {
                controller.follow(number, frequency * controller.share());
                frequency * controller.share()
            };
            let angles: Vec<f64> = (1..3000).map(&mut follow).collect();
            prop_assert!(angles[2500..].iter().all(|&angle| angle == angles[2500]));
            prop_assert!((0.85 * TARGET_ANGLE..=HIGH).contains(&angles[2500]));
        }
    }

    #[test]
    fn a_quiet_flow_returns_to_the_longest_step() {
        let mut controller = StepController::below(0.01);
        (1..500).for_each(|number| controller.follow(number, 0.0));
        assert_eq!(controller.share(), 1.0);
    }
}
