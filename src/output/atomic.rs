//! Atomic replacement of a file: a reader, or a run after a crash, finds either the old one or the new one, whole.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// With fewer bytes free than this, a write that failed is put down to the disk.
const NEARLY_FULL: f64 = 65_536.0;

/// In bytes, if the file system tells.
pub fn free_space(folder: &Path) -> Option<f64> {
    let disk = rustix::fs::statvfs(folder).ok().filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail as f64 * disk.f_frsize as f64)
}

/// A file being written under a temporary name, which is removed unless it is committed.
pub struct TemporaryFile {
    target: PathBuf,
    temporary: PathBuf,
}

impl TemporaryFile {
    pub fn new(target: &Path) -> Self {
        Self { target: target.to_owned(), temporary: Self::path_for(target) }
    }

    pub fn path_for(target: &Path) -> PathBuf {
        target.with_added_extension("tmp")
    }

    pub fn path(&self) -> &Path {
        &self.temporary
    }

    /// Syncs and renames, if `written` is no error. The file that was there moves to `previous`, if that is given.
    pub fn commit(self, written: Result<()>, previous: Option<&Path>) -> Result<()> {
        let rename = || -> Result<()> {
            File::open(&self.temporary)?.sync_all()?;
            if let Some(previous) = previous.filter(|_| self.target.exists()) {
                fs::rename(&self.target, previous)?;
            }
            fs::rename(&self.temporary, &self.target)?;
            // Not every file system can sync a folder.
            let _ = File::open(self.target.with_file_name(".")).and_then(|folder| folder.sync_all());
            Ok(())
        };
        written.and_then(|()| rename()).map_err(|error| self.explain(&error))
    }

    /// HDF5 buries the system's reason in its own message, or drops it.
    pub fn explain(&self, error: &Error) -> Error {
        let message = error.to_string();
        let free = free_space(&self.target.with_file_name("."));
        let full = ["No space left", "quota"].iter().any(|sign| message.contains(sign))
            || free.is_some_and(|free| free < NEARLY_FULL);
        let reason = if full { "the disk is full" } else { &message };
        Error::other(format!("cannot write {}: {reason}", self.target.display()))
    }
}

impl Drop for TemporaryFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.temporary);
    }
}

/// Replaces `target` by what `write` puts at the path that it is given.
pub fn replace(target: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let temporary = TemporaryFile::new(target);
    let written = write(temporary.path());
    temporary.commit(written, None)
}

pub fn replace_json(target: &Path, value: &serde_json::Value) -> Result<()> {
    replace(target, |path| Ok(fs::write(path, format!("{value:#}\n"))?))
}

/// Opens a folder, which makes NFS forget what it knew of the names in it.
pub fn refresh_folder(folder: &Path) {
    drop(File::open(folder));
}

/// Opens a file that another machine may just have made.
pub fn open_shared(path: &Path, writable: bool) -> std::io::Result<File> {
    refresh_folder(&path.with_file_name("."));
    File::options().read(!writable).write(writable).open(path)
}
