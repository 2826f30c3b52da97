//! Saves a simulation in an output folder, and restores it from one.

use std::path::Path;

use super::resume;
use super::setup::{Origin, prepare};
use super::time_loop::Simulation;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::measure::MidPlane;
use crate::output::checkpoint::{Checkpoint, write_checkpoint};
use crate::output::folder::{CHECKPOINT, Folder, PREVIOUS, SECTION, STATISTICS};
use crate::output::{atomic, cross_section, mean_fields, statistics};
use crate::parallel::{Comm, World};

/// How a [`Simulation`] begins. Start from `SimulationOptions::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SimulationOptions<'a> {
    /// A folder or a checkpoint to go on from, as for [`Simulation::restore`], in place of the case's start.
    pub resume: Option<&'a Path>,
    /// Threads for each rank; by default, as many as it has cores to itself. The first choice in a process holds.
    pub threads: Option<usize>,
}

impl<'a> Simulation<'a> {
    /// [`new`](Self::new), with options.
    pub fn with(world: &'a World, case: &'a Case, options: &SimulationOptions) -> Result<Self> {
        let Some(path) = options.resume else { return Self::start(world.comm(), case, options.threads) };
        prepare(world.comm(), case, options.threads)?;
        Self::stored(world.comm(), case, path)
    }

    fn stored(comm: Comm, case: &'a Case, path: &Path) -> Result<Self> {
        let checkpoint = Checkpoint::open_whole(comm, path)?;
        if checkpoint.header.stage.is_spin_up {
            return Err(Error::input(format!("{} is of a spin-up; finish that with `run --resume`", path.display())));
        }
        resume::check_settings(comm, case, &checkpoint)?;
        Self::build(comm, case, Origin::Resumed(checkpoint))
    }

    /// Goes back to what [`save`](Self::save) or a run has written, on any number of ranks. The case may differ from
    /// the stored one as for `--resume`. It sets the solver up anew, and if it fails, nothing has changed.
    pub fn restore(&mut self, path: &Path) -> Result<()> {
        let restored = Self::stored(self.space.comm, self.case, path)?;
        let old = std::mem::replace(self, restored);
        (self.folders, self.reader.knows_of_frame) = (old.folders, old.reader.knows_of_frame);
        Ok(())
    }

    /// Writes the last step's checkpoint and statistics into a folder, with the boundary velocities and the force that
    /// it had. Results that this simulation did not save there are an error, unless it may `overwrite` them.
    pub fn save(&mut self, path: &Path, overwrite: bool) -> Result<()> {
        let (comm, folder) = (self.space.comm, Folder::lock(self.space.comm, path)?);
        let whole = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        comm.on_root(|| match self.folders.contains(&whole) || folder.results().is_empty() {
            true => Ok(()),
            false if overwrite => folder.clear(true),
            false => Err(Error::input(format!(
                "{} holds the results of a run; overwrite them, or choose another folder",
                path.display()
            ))),
        })?;
        if !self.folders.contains(&whole) {
            self.folders.push(whole);
        }
        self.write_checkpoint(&folder)?;
        self.write_averages(&folder)
    }

    pub(super) fn write_checkpoint(&mut self, folder: &Folder) -> Result<()> {
        let (time, Self { case, space, stepper, sampler, record, .. }) = (self.time(), &mut *self);
        record.slice = sampler.as_mut().and_then(|sampler| sampler.slice(space, time, stepper.levels.now()));
        let is_pictured = sampler.is_some() && case.flow.rotates_or_is_buoyant();
        record.mid_plane =
            is_pictured.then(|| MidPlane::new(space, &case.flow, &case.placement(time), stepper.fields()));
        write_checkpoint(&self.space, &folder.file(CHECKPOINT), &folder.file(PREVIOUS), &self.state())
    }

    pub(super) fn write_statistics(&self, folder: &Folder) -> Result<()> {
        self.space.comm.on_root(|| {
            atomic::replace(&folder.file(STATISTICS), |path| statistics::write(path, &self.record))?;
            cross_section::write(&folder.file(SECTION), &self.record)
        })
    }

    /// The statistics and the mean fields.
    pub(super) fn write_averages(&self, folder: &Folder) -> Result<()> {
        self.write_statistics(folder)?;
        self.mean_fields()
            .map_or(Ok(()), |means| mean_fields::write(&self.space, folder, means, &self.case.placement(0.0)))
    }
}
