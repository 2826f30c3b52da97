//! Attributes and described arrays in HDF5 files.

use std::path::Path;

use hdf5::types::VarLenUnicode;
use hdf5::{File, Group, H5Type, Location};

use crate::error::{Error, Result};

/// An array of more values than this is taken for damage, and no memory is set aside for it.
const MAX_VALUES: usize = 1 << 29;

/// Creates a file in the format of HDF5 1.8, the first whose structure carries checksums.
pub fn create(path: &Path) -> Result<File> {
    Ok(File::with_options().with_fapl(|access| access.libver_v18()).create(path)?)
}

/// Opens a file without HDF5's sieve, which would read 64 kB for every short run of values.
pub fn open_unsieved(path: &Path) -> Result<File> {
    Ok(File::with_options().with_fapl(|access| access.sieve_buf_size(0)).open(path)?)
}

/// Text as it is stored: an HDF5 string would end at a NUL, so that becomes the symbol `␀`.
pub fn storable(text: &str) -> String {
    text.replace('\0', "\u{2400}")
}

pub fn write_text(location: &Location, name: &str, text: &str) -> Result<()> {
    let text = storable(text).parse::<VarLenUnicode>().map_err(|error| Error::other(error.to_string()))?;
    write_scalar(location, name, text)
}

pub fn read_text(location: &Location, name: &str) -> Result<String> {
    Ok(String::from_utf8_lossy(read_scalar::<VarLenUnicode>(location, name)?.as_bytes()).into_owned())
}

pub fn write_scalar<T: H5Type>(location: &Location, name: &str, value: T) -> Result<()> {
    Ok(location.new_attr::<T>().create(name)?.write_scalar(&value)?)
}

pub fn read_scalar<T: H5Type>(location: &Location, name: &str) -> Result<T> {
    let value = location.attr(name).and_then(|attribute| attribute.read_scalar());
    value.map_err(|_| Error::input(format!("the attribute `{name}` is missing or unreadable")))
}

/// Writes `values`, last index fastest, as a dataset with a `description`. An empty `shape` makes a scalar.
pub fn write_array<T: H5Type>(group: &Group, name: &str, about: &str, shape: &[usize], values: &[T]) -> Result<()> {
    let dataset = group.new_dataset::<T>().shape(shape).create(name)?;
    if dataset.size() + values.len() > 0 {
        dataset.write_raw(values)?;
    }
    write_text(&dataset, "description", about)
}

/// Writes a dataset of one dimension with a `description`.
pub fn write_vector<T: H5Type>(group: &Group, name: &str, about: &str, values: &[T]) -> Result<()> {
    write_array(group, name, about, &[values.len()], values)
}

/// Writes a dataset of two dimensions with a `description`.
pub fn write_rows<T: H5Type, const N: usize>(group: &Group, name: &str, about: &str, rows: &[[T; N]]) -> Result<()> {
    write_array(group, name, about, &[rows.len(), N], rows.as_flattened())
}

/// All values of a dataset, last index fastest.
pub fn read_array<T: H5Type>(group: &Group, name: &str) -> Result<Vec<T>> {
    let values = group.dataset(name).ok().and_then(|dataset| {
        match dataset.shape().into_iter().try_fold(1, usize::checked_mul)? {
            0 => Some(Vec::new()),
            1..=MAX_VALUES => dataset.read_raw().ok(),
            _ => None,
        }
    });
    values.ok_or_else(|| Error::input(format!("the dataset `{name}` is missing or unreadable")))
}

/// What `write_rows` wrote.
pub fn read_rows<T: H5Type + Copy, const N: usize>(group: &Group, name: &str) -> Result<Vec<[T; N]>> {
    Ok(read_array(group, name)?.as_chunks().0.to_vec())
}

/// A dataset that must hold exactly `count` values.
pub fn read_exactly<T: H5Type>(group: &Group, name: &str, count: usize) -> Result<Vec<T>> {
    let values = read_array(group, name)?;
    if values.len() != count {
        return Err(Error::input(format!("the dataset `{name}` holds {} values, not {count}", values.len())));
    }
    Ok(values)
}
