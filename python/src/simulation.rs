//! A simulation that Python steps.

use std::path::PathBuf;

use nschannel::{Case, SimulationOptions, World};
use numpy::{PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::errors::guarded;
use crate::fields::{Axes, Sampled, sampled};
use crate::job;

type Stepped<'a> = nschannel::Simulation<'a>;
/// Vectors come as the rows of a contiguous array with three columns, and go as one flat array.
type Rows<'py> = PyReadonlyArray2<'py, f64>;
type Flat<'py> = Bound<'py, PyArray1<f64>>;

self_cell::self_cell!(
    struct WithCase {
        owner: (World, Case),
        #[not_covariant]
        dependent: Stepped,
    }
);

#[pyclass(unsendable, module = "nschannel._core")]
pub struct Simulation(WithCase);

/// A copy, which other threads cannot change while they run.
fn vectors(rows: &Rows) -> PyResult<Vec<[f64; 3]>> {
    Ok(rows.as_slice()?.as_chunks().0.to_vec())
}

impl Simulation {
    fn call<T>(&mut self, call: impl FnOnce(&mut Stepped) -> nschannel::Result<T>) -> PyResult<T> {
        self.0.with_dependent_mut(|_, simulation| guarded(|| call(simulation)))
    }

    fn array<'py>(
        &mut self,
        py: Python<'py>,
        call: impl FnOnce(&mut Stepped) -> nschannel::Result<Vec<f64>>,
    ) -> PyResult<Flat<'py>> {
        self.call(call).map(|values| PyArray1::from_vec(py, values))
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(case: PathBuf, settings: Vec<String>, resume: Option<PathBuf>, threads: Option<usize>) -> PyResult<Self> {
        let (world, mut options) = (job::world()?, SimulationOptions::default());
        (options.resume, options.threads) = (resume.as_deref(), threads);
        let case = job::load(&world, &case, &settings)?;
        guarded(|| WithCase::try_new((world, case), |(world, case)| Stepped::with(world, case, &options))).map(Self)
    }

    /// Its dimension, and its resolved text.
    fn case(&self) -> (usize, String) {
        let (_, case) = self.0.borrow_owner();
        (case.dimension(), case.to_toml())
    }

    fn advance(&mut self, steps: u64) -> PyResult<()> {
        self.call(|simulation| simulation.advance(steps))
    }

    /// Its steps, its time, and whether it is finished.
    fn progress(&self) -> (u64, f64, bool) {
        self.0.with_dependent(|_, simulation| (simulation.steps(), simulation.time(), simulation.is_finished()))
    }

    fn integrals(&self) -> Vec<(&'static str, Option<f64>)> {
        let own = self.0.with_dependent(|_, simulation| simulation.integrals());
        let known = [
            ("kinetic_energy", own.kinetic_energy),
            ("cross_energy", own.cross_energy),
            ("dissipation", own.dissipation),
            ("helicity", own.helicity),
            ("bulk_velocity", own.bulk_velocity),
            ("drive", own.drive),
            ("divergence", own.divergence),
            ("cfl", own.cfl),
        ];
        known.map(|(name, value)| (name, Some(value))).into_iter().chain([("model_energy", own.model_energy)]).collect()
    }

    fn history<'py>(&mut self, py: Python<'py>) -> PyResult<Vec<(String, String, Flat<'py>)>> {
        let series = self.call(|simulation| simulation.whole_history())?.into_iter();
        Ok(series.map(|(name, description, values)| (name, description, PyArray1::from_vec(py, values))).collect())
    }

    fn mesh_shift(&mut self) -> PyResult<[f64; 3]> {
        self.call(|simulation| Ok(simulation.mesh_shift()))
    }

    fn velocity<'py>(&mut self, points: Rows<'py>) -> PyResult<Flat<'py>> {
        let at = vectors(&points)?;
        self.array(points.py(), |simulation| simulation.velocity(&at).map(Vec::into_flattened))
    }

    fn pressure<'py>(&mut self, points: Rows<'py>) -> PyResult<Flat<'py>> {
        let at = vectors(&points)?;
        self.array(points.py(), |simulation| simulation.pressure(&at))
    }

    fn scalar<'py>(&mut self, points: Rows<'py>) -> PyResult<Flat<'py>> {
        let at = vectors(&points)?;
        self.array(points.py(), |simulation| simulation.scalar(&at))
    }

    fn sample<'py>(&mut self, py: Python<'py>, axes: Axes) -> PyResult<Sampled<'py>> {
        self.0.with_dependent_mut(|_, simulation| sampled(py, &guarded(|| simulation.flow_field())?, axes))
    }

    fn boundary_points<'py>(&mut self, py: Python<'py>, name: &str) -> PyResult<Flat<'py>> {
        self.array(py, |simulation| simulation.boundary_points(name).map(Vec::into_flattened))
    }

    fn boundary_areas<'py>(&mut self, py: Python<'py>, name: &str) -> PyResult<Flat<'py>> {
        self.array(py, |simulation| simulation.boundary_areas(name))
    }

    fn set_boundary_velocity(&mut self, name: &str, values: Rows) -> PyResult<()> {
        let values = vectors(&values)?;
        self.call(|simulation| simulation.set_boundary_velocity(name, &values))
    }

    fn force_points<'py>(&mut self, py: Python<'py>) -> PyResult<Flat<'py>> {
        self.array(py, |simulation| Ok(simulation.force_points().into_flattened()))
    }

    fn set_body_force(&mut self, values: Rows) -> PyResult<()> {
        let values = vectors(&values)?;
        self.call(|simulation| simulation.set_body_force(&values))
    }

    fn save(&mut self, path: PathBuf, overwrite: bool) -> PyResult<()> {
        self.call(|simulation| simulation.save(&path, overwrite))
    }

    fn restore(&mut self, path: PathBuf) -> PyResult<()> {
        self.call(|simulation| simulation.restore(&path))
    }
}
