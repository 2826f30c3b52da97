//! The check, before the first step, that the disk has space for what a run will write.

use std::path::Path;

use crate::case::{Case, SaveInterval};
use crate::error::{Error, Result};
use crate::output::atomic;
use crate::output::folder::{CHECKPOINT, Folder, PREVIOUS, STATISTICS};
use crate::stepping::Timeline;
use crate::text::bytes;

/// The last checkpoint, the one before it, and the one being written.
const AT_ONCE: u64 = 3;

fn size(path: &Path) -> f64 {
    path.metadata().map_or(0.0, |file| file.len() as f64)
}

/// For a run that goes on from `timeline`, or that first removes the folder's results.
pub fn check(case: &Case, folder: &Folder, timeline: Timeline, removes_results: bool) -> Result<()> {
    let (disk, step, time) = (case.disk(), timeline.steps(), timeline.time());
    let left = case.schedule.steps_until(case.schedule.end - time);
    let writes = match case.outputs.checkpoint {
        SaveInterval::Steps(every) => left.min((step + left).div_ceil(every) - step / every),
        SaveInterval::WallTime(_) => left,
    };
    // The record grows as the run goes on, but is small beside the fields wherever space matters.
    let record = if step > 0 { size(&folder.file(STATISTICS)) } else { 0.0 };
    let (checkpoint, snapshots) = (disk.fields + record, case.snapshots_after(time));
    let kept = [CHECKPOINT, PREVIOUS].into_iter().filter(|name| step > 0 && folder.file(name).exists()).count() as u64;
    let needed = writes.min(AT_ONCE - kept) as f64 * checkpoint + record + snapshots as f64 * disk.snapshot;
    let planes = 2.0 * case.plane_bytes_after(time) + folder.planes().map(|file| size(&file)).sum::<f64>();
    let needed = needed + if case.planes.is_some() && left > 0 { planes } else { 0.0 };

    let freed: f64 = folder.results().iter().filter(|_| removes_results).map(|file| size(file)).sum();
    if let Some(free) = atomic::free_space(&folder.path).filter(|free| free + freed < needed) {
        let more = if snapshots > 0 {
            format!(" and {snapshots} snapshots of {}", bytes(disk.snapshot))
        } else {
            String::new()
        };
        let more = if case.planes.is_some() { format!("{more} and {} for planes", bytes(planes)) } else { more };
        return Err(Error::other(format!(
            "the disk is full, or will be: {} has {} free, and the run needs {} for checkpoints of {}{more}; free some space, \
             write less, or choose another --output",
            folder.path.display(),
            bytes(free),
            bytes(needed),
            bytes(checkpoint),
        )));
    }
    let largest = checkpoint.max(if snapshots > 0 { disk.snapshot } else { 0.0 });
    match rustix::process::getrlimit(rustix::process::Resource::Fsize).current {
        Some(limit) if (limit as f64) < largest && left > 0 => Err(Error::other(format!(
            "the run writes files of {}, and `ulimit -f` allows {}; raise that limit",
            bytes(largest),
            bytes(limit as f64)
        ))),
        _ => Ok(()),
    }
}
