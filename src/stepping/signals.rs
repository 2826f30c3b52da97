//! The forces, sources and boundary values as signals in time: where they jump, what they do between two levels, and
//! when they are only setting in.
//!
//! A pulse, however short, comes from some part of an expression that passes through zero. So beside a few even times,
//! a signal is looked at wherever one of its functions changes its branch.

use std::sync::Arc;

use crate::mesh::Point;

/// Times that differ by less than this share are not told apart.
pub(super) const LEAST_GAP: f64 = 1e-10;
/// The even parts in which a stretch of time is searched, and the most changes of branch that are followed in it.
const PARTS: usize = 8;
const MOST_TURNS: usize = 64;
/// A signal's size is its range over this many steps before and after.
const NEIGHBOURHOOD: i32 = 8;
/// A step misses a signal that leaves its chord by this share of that size. A parabola does so by 1/256 at any step,
/// and a kink by up to 1/16.
const MISSED: f64 = 0.006;
const MISSED_AT_A_KINK: f64 = 0.1;
/// A fixed step skips a signal that goes this far beyond both of its ends.
const SKIPPED: f64 = 0.5;
/// It also skips one that falls to this share of its start within the first step.
const OVER: f64 = 0.1;
/// A signal's size is at least this share of its values.
const LEAST_SIZE: f64 = 1e-5;
/// A change below this share of a signal's values, or of its change to come, is round-off.
const ROUND_OFF: f64 = 1e-14;
/// A signal sets in while its change in a step grows by this factor, on its way to a turn within so many of the case's
/// own steps.
const RISING: f64 = 1.02;
const HORIZON: f64 = 4096.0;

/// A value, and four marks that differ between branches. Each covers the one before.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub value: f64,
    /// Of what jumps, and of what has a kink.
    pub side: u64,
    pub kink: u64,
    /// Of what has a peak or a front.
    pub bend: u64,
    /// Of waves, by quarter periods.
    pub phase: u64,
}

/// Of the place and the time.
pub type Reader = Arc<dyn Fn(Point, f64) -> Reading + Send + Sync>;

#[derive(Clone)]
pub struct Signal {
    pub read: Reader,
    /// Where it is looked at. A function of the time alone needs one point.
    pub points: Vec<Point>,
}

/// One of the data, whole.
#[derive(Clone)]
pub struct Input {
    pub signal: Signal,
    pub is_of_scalar: bool,
    /// Whether it gives a rate of change and not a value.
    pub is_rate: bool,
}

/// The change in one step that an input makes while it sets in, and all that is to come.
#[derive(Clone, Copy)]
pub struct Onset {
    pub change: f64,
    pub to_come: f64,
}

/// What a signal does at one point within a stretch of time.
struct Course {
    extremes: [f64; 2],
    /// The largest distances from the chord, and from the range between the chord's ends.
    off_chord: f64,
    beyond_ends: f64,
    jumps: usize,
    has_kink: bool,
    turns: usize,
}

/// Two neighbouring times between which a mark changes, if it differs at the ends.
fn bisect(mark: impl Fn(f64) -> u64, [mut from, mut to]: [f64; 2]) -> Option<[f64; 2]> {
    let first = Some(mark(from)).filter(|&first| first != mark(to))?;
    // From a time of zero it would go on to the least number there is.
    for _ in 0..80 {
        let middle = from + (to - from) / 2.0;
        if middle == from || middle == to {
            break;
        }
        *(if mark(middle) == first { &mut from } else { &mut to }) = middle;
    }
    Some([from, to])
}

impl Signal {
    /// Each change of branch at a point, in order.
    fn turns(&self, x: Point, [from, to]: [f64; 2]) -> impl Iterator<Item = [f64; 2]> {
        let end = move |part: usize| if part == PARTS { to } else { from + (to - from) * part as f64 / PARTS as f64 };
        let in_part = move |part: usize| {
            let after = move |time: f64| bisect(|time| (self.read)(x, time).phase, [time, end(part + 1)]);
            std::iter::successors(after(end(part)), move |&[_, time]| after(time))
        };
        (0..PARTS).flat_map(in_part).take(MOST_TURNS)
    }

    fn jumps_at(&self, x: Point, times: [f64; 2]) -> bool {
        let [before, after] = times.map(|time| (self.read)(x, time));
        let size = before.value.abs() + after.value.abs();
        before.side != after.side && (after.value - before.value).abs() > ROUND_OFF * size
    }

    /// Whether it jumps or has a kink between two neighbouring times, unless a factor of zero hides that.
    fn breaks_at(&self, [from, to]: [f64; 2]) -> bool {
        let reach = LEAST_GAP * to;
        let around = [from - reach, from, to, to + reach].map(|time| (self.read)(self.points[0], time));
        around[1].kink != around[2].kink && around.iter().any(|reading| reading.value != around[0].value)
    }

    fn course(&self, x: Point, [from, to]: [f64; 2]) -> Course {
        let [first, last] = [from, to].map(|time| (self.read)(x, time).value);
        let ends @ [low, high] = [first.min(last), first.max(last)];
        let mut course =
            Course { extremes: ends, off_chord: 0.0, beyond_ends: 0.0, jumps: 0, has_kink: false, turns: 0 };
        let look = |course: &mut Course, time: f64| {
            let value = (self.read)(x, time).value;
            let chord = first + (last - first) * (time - from) / (to - from);
            course.extremes = [course.extremes[0].min(value), course.extremes[1].max(value)];
            course.off_chord = course.off_chord.max((value - chord).abs());
            course.beyond_ends = course.beyond_ends.max(low - value).max(value - high);
        };
        (1..PARTS).for_each(|part| look(&mut course, from + (to - from) * part as f64 / PARTS as f64));
        let mut earlier = from;
        for turn @ [before, after] in self.turns(x, [from, to]) {
            [(earlier + before) / 2.0, before, after].into_iter().for_each(|time| look(&mut course, time));
            (course.jumps, course.turns) = (course.jumps + usize::from(self.jumps_at(x, turn)), course.turns + 1);
            course.has_kink |= (self.read)(x, before).kink != (self.read)(x, after).kink;
            earlier = after;
        }
        course
    }

    /// The largest `distance` of its courses over a stretch, as a share of its size around that. `step` spaces the
    /// neighbourhood.
    fn share(&self, stretch @ [from, _]: [f64; 2], step: f64, distance: fn(&Course) -> f64) -> f64 {
        // The start of a run is a turn too.
        let (mut most, mut size, mut has_turn) = (0.0_f64, 0.0_f64, from < step / 2.0);
        for &x in &self.points {
            let course = self.course(x, stretch);
            let around =
                (-NEIGHBOURHOOD..=NEIGHBOURHOOD).map(|k| (self.read)(x, (from + f64::from(k) * step).max(0.0)));
            let (mut extremes, phase) = (course.extremes, (self.read)(x, from).phase);
            for reading in around {
                extremes = [extremes[0].min(reading.value), extremes[1].max(reading.value)];
                has_turn |= reading.phase != phase;
            }
            let [low, high] = extremes;
            size = size.max(high - low + LEAST_SIZE * (low.abs() + high.abs()));
            most = most.max(if course.turns == MOST_TURNS { high - low } else { distance(&course) });
        }
        // Far from any turn, what looks rough is the round-off of terms that cancel.
        if has_turn && size > 0.0 { most / size } else { 0.0 }
    }

    /// If it is on its way from next to nothing to a front or a peak. `step` led to `now`.
    fn onset(&self, now: f64, step: f64, longest: f64) -> Option<Onset> {
        let bend = |time: f64| (self.read)(self.points[0], time).bend;
        let mut reaches =
            std::iter::successors(Some(step), |reach| Some(2.0 * reach).filter(|&r| r < HORIZON * longest));
        let [_, turn] = reaches.find_map(|reach| bisect(bend, [now, now + reach]))?;

        let between = |from: f64, to: f64| {
            let change = |&x: &Point| ((self.read)(x, to).value - (self.read)(x, from).value).abs();
            self.points.iter().map(change).fold(0.0, f64::max)
        };
        // A wave that is being ramped up may pass through zero at the turn itself.
        let to_come =
            [0.0, 1.0, 3.0].map(|back| between(now, (turn - back * longest).max(now))).into_iter().fold(0.0, f64::max);
        let (change, noise) = (between((now - step).max(0.0), now), ROUND_OFF * to_come);
        let rises = change < 100.0 * noise || between(now, now + step) > RISING * change;
        (rises && to_come.is_normal()).then_some(Onset { change: change + noise, to_come })
    }
}

#[derive(Clone, Default)]
pub struct Signals {
    pub inputs: Vec<Input>,
    /// The parts of those that depend on the time alone, and the inputs in which it is mixed with the place.
    pub parts: Vec<Signal>,
    /// The parts that can jump or have a kink.
    pub breaking: Vec<Signal>,
}

impl Signals {
    /// The first time after `from`, and up to `to`, at which data jump or have a kink everywhere at once.
    pub(super) fn next_break(&self, [from, to]: [f64; 2]) -> Option<f64> {
        let from = from + LEAST_GAP * if from > 0.0 { from } else { to };
        let first = |signal: &Signal| {
            signal.turns(signal.points[0], [from, to]).find(|&turn| signal.breaks_at(turn)).map(|[_, after]| after)
        };
        self.breaking.iter().filter(|_| from < to).filter_map(first).reduce(f64::min)
    }

    pub(super) fn break_at(&self, time: f64) -> bool {
        let around = [-1.0, 1.0].map(|sign| time * (1.0 + sign * 4.0 * f64::EPSILON));
        self.breaking.iter().any(|signal| signal.breaks_at(around))
    }

    /// Whether a run's first step is too long for the data. It is of first order, and takes them all from its end.
    pub(super) fn are_missed_at_first(&self, stretch: [f64; 2], longest: f64) -> bool {
        let range = |course: &Course| course.extremes[1] - course.extremes[0];
        self.parts.iter().any(|signal| signal.share(stretch, longest, range) > MISSED)
    }

    /// Whether a step of this length, which is cut short at the end of a stretch, would miss what the data do in that.
    pub(super) fn are_missed(&self, stretch: [f64; 2], step: f64) -> bool {
        // A front that moves passes each point at some time, and no step is short enough for that.
        let distance = |course: &Course| match course {
            Course { jumps: 1, .. } => 0.0,
            Course { has_kink: true, .. } => course.off_chord * MISSED / MISSED_AT_A_KINK,
            _ => course.off_chord,
        };
        self.parts.iter().any(|signal| signal.share(stretch, step, distance) > MISSED)
    }

    /// Whether a pulse lies wholly within the two steps before a time.
    pub fn are_skipped(&self, time: f64, step: f64) -> bool {
        let stretch = [(time - 2.0 * step).max(0.0), time];
        let is_over_at_once = |signal: &Signal| {
            let size =
                |time: f64| signal.points.iter().map(|&x| (signal.read)(x, time).value.abs()).fold(0.0, f64::max);
            time < 1.5 * step && (1..=NEIGHBOURHOOD).all(|k| size(f64::from(k) * step) < OVER * size(LEAST_GAP * step))
        };
        self.parts
            .iter()
            .any(|signal| is_over_at_once(signal) || signal.share(stretch, step, |course| course.beyond_ends) > SKIPPED)
    }

    /// Those of the flow or of the scalar, in its own units. `longest` is the case's step.
    pub(super) fn onsets(&self, of_scalar: bool, [now, step, longest]: [f64; 3]) -> impl Iterator<Item = Onset> {
        self.inputs.iter().filter(move |input| input.is_of_scalar == of_scalar).filter_map(move |input| {
            let (onset, unit) = (input.signal.onset(now, step, longest)?, if input.is_rate { step } else { 1.0 });
            Some(Onset { change: unit * onset.change, to_come: unit * onset.to_come })
        })
    }
}
