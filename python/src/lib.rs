//! `nschannel._core`, the extension module of the Python package. `python/nschannel` gives it its public form.

mod errors;
mod fields;
mod job;
mod simulation;

use std::ffi::OsString;
use std::path::PathBuf;

use nschannel::RunOptions;
use pyo3::prelude::*;

use errors::guarded;

/// The command line, which returns its exit status.
#[pyfunction]
fn main(arguments: Vec<OsString>) -> u8 {
    std::panic::catch_unwind(|| nschannel::main_with(arguments)).unwrap_or(1)
}

/// `flags` are `resume`, `overwrite` and `quiet`. Returns the output folder.
#[pyfunction]
fn run(
    case: PathBuf,
    settings: Vec<String>,
    output: Option<PathBuf>,
    flags: (bool, bool, bool),
    threads: Option<usize>,
) -> PyResult<PathBuf> {
    let (world, mut options) = (job::world()?, RunOptions::default());
    let case = job::load(&world, &case, &settings)?;
    let folder = output.unwrap_or_else(|| case.default_output());
    (options.output, options.threads) = (Some(folder.clone()), threads);
    (options.resume, options.overwrite, options.quiet) = flags;
    guarded(|| nschannel::run(&world, &case, &options)).map(|_| folder)
}

#[pyfunction]
fn compare(run: PathBuf, dns: Option<PathBuf>, from: Option<f64>, to: Option<f64>) -> PyResult<String> {
    guarded(|| nschannel::compare_json(&run, dns.as_deref(), from, to))
}

#[pyfunction]
fn copy_statistics(run: PathBuf, target: PathBuf) -> PyResult<()> {
    guarded(|| nschannel::copy_statistics(&run, &target))
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{
        compare, copy_statistics,
        fields::sample,
        job::{agree, leave, rank_and_size},
        main, run,
        simulation::Simulation,
    };
}
