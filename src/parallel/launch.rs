//! Joining the job that a launcher started, and leaving it.

use mpi::environment::Universe;
use mpi::traits::Communicator;

use super::comm::world;
use super::{Comm, profile};
use crate::error::{Error, Result};

/// Launchers that can connect ranks set one of these.
const CONNECTED: [&str; 7] =
    ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD", "PMI_PORT", "PALS_RANKID", "ALPS_APP_PE"];
/// The launcher's task count and task number. `mpirun` comes first, since it may itself be started by `srun`.
const TASKS: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
const TASK: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID"];

fn first_number(names: [&str; 3]) -> Option<usize> {
    names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// The ranks of this job. Make one at the start of `main`, and keep it until the end.
pub struct World {
    comm: Comm,
    _universe: Option<Universe>,
}

impl World {
    /// Joins the job under `mpirun` or `srun`, or runs alone without a launcher.
    ///
    /// From here on a panic on one of several ranks ends the whole job. It is an error if the launcher started
    /// several tasks that MPI does not see as one job.
    pub fn join() -> Result<Self> {
        let world = Self::connect()?;
        world.check_tasks().map(|()| world)
    }

    /// `join`, for work that may as well be done by each task, as in a shell that `srun` started.
    pub(crate) fn connect() -> Result<Self> {
        let connected = CONNECTED.iter().any(|name| std::env::var_os(name).is_some());
        let universe = if connected {
            let started = mpi::initialize_with_threading(mpi::Threading::Funneled);
            Some(started.ok_or_else(|| Error::other("MPI is already running; join the job only once"))?.0)
        } else {
            None
        };
        let comm = match universe {
            Some(_) => Comm { rank: world().rank() as usize, size: world().size() as usize },
            None => Comm::ALONE,
        };
        if comm.size > 1 {
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                report(panic);
                eprintln!("error: rank {} failed, which ends the job; the last checkpoint is intact", comm.rank);
                world().abort(1);
            }));
        }
        profile::note_start();
        Ok(Self { comm, _universe: universe })
    }

    pub(crate) fn check_tasks(&self) -> Result<()> {
        match first_number(TASKS).filter(|&tasks| tasks != self.size()) {
            Some(tasks) => Err(Error::input(format!(
                "the launcher started {tasks} tasks but MPI sees {}, so each would run its own copy; use `srun \
                 --mpi=pmix`, or the `mpirun` of the MPI library that nschannel was built with",
                self.size()
            ))),
            None => Ok(()),
        }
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
        first_number(TASK).unwrap_or(0) == 0
    }
}
