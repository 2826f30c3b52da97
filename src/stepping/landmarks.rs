//! The times that an adaptive step lands on: events, jumps and kinks of the data, and those of snapshots and planes.

use super::signals::{self, Signals};
use super::time_step::{TimeStep, Timeline, steps_over};

/// The way to a landmark is divided evenly once it takes at most this many steps, so that none is a sliver.
const APPROACH: f64 = 4.0;
/// Two close landmarks force a sliver, after which a step grows by at most this factor. A leap would amplify the
/// solver's error, and make backward differences unstable.
const GROWTH: f64 = 1.5;
/// The step after an event is this share of the one before. Its backward differences then give next to no weight to the
/// earlier levels, whose slope no longer holds.
const AFTER_EVENT: f64 = 1.0 / 256.0;
/// That makes it a step of first order, so it is at most this share of the way to the next event.
const OF_THE_WAY: f64 = 1.0 / 32.0;
/// Those rules make no step shorter than this share of the time, or it would be lost in round-off.
const LEAST_SHARE: f64 = 1e-14;

/// For its data, no step is made shorter than this share of the time or of the case's step.
const FINEST: f64 = 1e-6;

#[derive(Clone, Default)]
pub struct Landmarks {
    /// The times at which the forcing or the boundary data may jump, in order.
    pub events: Vec<f64>,
    /// Each multiple of these is a landmark too.
    pub intervals: Vec<f64>,
    pub signals: Signals,
}

impl Landmarks {
    /// Two events must differ by this share of their time, for steps to fit between and after them.
    pub const LEAST_GAP: f64 = signals::LEAST_GAP;

    /// The next that is listed, or a break of the data before it that is near enough to matter.
    fn next_event(&self, timeline: &Timeline) -> Option<f64> {
        let now = timeline.time();
        let listed = self.events.get(self.events.partition_point(|&event| event <= now)).copied();
        let until = listed.map_or(f64::INFINITY, |event| event * (1.0 - Self::LEAST_GAP));
        self.signals.next_break([now, until.min(now + APPROACH * timeline.dt())]).or(listed)
    }

    /// Whether the regular step would miss what the data do within it.
    pub(super) fn needs_shorter_step(&self, timeline: &Timeline) -> bool {
        let (now, dt) = (timeline.time(), timeline.dt());
        let end = self.next_event(timeline).map_or(now + dt, |event| event.min(now + dt));
        let stretch =
            [now + Self::LEAST_GAP / 2.0 * if now > 0.0 { now } else { end }, end - Self::LEAST_GAP / 2.0 * end];
        let at_first = || now == 0.0 && self.signals.are_missed_at_first(stretch, timeline.longest());
        let may_shrink = dt > FINEST * now.max(timeline.longest()) && stretch[0] < stretch[1];
        may_shrink && (at_first() || self.signals.are_missed(stretch, dt))
    }

    /// The first after the present time, and whether it is an event.
    fn next(&self, timeline: &Timeline) -> Option<(f64, bool)> {
        let now = timeline.time();
        let event = self.next_event(timeline);
        let multiples = self.intervals.iter().map(|&interval| (timeline.periods(now, interval) + 1.0) * interval);
        let multiple = multiples.reduce(f64::min);
        match event.filter(|&event| multiple.is_none_or(|multiple| timeline.reaches(multiple, event))) {
            Some(event) => Some((event, true)),
            None => multiple.map(|multiple| (multiple, false)),
        }
    }

    /// Whether there are any that steps land on.
    pub(super) fn cut_steps(&self, timeline: &Timeline) -> bool {
        timeline.is_adaptive()
            && !(self.events.is_empty() && self.intervals.is_empty() && self.signals.breaking.is_empty())
    }

    fn is_event(&self, time: f64) -> bool {
        time > 0.0
            && (self.events.binary_search_by(|event| event.total_cmp(&time)).is_ok() || self.signals.break_at(time))
    }

    /// Where the step to the newest level took its forces.
    pub(super) fn time_of_last_data(&self, timeline: &Timeline) -> f64 {
        let meets_event = self.cut_steps(timeline) && self.is_event(timeline.time());
        TimeStep { time: timeline.time(), meets_event, ..timeline.regular() }.time_of_data()
    }

    /// The step that follows one of the length `last`.
    pub(super) fn step(&self, timeline: &Timeline, last: f64) -> TimeStep {
        if !self.cut_steps(timeline) {
            return timeline.next();
        }
        let (now, mut longest) = (timeline.time(), timeline.dt().min(GROWTH * last));
        let (mark, is_event) = self.next(timeline).unwrap_or((f64::INFINITY, false));
        if self.is_event(now) {
            let ahead = self.next_event(timeline).map_or(f64::INFINITY, |event| OF_THE_WAY * (event - now));
            longest = longest.min((AFTER_EVENT * last).min(ahead).max(LEAST_SHARE * now));
        }
        let steps = steps_over(mark - now, longest).max(1.0);
        let dt = if steps <= APPROACH { (mark - now) / steps } else { longest };
        let time_step = timeline.next_of(dt, if steps == 1.0 { mark } else { now + dt });
        let meets_event = is_event && time_step.time == mark;
        // Whether a landmark is the end itself or only next to it is up to round-off.
        if timeline.reaches(time_step.time, timeline.end()) && !meets_event && !timeline.is_finished() {
            return timeline.closing();
        }
        TimeStep { meets_event, ..time_step }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::stepping::TimeSchedule;

    #[test]
    fn the_last_step_closes_on_whichever_side_of_the_end_a_landmark_lies() {
        for interval in [0.25_f64.next_down(), 0.25, 0.25_f64.next_up()] {
            let landmarks = Landmarks { intervals: vec![interval], ..Landmarks::default() };
            let mut timeline = Timeline::new(TimeSchedule { step: 0.1, adaptive: true, end: 1.0 }, 0);
            while !timeline.is_finished() {
                timeline.take(landmarks.step(&timeline, 0.1));
            }
            assert!(timeline.is_closed() && timeline.steps() == 12, "{interval}: {timeline:?}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]
        #[test]
        fn steps_land_on_every_landmark_and_grow_gently(
            mut events in prop::collection::vec(0.01..9.9, 0..6),
            interval in 0.02..4.0,
            step in 0.01..3.0,
        ) {
            events.sort_by(f64::total_cmp);
            let landmarks = Landmarks { events: events.clone(), intervals: vec![interval], ..Landmarks::default() };
            let mut timeline = Timeline::new(TimeSchedule { step, adaptive: true, end: 10.0 }, 0);
            let (mut last, mut times, mut met) = (step, Vec::new(), Vec::new());
            while !timeline.is_finished() {
                let next = landmarks.step(&timeline, last);
                prop_assert!(next.dt <= step.min(GROWTH * last) * (1.0 + 1e-6));
                prop_assert!((timeline.time() + next.dt - next.time).abs() < 1e-12);
                timeline.take(next);
                met.extend(next.meets_event.then_some(timeline.time()));
                times.push(timeline.time());
                last = next.dt;
            }
            prop_assert_eq!(met, events);
            prop_assert_eq!(timeline.steps(), times.len() as u64);
            prop_assert!((1..=(10.0 / interval) as u32).all(|k| times.contains(&(f64::from(k) * interval))));
        }
    }
}
