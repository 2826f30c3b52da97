//! The MPI job, which the process joins when it first needs it and leaves when Python exits.

use std::ffi::CString;
use std::path::Path;
use std::sync::Mutex;

use nschannel::{Case, World};
use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;

use crate::errors::guarded;

static WORLD: Mutex<Option<World>> = Mutex::new(None);

/// A handle on the job.
pub fn world() -> PyResult<World> {
    let mut world = WORLD.lock().expect("nothing panics under this lock");
    match &*world {
        Some(world) => Ok(world.handle()),
        None => Ok(world.insert(guarded(World::join)?).handle()),
    }
}

#[pyfunction]
pub fn rank_and_size() -> PyResult<(usize, usize)> {
    world().map(|world| (world.rank(), world.size()))
}

#[pyfunction]
pub fn agree(fault: Option<String>) -> PyResult<()> {
    world().and_then(|world| guarded(|| world.agree(fault)))
}

/// Ends MPI, if we have started it. That waits for the other ranks, so a rank that has `failed` just goes, and the
/// launcher then ends the job.
#[pyfunction]
pub fn leave(failed: bool) {
    let world = WORLD.lock().expect("nothing panics under this lock").take();
    std::mem::forget(world.filter(|world| failed && world.size() > 1));
}

/// The first rank gives the case's warnings.
pub fn load(world: &World, case: &Path, settings: &[String]) -> PyResult<Case> {
    let case = guarded(|| Case::load_together(world, case, &Vec::from_iter(settings.iter().map(String::as_str))))?;
    for warning in case.warnings().iter().filter(|_| world.rank() == 0) {
        Python::attach(|py| PyErr::warn(py, &py.get_type::<PyUserWarning>(), &CString::new(&warning[..])?, 2))?;
    }
    Ok(case)
}
