//! The mean fields in a checkpoint, as `[point, quantity]`. Each rank writes and reads an even share of them.

use std::os::unix::fs::FileExt;
use std::path::Path;

use hdf5::File;
use serde::{Deserialize, Serialize};

use super::ordering::Routes;
use crate::error::{Error, Result};
use crate::measure::{MeanFields, MeanSpan};
use crate::output::atomic::open_shared;
use crate::output::collective_write::{self, CollectiveFile};
use crate::output::h5;
use crate::parallel::Comm;

const NAME: &str = "means";

/// Where a file has them.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct StoredMeans {
    span: MeanSpan,
    offset: u64,
    length: usize,
}

fn routes(comm: Comm, means: &MeanFields) -> Routes {
    let width = means.width();
    let places = means.points().flat_map(|point| width * point..width * (point + 1));
    Routes::new(comm, width * means.lattice.total, places.enumerate())
}

/// Returns the offset of the values.
pub fn reserve(file: &File, means: &MeanFields) -> Result<u64> {
    let (dataset, offset) = collective_write::reserve::<f64>(file, NAME, &[means.lattice.total, means.width()])?;
    h5::write_text(&dataset, "description", "[point, component of the arrays], both as in mean.vtkhdf")?;
    h5::write_text(&dataset, "span", &serde_json::json!(means.span).to_string())?;
    Ok(offset)
}

pub fn write(comm: Comm, file: &mut CollectiveFile, dataset: usize, means: &MeanFields) {
    let mut routes = routes(comm, means);
    let mut share = vec![0.0; routes.share.len()];
    routes.to_share.forward(&means.values).store_in(&mut share);
    file.write(dataset, routes.share.start, &share);
}

impl StoredMeans {
    pub(super) fn find(file: &File) -> Result<Option<Self>> {
        let Ok(dataset) = file.dataset(NAME) else { return Ok(None) };
        let span = serde_json::from_str(&h5::read_text(&dataset, "span")?).ok();
        let found = span.zip(dataset.offset()).map(|(span, offset)| Self { span, offset, length: dataset.size() });
        found.map(Some).ok_or_else(|| Error::input("its mean fields are unreadable"))
    }

    /// Lets the averages go on from those in a checkpoint.
    pub fn read(self, comm: Comm, path: &Path, means: &mut MeanFields) -> Result<()> {
        let mut routes = routes(comm, means);
        if routes.length != self.length {
            return Err(Error::input(format!("{} holds the mean fields of another mesh", path.display())));
        }
        let (mut share, offset) =
            (vec![0.0; routes.share.len()], self.offset + (routes.share.start * size_of::<f64>()) as u64);
        let read =
            open_shared(path, false).and_then(|file| file.read_exact_at(bytemuck::cast_slice_mut(&mut share), offset));
        comm.agree(read.map_err(|error| Error::from(error).at(path.display())))?;
        routes.to_share.backward(&share).store_in(&mut means.values);
        means.span = self.span;
        Ok(())
    }
}
