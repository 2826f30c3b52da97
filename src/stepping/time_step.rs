//! The time, the length of the next time step, and when to factor for it.

use serde::{Deserialize, Serialize};

use super::time_step_control::StepController;

/// Times that differ by less than this share of a step are the same.
const SLACK: f64 = 1e-6;
/// A factor serves for steps that are this many times longer or shorter than its own, at most.
const REACH: f64 = 2.0;
/// A step on another step's factor costs about `|ln (their ratio)|` steps more in iterations. Factoring costs about as
/// much as this many, and is done once they have added up to it.
const FACTOR_COST: f64 = 40.0;
/// Beyond this CFL number, the steps of a disturbed flow are not worth trying.
const HOPELESS_CFL: f64 = 2.0;
/// The data of a step that ends on an event are those of this share of its time earlier.
const JUST_BEFORE: f64 = 1e-12;

/// A jump of the data is in the angle's differences for so many steps, and in the flow for about so many.
const EXCUSED_STEPS: u64 = 5;
const UNJUDGED_STEPS: u64 = 24;

/// How many steps of a length it takes to cover a time.
pub(super) fn steps_over(time: f64, step: f64) -> f64 {
    (time / step - SLACK).ceil()
}

/// What a case asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TimeSchedule {
    /// If `adaptive`, the first and the longest step.
    pub step: f64,
    pub adaptive: bool,
    pub end: f64,
}

impl TimeSchedule {
    pub const MAX_STEPS: u64 = 1_000_000_000;

    /// The first of these steps that reaches a time.
    pub fn steps_until(&self, time: f64) -> u64 {
        steps_over(time, self.step) as u64
    }

    /// Those of an unbroken run, or the fewest of an adaptive one.
    pub fn steps(&self) -> u64 {
        self.steps_until(self.end)
    }
}

/// The time, the step count and the next step's length, under the names that checkpoints store.
///
/// A run that would overstep its end takes a shorter, closing step. That leaves all else here as it was, so a run that
/// is extended can take it back, and go on as if it had never stopped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Timeline {
    schedule: TimeSchedule,
    /// The length of a regular step.
    dt: f64,
    /// The steps and the time up to when it got that length, and the steps since.
    earlier: u64,
    origin: f64,
    since: u64,
    /// The time after a closing step.
    closed: Option<f64>,
    /// The step whose operator is factored, and what other steps have cost on that factor.
    factored: f64,
    #[serde(rename = "excess")]
    extra_cost: f64,
    controller: StepController,
    /// Whether the first adaptive step has been chosen by a trial.
    #[serde(default)]
    pub(super) is_tried: bool,
    /// The steps before which a leap of the angle is put down to values that a program has set, and before which no
    /// angle counts after such a leap.
    #[serde(default)]
    excused: u64,
    #[serde(default)]
    unjudged: u64,
}

/// One step.
#[derive(Clone, Copy)]
pub struct TimeStep {
    pub dt: f64,
    /// Of its new level.
    pub time: f64,
    pub closes: bool,
    pub meets_event: bool,
    /// The step on whose factor it is taken.
    pub factored: f64,
}

impl TimeStep {
    /// Where forces, sources and boundary values are taken. What jumps at an event has not yet done so.
    pub(super) fn time_of_data(&self) -> f64 {
        if self.meets_event { self.time * (1.0 - JUST_BEFORE) } else { self.time }
    }
}

impl Timeline {
    /// After some steps of the schedule's own length.
    pub fn new(schedule: TimeSchedule, steps: u64) -> Self {
        Self { schedule, dt: schedule.step, since: steps, factored: schedule.step, ..Self::default() }
    }

    /// Goes on under a schedule that may be another. An adaptive step starts from the last, if that is shorter.
    pub fn follow(&mut self, schedule: TimeSchedule) {
        let before = std::mem::replace(&mut self.schedule, schedule);
        if (before.step, before.adaptive) != (schedule.step, schedule.adaptive) {
            let share = if schedule.adaptive { self.dt / schedule.step } else { 1.0 };
            self.steer(|controller| *controller = StepController::below(share));
            self.factor_for_its_step();
        }
    }

    /// Begins at a CFL number of one, if the longest step has a `cfl` that no turbulence allows. That spares a factor
    /// for it, and a trial of many iterations.
    pub fn begin_disturbed(&mut self, cfl: f64) {
        if self.is_adaptive() && cfl > HOPELESS_CFL && cfl.is_finite() {
            self.steer(|controller| *controller = StepController::below(1.0 / cfl));
            self.factor_for_its_step();
        }
    }

    pub(super) fn factor_for_its_step(&mut self) {
        (self.factored, self.extra_cost) = (self.dt, 0.0);
    }

    pub fn is_adaptive(&self) -> bool {
        self.schedule.adaptive
    }

    /// Whether steps may be retaken, or one may have to close the run.
    pub(super) fn may_take_back(&self) -> bool {
        self.schedule.adaptive || self.earlier > 0
    }

    /// The case's own step.
    pub(super) fn longest(&self) -> f64 {
        self.schedule.step
    }

    /// A run whose steps all have the case's length ends with a whole one.
    pub fn end(&self) -> f64 {
        if self.may_take_back() { self.schedule.end } else { self.schedule.steps() as f64 * self.schedule.step }
    }

    pub fn dt(&self) -> f64 {
        self.dt
    }

    pub(super) fn factored(&self) -> f64 {
        self.factored
    }

    pub fn steps(&self) -> u64 {
        self.earlier + self.since + u64::from(self.closed.is_some())
    }

    fn time_after(&self, steps: u64) -> f64 {
        self.origin + steps as f64 * self.dt
    }

    pub fn time(&self) -> f64 {
        self.closed.unwrap_or(self.time_after(self.since))
    }

    /// Whether a step that ends at `time` has reached `mark`.
    pub fn reaches(&self, time: f64, mark: f64) -> bool {
        time >= mark - SLACK * self.dt
    }

    /// How many whole periods have passed at a time.
    pub fn periods(&self, time: f64, period: f64) -> f64 {
        ((time + SLACK * self.schedule.step.min(period)) / period).floor()
    }

    pub fn is_finished(&self) -> bool {
        self.reaches(self.time(), self.end())
    }

    pub fn is_closed(&self) -> bool {
        self.closed.is_some()
    }

    /// Whether the step has become too short ever to reach the end.
    pub(super) fn has_stalled(&self) -> bool {
        self.dt * (TimeSchedule::MAX_STEPS as f64) < self.schedule.end.max(self.schedule.step)
    }

    /// The next step, if it is of the regular length.
    pub(super) fn regular(&self) -> TimeStep {
        self.time_step(self.dt, self.time_after(self.since + 1), false)
    }

    /// That step, or a closing one.
    pub(super) fn next(&self) -> TimeStep {
        self.next_of(self.dt, self.time_after(self.since + 1))
    }

    /// A step of this length to this time, or a closing one.
    pub(super) fn next_of(&self, dt: f64, time: f64) -> TimeStep {
        let (now, end) = (self.time_after(self.since), self.end());
        let oversteps = !self.reaches(now, end) && !self.reaches(end, time);
        if oversteps { self.closing() } else { self.time_step(dt, time, false) }
    }

    pub(super) fn closing(&self) -> TimeStep {
        self.time_step(self.end() - self.time_after(self.since), self.end(), true)
    }

    fn time_step(&self, dt: f64, time: f64, closes: bool) -> TimeStep {
        let serves = (1.0 / REACH..=REACH).contains(&(dt / self.factored)) && self.extra_cost < FACTOR_COST;
        TimeStep { dt, time, closes, meets_event: false, factored: if serves { self.factored } else { dt } }
    }

    /// Counts a step that has been taken.
    pub(super) fn take(&mut self, time_step: TimeStep) {
        if time_step.closes {
            self.closed = Some(time_step.time);
            return;
        }
        let kept = if time_step.factored == self.factored && time_step.factored != time_step.dt {
            self.extra_cost
        } else {
            0.0
        };
        (self.factored, self.extra_cost) = (time_step.factored, kept + (time_step.dt / time_step.factored).ln().abs());
        self.since += 1;
        if time_step.time != self.time() {
            (self.earlier, self.origin, self.since) = (self.steps(), time_step.time, 0);
        }
    }

    /// Before another step: returns whether a closing step is taken back. One that is at the end for good stays.
    pub(super) fn reopen(&mut self) -> bool {
        if self.is_closed() && self.is_finished() {
            (self.earlier, self.origin, self.since, self.closed) = (self.steps(), self.time(), 0, None);
        }
        self.closed.take().is_some()
    }

    /// Notes that a program has set values for the next step.
    pub fn note_control(&mut self) {
        self.excused = self.steps() + EXCUSED_STEPS;
    }

    /// Whether the next step's angle is that of a jump in a program's values, which no shorter step would resolve.
    pub(super) fn follows_a_jump(&mut self, before: f64, angle: f64) -> bool {
        if self.steps() < self.excused && StepController::leaps(before, angle) {
            self.unjudged = self.steps() + UNJUDGED_STEPS;
        }
        self.steps() < self.unjudged
    }

    /// Lets the controller change the length of the steps to come.
    pub(super) fn steer<T>(&mut self, change: impl FnOnce(&mut StepController) -> T) -> T {
        let outcome = change(&mut self.controller);
        let dt = self.schedule.step * self.controller.share();
        if dt != self.dt {
            (self.earlier, self.origin) = (self.earlier + self.since, self.time_after(self.since));
            (self.dt, self.since) = (dt, 0);
        }
        outcome
    }
}
