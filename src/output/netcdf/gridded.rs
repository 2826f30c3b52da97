//! A variable of a NetCDF file as values on a rectilinear grid, whatever the order and the sense of its dimensions.

use std::ops::Range;

use itertools::Itertools;

use super::read::{Array, ArrayFile};
use crate::error::{Error, Result};
use crate::measure::{AXES, is_monotonic};

/// A longer dimension is taken for damage.
const MAX_POINTS: usize = 1 << 24;

pub struct GriddedVariable<'a> {
    file: &'a ArrayFile,
    array: &'a Array,
    /// Rising. They are empty along an axis that it lacks.
    pub coordinates: [Vec<f64>; 3],
    /// For each of its dimensions that is an axis: which, and whether it falls in the file. Of any other, the last
    /// entry is read.
    axes: Vec<Option<(usize, bool)>>,
}

/// The axis of a name such as `x`, `X`, `xc` or `x_face`.
fn axis_of(name: &str) -> Option<usize> {
    AXES.iter().position(|axis| name.get(..1).is_some_and(|first| first.eq_ignore_ascii_case(axis)))
}

fn is_time(name: &str) -> bool {
    name.eq_ignore_ascii_case("t") || name.to_lowercase().starts_with("time")
}

impl ArrayFile {
    /// The variable that has the first of some names, in any letter case.
    pub fn variable(&self, names: &[&str]) -> Result<Option<GriddedVariable<'_>>> {
        let fields = || self.arrays.iter().filter(|array| array.shape.len() > 1);
        let named = |name: &&str| {
            fields().find(|array| array.name == *name).or(fields().find(|array| array.name.eq_ignore_ascii_case(name)))
        };
        names.iter().find_map(named).map(|array| GriddedVariable::new(self, array)).transpose()
    }

    /// For a message.
    pub fn names(&self) -> String {
        let names = self.arrays.iter().take(20).map(|array| format!("`{}`", array.name)).join(", ");
        if names.is_empty() { "none".into() } else { names }
    }

    /// The array that holds the coordinates of a dimension, and their axis. Without names, only its length can tell.
    fn coordinates_of(&self, array: &Array, dimension: usize) -> Result<Option<(&Array, usize)>> {
        let (name, length) = (&array.dimensions[dimension], array.shape[dimension]);
        let along = self
            .arrays
            .iter()
            .filter(|other| other.shape == [length] && (name.is_empty() || other.dimensions[0] == *name));
        let found = along.filter_map(|other| Some((other, axis_of(&other.name)?))).collect_vec();
        match found.iter().find(|(other, _)| other.name == *name).or(found.iter().exactly_one().ok()) {
            Some(&found) => Ok(Some(found)),
            None if length == 1 || is_time(name) => Ok(None),
            None if name.is_empty() => Err(Error::input(format!(
                "does not name the dimensions of `{}`, and their lengths do not tell x, y and z apart; write it as NetCDF",
                array.name
            ))),
            None => Err(Error::input(format!(
                "has no coordinates for the dimension `{name}` of `{}`; give it a variable `x`, `y` or `z` along that",
                array.name
            ))),
        }
    }
}

impl<'a> GriddedVariable<'a> {
    fn new(file: &'a ArrayFile, array: &'a Array) -> Result<Self> {
        if array.shape.iter().any(|length| !(1..=MAX_POINTS).contains(length)) {
            return Err(Error::input(format!(
                "gives `{}` the shape {:?}, which holds no field",
                array.name, array.shape
            )));
        }
        let (mut coordinates, mut axes) = (<[Vec<f64>; 3]>::default(), Vec::new());
        for dimension in 0..array.shape.len() {
            let Some((along, axis)) = file.coordinates_of(array, dimension)? else {
                axes.push(None);
                continue;
            };
            let mut points = file.read(&along.name, std::slice::from_ref(&(0..along.shape[0])))?;
            if !is_monotonic(&points) {
                return Err(Error::input(format!(
                    "has coordinates `{}` that do not rise or fall throughout",
                    along.name
                )));
            }
            if !coordinates[axis].is_empty() {
                return Err(Error::input(format!("gives `{}` two dimensions along {}", array.name, AXES[axis])));
            }
            axes.push(Some((axis, points[0] > points[points.len() - 1])));
            points.sort_by(f64::total_cmp);
            coordinates[axis] = points;
        }
        Ok(Self { file, array, coordinates, axes })
    }

    pub fn name(&self) -> &str {
        &self.array.name
    }

    /// The times that it has, of which the last is read.
    pub fn times(&self) -> usize {
        self.axes.iter().zip(&self.array.shape).filter(|(axis, _)| axis.is_none()).map(|(_, length)| length).product()
    }

    /// The values at some places among the coordinates of each axis, with x the fastest.
    pub fn block(&self, places: [&[usize]; 3]) -> Result<Vec<f64>> {
        let strides = [1, places[0].len(), places[0].len() * places[1].len()];
        // For each dimension, runs of neighbouring entries in the file, each entry with its share of a place in the block.
        let runs = |(axis, &length): (&Option<(usize, bool)>, &usize)| {
            let Some((axis, falls)) = *axis else { return vec![vec![(length - 1, 0)]] };
            let entry = |(offset, &place): (usize, &usize)| {
                (if falls { length - 1 - place } else { place }, offset * strides[axis])
            };
            let mut entries = places[axis].iter().enumerate().map(entry).collect_vec();
            if falls {
                entries.reverse();
            }
            entries.chunk_by(|a, b| a.0 + 1 == b.0).map(<[_]>::to_vec).collect_vec()
        };
        let mut block = vec![f64::NAN; strides[2] * places[2].len()];
        for runs in self.axes.iter().zip(&self.array.shape).map(runs).multi_cartesian_product() {
            let ranges: Vec<Range<usize>> = runs.iter().map(|run| run[0].0..run[0].0 + run.len()).collect();
            let targets = runs.iter().fold(vec![0], |starts: Vec<usize>, run| {
                starts.into_iter().flat_map(|start| run.iter().map(move |entry| start + entry.1)).collect()
            });
            targets
                .into_iter()
                .zip(self.file.read(self.name(), &ranges)?)
                .for_each(|(target, value)| block[target] = value);
        }
        Ok(block)
    }
}
