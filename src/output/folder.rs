//! A run's output folder, which it holds alone.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::parallel::Comm;
use crate::text;

pub const CHECKPOINT: &str = "checkpoint.h5";
pub const PREVIOUS: &str = "checkpoint.previous.h5";
pub const STATISTICS: &str = "statistics.h5";
pub const SUMMARY: &str = "summary.json";
pub const SERIES: &str = "snapshots.vtkhdf.series";
pub const SNAPSHOTS: &str = "snapshots";
const RESULTS: [&str; 5] = [CHECKPOINT, PREVIOUS, STATISTICS, SUMMARY, SERIES];

pub struct Folder {
    pub path: PathBuf,
    /// The system drops this lock when the process ends, however it ends.
    _lock: Option<File>,
}

fn lock(path: &Path) -> Result<File> {
    let unwritable = |error| {
        Error::input(format!(
            "cannot write to the output folder {}: {error}; choose another with --output",
            path.display()
        ))
    };
    fs::create_dir_all(path).map_err(unwritable)?;
    let file = File::options().create(true).append(true).open(path.join(".lock")).map_err(unwritable)?;
    match file.try_lock() {
        Ok(()) => (),
        Err(TryLockError::WouldBlock) => {
            return Err(Error::input(format!(
                "another run is using {}; wait for it, or choose another --output",
                path.display()
            )));
        }
        Err(TryLockError::Error(error)) => {
            text::warn(format!("cannot lock {} ({error}); start no other run in it", path.display()))
        }
    }
    let probe = path.join(".probe");
    let written = fs::write(&probe, [0; 4096]);
    let removed = fs::remove_file(probe);
    written.and(removed).map_err(unwritable)?;
    Ok(file)
}

impl Folder {
    /// Creates the folder if need be, and makes sure that it can be written and that no other run has it.
    pub fn claim(comm: Comm, path: &Path) -> Result<Self> {
        Ok(Self { path: path.to_owned(), _lock: comm.agree(comm.is_root().then(|| lock(path)).transpose())? })
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The files that an earlier run left.
    pub fn results(&self) -> Vec<PathBuf> {
        let mut files: Vec<PathBuf> = RESULTS.iter().map(|name| self.file(name)).filter(|file| file.exists()).collect();
        files.extend(self.snapshots().into_iter().map(|step| self.file(&Self::snapshot(step))));
        files
    }

    /// The name of a step's snapshot within the folder.
    pub fn snapshot(step: u64) -> String {
        format!("{SNAPSHOTS}/step_{step:09}.vtkhdf")
    }

    /// The steps that have a snapshot, in order.
    pub fn snapshots(&self) -> Vec<u64> {
        let step = |entry: fs::DirEntry| {
            entry.file_name().to_str()?.strip_prefix("step_")?.strip_suffix(".vtkhdf")?.parse().ok()
        };
        let mut steps: Vec<u64> =
            fs::read_dir(self.file(SNAPSHOTS)).into_iter().flatten().flatten().filter_map(step).collect();
        steps.sort_unstable();
        steps
    }

    /// Renames a file to one that no run writes or removes, and returns the new name.
    pub fn set_aside(file: &Path, label: &str) -> Result<PathBuf> {
        let names = (1..).map(|count| file.with_added_extension(format!("{label}-{count}")));
        let free = names.into_iter().find(|name| !name.exists()).expect("some name is free");
        fs::rename(file, &free)?;
        Ok(free)
    }
}
