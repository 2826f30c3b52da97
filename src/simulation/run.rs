//! A whole run: its folder, its steps, its checkpoints and its end.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::progress::Progress;
use super::setup::{self, Origin};
use super::summary::summary;
use super::time_loop::Simulation;
use super::wall_time::{Action, Signals, WallClock};
use super::{disk_space, resume};
use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::output::folder::{Folder, SUMMARY};
use crate::output::planes::PlaneFiles;
use crate::output::snapshot::Snapshots;
use crate::output::{atomic, series};
use crate::parallel::World;
use crate::parallel::set_up::Reporter;
use crate::stepping::Timeline;
use crate::text;

/// The median step time is taken over at most this many steps.
const TIMED_STEPS: usize = 100_000;

/// The flags of `nschannel run`. Start from `RunOptions::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The output folder; by default `results/` and the case's name.
    pub output: Option<PathBuf>,
    /// Go on from the folder's checkpoint, if it has one.
    pub resume: bool,
    /// Replace the folder's results.
    pub overwrite: bool,
    /// Stop with a checkpoint before this much time has passed.
    pub wall_time: Option<Duration>,
    /// Threads for each rank; by default, as many as it has cores to itself.
    pub threads: Option<usize>,
    /// Print only warnings and errors.
    pub quiet: bool,
}

/// How a run ended without an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// At the case's end time.
    Finished,
    /// Early, with a checkpoint: on request, on a signal, or before the time limit.
    Stopped,
}

/// Runs a case as `nschannel run` does. From here on, the signals that stop a run no longer end the process.
pub fn run(world: &World, case: &Case, options: &RunOptions) -> Result<Outcome> {
    run_with(world, case, options, &Signals::listen()?)
}

pub fn run_with(world: &World, case: &Case, options: &RunOptions, signals: &Signals) -> Result<Outcome> {
    let comm = world.comm();
    setup::check_memory(comm, case)?;
    let folder = Folder::lock(comm, &options.output.clone().unwrap_or_else(|| case.default_output()))?;
    if !options.resume && !options.overwrite && comm.on_root(|| Ok(!folder.results().is_empty()))? {
        return Err(Error::input(format!(
            "{} holds the results of a run; add --resume to go on with it, --overwrite to replace it, or choose another --output",
            folder.path.display()
        )));
    }

    let checkpoint = if options.resume { resume::find(comm, case, &folder)? } else { None };
    let mut saved =
        checkpoint.as_ref().map(|checkpoint| checkpoint.header.stage.name_of(checkpoint.header.timeline.steps()));
    let reached = checkpoint
        .as_ref()
        .filter(|checkpoint| !checkpoint.header.stage.is_spin_up)
        .map(|checkpoint| checkpoint.header.timeline);
    comm.on_root(|| {
        disk_space::check(case, &folder, reached.unwrap_or(Timeline::new(case.schedule, 0)), options.overwrite)
    })
    .map_err(|error| if saved.is_some() { with_checkpoint(error, &saved, &folder) } else { error })?;
    setup::prepare(comm, case, options.threads)?;

    let mut origin = checkpoint.map_or(Origin::Initial, Origin::Resumed);
    for case in case.spin_up.as_deref().filter(|_| reached.is_none()).into_iter().chain([case]) {
        let is_saved = matches!(origin, Origin::Resumed(_));
        let reporter = Reporter::start("partitioning the mesh", comm.is_root() && !options.quiet);
        let simulation = Simulation::build(comm, case, origin)?;
        drop(reporter);
        if saved.is_none() {
            // Only now, when the case has proved sound.
            comm.on_root(|| folder.clear(options.overwrite))?;
        }
        let mut job = Job {
            wall_clock: WallClock::new(comm, signals, options.wall_time, case.outputs.checkpoint, case.disk().fields),
            progress: comm.is_root().then(|| Progress::new(&simulation, options.quiet)),
            setup_seconds: signals.started.elapsed().as_secs_f64(),
            seconds: Vec::with_capacity(TIMED_STEPS),
            planes: PlaneFiles::open(&simulation.space, case, &folder, &simulation.stepper.timeline)?,
            simulation,
            snapshots: None,
            folder: &folder,
            is_saved,
            saved,
        };
        job.greet();
        if let Some(outcome) = job.run().map_err(|error| job.fail(error))? {
            return Ok(outcome);
        }
        (saved, origin) = (job.saved, job.simulation.hand_over());
    }
    unreachable!("only a spin-up ends without an outcome")
}

/// Adds to a failure what can be resumed.
fn with_checkpoint(error: Error, saved: &Option<String>, folder: &Folder) -> Error {
    match saved {
        Some(step) => error.and(format_args!("the last checkpoint, of {step}, is intact in {}", folder.path.display())),
        None => error.and("no checkpoint had been written yet"),
    }
}

struct Job<'a> {
    simulation: Simulation<'a>,
    /// From the first on.
    snapshots: Option<Snapshots>,
    planes: Option<PlaneFiles<'a>>,
    folder: &'a Folder,
    wall_clock: WallClock<'a>,
    /// On the first rank.
    progress: Option<Progress>,
    /// The step of the last checkpoint, and whether that is of the newest level.
    saved: Option<String>,
    is_saved: bool,
    setup_seconds: f64,
    /// Of each step that this job has timed.
    seconds: Vec<f64>,
}

impl Job<'_> {
    fn say(&self, line: std::fmt::Arguments) {
        self.progress.iter().for_each(|progress| progress.say(line));
    }

    fn greet(&self) {
        let (case, space) = (self.simulation.case, &self.simulation.space);
        self.say(format_args!(
            "{}{}: {}; {} cells on {} x {} (ranks x threads); output in {}",
            case.name,
            if case.is_spin_up { ", spin-up" } else { "" },
            case.label(),
            space.cells,
            space.comm.size,
            rayon::current_num_threads(),
            self.folder.path.display(),
        ));
        self.saved.iter().filter(|_| self.is_saved).for_each(|step| {
            self.say(format_args!("resuming after {step}, t = {}", text::figure(self.simulation.time(), 6)))
        });
    }

    /// None if this is a spin-up, and the run goes on from its end.
    fn run(&mut self) -> Result<Option<Outcome>> {
        let (mut action, goes_on) = (Action::Continue, |action| matches!(action, Action::Continue | Action::Save));
        while !self.simulation.is_finished() && goes_on(action) {
            if action == Action::Save {
                self.save()?;
            }
            action = self.step()?;
        }
        self.save()?;
        let is_spin_up = self.simulation.case.is_spin_up;
        if is_spin_up && goes_on(action) {
            return Ok(None);
        }

        let (finished, time) = (self.simulation.is_finished() && !is_spin_up, text::figure(self.simulation.time(), 6));
        self.write_summary(if finished { "finished" } else { "stopped" })?;
        if finished {
            self.say(format_args!("finished at t = {time}; the results are in {}", self.folder.path.display()));
            return Ok(Some(Outcome::Finished));
        }
        let (reason, stage) = (self.wall_clock.reason(action), if is_spin_up { " of the spin-up" } else { "" });
        self.say(format_args!("stopped {reason} at t = {time}{stage}, with a checkpoint; add --resume to go on"));
        Ok(Some(Outcome::Stopped))
    }

    /// Takes and times one step, and tells what to do next.
    fn step(&mut self) -> Result<Action> {
        let began = Instant::now();
        self.simulation.step_lazily()?;
        self.is_saved = false;
        if self.simulation.due.snapshot {
            self.write_snapshot()?;
        }
        let Simulation { space, stepper, measured, due, .. } = &self.simulation;
        if let Some(planes) = self.planes.as_mut().filter(|_| due.planes) {
            planes.write(space, stepper, measured)?;
        }
        self.progress.iter_mut().for_each(|progress| progress.update(&self.simulation));

        let (comm, step) = (self.simulation.space.comm, self.simulation.steps());
        let action = self.wall_clock.action(comm, step, began.elapsed(), self.folder.stop_is_requested());
        if self.seconds.len() < TIMED_STEPS {
            self.seconds.push(began.elapsed().as_secs_f64());
        }
        Ok(action)
    }

    fn write_snapshot(&mut self) -> Result<()> {
        let Simulation { space, stepper, measured, record, case, .. } = &self.simulation;
        let snapshots = self.snapshots.get_or_insert_with(|| Snapshots::new(space, &case.domain(&case.source).mesh));
        let (recovered, placement) =
            ((&measured.pressure, stepper.model.eddy_law), &case.placement_after(&stepper.timeline, &stepper.levels));
        snapshots.write(space, (self.folder, self.simulation.steps(), placement), stepper.fields(), recovered)?;
        space.comm.on_root(|| series::write(self.folder, record.steps.get("time").unwrap_or_default()))
    }

    /// The planes come before the checkpoint, since a resumed run can only drop some. The statistics come after it, so that
    /// they are never ahead of what can be resumed.
    fn save(&mut self) -> Result<()> {
        let (began, simulation) = (Instant::now(), &mut self.simulation);
        self.planes.iter_mut().try_for_each(|planes| planes.flush(simulation.space.comm))?;
        if !self.is_saved {
            simulation.write_checkpoint(self.folder)?;
            (self.saved, self.is_saved) = (Some(simulation.stage.name_of(simulation.steps())), true);
        }
        simulation.write_averages(self.folder)?;
        self.wall_clock.saved(began.elapsed());
        Ok(())
    }

    fn write_summary(&mut self, status: &str) -> Result<()> {
        let (summary, path) =
            (summary(&self.simulation, status, self.setup_seconds, &mut self.seconds), self.folder.file(SUMMARY));
        self.simulation.space.comm.on_root(|| {
            // Resuming a finished run times nothing, and should not erase the timings that are there.
            let stored =
                std::fs::read(&path).ok().and_then(|bytes| serde_json::from_slice::<serde_json::Value>(&bytes).ok());
            let current = stored
                .is_some_and(|stored| ["steps", "status", "in_spin_up"].iter().all(|&key| stored[key] == summary[key]));
            if self.seconds.is_empty() && current { Ok(()) } else { atomic::replace_json(&path, &summary) }
        })
    }

    /// Leaves the history that led up to a blow-up, and says what can be resumed.
    fn fail(&mut self, error: Error) -> Error {
        if error.kind() == ErrorKind::Diverged {
            // The error at hand matters more than a failure to write these.
            let _ = self.planes.as_mut().map(|planes| planes.flush(self.simulation.space.comm));
            let _ = self.simulation.write_statistics(self.folder).and_then(|()| self.write_summary("diverged"));
        }
        with_checkpoint(error, &self.saved, self.folder)
    }
}
