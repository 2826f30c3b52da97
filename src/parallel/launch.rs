//! Starting and ending MPI under `mpirun`, under `srun`, or alone.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};

use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use super::comm::{Comm, world};
use super::{memory, petsc, signals};
use crate::error::{Error, Result};

/// Launchers that can connect ranks set one of these.
const CONNECTED: [&str; 7] =
    ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD", "PMI_PORT", "PALS_RANKID", "ALPS_APP_PE"];
/// The launcher's task count. Those of `mpirun` come first, since it may itself be started by `srun`.
const TASKS: [&str; 3] = [MPIRUN_TASKS[0], MPIRUN_TASKS[1], "SLURM_STEP_NUM_TASKS"];
const MPIRUN_TASKS: [&str; 2] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"];
/// This task's number, in the same order.
const TASK: [&str; 6] = ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE", "SLURM_PROCID"];

fn is_set(name: &str) -> bool {
    std::env::var_os(name).is_some()
}

pub(super) fn first_number(names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// Whether a user typed this command in the shell of `srun --pty`, whose other tasks do not run it. A shell gives each
/// command a process group of its own.
fn is_typed() -> bool {
    let own = rustix::process::getpid();
    is_set("SLURM_PTY_PORT")
        && std::io::stdin().is_terminal()
        && rustix::process::getpgrp() == own
        && first_number(&["SLURM_TASK_PID"]) != Some(std::process::id() as usize)
        && !is_set("OMPI_COMM_WORLD_SIZE")
}

/// SLURM's PMI-1 sets no variable of its own, so MPI has to be tried. Only Open MPI would abort for want of it.
fn may_connect() -> bool {
    let is_open_mpi = || mpi::environment::library_version().is_ok_and(|version| version.contains("Open MPI"));
    CONNECTED.into_iter().any(is_set) || (first_number(&TASKS) > Some(1) && (is_set("OMPI_MCA_pmix") || !is_open_mpi()))
}

/// The ranks of this job. Make one at the start of `main`, and keep it until the end.
pub struct World {
    comm: Comm,
    universe: Option<Universe>,
}

impl Drop for World {
    fn drop(&mut self) {
        self.universe.iter().for_each(|_| petsc::finalize());
    }
}

impl World {
    /// Joins the job under `mpirun` or `srun`, or runs alone without a launcher. A program that has started MPI itself
    /// also ends it itself.
    ///
    /// From here on a panic on one of several ranks ends the whole job. It is an error if the launcher started
    /// several tasks that MPI does not see as one job.
    pub fn join() -> Result<Self> {
        if is_typed() {
            return Ok(Self::alone());
        }
        let world = if may_connect() { Self::connect()? } else { Self::alone() };
        // Ranks that see each other are one job, whatever their variables say. So no rank refuses without the rest.
        match first_number(&TASKS).filter(|&tasks| tasks > 1 && world.size() == 1) {
            Some(tasks) => Err(Error::input(format!(
                "the launcher started {tasks} tasks but MPI sees 1, so each would run its own copy; use `srun \
                 --mpi=pmix`, or the `mpirun` of the MPI library that nschannel was built with"
            ))),
            None => Ok(world),
        }
    }

    /// `join`, but without MPI for the only task of an `mpirun`. A task can start MPI once, and may run many commands.
    pub(crate) fn join_if_needed() -> Result<Self> {
        if first_number(&MPIRUN_TASKS) == Some(1) { Ok(Self::alone()) } else { Self::join() }
    }

    /// This process by itself, whatever job it is a part of.
    pub fn alone() -> Self {
        memory::note_start();
        Self { comm: Comm::ALONE, universe: None }
    }

    fn connect() -> Result<Self> {
        static IS_JOINED: AtomicBool = AtomicBool::new(false);
        if IS_JOINED.swap(true, Ordering::Relaxed) || mpi::environment::is_finalized() {
            return Err(Error::other("MPI can start only once in a process; join the job only once"));
        }
        let started = signals::blocked(|| mpi::initialize_with_threading(mpi::Threading::Funneled));
        let comm = Comm { rank: world().rank() as usize, size: world().size() as usize };
        if comm.size > 1 {
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                report(panic);
                eprintln!("error: rank {} failed, which ends the job; any checkpoint is intact", comm.rank);
                SimpleCommunicator::world().abort(1);
            }));
        }
        memory::note_start();
        Ok(Self { comm, universe: started.map(|(universe, _)| universe) })
    }

    /// For the Python package, whose objects may outlive any scope: the same ranks, but it does not end the job.
    #[doc(hidden)]
    pub fn handle(&self) -> Self {
        Self { comm: self.comm, universe: None }
    }

    /// For the Python package: fails on all ranks if one of them has a `fault` in its input.
    #[doc(hidden)]
    pub fn agree(&self, fault: Option<String>) -> Result<()> {
        self.comm.agree(fault.map_or(Ok(()), |fault| Err(Error::input(fault))))
    }

    /// This rank's number, from zero.
    pub fn rank(&self) -> usize {
        self.comm.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.comm.size
    }

    pub(crate) fn comm(&self) -> Comm {
        self.comm
    }

    /// Whether this is the launcher's first task, for messages when there is no job to ask.
    pub(crate) fn is_first_task() -> bool {
        first_number(&TASK).unwrap_or(0) == 0
    }

    /// Whether an MPI launcher started this command many times, and another task will see to it.
    pub(crate) fn is_spare_task() -> bool {
        CONNECTED.into_iter().any(is_set) && !Self::is_first_task()
    }

    /// The tasks that the launcher started.
    pub(crate) fn tasks() -> usize {
        first_number(&TASKS).unwrap_or(1).max(1)
    }
}
