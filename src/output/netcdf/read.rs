//! Reads the arrays of a NetCDF file of any version, or of a plain HDF5 file.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use hdf5::types::FixedAscii;
use hdf5::{Dataset, Hyperslab, SliceOrIndex};
use netcdf_reader::{NcFile, NcSliceInfo, NcSliceInfoElem};

use super::scales;
use crate::error::{Error, Result};

/// NetCDF leaves 9.97e36 where nothing was written.
const UNWRITTEN: f64 = 9.9e36;
/// How NetCDF-4 names the scale of a dimension that has no coordinates.
const NO_VARIABLE: &str = "This is a netCDF dimension but not";

pub(super) struct Array {
    pub name: String,
    /// A name is empty where the file gives none.
    pub dimensions: Vec<String>,
    pub shape: Vec<usize>,
}

enum Format {
    Hdf5(hdf5::File),
    Classic(Box<NcFile>),
}

pub struct ArrayFile {
    format: Format,
    pub(super) arrays: Vec<Array>,
}

fn signature(path: &Path) -> [u8; 4] {
    let mut start = [0; 4];
    let _ = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start));
    start
}

fn of_dataset(dataset: &Dataset) -> Option<Array> {
    let name = dataset.name().trim_start_matches('/').to_owned();
    let label = dataset.attr("NAME").and_then(|label| label.read_scalar::<FixedAscii<64>>());
    let is_scale = dataset.attr("CLASS").is_ok() && dataset.ndim() == 1;
    let dimensions = if is_scale { vec![name.clone()] } else { scales::of(dataset) };
    (!label.is_ok_and(|label| label.starts_with(NO_VARIABLE))).then(|| Array {
        name,
        dimensions,
        shape: dataset.shape(),
    })
}

/// With the conventions for missing and for packed values.
fn read_dataset(dataset: &Dataset, ranges: &[Range<usize>]) -> hdf5::Result<Vec<f64>> {
    let numbers = |name: &str| dataset.attr(name).and_then(|attribute| attribute.read_raw::<f64>()).unwrap_or_default();
    let missing = [numbers("_FillValue"), numbers("missing_value")].concat();
    let [scale, offset] =
        [("scale_factor", 1.0), ("add_offset", 0.0)].map(|(name, plain)| *numbers(name).first().unwrap_or(&plain));
    let slab = Hyperslab::from(Vec::from_iter(ranges.iter().cloned().map(SliceOrIndex::from)));
    let values = dataset.read_slice::<f64, _, ndarray::IxDyn>(slab)?.into_raw_vec_and_offset().0;
    Ok(values
        .into_iter()
        .map(|value| if missing.contains(&value) { f64::NAN } else { scale * value + offset })
        .collect())
}

impl ArrayFile {
    /// Whether a file is meant as one. A checkpoint begins with lines of text.
    pub fn is_one(path: &Path) -> bool {
        let has_ending = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        !path.is_dir() && (has_ending("nc") || matches!(&signature(path), b"\x89HDF" | [b'C', b'D', b'F', _]))
    }

    pub fn open(path: &Path) -> Result<Self> {
        std::fs::File::open(path).map_err(|error| {
            Error::input(format!("cannot be read: {error}; check the path, which all ranks must see"))
        })?;
        let damaged = || Error::input("is no NetCDF file, or is cut short or locked");
        if !signature(path).starts_with(b"CDF") {
            let file = hdf5::File::open(path).map_err(|_| damaged())?;
            let arrays = file.datasets().map_err(|_| damaged())?.iter().filter_map(of_dataset).collect();
            return Ok(Self { format: Format::Hdf5(file), arrays });
        }
        let file = NcFile::open(path).map_err(|_| damaged())?;
        let array = |variable: &netcdf_reader::NcVariable| {
            let (dimensions, shape) =
                variable.dimensions.iter().map(|own| (own.name.clone(), own.size as usize)).unzip();
            Array { name: variable.name.clone(), dimensions, shape }
        };
        let arrays = file.variables().map_err(|_| damaged())?.iter().map(array).collect();
        Ok(Self { format: Format::Classic(file.into()), arrays })
    }

    /// A block of an array, with its last index the fastest. What is missing or not finite is NaN.
    pub(super) fn read(&self, name: &str, ranges: &[Range<usize>]) -> Result<Vec<f64>> {
        let values = match &self.format {
            Format::Hdf5(file) => file.dataset(name).and_then(|dataset| read_dataset(&dataset, ranges)).ok(),
            Format::Classic(file) => {
                let slice = |range: &Range<usize>| NcSliceInfoElem::Slice {
                    start: range.start as u64,
                    end: range.end as u64,
                    step: 1,
                };
                let selection = NcSliceInfo { selections: ranges.iter().map(slice).collect() };
                file.read_variable_slice_unpacked_masked(name, &selection)
                    .ok()
                    .map(|block| block.iter().copied().collect())
            }
        };
        let unreadable =
            || Error::input(format!("has no numbers in `{name}`, or is cut short or compressed in an unknown way"));
        Ok(values
            .ok_or_else(unreadable)?
            .into_iter()
            .map(|value: f64| if value.abs() < UNWRITTEN { value } else { f64::NAN })
            .collect())
    }
}
