//! An adaptive step: the trial of the first, and the retaking of one that fails or meets a sudden change.

use super::stepper::{Observer, Stepper};
use super::time_step_control::StepController;
use crate::error::{Error, ErrorKind, Result};
use crate::space::Space;

/// An adaptive run tries this many steps before it begins, since an angle needs several levels.
pub const TRIAL_STEPS: u64 = 6;
/// An abrupt start has a large angle at any step, so the first is shortened for its angle only this often.
const MOST_RETAKES: usize = 3;
/// A step whose solve fails is shortened as if it had this angle.
const FAILED_ANGLE: f64 = 0.8;

/// Whether a shorter step may avoid an error.
fn may_pass(error: &Error) -> bool {
    error.kind() == ErrorKind::Diverged && !error.has_cause()
}

impl Stepper {
    pub(super) fn advance_adaptively(&mut self, space: &Space, observe: &mut Observer) -> Result<()> {
        // One trial is enough to mend a step that the CFL number has chosen.
        let trials = if self.timeline.dt() < self.timeline.longest() { 1 } else { MOST_RETAKES };
        // Too long a step would damp a wave, or blow it up, before its angle could show.
        while !StepController::suits_a_start(self.wave_rate * self.timeline.dt()) && !self.timeline.has_stalled() {
            self.shorten(self.wave_rate * self.timeline.dt(), None)?;
        }
        if self.timeline.steps() < TRIAL_STEPS && !self.timeline.is_tried {
            self.choose_first_step(space, trials)?;
            self.stokes.iterations = 0;
        }
        if self.timeline.has_stalled() {
            let message = format!(
                "the adaptive step has fallen to {:.1e}, and still does not resolve the flow",
                self.timeline.dt()
            );
            return Err(Error::diverged(message).and("the flow itself seems to blow up").with_cause());
        }
        let before = self.angle();
        loop {
            while self.forcing.landmarks.needs_shorter_step(&self.timeline) {
                self.timeline.steer(StepController::halve);
            }
            // A closing step is shorter than the one that was judged, and must leave no trace in a longer run.
            let time_step = self.next_step();
            let solved = self.solve(space, time_step, observe).map(|()| self.angle_at(time_step.time));
            let is_vetted = self.timeline.steps() < TRIAL_STEPS
                || time_step.closes
                || solved.as_ref().is_ok_and(|&angle| self.timeline.follows_a_jump(before, angle));
            match solved {
                Ok(angle) if !is_vetted && self.timeline.steer(|controller| controller.retakes(before, angle)) => {
                    self.take_back(space, 1);
                }
                Ok(angle) => {
                    self.timeline.take(time_step);
                    if time_step.meets_event {
                        self.timeline.steer(StepController::restart);
                    } else if !is_vetted {
                        let number = self.timeline.steps();
                        self.timeline.steer(|controller| controller.follow(number, angle));
                    }
                    return Ok(());
                }
                Err(error) if may_pass(&error) => self.shorten(FAILED_ANGLE, Some(error))?,
                Err(error) => return Err(error),
            }
        }
    }

    /// Shortens the step until a trial of the first few resolves the flow.
    fn choose_first_step(&mut self, space: &Space, mut trials: usize) -> Result<()> {
        while trials > 0 {
            let (mut trial, before) = (self.timeline, self.timeline.steps());
            let outcome = (0..TRIAL_STEPS).try_for_each(|_| {
                let time_step = trial.regular();
                self.solve(space, time_step, &mut |_, _, _| ()).map(|()| trial.take(time_step))
            });
            // Crank-Nicolson does not damp the layers of an abrupt start that are too thin for its step.
            let angle = self.angle_at(trial.time()).max(if self.levels.rings() { FAILED_ANGLE } else { 0.0 });
            self.take_back(space, (trial.steps() - before) as usize);
            match outcome {
                Ok(()) if !StepController::suits_a_start(angle) => {
                    self.shorten(angle, None)?;
                    trials -= 1;
                }
                Err(error) if may_pass(&error) => self.shorten(FAILED_ANGLE, Some(error))?,
                // Any other error comes again in its own step, if the run goes so far.
                _ => break,
            }
        }
        self.timeline.factor_for_its_step();
        self.timeline.is_tried = true;
        Ok(())
    }

    /// `failure` is why, unless it is the angle.
    fn shorten(&mut self, angle: f64, failure: Option<Error>) -> Result<()> {
        self.timeline.steer(|controller| controller.shorten(angle));
        match failure.filter(|_| self.timeline.has_stalled()) {
            Some(error) => Err(error.and(format_args!("steps as short as {:.1e} fail too", self.model.dt))),
            None => Ok(()),
        }
    }
}
