//! One HDF5 file that all ranks write at once, with a serial HDF5 library.
//!
//! The first rank lays the file out, and leaves room for the large datasets. Each rank then writes its own part of
//! those straight to the file.

use std::path::Path;

use bytemuck::Pod;
use hdf5::dataset::{AllocTime, FillTime};
use hdf5::{Dataset, Group, H5Type};
use rustix::fs::FallocateFlags;
use rustix::io::Errno;

use super::durable::Draft;
use crate::error::{Error, Result};
use crate::parallel::{Comm, SharedFile};

/// A dataset whose values are left to the ranks, and the byte of the file at which they start.
pub fn reserve<T: H5Type>(group: &Group, name: &str, shape: &[usize]) -> Result<(Dataset, u64)> {
    let builder = group.new_dataset::<T>().alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never);
    let dataset = builder.shape(shape).create(name)?;
    let offset = dataset.offset().ok_or_else(|| Error::other(format!("HDF5 gave `{name}` no place in the file")))?;
    Ok((dataset, offset))
}

/// Takes the disk space now, where the file system can, so that it does not run out while all ranks write.
fn allocate(path: &Path) -> Result<()> {
    let file = std::fs::File::options().write(true).open(path)?;
    match rustix::fs::fallocate(&file, FallocateFlags::empty(), 0, file.metadata()?.len()) {
        Err(error @ (Errno::NOSPC | Errno::DQUOT)) => Err(std::io::Error::from(error).into()),
        _ => Ok(()),
    }
}

/// Making one and committing it are collective. A failure in between is kept for the end, so no rank is left waiting.
pub struct Together {
    comm: Comm,
    /// On the first rank.
    draft: Option<Draft>,
    file: Result<SharedFile>,
    /// Of the reserved datasets.
    pub offsets: Vec<u64>,
}

impl Together {
    /// `lay_out` writes a file at the path that it is given, and returns it with the offsets that it has reserved.
    pub fn create(
        comm: Comm,
        target: &Path,
        lay_out: impl FnOnce(&Path) -> Result<(hdf5::File, Vec<u64>)>,
    ) -> Result<Self> {
        let (draft, path) = (comm.is_root().then(|| Draft::new(target)), Draft::path_for(target));
        let prepare = || {
            let (file, offsets) = lay_out(&path)?;
            file.flush()?;
            file.close()?;
            allocate(&path).map(|()| offsets)
        };
        let offsets =
            comm.on_root(|| prepare().map_err(|error| draft.as_ref().expect("the first rank's").explain(&error)))?;
        let file = SharedFile::open(comm, &path, true).map_err(|error| {
            Error::other(format!(
                "rank {} cannot open it ({error}); the folder must be visible to all ranks",
                comm.rank
            ))
        });
        Ok(Self { comm, draft, file, offsets })
    }

    /// Writes values of a reserved dataset, from number `first` on.
    pub fn write<T: Pod>(&mut self, dataset: usize, first: usize, values: &[T]) {
        let offset = self.offsets[dataset] + (first * size_of::<T>()) as u64;
        if let Ok(Err(error)) = self.file.as_ref().map(|file| file.write_at(offset, bytemuck::cast_slice(values))) {
            self.file = Err(error.into());
        }
    }

    /// Once all parts are on the disk, the first rank runs `last` on the file and gives it its name. The file that had
    /// that name moves to `previous`, if that is given.
    pub fn commit(self, previous: Option<&Path>, last: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let written = self.comm.agree(self.file.and_then(|file| Ok(file.finish()?)));
        self.comm.on_root(|| {
            let draft = self.draft.expect("the first rank's");
            let whole = written.and_then(|()| last(draft.path()));
            draft.commit(whole, previous)
        })
    }
}
