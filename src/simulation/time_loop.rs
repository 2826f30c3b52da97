//! One turn of the time loop: the step, then the integrals, the history and the samples that are due.

use std::path::PathBuf;

use super::monitor::{self, Monitor};
use super::output_schedule::{Due, OutputSchedule};
use super::point_reader::PointReader;
use super::scalar_range::RangeWatch;
use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::measure::{Integrals, MeanFields, Measured, Sampler, Wanted};
use crate::output::checkpoint::{Controls, Stage, State};
use crate::parallel::interrupt;
use crate::space::{BoundaryNode, Space};
use crate::statistics::{HIGH_CFL, Imbalances, LIMIT, Record};
use crate::stepping::{Stepper, TimeLevels, TimeSchedule};
use crate::text;

/// However sparse the history, progress lines and warnings see the flow after this many steps.
const WATCH_EVERY: u64 = 100;

/// A boundary that a program has asked for by name.
pub(super) struct Movable {
    pub name: String,
    pub patches: Vec<bool>,
    pub nodes: Vec<BoundaryNode>,
}

/// A flow that a program steps, reads and acts on itself. Whatever returns a `Result` is collective: every rank must
/// take part.
pub struct Simulation<'a> {
    pub(super) case: &'a Case,
    pub(super) stage: Stage,
    pub(crate) space: Space,
    pub(super) stepper: Stepper,
    pub(super) measured: Measured,
    pub(super) monitor: Monitor,
    pub(super) range_watch: Option<RangeWatch>,
    pub(super) sampler: Option<Sampler>,
    /// Filled on the first rank only.
    pub(super) record: Record,
    pub(super) output_schedule: OutputSchedule<'a>,
    /// In the last step.
    pub(super) due: Due,
    pub(super) integrals: Integrals,
    pub(crate) iterations: usize,

    pub(super) reader: PointReader,
    pub(super) boundaries: Vec<Movable>,
    /// What a program had set for the last step, and what it has set since.
    pub(super) controls: Controls,
    pub(super) pending: Controls,
    /// Those that it was saved in.
    pub(super) folders: Vec<PathBuf>,
}

impl Simulation<'_> {
    /// Takes one time step. Under `time.adaptive` it chooses the length, and shortens the last to meet the end time.
    pub fn step(&mut self) -> Result<()> {
        self.take_step(true)
    }

    /// Takes some steps. That is a little quicker than one by one, since only the last needs its integrals.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        for left in (0..steps).rev() {
            if left == 0 { self.step() } else { self.step_lazily() }?;
            interrupt::check(self.space.comm).or_else(|interrupted| self.integrate().and(Err(interrupted)))?;
        }
        Ok(())
    }

    /// For the tests: the length of the steps to come.
    #[doc(hidden)]
    pub fn set_time_step(&mut self, step: f64) {
        self.stepper.timeline.follow(TimeSchedule { step, ..self.case.schedule });
    }

    /// `step`, which leaves the integrals as they were unless the history or a watchful user is due to see them.
    pub(crate) fn step_lazily(&mut self) -> Result<()> {
        self.take_step((self.steps() + 1).is_multiple_of(WATCH_EVERY))
    }

    fn take_step(&mut self, integrate: bool) -> Result<()> {
        self.reader.has_pressure = false;
        if self.stepper.reopen(&self.space) {
            monitor::drop_last_step(&mut self.record);
        }
        let pending = std::mem::take(&mut self.pending);
        if !pending.boundaries.is_empty() || pending.force.is_some() {
            self.stepper.timeline.note_control();
            self.apply(pending)?;
        }

        // What is due depends on the length of the step, which the stepper chooses.
        let number = self.steps() + 1;
        let has_walls = self.case.planes.iter().flat_map(|planes| &planes.sets).any(|set| set.patches.is_some());
        let advanced = self.stepper.advance(&self.space, &mut |timeline, time_step, observed| {
            self.due = self.output_schedule.due(timeline, time_step);
            let Due { sample, row, snapshot, planes, is_last } = self.due;
            let wanted = if row { self.monitor.wanted() } else { Wanted::default() };
            let model_load = sample && self.sampler.as_ref().is_some_and(Sampler::wants_model);
            let (pressure, balance) =
                (wanted.pressure || snapshot || planes, sample || is_last || (planes && has_walls));
            self.measured.take(&self.space, Wanted { pressure, balance, model_load, ..wanted }, observed);
        });
        self.iterations = advanced.map_err(|error| self.explain(error, number, self.stepper.next_step().time))?;
        if integrate || self.due.row {
            self.integrate().map_err(|error| self.explain(error, number, self.time()))?;
        }
        self.note(self.due.row);
        self.range_watch.iter_mut().for_each(|watch| watch.look(&self.space, &self.stepper, self.due.is_last));
        if self.due.sample {
            self.sample();
        }
        Ok(())
    }

    /// Adds the newest level to the averages.
    fn sample(&mut self) {
        let Some(sampler) = &mut self.sampler else { return };
        let (timeline, fields) = (&self.stepper.timeline, self.stepper.fields());
        let duration = self.output_schedule.sample(timeline, self.stepper.likely_step());
        sampler.take(&self.space, timeline.time(), duration, fields, &self.measured);
        if self.space.comm.is_root() {
            self.record.averages.datum.copy_from_slice(&sampler.datum);
            self.record.averages.scalar_datum = sampler.scalar_datum.unwrap_or(0.0);
            self.record.averages.add(&sampler.sample);
        }
    }

    /// Those of the last step that measured them.
    pub(super) fn imbalances(&self) -> Imbalances {
        Imbalances::of(self.measured.balance, &self.measured.passages, self.case.scalar.is_some())
    }

    pub(super) fn mean_fields(&self) -> Option<&MeanFields> {
        self.sampler.as_ref()?.fields.as_ref().filter(|means| means.span.samples > 0)
    }

    /// What a checkpoint holds.
    pub(super) fn state(&self) -> State<'_> {
        let Self { stage, stepper: stepper @ Stepper { timeline, levels, .. }, record, .. } = self;
        let scalars = stepper.scalars().map_or(&[][..], TimeLevels::all);
        State {
            means: self.mean_fields(),
            controls: &self.controls,
            mesh: self.case.source.file(),
            stage: *stage,
            timeline: *timeline,
            levels: levels.all(),
            scalars,
            steps: levels.steps(),
            record,
        }
    }

    /// The steps taken so far.
    pub fn steps(&self) -> u64 {
        self.stepper.timeline.steps()
    }

    /// The time of the newest level.
    pub fn time(&self) -> f64 {
        self.stepper.timeline.time()
    }

    /// Whether the case's end time is reached.
    pub fn is_finished(&self) -> bool {
        self.stepper.timeline.is_finished()
    }

    /// The integrals of the newest level.
    pub fn integrals(&self) -> Integrals {
        self.integrals
    }

    /// The name, the description and the values of each series of the [history](Self::history), on every rank.
    pub fn whole_history(&self) -> Result<Vec<(String, String, Vec<f64>)>> {
        let (comm, series) = (self.space.comm, &self.record.history.series);
        let headings =
            comm.on_root(|| Ok(Vec::from_iter(series.iter().map(|own| (own.name.clone(), own.description.clone())))))?;
        let values =
            |place: usize| comm.list_of_root(series.get(place).into_iter().flat_map(|own| own.values.iter().copied()));
        Ok((0..).zip(headings).map(|(place, (name, description))| (name, description, values(place))).collect())
    }

    /// One of the series of `/history`, such as `drag`, from step 0 on and at every `history.every` steps. Only the
    /// first rank has them.
    pub fn history(&self, name: &str) -> Option<&[f64]> {
        self.record.history.get(name)
    }

    pub(crate) fn integrate(&mut self) -> Result<()> {
        let model = self.stepper.model;
        let (u, partner) = self.stepper.energy_pair(&self.space)?;
        let integrals = Integrals::of(&self.space, &model, u, partner);
        if !(integrals.kinetic_energy + integrals.dissipation).is_finite() {
            return Err(Error::diverged("the solution is no longer finite"));
        }
        self.integrals = integrals;
        Ok(())
    }

    /// Counts the newest level, and gives it a row of the history if it is `recorded`.
    pub(super) fn note(&mut self, recorded: bool) {
        let Self { space, stepper, measured, monitor, record, integrals, .. } = self;
        let root = space.comm.is_root();
        monitor.count(stepper, self.iterations, &mut monitor::appender(&mut record.steps, root));
        if recorded {
            let note = &mut monitor::appender(&mut record.history, root);
            monitor.measure(space, (stepper, measured), self.iterations, integrals, note);
        }
    }

    /// Adds the step and the likely cause to a failure.
    fn explain(&mut self, error: Error, step: u64, time: f64) -> Error {
        const REMEDY: &str = "lower `time.step` or set `time.adaptive = true`, which --resume allows";
        // For the CFL number of the last level; if that is not finite, the one before serves.
        let _ = self.integrate();
        let (cfl, is_fixed) = (self.integrals.cfl, !self.case.schedule.adaptive);
        let error = error.at(format_args!("{}, t = {}", self.stage.name_of(step), text::figure(time, 6)));
        if error.kind() != ErrorKind::Diverged || error.has_cause() {
            return error;
        }

        let has_body = self.case.body.is_some() || self.controls.force.is_some();
        let cause = if is_fixed && (cfl > HIGH_CFL || (self.stepper.angle() > LIMIT && !has_body)) {
            &format!("too long a time step, at a CFL number of {cfl:.3e}: {REMEDY}")
        } else if has_body {
            "a body force that is not finite or very large: check `forcing.body` at this time"
        } else if is_fixed {
            "too long a `time.step` or too tight a `solver.tolerance`"
        } else {
            "too tight a `solver.tolerance`"
        };
        error.and(format_args!("the likely cause is {cause}"))
    }
}
