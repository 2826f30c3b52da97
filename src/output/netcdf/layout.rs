//! The dimensions and the variables of the NetCDF-4 files that we write.

use std::path::Path;

use hdf5::plist::file_create::{AttrCreationOrder, LinkCreationOrder};
use hdf5::{Dataset, File, H5Type};
use itertools::Itertools;

use super::scales::{self, write_characters};
use crate::error::Result;
use crate::measure::{AXES, SamplingGrid};
use crate::mesh::Point;
use crate::output::collective_write::{Skeleton, reserve};
use crate::output::h5;

const FORMAT_VERSION: i32 = 1;
/// The times in one chunk of their dataset.
const TIMES_PER_CHUNK: usize = 1024;

const FIELDS: [(&str, &str); 5] = [
    ("u", "velocity along x"),
    ("v", "velocity along y"),
    ("w", "velocity along z"),
    ("p", "pressure over density"),
    ("scalar", "scalar"),
];
const ON_WALLS: [(&str, &str); 5] = [
    ("wall_stress_x", "shear stress of the fluid on the wall, along x"),
    ("wall_stress_y", "shear stress of the fluid on the wall, along y"),
    ("wall_stress_z", "shear stress of the fluid on the wall, along z"),
    FIELDS[3],
    ("wall_heat_flux", "flux of the scalar into the fluid"),
];

/// A quantity of a sampled flow.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// As in a NetCDF file.
    pub name: &'static str,
    /// A few words.
    pub description: &'static str,
    /// Its place among the five values at a point.
    pub column: usize,
}

impl Variable {
    /// Those of a flow in its volume, or else on its walls.
    pub(crate) fn all(dim: usize, has_pressure: bool, has_scalar: bool, on_walls: bool) -> Vec<Self> {
        let (table, is_there) =
            (if on_walls { ON_WALLS } else { FIELDS }, [true, true, dim == 3, has_pressure, has_scalar]);
        let variable = |column: usize| Self { name: table[column].0, description: table[column].1, column };
        (0..table.len()).filter(|&column| is_there[column]).map(variable).collect()
    }
}

pub struct Layout {
    /// With their coordinates, the slowest first.
    dimensions: Vec<(&'static str, Vec<f64>)>,
    /// Of points that lie on no grid.
    positions: Vec<(&'static str, Vec<f64>)>,
    pub variables: Vec<Variable>,
}

fn describe(dataset: &Dataset, description: &str) -> Result<()> {
    ["long_name", "description"].into_iter().try_for_each(|name| write_characters(dataset, name, description))
}

impl Layout {
    pub fn of_grid(grid: &SamplingGrid, variables: Vec<Variable>) -> Self {
        Self { dimensions: AXES.into_iter().zip(grid.0.clone()).rev().collect(), positions: Vec::new(), variables }
    }

    pub fn of_points(dim: usize, points: &[Point], variables: Vec<Variable>) -> Self {
        let positions = (0..dim).map(|a| (AXES[a], points.iter().map(|point| point[a]).collect())).collect();
        Self {
            dimensions: vec![("point", (0..points.len()).map(|number| number as f64).collect())],
            positions,
            variables,
        }
    }

    pub(super) fn shape(&self) -> Vec<usize> {
        self.dimensions.iter().map(|dimension| dimension.1.len()).collect()
    }

    /// Tells it from other layouts. It is in single precision, since libraries differ in the last bit.
    pub(super) fn fingerprint(&self) -> String {
        let mut hash = xxhash_rust::xxh3::Xxh3::new();
        for (name, values) in self.dimensions.iter().chain(&self.positions) {
            hash.update(name.as_bytes());
            values.iter().for_each(|&x| hash.update(&(x as f32).to_le_bytes()));
        }
        self.variables.iter().for_each(|variable| hash.update(variable.name.as_bytes()));
        format!("{:016x}", hash.digest())
    }

    /// `leading` are the dimensions before its own, and `others` the coordinates that have none of its own.
    /// `add` makes those, and returns the variables.
    fn create(
        &self,
        path: &Path,
        (leading, others): (&[&'static str], &[&str]),
        add: impl FnOnce(&File) -> Result<Vec<Dataset>>,
    ) -> Result<File> {
        // NetCDF's own library changes only files that keep the order of their parts.
        let file = File::with_options()
            .with_fapl(|access| access.libver_v18())
            .with_fcpl(|new| {
                new.link_creation_order(LinkCreationOrder::Indexed).attr_creation_order(AttrCreationOrder::Indexed)
            })
            .create(path)?;
        h5::write_scalar(&file, "format_version", FORMAT_VERSION)?;
        write_characters(&file, "source", concat!("nschannel ", env!("CARGO_PKG_VERSION")))?;
        for (name, values) in self.dimensions.iter().chain(&self.positions) {
            let dataset = file.new_dataset_builder().with_data(&values[..]).create(*name)?;
            describe(&dataset, if *name == "point" { "number of the point" } else { name })?;
        }

        let coordinates = others.iter().copied().chain(self.positions.iter().map(|position| position.0)).join(" ");
        for (dataset, variable) in add(&file)?.iter().zip(&self.variables) {
            describe(dataset, variable.description)?;
            write_characters(dataset, "coordinates", &coordinates)?;
        }
        let own = self.dimensions.iter().map(|dimension| dimension.0).collect_vec();
        let variables = self.variables.iter().map(|variable| (variable.name.to_owned(), [leading, &own].concat()));
        let positions = self.positions.iter().map(|position| (position.0.to_owned(), own.clone()));
        let counters = others.iter().filter(|_| !leading.is_empty()).map(|&name| (name.to_owned(), leading.to_vec()));
        scales::attach(&file, &variables.chain(positions).chain(counters).collect_vec())?;
        Ok(file)
    }

    /// A file of one time, with the offset of each variable's values.
    pub fn skeleton(&self, path: &Path, time: f64) -> Result<Skeleton> {
        let mut offsets = Vec::new();
        let file = self.create(path, (&[], &["time"]), |file| {
            let dataset = file.new_dataset::<f64>().create("time")?;
            dataset.write_scalar(&time)?;
            describe(&dataset, "time")?;
            let reserved = self.variables.iter().map(|variable| reserve::<f64>(file, variable.name, &self.shape()));
            let datasets;
            (datasets, offsets) = reserved.collect::<Result<_>>()?;
            Ok(datasets)
        })?;
        Ok((file, offsets))
    }

    /// A file with no times yet, which can take any number.
    pub(super) fn empty_series(&self, path: &Path) -> Result<File> {
        fn growing<T: H5Type>(file: &File, name: &str, per_chunk: usize, shape: &[usize]) -> Result<Dataset> {
            let extents = [hdf5::Extent::resizable(0)].into_iter().chain(shape.iter().map(|&size| size.into()));
            Ok(file
                .new_dataset::<T>()
                .shape(extents.collect_vec())
                .chunk([&[per_chunk], shape].concat())
                .create(name)?)
        }
        self.create(path, (&["time"], &["step"]), |file| {
            write_characters(file, "layout", &self.fingerprint())?;
            let times = growing::<f64>(file, "time", TIMES_PER_CHUNK, &[])?;
            describe(&times, "time")?;
            // ParaView knows the time by this. On x and y, it would stand for longitude and latitude.
            write_characters(&times, "axis", "T")?;
            describe(&growing::<i64>(file, "step", TIMES_PER_CHUNK, &[])?, "number of the time step")?;
            self.variables.iter().map(|variable| growing::<f64>(file, variable.name, 1, &self.shape())).collect()
        })
    }
}
