//! `[time]`.

use super::section::{NOT_NEGATIVE, POSITIVE, Section};
use crate::error::Result;
use crate::model::Schedule;

pub const KEYS: [&str; 4] = ["step", "adaptive", "end", "startup"];

/// The steps of a schedule whose end `key` gives, if they are within the limit.
pub fn check_steps(section: &Section, key: &str, schedule: Schedule) -> Result<u64> {
    let (steps, limit) = (schedule.steps(), Schedule::MAX_STEPS);
    if steps > limit {
        return Err(
            section.error(key, format!("takes {:.1e} steps; the limit is {limit}", schedule.end / schedule.step))
        );
    }
    Ok(steps)
}

/// Defines `dt` on the way, which the end may use.
pub fn schedule(time: &Section) -> Result<Schedule> {
    let step = time.require("step", time.number("step", POSITIVE)?, "0.002")?;
    time.context.define("dt", step);
    let adaptive = time.flag("adaptive")?;
    let end = time.require("end", time.number("end", NOT_NEGATIVE)?, "40")?;

    let schedule = Schedule { step, adaptive, end };
    let steps = check_steps(time, "end", schedule)?;
    if !adaptive && steps as f64 - end / step > 1e-6 {
        let whole = steps as f64 * step;
        time.warn("end", format!("is not a whole number of steps; a run of such steps alone ends at {}", whole as f32));
    }
    Ok(schedule)
}
