//! Collective writes to one HDF5 file, with a serial HDF5 library.
//!
//! The first rank lays the file out, and reserves the large datasets. Each rank then writes its own part of
//! those straight to the file. MPI-IO would add only locks, which are slow or missing on NFS.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use bytemuck::Pod;
use hdf5::dataset::{AllocTime, FillTime};
use hdf5::{Dataset, Group, H5Type};
use rustix::fs::FallocateFlags;
use rustix::io::Errno;

use super::atomic::{TemporaryFile, open_shared};
use crate::error::{Error, Result};
use crate::parallel::Comm;

/// A file with all but the values of its reserved datasets, and the offsets of those.
pub type Skeleton = (hdf5::File, Vec<u64>);

/// A dataset whose values are left to the ranks, and the byte of the file at which they start.
pub fn reserve<T: H5Type>(group: &Group, name: &str, shape: &[usize]) -> Result<(Dataset, u64)> {
    let builder = group.new_dataset::<T>().alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never);
    let dataset = builder.shape(shape).create(name)?;
    let offset = dataset.offset().ok_or_else(|| Error::other(format!("HDF5 gave `{name}` no place in the file")))?;
    Ok((dataset, offset))
}

/// Takes the disk space now, where the file system can, so that it does not run out while all ranks write.
fn allocate(path: &Path) -> Result<()> {
    let file = File::options().write(true).open(path)?;
    match rustix::fs::fallocate(&file, FallocateFlags::empty(), 0, file.metadata()?.len()) {
        Err(error @ (Errno::NOSPC | Errno::DQUOT)) => Err(std::io::Error::from(error).into()),
        _ => Ok(()),
    }
}

/// Making one and committing it are collective. A failure in between is kept for the end, so no rank is left waiting.
pub struct CollectiveFile {
    comm: Comm,
    /// On the first rank.
    temporary: Option<TemporaryFile>,
    file: Result<File>,
    /// Of the reserved datasets.
    pub offsets: Vec<u64>,
}

impl CollectiveFile {
    /// `skeleton` writes at the path that it is given.
    pub fn create(comm: Comm, target: &Path, skeleton: impl FnOnce(&Path) -> Result<Skeleton>) -> Result<Self> {
        let (temporary, path) = (comm.is_root().then(|| TemporaryFile::new(target)), TemporaryFile::path_for(target));
        let prepare = || {
            let (file, offsets) = skeleton(&path)?;
            file.flush()?;
            file.close()?;
            allocate(&path).map(|()| offsets)
        };
        let offsets =
            comm.on_root(|| prepare().map_err(|error| temporary.as_ref().expect("the first rank's").explain(&error)))?;
        let file = open_shared(&path, true).map_err(|error| {
            Error::other(format!(
                "rank {} cannot open it ({error}); the folder must be visible to all ranks",
                comm.rank
            ))
        });
        Ok(Self { comm, temporary, file, offsets })
    }

    /// Writes values of a reserved dataset, from number `first` on.
    pub fn write<T: Pod>(&mut self, dataset: usize, first: usize, values: &[T]) {
        let offset = self.offsets[dataset] + (first * size_of::<T>()) as u64;
        if let Ok(Err(error)) = self.file.as_ref().map(|file| file.write_all_at(bytemuck::cast_slice(values), offset)) {
            self.file = Err(error.into());
        }
    }

    /// Once all parts are on the disk, the first rank runs `last` on the file and gives it its name. The file that had
    /// that name moves to `previous`, if that is given.
    pub fn commit(self, previous: Option<&Path>, last: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let written = self.comm.agree(self.file.and_then(|file| Ok(file.sync_all()?)));
        self.comm.on_root(|| {
            let temporary = self.temporary.expect("the first rank's");
            let whole = written.and_then(|()| last(temporary.path()));
            temporary.commit(whole, previous)
        })
    }
}
