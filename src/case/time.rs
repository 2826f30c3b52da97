//! `[time]`.

use super::table::{NOT_NEGATIVE, POSITIVE, Table};
use crate::error::Result;
use crate::stepping::{Landmarks, TimeSchedule};

pub const KEYS: [&str; 5] = ["step", "adaptive", "end", "events", "startup"];

/// The steps of a schedule whose end `key` gives, if they are within the limit.
pub fn check_steps(table: &Table, key: &str, schedule: TimeSchedule) -> Result<u64> {
    let (steps, limit) = (schedule.steps(), TimeSchedule::MAX_STEPS);
    if steps > limit {
        return Err(table.error(key, format!("takes {:.1e} steps; the limit is {limit}", schedule.end / schedule.step)));
    }
    Ok(steps)
}

/// Defines `dt` on the way, which the end may use.
pub fn schedule(time: &Table) -> Result<TimeSchedule> {
    let step = time.require("step", time.number("step", POSITIVE)?, "0.002")?;
    time.context.define("dt", step);
    let adaptive = time.flag("adaptive")?;
    let end = time.require("end", time.number("end", NOT_NEGATIVE)?, "40")?;

    let schedule = TimeSchedule { step, adaptive, end };
    let steps = check_steps(time, "end", schedule)?;
    if !adaptive && steps as f64 - end / step > 1e-6 {
        let whole = steps as f64 * step;
        time.warn("end", format!("is not a whole number of steps; a run of such steps alone ends at {}", whole as f32));
    }
    Ok(schedule)
}

/// The times at which the data may jump, in order.
pub fn events(time: &Table, schedule: TimeSchedule) -> Result<Vec<f64>> {
    const KEY: &str = "events";
    let Some(items) = time.list(KEY)? else { return Ok(Vec::new()) };
    let mut events = items.iter().map(|item| time.number_of(KEY, item, NOT_NEGATIVE)).collect::<Result<Vec<_>>>()?;
    if !schedule.adaptive {
        time.ignore(&[KEY], "without `time.adaptive = true`");
        return Ok(Vec::new());
    }
    events.sort_by(f64::total_cmp);
    // Two expressions for one time may differ by round-off.
    events.dedup_by(|later, earlier| *later - *earlier <= 4.0 * f64::EPSILON * *later);
    if let Some(pair) = events.windows(2).find(|pair| pair[1] - pair[0] < Landmarks::LEAST_GAP * pair[1]) {
        return Err(time.error(KEY, format!("has {} and {}, which are too close for a step between", pair[0], pair[1])));
    }
    Ok(time.record(KEY, events))
}
