//! The mean fields in a checkpoint, as `[point, quantity]`.

use std::path::Path;

use hdf5::File;
use serde::{Deserialize, Serialize};

use super::arrays::{self, StoredArray};
use super::ordering::Routes;
use crate::error::{Error, Result};
use crate::measure::{MeanFields, MeanSpan};
use crate::output::collective_write::{self, CollectiveFile};
use crate::output::h5;
use crate::parallel::Comm;

const NAME: &str = "means";

/// Where a file has them.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct StoredMeans {
    span: MeanSpan,
    array: StoredArray,
}

fn routes(comm: Comm, means: &MeanFields) -> Routes {
    arrays::routes(comm, [means.lattice.total, means.width()], means.points())
}

/// Returns the offset of the values.
pub fn reserve(file: &File, means: &MeanFields) -> Result<u64> {
    let (dataset, offset) = collective_write::reserve::<f64>(file, NAME, &[means.lattice.total, means.width()])?;
    h5::write_text(&dataset, "description", "[point, component of the arrays], both as in mean.vtkhdf")?;
    h5::write_text(&dataset, "span", &serde_json::json!(means.span).to_string())?;
    Ok(offset)
}

pub fn write(comm: Comm, file: &mut CollectiveFile, dataset: usize, means: &MeanFields) {
    arrays::write(file, dataset, routes(comm, means), &means.values);
}

impl StoredMeans {
    pub(super) fn find(file: &File) -> Result<Option<Self>> {
        let Ok(dataset) = file.dataset(NAME) else { return Ok(None) };
        let span = serde_json::from_str(&h5::read_text(&dataset, "span")?);
        let span = span.map_err(|_| Error::input("its mean fields are unreadable"))?;
        Ok(Some(Self { span, array: StoredArray::of(&dataset)? }))
    }

    /// Lets the averages go on from those in a checkpoint.
    pub fn read(self, comm: Comm, path: &Path, means: &mut MeanFields) -> Result<()> {
        means.span = self.span;
        self.array.read(comm, path, routes(comm, means), &mut means.values)
    }
}
