//! A whole run: its folder, its steps, its checkpoints and its end.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::clock::{Clock, Signals, Verdict};
use super::progress::Progress;
use super::summary::summary;
use super::{Simulation, resume, room, setup};
use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::model::Pace;
use crate::output::checkpoint::{self, State};
use crate::output::folder::{CHECKPOINT, Folder, PREVIOUS, SECTION, STATISTICS, SUMMARY};
use crate::output::{durable, section, series, snapshot, statistics};
use crate::parallel::World;
use crate::solver::Levels;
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
    let folder =
        Folder::claim(comm, &options.output.clone().unwrap_or_else(|| PathBuf::from("results").join(&case.name)))?;
    if !options.resume && !options.overwrite && comm.on_root(|| Ok(!folder.results().is_empty()))? {
        return Err(Error::input(format!(
            "{} holds the results of a run; add --resume to go on with it, --overwrite to replace it, or choose another --output",
            folder.path.display()
        )));
    }

    let checkpoint = if options.resume { resume::find(comm, case, &folder)? } else { None };
    let saved = checkpoint.as_ref().map(|checkpoint| checkpoint.pace.steps());
    let pace = checkpoint.as_ref().map_or(Pace::new(case.schedule, 0), |checkpoint| checkpoint.pace);
    comm.on_root(|| room::check(case, &folder, pace, options.overwrite))
        .map_err(|error| if saved.is_some() { with_checkpoint(error, saved, &folder) } else { error })?;

    let simulation = Simulation::start(comm, case, options.threads, checkpoint)?;
    if saved.is_none() {
        // Only now, when the case has proved sound.
        comm.on_root(|| clear(&folder, options.overwrite))?;
    }
    let mut job = Job {
        clock: Clock::new(comm, signals, options.wall_time, case.outputs.checkpoint, case.disk().fields),
        progress: comm.is_root().then(|| Progress::new(&simulation, options.quiet)),
        setup_seconds: signals.started.elapsed().as_secs_f64(),
        seconds: Vec::with_capacity(TIMED_STEPS),
        simulation,
        folder,
        is_saved: saved.is_some(),
        saved,
    };
    job.greet();
    job.run().map_err(|error| job.fail(error))
}

/// Adds to a failure what can be resumed.
fn with_checkpoint(error: Error, saved: Option<u64>, folder: &Folder) -> Error {
    match saved {
        Some(step) => {
            error.and(format_args!("the last checkpoint, of step {step}, is intact in {}", folder.path.display()))
        }
        None => error.and("no checkpoint had been written yet"),
    }
}

/// Makes room for a fresh run. Results without a checkpoint, which `--resume` can meet, are kept under other names.
fn clear(folder: &Folder, overwrite: bool) -> Result<()> {
    for file in folder.results() {
        if overwrite {
            std::fs::remove_file(&file).map_err(|error| Error::from(error).at(file.display()))?;
        } else {
            let kept = Folder::set_aside(&file, "old")?;
            text::warn(format!(
                "starting afresh, since there is no checkpoint; an earlier result is kept as {}",
                kept.display()
            ));
        }
    }
    folder.remove_dead_links();
    Ok(())
}

struct Job<'a> {
    simulation: Simulation<'a>,
    folder: Folder,
    clock: Clock<'a>,
    /// On the first rank.
    progress: Option<Progress>,
    /// The step of the last checkpoint, and whether that is of the newest level.
    saved: Option<u64>,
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
            "{}: {}; {} cells on {} x {} (ranks x threads); output in {}",
            case.name,
            case.label(),
            space.cells,
            space.comm.size,
            rayon::current_num_threads(),
            self.folder.path.display(),
        ));
        self.saved.iter().for_each(|step| {
            self.say(format_args!("resuming after step {step}, t = {}", text::figure(self.simulation.time(), 6)))
        });
    }

    fn run(&mut self) -> Result<Outcome> {
        let mut verdict = Verdict::Continue;
        while !self.simulation.is_finished() && matches!(verdict, Verdict::Continue | Verdict::Save) {
            if verdict == Verdict::Save {
                self.save()?;
            }
            verdict = self.step()?;
        }
        self.save()?;

        let (finished, time) = (self.simulation.is_finished(), text::figure(self.simulation.time(), 6));
        self.write_summary(if finished { "finished" } else { "stopped" })?;
        if finished {
            self.say(format_args!("finished at t = {time}; the results are in {}", self.folder.path.display()));
            return Ok(Outcome::Finished);
        }
        let reason = self.clock.reason(verdict);
        self.say(format_args!("stopped {reason} at t = {time}, with a checkpoint; add --resume to go on"));
        Ok(Outcome::Stopped)
    }

    /// Takes and times one step, and tells what to do next.
    fn step(&mut self) -> Result<Verdict> {
        let began = Instant::now();
        self.simulation.step_lazily()?;
        self.is_saved = false;
        if self.simulation.due.snapshot {
            self.write_snapshot()?;
        }
        self.progress.iter_mut().for_each(|progress| progress.update(&self.simulation));

        let (comm, step) = (self.simulation.space.comm, self.simulation.steps());
        let verdict = self.clock.verdict(comm, step, began.elapsed(), self.folder.stop_is_requested());
        if self.seconds.len() < TIMED_STEPS {
            self.seconds.push(began.elapsed().as_secs_f64());
        }
        Ok(verdict)
    }

    fn write_snapshot(&self) -> Result<()> {
        let Simulation { space, stepper, record, .. } = &self.simulation;
        let fields = (stepper.levels.now(), stepper.scalars().map(Levels::now));
        snapshot::write(space, &self.folder, self.simulation.steps(), fields, &stepper.measured.pressure)?;
        space.comm.on_root(|| series::write(&self.folder, record.steps.get("time").unwrap_or_default()))
    }

    /// The checkpoint first, so that the statistics are never ahead of what can be resumed.
    fn save(&mut self) -> Result<()> {
        let (began, time) = (Instant::now(), self.simulation.time());
        let Simulation { space, stepper, sampler, record, .. } = &mut self.simulation;
        if !self.is_saved {
            record.slice = sampler.as_mut().and_then(|sampler| sampler.slice(space, time, stepper.levels.now()));
            let (levels, scalars) = (&stepper.levels, stepper.scalars().map_or(&[][..], Levels::all));
            let state = State { pace: stepper.pace, levels: levels.all(), scalars, steps: levels.steps(), record };
            checkpoint::write(space, &self.folder.file(CHECKPOINT), &self.folder.file(PREVIOUS), &state)?;
            (self.saved, self.is_saved) = (Some(stepper.pace.steps()), true);
        }
        self.write_statistics()?;
        self.clock.saved(began.elapsed());
        Ok(())
    }

    fn write_statistics(&self) -> Result<()> {
        let Simulation { space, record, .. } = &self.simulation;
        space.comm.on_root(|| {
            durable::replace(&self.folder.file(STATISTICS), |path| statistics::write(path, record))?;
            section::write(&self.folder.file(SECTION), record)
        })
    }

    fn write_summary(&mut self, status: &str) -> Result<()> {
        let (summary, path) =
            (summary(&self.simulation, status, self.setup_seconds, &mut self.seconds), self.folder.file(SUMMARY));
        self.simulation.space.comm.on_root(|| {
            // Resuming a finished run times nothing, and should not erase the timings that are there.
            let stored =
                std::fs::read(&path).ok().and_then(|bytes| serde_json::from_slice::<serde_json::Value>(&bytes).ok());
            let current =
                stored.is_some_and(|stored| ["steps", "status"].iter().all(|&key| stored[key] == summary[key]));
            if self.seconds.is_empty() && current { Ok(()) } else { durable::replace_json(&path, &summary) }
        })
    }

    /// Leaves the history that led up to a blow-up, and says what can be resumed.
    fn fail(&mut self, error: Error) -> Error {
        if error.kind() == ErrorKind::Diverged {
            // The error at hand matters more than a failure to write these.
            let _ = self.write_statistics().and_then(|()| self.write_summary("diverged"));
        }
        with_checkpoint(error, self.saved, &self.folder)
    }
}
