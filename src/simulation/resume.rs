//! Finds the checkpoint that a run goes on from, and makes sure that it is this run's.

use crate::case::{Case, Difference};
use crate::error::{Error, Result};
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::{CHECKPOINT, Folder, PREVIOUS};
use crate::parallel::Comm;
use crate::text;

/// Settings that may change when a run is resumed. The mesh file's contents are checked, and not its name.
const FREE: [&str; 10] = [
    "time.end",
    "time.step",
    "time.adaptive",
    "time.events",
    "solver.",
    "history.",
    "checkpoint.",
    "snapshots.",
    "planes.",
    "mesh.file",
];

pub fn check_settings(comm: Comm, case: &Case, checkpoint: &Checkpoint) -> Result<()> {
    // Sampling may still change while the averages are empty, and would be under the new settings too.
    let sampled = comm.on_root(|| Ok(!checkpoint.record.averages.batches.is_empty()))?;
    let (timeline, differences) = (checkpoint.header.timeline, case.differences(&checkpoint.header.case)?);
    let has_begun = |start: f64| {
        !checkpoint.header.stage.is_spin_up
            && timeline.steps() > 0
            && timeline.reaches(timeline.time(), start)
            && !timeline.is_closed()
    };
    let unsampled = !sampled && case.outputs.statistics.as_ref().is_none_or(|statistics| !has_begun(statistics.start));
    // Samples count by the time that they stand for, so their spacing may follow the step's.
    let has_new_step = differences.iter().any(|difference| difference.key == "time.step");
    // Spectra stay at their heights unless the case names others, and a run that took no samples may begin to.
    let default_spectra = case.outputs.statistics.as_ref().is_some_and(|statistics| !statistics.chosen_spectra);
    let is_free = |Difference { key, then, .. }: &Difference| {
        let sampling = key.starts_with("statistics.") && (unsampled || (!sampled && then.is_none()));
        // Mean fields have a window of their own, which may begin at any time.
        let begins =
            key == "statistics.fields" && case.outputs.statistics.as_ref().is_some_and(|statistics| statistics.fields);
        let follows =
            begins || (default_spectra && key == "statistics.spectra") || (has_new_step && key == "statistics.every");
        FREE.iter().any(|free| key.starts_with(free)) || sampling || follows
    };
    let mut changed = Vec::new();
    for difference in differences {
        let (key, [then, now]) =
            (&difference.key, [&difference.then, &difference.now].map(|value| value.as_deref().unwrap_or("not set")));
        let words = format!("`{key}` was {then} and is now {now}");
        if checkpoint.header.stage.is_spin_up && key.starts_with("initial.spin_up") {
            changed.push(words);
        } else if key.starts_with("initial.") || key == "scalar.initial" || key == "scalar.noise" {
            comm.is_root().then(|| text::warn(format!("{words}, which has no effect on a resumed run")));
        } else if !is_free(&difference) {
            changed.push(words);
        }
    }
    if changed.is_empty() {
        return Ok(());
    }
    let path = checkpoint.path.display();
    Err(Error::input(format!(
        "cannot resume from {path}: {}; restore the settings, or start a new run from this one in another --output, with `--set initial.from={path}`",
        changed.join(", ")
    )))
}

/// The newest checkpoint that is whole, or none if there has never been one.
pub fn find(comm: Comm, case: &Case, folder: &Folder) -> Result<Option<Checkpoint>> {
    let paths = [CHECKPOINT, PREVIOUS].map(|name| folder.file(name));
    let present = comm.on_root(|| Ok(paths.each_ref().map(|path| path.exists())))?;
    if present == [false; 2] {
        return Ok(None);
    }
    let open = |index: usize| if present[index] { Checkpoint::open(comm, &paths[index]) } else { Ok(None) };
    if let Some(checkpoint) = open(0)? {
        return check_settings(comm, case, &checkpoint).map(|()| Some(checkpoint));
    }
    let [last, previous] = paths.each_ref().map(|path| path.display());
    let [first_fault, second_fault] = present.map(|present| if present { "damaged" } else { "missing" });
    let checkpoint = open(1)?.ok_or_else(|| {
        Error::input(format!(
            "{last} is {first_fault} and {previous} is {second_fault}; restore one, or start again with --overwrite"
        ))
    })?;
    check_settings(comm, case, &checkpoint)?;
    comm.on_root(|| {
        // Left in place, the damaged file would push the good one out at the next write.
        let kept = present[0].then(|| Folder::set_aside(&paths[0], "damaged")).transpose()?;
        let kept = kept.map_or(String::new(), |kept| format!(" (kept as {})", kept.display()));
        text::warn(format!(
            "{last} is {first_fault}{kept}; falling back to {previous}, of {}",
            checkpoint.header.stage.name_of(checkpoint.header.timeline.steps())
        ));
        Ok(())
    })?;
    Ok(Some(checkpoint))
}
