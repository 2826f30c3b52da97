//! In which steps a run takes a sample, a row of the history and a snapshot.

use crate::case::Case;
use crate::error::Result;
use crate::model::{Pace, Stride};
use crate::parallel::Comm;
use crate::statistics::record::Record;

/// What is due in one step.
#[derive(Clone, Copy, Default)]
pub struct Due {
    pub sample: bool,
    pub row: bool,
    pub snapshot: bool,
}

pub struct Agenda<'a> {
    case: &'a Case,
    /// The step and the time of the last sample.
    sampled: Option<(u64, f64)>,
}

impl<'a> Agenda<'a> {
    /// For a run that goes on from the first rank's record.
    pub fn new(comm: Comm, case: &'a Case, record: &Record) -> Result<Self> {
        let sampled = comm.on_root(|| {
            let times = record.every_step().get("time").unwrap_or_default();
            let last = record.averages.batches.last().map(|batch| batch.times[1]);
            Ok(last.map(|last| (times.partition_point(|&time| time < last) as u64, last)))
        })?;
        Ok(Self { case, sampled })
    }

    /// For the step that follows those of `pace`.
    pub fn due(&self, pace: &Pace, stride: Stride) -> Due {
        let (number, outputs, schedule) = (pace.steps() + 1, &self.case.outputs, self.case.schedule);
        let is_last = !pace.is_finished() && pace.reaches(stride.time, pace.end());
        let sample = outputs.statistics.as_ref().is_some_and(|statistics| match self.sampled {
            Some((step, _)) => number >= step + statistics.every,
            None => pace.reaches(stride.time, statistics.start),
        });
        // The first snapshot is of step 1, the first that has a pressure.
        let snapshot = outputs.snapshots.is_some_and(|every| {
            let [before, after] =
                [pace.time(), stride.time].map(|time| pace.periods(time, every as f64 * schedule.step));
            number == 1 || after > before || is_last
        });
        // A closing step may be taken back, which its sample could not.
        Due { sample: sample && !stride.closes, row: number.is_multiple_of(outputs.history) || is_last, snapshot }
    }

    /// Notes a sample of the newest level, and returns the time that it stands for: half of that since the last, and
    /// half of that until the next.
    pub fn sample(&mut self, pace: &Pace) -> f64 {
        let ahead = self.case.outputs.statistics.as_ref().map_or(1, |statistics| statistics.every) as f64 * pace.dt();
        let last = self.sampled.replace((pace.steps(), pace.time()));
        last.map_or(ahead, |(_, time)| (pace.time() - time + ahead) / 2.0)
    }
}
