//! The index of the snapshots, which ParaView opens as a series.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::atomic;
use super::folder::{Folder, OLD_SERIES, SERIES};
use super::vtkhdf::{self, OLD_ENDING};
use crate::error::Result;

const ENDING: &str = "vtkhdf";

fn name(step: u64, ending: &str) -> PathBuf {
    Path::new(&Folder::snapshot(step)).with_extension(ending)
}

/// The time of each snapshot that an index lists, by its name within the folder.
pub fn read(index: &Path) -> Option<HashMap<PathBuf, f64>> {
    let index: Value = serde_json::from_slice(&std::fs::read(index).ok()?).ok()?;
    let files = index["files"].as_array().into_iter().flatten();
    Some(files.filter_map(|file| Some((PathBuf::from(file["name"].as_str()?), file["time"].as_f64()?))).collect())
}

/// Lists the snapshots up to the last of the steps that have these `times`, under both endings.
pub fn write(folder: &Folder, times: &[f64]) -> Result<()> {
    let listed = read(&folder.file(SERIES));
    // A snapshot that the index has dropped lay beyond a checkpoint. Its step may since have had another time.
    let last = times.len() as u64 - 1;
    let time = |step: u64| match listed.as_ref().filter(|_| step < last) {
        Some(listed) => listed.get(&name(step, ENDING)).copied().unwrap_or(f64::INFINITY),
        None => times.get(step as usize).copied().unwrap_or(f64::INFINITY),
    };

    let mut steps = folder.snapshots();
    steps.retain(|&step| step == last || time(step) < time(last));
    steps.sort_by(|&a, &b| time(a).total_cmp(&time(b)));
    steps.iter().for_each(|&step| vtkhdf::link(&folder.path.join(name(step, ENDING))));
    [(SERIES, ENDING), (OLD_SERIES, OLD_ENDING)].into_iter().try_for_each(|(series, ending)| {
        let files: Vec<_> =
            steps.iter().map(|&step| json!({ "name": name(step, ending), "time": time(step) })).collect();
        atomic::replace_json(&folder.file(series), &json!({ "file-series-version": "1.0", "files": files }))
    })
}
