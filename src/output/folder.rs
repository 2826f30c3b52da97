//! A run's output folder, which it holds alone.

use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::atomic::{TemporaryFile, refresh_folder};
use super::lock::FolderLock;
use super::vtkhdf::OLD_ENDING;
use crate::error::{Error, Result};
use crate::parallel::Comm;
use crate::text;

pub const CHECKPOINT: &str = "checkpoint.h5";
pub const PREVIOUS: &str = "checkpoint.previous.h5";
pub const STATISTICS: &str = "statistics.h5";
pub const SECTION: &str = "section.vtu";
pub const SUMMARY: &str = "summary.json";
pub const SERIES: &str = "snapshots.vtkhdf.series";
pub const MEAN: &str = "mean.vtkhdf";
/// Links, for an older ParaView.
const OLD_MEAN: &str = "mean.hdf";
pub const OLD_SERIES: &str = "snapshots.hdf.series";
pub const SNAPSHOTS: &str = "snapshots";
const PLANES: &str = "planes";
const RESULTS: [&str; 9] = [CHECKPOINT, PREVIOUS, STATISTICS, SECTION, OLD_MEAN, MEAN, SUMMARY, SERIES, OLD_SERIES];

pub struct Folder {
    pub path: PathBuf,
    /// On the first rank.
    lock: Option<FolderLock>,
}

impl Folder {
    /// Creates the folder if need be, and makes sure that all ranks see it and that no other run has it.
    pub fn lock(comm: Comm, path: &Path) -> Result<Self> {
        let folder = Self {
            path: path.to_owned(),
            lock: comm.agree(comm.is_root().then(|| FolderLock::new(path)).transpose())?,
        };
        if comm.is_root() {
            folder.remove_temporaries();
        }

        if !path.is_dir() {
            refresh_folder(&path.with_file_name("."));
        }
        let unseen = || {
            let (rank, path) = (comm.rank, path.display());
            Error::input(format!("rank {rank} does not see {path}; choose an --output on a shared file system"))
        };
        comm.agree(if path.is_dir() { Ok(folder) } else { Err(unseen()) })
    }

    /// The files with an ending in one of its folders, if there is that.
    fn among(&self, folder: &str, ending: &'static str) -> impl Iterator<Item = PathBuf> + use<> {
        let paths = fs::read_dir(self.file(folder)).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(move |path| path.to_string_lossy().ends_with(ending))
    }

    pub fn plane(&self, name: &str) -> PathBuf {
        self.file(PLANES).join(format!("{name}.nc"))
    }

    pub fn planes(&self) -> impl Iterator<Item = PathBuf> {
        self.among(PLANES, ".nc")
    }

    /// Those that a run left when it was killed.
    fn remove_temporaries(&self) {
        let temporaries = self.among(SNAPSHOTS, ".vtkhdf.tmp").chain(self.among(PLANES, ".tmp"));
        temporaries
            .chain(RESULTS.map(|name| TemporaryFile::path_for(&self.file(name))))
            .for_each(|path| drop(fs::remove_file(path)));
    }

    /// Only the first rank sees a request.
    pub fn stop_is_requested(&self) -> bool {
        self.lock.as_ref().is_some_and(FolderLock::stop_is_requested)
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The files that an earlier run left.
    pub fn results(&self) -> Vec<PathBuf> {
        let mut files: Vec<PathBuf> = RESULTS.iter().map(|name| self.file(name)).filter(|file| file.exists()).collect();
        files.extend(self.snapshots().into_iter().map(|step| self.file(&Self::snapshot(step))));
        files.extend(self.planes());
        files
    }

    /// Clears the folder for a fresh run. Results without a checkpoint, which `--resume` can meet, are kept under other names.
    pub fn clear(&self, overwrite: bool) -> Result<()> {
        for file in self.results() {
            if overwrite {
                fs::remove_file(&file).map_err(|error| Error::from(error).at(file.display()))?;
            } else {
                let kept = Self::set_aside(&file, "old")?;
                text::warn(format!(
                    "starting afresh, since there is no checkpoint; an earlier result is kept as {}",
                    kept.display()
                ));
            }
        }
        self.remove_dead_links();
        Ok(())
    }

    /// Removes the links whose snapshots have gone.
    fn remove_dead_links(&self) {
        let links = self
            .among(SNAPSHOTS, OLD_ENDING)
            .filter(|path| path.extension() == Some(OLD_ENDING.as_ref()) && path.is_symlink());
        links.filter(|link| !link.exists()).for_each(|link| drop(fs::remove_file(link)));
    }

    /// The name of a step's snapshot within the folder.
    pub fn snapshot(step: u64) -> String {
        format!("{SNAPSHOTS}/step_{step:09}.vtkhdf")
    }

    /// The steps that have a snapshot, in order.
    pub fn snapshots(&self) -> Vec<u64> {
        let step =
            |path: PathBuf| path.file_name()?.to_str()?.strip_prefix("step_")?.strip_suffix(".vtkhdf")?.parse().ok();
        self.among(SNAPSHOTS, "").filter_map(step).sorted_unstable().collect()
    }

    /// Renames a file to one that no run writes or removes, and returns the new name.
    pub fn set_aside(file: &Path, label: &str) -> Result<PathBuf> {
        let names = (1..).map(|count| file.with_added_extension(format!("{label}-{count}")));
        let free = names.into_iter().find(|name| !name.exists()).expect("some name is free");
        fs::rename(file, &free)?;
        Ok(free)
    }
}
