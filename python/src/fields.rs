//! A flow on a grid, as NumPy arrays.

use std::path::PathBuf;

use nschannel::{Coordinates, FlowField, World};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;

use crate::errors::guarded;

#[derive(FromPyObject)]
pub enum Axis {
    Even(usize),
    Given(Vec<f64>),
}

pub type Axes = [Option<Axis>; 3];

/// The time, the coordinates along each dimension, and each variable's name, description and values.
pub type Sampled<'py> = (f64, Vec<Vec<f64>>, Vec<(&'static str, &'static str, Bound<'py, PyArray1<f64>>)>);

pub fn sampled<'py>(py: Python<'py>, flow: &FlowField, axes: Axes) -> PyResult<Sampled<'py>> {
    let axes = axes.map(|axis| match axis {
        None => Coordinates::Natural,
        Some(Axis::Even(count)) => Coordinates::Even(count),
        Some(Axis::Given(points)) => Coordinates::Given(points),
    });
    let coordinates = guarded(|| flow.coordinates(&axes))?;
    // NumPy raises an exception where Rust would end the process.
    let count: usize = coordinates.iter().map(Vec::len).product();
    let empty = |_| Ok(py.import("numpy")?.call_method1("empty", (count,))?.cast_into::<PyArray1<f64>>()?);
    let arrays: Vec<_> = flow.variables().iter().map(empty).collect::<PyResult<_>>()?;
    guarded(|| {
        flow.sample(&axes, |first, rows| {
            for (array, variable) in arrays.iter().zip(flow.variables()) {
                let mut array = array.readwrite();
                let values = &mut array.as_slice_mut().expect("a new array is contiguous")[first..];
                values.iter_mut().zip(rows).for_each(|(value, row)| *value = row[variable.column]);
            }
        })
    })?;
    let variables = flow.variables().iter().zip(arrays).map(|(own, array)| (own.name, own.description, array));
    Ok((flow.time(), coordinates, variables.collect()))
}

/// By this process alone.
#[pyfunction]
pub fn sample(py: Python<'_>, path: PathBuf, mesh: Option<PathBuf>, axes: Axes) -> PyResult<Sampled<'_>> {
    sampled(py, &guarded(|| FlowField::open(&World::alone(), &path, mesh.as_deref()))?, axes)
}
