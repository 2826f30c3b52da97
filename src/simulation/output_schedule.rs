//! The output schedule: in which steps a run takes a sample, a row of the history, a snapshot and planes.

use crate::case::{Case, Spacing};
use crate::error::Result;
use crate::parallel::Comm;
use crate::statistics::Record;
use crate::stepping::{TimeStep, Timeline};

/// What is due in one step.
#[derive(Clone, Copy, Default)]
pub struct Due {
    pub sample: bool,
    pub row: bool,
    pub snapshot: bool,
    pub planes: bool,
    pub is_last: bool,
}

pub struct OutputSchedule<'a> {
    case: &'a Case,
    /// The step and the time of the last sample.
    sampled: Option<(u64, f64)>,
}

impl<'a> OutputSchedule<'a> {
    /// For a run that goes on from the first rank's record.
    pub fn new(comm: Comm, case: &'a Case, record: &Record) -> Result<Self> {
        let sampled = comm.on_root(|| {
            let times = record.every_step().get("time").unwrap_or_default();
            let last = record.averages.batches.last().map(|batch| batch.times[1]);
            Ok(last.map(|last| (times.partition_point(|&time| time < last) as u64, last)))
        })?;
        Ok(Self { case, sampled })
    }

    /// For the step that follows those of `timeline`.
    pub fn due(&self, timeline: &Timeline, time_step: TimeStep) -> Due {
        let (number, outputs, schedule) = (timeline.steps() + 1, &self.case.outputs, self.case.schedule);
        let is_last = !timeline.is_finished() && timeline.reaches(time_step.time, timeline.end());
        let sample = outputs.statistics.as_ref().is_some_and(|statistics| match self.sampled {
            Some((step, _)) => number >= step + statistics.every,
            None => timeline.reaches(time_step.time, statistics.start),
        });
        let passes = |spacing: Spacing| {
            timeline.periods(time_step.time, spacing.time(schedule.step))
                > timeline.periods(timeline.time(), spacing.time(schedule.step))
        };
        // The first snapshot is of step 1, the first that has a pressure.
        let snapshot = outputs.snapshots.is_some_and(|spacing| number == 1 || passes(spacing) || is_last);
        // A closing step may be taken back, which its sample could not.
        Due {
            sample: sample && !time_step.closes,
            row: number.is_multiple_of(outputs.history) || is_last,
            snapshot,
            planes: self.case.planes.as_ref().is_some_and(|planes| passes(planes.spacing)),
            is_last,
        }
    }

    /// Notes a sample of the newest level, and returns the time that it stands for: half of that since the last, and
    /// half of that until the next, which comes after steps of this length.
    pub fn sample(&mut self, timeline: &Timeline, step: f64) -> f64 {
        let ahead = self.case.outputs.statistics.as_ref().map_or(1, |statistics| statistics.every) as f64 * step;
        let before = self.sampled.replace((timeline.steps(), timeline.time()));
        before.map_or(ahead, |(_, time)| (timeline.time() - time + ahead) / 2.0)
    }
}
