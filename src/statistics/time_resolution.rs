//! The check that the time step resolves the flow, by the angle through which that turns in each.

use std::fmt;
use std::ops::Range;

use super::record::History;
use crate::stepping::TARGET_ANGLE;
use crate::text::figure;

/// Some twenty steps to a period. At this angle the friction of a channel is a few per cent off.
pub const LIMIT: f64 = 0.3;
/// Above this CFL number, schemes with an extrapolated vorticity make noise at the scale of the cells.
pub const HIGH_CFL: f64 = 1.0;
/// A rough start or a jump in the forcing exceeds `LIMIT` briefly at any length of step. So it counts only in this
/// many of `STRETCH` steps in a row.
const LASTING: usize = 16;
pub const STRETCH: usize = 24;
/// A step that outgrows the last by this factor is on its way back from an event, and its angle shows only that.
const LEAP: f64 = 1.45;
/// Fewer rows show nothing but the start.
const SHORTEST: usize = 10;

/// A step that is too long.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unresolved {
    pub time: f64,
    pub angle: f64,
    pub step: f64,
}

impl Unresolved {
    /// The worst stretch among some rows of a history that has every step.
    pub fn find(steps: &History, rows: Range<usize>) -> Option<Self> {
        let (times, angles) = (steps.get("time")?, steps.get("step_angle")?.get(..rows.end)?);
        let leaps = |row: usize| row > 1 && times[row] - times[row - 1] > LEAP * (times[row - 1] - times[row - 2]);
        let of_stretch = |end: usize| {
            let start = end.saturating_sub(STRETCH).max(rows.start);
            let high = || (start..end).filter(|&row| !leaps(row)).map(|row| angles[row]).filter(|&angle| angle > LIMIT);
            let (count, time) = (high().count(), times[end - 1]);
            let step = (time - times[start]) / (end - 1 - start) as f64;
            (count >= LASTING).then(|| Self { time, angle: high().sum::<f64>() / count as f64, step })
        };
        (rows.start + LASTING..=rows.end).filter_map(of_stretch).max_by(|a, b| a.angle.total_cmp(&b.angle))
    }

    /// For a whole run that is too short for `find`: the last step, if the angles of its later half stay high.
    pub fn in_short_run(steps: &History) -> Option<Self> {
        let (times, angles) = (steps.get("time")?, steps.get("step_angle")?);
        let later = Some(&angles[angles.len() / 2..]).filter(|_| (SHORTEST..STRETCH).contains(&angles.len()))?;
        let (angle, last) = (later[later.len() - 1], times.len() - 1);
        let lasts = later.iter().all(|&angle| angle > LIMIT) && angle > 0.9 * later[0];
        lasts.then(|| Self { time: times[last], angle, step: times[last] - times[last - 1] })
    }
}

impl fmt::Display for Unresolved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the time step does not resolve the flow at t = {}: `step_angle` is {:.2}, and above {LIMIT} results go \
             wrong; use `time.step = {:.1e}`, or `time.adaptive = true` if the step is fixed",
            figure(self.time, 4),
            self.angle,
            self.step * TARGET_ANGLE / self.angle
        )
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::statistics::synthetic;

    #[test]
    fn only_a_lasting_excess_within_the_rows_counts() {
        let mut record = synthetic::record(1, 200, |_, _| vec![Default::default()]);
        let angle = |time: f64| {
            if time < 10.0 {
                2.0
            } else if (100.0..140.0).contains(&time) {
                0.5
            } else {
                0.1
            }
        };
        synthetic::add_series(&mut record, "step_angle", angle);
        let found = Unresolved::find(&record.history, 0..201).unwrap();
        assert!((found.angle, found.step) == (0.5, 1.0) && found.to_string().contains("`time.step = 1.8e-1`"));
        assert_eq!([0..110, 130..201].map(|rows| Unresolved::find(&record.history, rows)), [None; 2]);
    }
}
