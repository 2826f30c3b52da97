//! The time loop, and when to sample, save and stop.

mod clock;
mod eddies;
mod initial;
mod monitor;
mod progress;
mod resume;
mod room;
mod run;
mod setup;
mod summary;
mod transfer;

pub use run::{Outcome, RunOptions, run};
pub(crate) use {clock::Signals, run::run_with, summary::median};

use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::measure::{Integrals, Sampler};
use crate::model::{Stepper, Wanted};
use crate::parallel::World;
use crate::space::Space;
use crate::statistics::record::Record;
use crate::text;
use monitor::Monitor;

/// However sparse the history, progress lines and warnings see the flow after this many steps.
const WATCH_EVERY: u64 = 100;

/// A flow that a program steps itself. Making one and stepping it are collective: every rank must take part.
pub struct Simulation<'a> {
    case: &'a Case,
    pub(crate) space: Space,
    stepper: Stepper,
    monitor: Monitor,
    sampler: Option<Sampler>,
    /// Filled on the first rank only.
    record: Record,
    step: u64,
    integrals: Integrals,
    pub(crate) iterations: usize,
}

impl<'a> Simulation<'a> {
    /// Partitions the mesh, factors the operators and projects the initial velocity.
    pub fn new(world: &'a World, case: &'a Case) -> Result<Self> {
        Self::start(world.comm(), case, None, None)
    }

    /// Takes one time step.
    pub fn step(&mut self) -> Result<()> {
        self.advance(true)
    }

    /// `step`, which leaves the integrals as they were unless the history or a watchful user is due to see them.
    pub(crate) fn step_lazily(&mut self) -> Result<()> {
        self.advance((self.step + 1).is_multiple_of(WATCH_EVERY))
    }

    fn advance(&mut self, integrate: bool) -> Result<()> {
        let (number, outputs) = (self.step + 1, &self.case.outputs);
        let sampled = outputs.statistics.as_ref().is_some_and(|statistics| statistics.is_due(number));
        let recorded = number.is_multiple_of(outputs.history) || number == self.case.steps;
        let mut wanted = if recorded { self.monitor.wanted() } else { Wanted::default() };
        wanted.pressure |= sampled || self.snapshot_is_due(number);

        let advanced = self.stepper.advance(&self.space, number, wanted);
        self.iterations = advanced.map_err(|error| self.explain(error))?;
        if integrate || recorded {
            self.integrate().map_err(|error| self.explain(error))?;
        }
        self.step = number;
        self.note(recorded);

        let time = self.time();
        if let Some(sampler) = self.sampler.as_mut().filter(|_| sampled) {
            let (u, pressure) = (self.stepper.levels.now(), &self.stepper.measured.pressure);
            sampler.take(&self.space, time, u, pressure);
            if self.space.comm.is_root() {
                self.record.averages.datum.copy_from_slice(&sampler.datum);
                self.record.averages.add(&sampler.sample);
            }
        }
        Ok(())
    }

    /// The steps taken so far.
    pub fn steps(&self) -> u64 {
        self.step
    }

    /// The time of the newest level.
    pub fn time(&self) -> f64 {
        self.step as f64 * self.case.model.dt
    }

    /// Whether the case's end time is reached.
    pub fn is_finished(&self) -> bool {
        self.step >= self.case.steps
    }

    /// The integrals of the newest level.
    pub fn integrals(&self) -> Integrals {
        self.integrals
    }

    /// One of the series of `/history`, such as `drag`, from step 0 on and at every `history.every` steps. Only the
    /// first rank has them.
    pub fn history(&self, name: &str) -> Option<&[f64]> {
        self.record.history.get(name)
    }

    /// The first snapshot is of step 1, the first that has a pressure.
    fn snapshot_is_due(&self, step: u64) -> bool {
        self.case
            .outputs
            .snapshots
            .is_some_and(|every| step == 1 || step.is_multiple_of(every) || step == self.case.steps)
    }

    pub(crate) fn integrate(&mut self) -> Result<()> {
        let (u, partner) = self.stepper.energy_pair(&self.space)?;
        let integrals = Integrals::of(&self.space, &self.case.model, u, partner);
        if !(integrals.kinetic_energy + integrals.dissipation).is_finite() {
            return Err(Error::diverged("the solution is no longer finite"));
        }
        self.integrals = integrals;
        Ok(())
    }

    /// Counts the newest level, and gives it a row of the history if it is `recorded`.
    fn note(&mut self, recorded: bool) {
        let Self { space, stepper, monitor, record, integrals, .. } = self;
        let (counts, root) = ((self.step, self.iterations), space.comm.is_root());
        monitor.count(stepper, counts, monitor::appender(&mut record.steps, root));
        if recorded {
            monitor.measure(space, stepper, counts, integrals, monitor::appender(&mut record.history, root));
        }
    }

    /// Adds the step and the likely cause to a failure.
    fn explain(&mut self, error: Error) -> Error {
        // For the CFL number of the last level; if that is not finite, the one before serves.
        let _ = self.integrate();
        let (step, cfl) = (self.step + 1, self.integrals.cfl);
        let error = error.at(format_args!("step {step}, t = {}", text::figure(step as f64 * self.case.model.dt, 6)));
        match error.kind() {
            ErrorKind::Diverged if error.has_cause() => error,
            ErrorKind::Diverged if cfl > progress::HIGH_CFL => error.and(format_args!(
                "the likely cause is too long a time step, at a CFL number of {cfl:.3e}: lower `time.step`"
            )),
            ErrorKind::Diverged if self.case.body.is_some() => error.and(
                "the likely cause is a body force that is not finite or very large: check `forcing.body` at this time",
            ),
            ErrorKind::Diverged => {
                error.and("the likely cause is too long a `time.step` or too tight a `solver.tolerance`")
            }
            _ => error,
        }
    }
}
