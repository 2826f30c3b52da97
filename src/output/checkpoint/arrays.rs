//! Arrays in a checkpoint whose numbers lie on many ranks. Each rank writes and reads an even share.

use std::os::unix::fs::FileExt;
use std::path::Path;

use hdf5::Dataset;
use serde::{Deserialize, Serialize};

use super::ordering::Routes;
use crate::error::{Error, Result};
use crate::output::atomic::open_shared;
use crate::output::collective_write::CollectiveFile;
use crate::parallel::Comm;

/// Where a file has one.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct StoredArray {
    offset: u64,
    length: usize,
}

/// For an array of `count` rows, of which this rank has some.
pub(super) fn routes(comm: Comm, [count, width]: [usize; 2], own: impl Iterator<Item = usize>) -> Routes {
    Routes::new(comm, width * count, own.flat_map(|row| width * row..width * (row + 1)).enumerate())
}

pub(super) fn write(file: &mut CollectiveFile, dataset: usize, mut routes: Routes, values: &[f64]) {
    let mut share = vec![0.0; routes.share.len()];
    routes.to_share.forward(values).store_in(&mut share);
    file.write(dataset, routes.share.start, &share);
}

impl StoredArray {
    pub(super) fn of(dataset: &Dataset) -> Result<Self> {
        let offset = dataset.offset().ok_or_else(|| Error::input(format!("its `{}` is unreadable", dataset.name())))?;
        Ok(Self { offset, length: dataset.size() })
    }

    pub(super) fn read(self, comm: Comm, path: &Path, mut routes: Routes, values: &mut [f64]) -> Result<()> {
        if routes.length != self.length {
            return Err(Error::input(format!("{} holds arrays of another mesh", path.display())));
        }
        let (mut share, offset) =
            (vec![0.0; routes.share.len()], self.offset + (routes.share.start * size_of::<f64>()) as u64);
        let read =
            open_shared(path, false).and_then(|file| file.read_exact_at(bytemuck::cast_slice_mut(&mut share), offset));
        comm.agree(read.map_err(|error| Error::from(error).at(path.display())))?;
        routes.to_share.backward(&share).store_in(values);
        Ok(())
    }
}
