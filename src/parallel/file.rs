//! A file of which every rank reads or writes its own parts, all at the same time.

use std::ffi::CString;
use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::Path;

use mpi::ffi;

use super::Comm;

/// The most bytes in one call, whose count has 32 bits.
const PIECE: usize = 1 << 30;
/// A path must be shorter than this for MPI-IO, since a long one overflows Open MPI's buffer.
const PATH_BYTES: usize = 200;

/// A rank opens the file on its own, so that one that fails leaves no other waiting.
pub struct SharedFile {
    file: File,
    /// None on a lone rank, and where MPI-IO refuses the path.
    mpi: Option<ffi::MPI_File>,
}

fn open_in_mpi(path: &Path, writable: bool) -> Option<ffi::MPI_File> {
    // ROMIO takes what stands before a colon for the kind of file system.
    let suits = |name: &CString| !name.as_bytes().contains(&b':') && name.count_bytes() < PATH_BYTES;
    let name = CString::new(path.as_os_str().as_bytes()).ok().filter(suits)?;
    let mode = if writable { ffi::MPI_MODE_WRONLY } else { ffi::MPI_MODE_RDONLY };
    let mut handle = MaybeUninit::uninit();
    // SAFETY: MPI is running, the name ends in a NUL, and the handle is read only after a call that has set it.
    unsafe {
        let (alone, hints) = (ffi::RSMPI_COMM_SELF, ffi::RSMPI_INFO_NULL);
        (ffi::MPI_File_open(alone, name.as_ptr(), mode as _, hints, handle.as_mut_ptr()) == 0)
            .then(|| handle.assume_init())
    }
}

/// The bytes that a read or a write has moved; none if it has failed.
fn moved(transfer: impl FnOnce(*mut ffi::MPI_Status) -> i32) -> usize {
    let (mut status, mut count) = (MaybeUninit::zeroed(), 0);
    if transfer(status.as_mut_ptr()) == 0 {
        // SAFETY: the status is that of a finished transfer of bytes.
        unsafe { ffi::MPI_Get_count(status.as_ptr(), ffi::RSMPI_UINT8_T, &mut count) };
    }
    usize::try_from(count).unwrap_or(0)
}

/// Opens a folder, which makes NFS forget what it knew of the names in it.
pub fn refresh(folder: &Path) {
    drop(File::open(folder));
}

// MPI-IO hides why a transfer fell short. The rest is therefore tried directly, which fails with the system's reason.
impl SharedFile {
    /// The file must exist.
    pub fn open(comm: Comm, path: &Path, writable: bool) -> io::Result<Self> {
        refresh(&path.with_file_name("."));
        let file = File::options().read(!writable).write(writable).open(path)?;
        Ok(Self { file, mpi: (comm.size > 1).then(|| open_in_mpi(path, writable)).flatten() })
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        bytes.chunks(PIECE).zip((offset..).step_by(PIECE)).try_for_each(|(piece, at)| {
            let (start, length) = (piece.as_ptr().cast(), piece.len() as i32);
            let done = self.mpi.map_or(0, |handle| {
                // SAFETY: the handle is open, and the piece has that many bytes.
                moved(|status| unsafe {
                    ffi::MPI_File_write_at(handle, at as _, start, length, ffi::RSMPI_UINT8_T, status)
                })
            });
            self.file.write_all_at(&piece[done..], at + done as u64)
        })
    }

    pub fn read_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        bytes.chunks_mut(PIECE).zip((offset..).step_by(PIECE)).try_for_each(|(piece, at)| {
            let (start, length) = (piece.as_mut_ptr().cast(), piece.len() as i32);
            let done = self.mpi.map_or(0, |handle| {
                // SAFETY: the handle is open, and the piece has room for that many bytes.
                moved(|status| unsafe {
                    ffi::MPI_File_read_at(handle, at as _, start, length, ffi::RSMPI_UINT8_T, status)
                })
            });
            self.file.read_exact_at(&mut piece[done..], at + done as u64)
        })
    }

    fn leave_mpi(&mut self) -> bool {
        // SAFETY: the handle is open, and is taken so that it is closed only once.
        self.mpi.take().is_none_or(|mut handle| unsafe { ffi::MPI_File_close(&mut handle) } == 0)
    }

    /// Returns when what this rank wrote is on the disk.
    pub fn finish(mut self) -> io::Result<()> {
        let closed = self.leave_mpi();
        self.file.sync_all()?;
        if closed { Ok(()) } else { Err(io::Error::other("MPI-IO cannot close it")) }
    }
}

impl Drop for SharedFile {
    fn drop(&mut self) {
        self.leave_mpi();
    }
}
