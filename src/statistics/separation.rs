//! The mean friction and pressure along the walls, and the points where the flow separates and reattaches.

use itertools::Itertools;

use super::boundaries::means;
use super::uncertainty::Estimate;
use super::window::{Profile, Window};
use crate::measure::{Batch, ThroughFlow, WallStation};

/// Reverse flow counts if its friction reaches this share of the largest on any wall.
const FAINTEST: f64 = 1e-3;
/// Forward friction below this share of a wall's strongest reverse one is an eddy's within the reverse flow around it.
const SECONDARY: f64 = 0.1;

/// A stretch of a wall with reverse flow. It lacks an end that lies at the wall's own.
#[derive(Clone, Copy, Debug)]
pub struct Bubble {
    pub separation: Option<Estimate>,
    pub reattachment: Option<Estimate>,
    length: f64,
}

/// The part of a boundary that faces one way.
pub struct WallLine {
    pub boundary: String,
    /// As in `+y`, which is a floor.
    pub facing: String,
    /// Along the axis of the stream, in order.
    pub positions: Vec<f64>,
    /// The shear stress along the wall, which counts toward higher positions, and the pressure.
    pub friction: Profile,
    pub pressure: Profile,
    pub bubbles: Vec<Bubble>,
}

/// With its friction counted downstream.
#[derive(Clone, Copy)]
struct Sample {
    x: f64,
    friction: f64,
    error: Option<f64>,
}

fn crossing(a: Sample, b: Sample) -> Estimate {
    let (share, slope) = (a.friction / (a.friction - b.friction), ((b.friction - a.friction) / (b.x - a.x)).abs());
    let error = a.error.zip(b.error).map(|(first, second)| (first + share * (second - first)) / slope);
    Estimate { value: a.x + share * (b.x - a.x), error }
}

/// Whether a line with stations at these positions is a whole period long.
fn spans(positions: &[f64], period: f64) -> bool {
    let last = positions.len() - 1;
    let ends = positions[1] - positions[0] + positions[last] - positions[last - 1];
    positions[last] - positions[0] + ends > period
}

/// The mean of one of their integrals at each station. The two ends of a line that has a `period` are one station.
fn at_stations(stations: &[WallStation], period: Option<f64>, of: impl Fn(&WallStation) -> f64) -> Vec<f64> {
    let (mut means, last) = (stations.iter().map(|own| of(own) / own.weight).collect_vec(), stations.len() - 1);
    if period.is_some() {
        let joined = (of(&stations[0]) + of(&stations[last])) / (stations[0].weight + stations[last].weight);
        (means[0], means[last]) = (joined, joined);
    }
    means
}

/// Takes out the ripple that repeats with the faces, and so in every other station. It leaves a cubic as it is.
fn without_ripple(positions: &[f64], values: &[f64], period: Option<f64>) -> Vec<f64> {
    let last = values.len() as isize - 1;
    let station = |i: isize| match period {
        Some(period) => {
            let own = i.rem_euclid(last) as usize;
            Some((positions[own] + period * i.div_euclid(last) as f64, values[own]))
        }
        None => (0..=last).contains(&i).then(|| (positions[i as usize], values[i as usize])),
    };
    let smooth = |i: isize| {
        let ((x, own), around) = (station(i)?, [station(i - 2)?, station(i - 1)?, station(i + 1)?, station(i + 2)?]);
        let term = |&(at, value): &(f64, f64)| {
            around.iter().filter(|other| other.0 != at).fold(value, |term, other| term * (x - other.0) / (at - other.0))
        };
        Some(own + 3.0 / 8.0 * (around.iter().map(term).sum::<f64>() - own))
    };
    (0..).zip(values).map(|(i, &own)| smooth(i).unwrap_or(own)).collect()
}

/// Lets faint forward flow between two stretches of reverse flow count as part of those.
fn absorb_secondary_eddies(samples: &mut [Sample]) {
    let faint = -SECONDARY * samples.iter().map(|sample| sample.friction).fold(0.0, f64::min);
    let stretches = samples.chunk_by_mut(|a, b| (a.friction < 0.0) == (b.friction < 0.0)).skip(1).collect_vec();
    for stretch in stretches.into_iter().rev().skip(1) {
        if stretch.iter().all(|sample| (0.0..faint).contains(&sample.friction)) {
            stretch.iter_mut().for_each(|sample| sample.friction = -f64::MIN_POSITIVE);
        }
    }
}

/// `samples` run downstream. A wall with a `period`, which has the stream's sign, goes on at its start.
fn bubbles(mut samples: Vec<Sample>, period: Option<f64>, least: f64) -> Vec<Bubble> {
    let start = samples[0].x;
    let attached = samples.iter().position_max_by(|a, b| a.friction.total_cmp(&b.friction));
    if let Some((period, attached)) = period.zip(attached.filter(|&place| samples[place].friction >= 0.0)) {
        let again = samples[..=attached].iter().map(|&sample| Sample { x: sample.x + period, ..sample }).collect_vec();
        samples.splice(..attached, []);
        samples.extend(again);
    }
    let within = |point: Estimate| match period.filter(|period| (point.value - start) / period >= 1.0) {
        Some(period) => Estimate { value: point.value - period, ..point },
        None => point,
    };

    absorb_secondary_eddies(&mut samples);
    let (mut first, mut found) = (0, Vec::new());
    for stretch in samples.chunk_by(|a, b| (a.friction < 0.0) == (b.friction < 0.0)) {
        let last = stretch[stretch.len() - 1];
        // A body's line ends at its stagnation points, where the sign of one station's friction is the mesh's error.
        let is_end = stretch.len() == 1 && (first == 0 || first + 1 == samples.len());
        if !is_end && stretch.iter().any(|sample| sample.friction < -least) {
            let separation = samples[..first].last().map(|&before| crossing(before, stretch[0]));
            let reattachment = samples.get(first + stretch.len()).map(|&after| crossing(last, after));
            let length =
                reattachment.map_or(last.x, |end| end.value) - separation.map_or(stretch[0].x, |end| end.value);
            found.push(Bubble {
                separation: separation.map(within),
                reattachment: reattachment.map(within),
                length: length.abs(),
            });
        }
        first += stretch.len();
    }
    found
}

/// A periodic stream that no drive holds runs the way that its bulk velocity shows, if it has one.
fn as_measured(window: &Window, through: ThroughFlow) -> ThroughFlow {
    let sum = |name: &str| window.rows(&window.record.history, name).iter().sum::<f64>();
    let (bulk, rows) = (sum("bulk_velocity"), window.rows(&window.record.history, "time").len() as f64);
    let is_told = through.period.is_some() && bulk.abs() > FAINTEST * (rows * sum("kinetic_energy")).sqrt();
    ThroughFlow { sense: if is_told { bulk.signum() } else { through.sense }, ..through }
}

impl WallLine {
    pub fn all(window: &Window) -> Vec<Self> {
        let Some(through) = window.flow.through.map(|through| as_measured(window, through)) else { return Vec::new() };
        let stations = |batch: &Batch| means::<WallStation>(batch, &batch.wall_lines);
        let all =
            stations(&window.total).into_iter().enumerate().filter(|(_, station)| station.weight > 0.0).collect_vec();
        let least = FAINTEST * all.iter().map(|(_, own)| (own.friction / own.weight).abs()).fold(0.0, f64::max);

        let line = |own: &[(usize, WallStation)]| {
            let of_line = |batch: &Batch| {
                let stations = stations(batch);
                own.iter().map(|&(place, _)| stations[place]).collect_vec()
            };
            let mut positions = at_stations(&of_line(&window.total), None, |own| own.position);
            let (period, last) = (through.period.filter(|&period| spans(&positions, period)), own.len() - 1);
            if let Some(period) = period {
                let share = own[last].1.weight / (own[0].1.weight + own[last].1.weight);
                positions[0] += share * (positions[last] - period - positions[0]);
                positions[last] = positions[0] + period;
            }
            let profile = |of: fn(&WallStation) -> f64| {
                let in_batch =
                    |batch: &Batch| without_ripple(&positions, &at_stations(&of_line(batch), period, of), period);
                window.of_batches(in_batch).profile()
            };
            let friction = profile(|own| own.friction);
            let sample = |i: usize| Sample {
                x: positions[i],
                friction: through.sense * friction.values[i],
                error: friction.errors.as_ref().map(|errors| errors[i]),
            };
            let samples = (0..own.len()).map(|i| sample(if through.sense < 0.0 { own.len() - 1 - i } else { i }));
            let [boundary, facing] = [own[0].1.boundary, own[0].1.facing].map(|number| number.round() as usize);
            let boundary = window.flow.boundaries.get(boundary)?.clone();
            // A wall that slides has no friction where it is as fast as the fluid, which is no separation.
            let bubbles = (!window.flow.sliding.contains(&boundary))
                .then(|| bubbles(samples.collect(), period.map(|period| through.sense * period), least));
            Some(Self {
                boundary,
                facing: format!("{}{}", ['+', '-'][facing % 2], ['x', 'y', 'z'].get(facing / 2)?),
                bubbles: bubbles.unwrap_or_default(),
                pressure: profile(|own| own.pressure),
                positions,
                friction,
            })
        };
        all.chunk_by(|a, b| a.1.line.round() == b.1.line.round()).filter(|own| own.len() > 1).filter_map(line).collect()
    }

    /// The longest on any of some walls that has an end.
    pub fn main_bubble(lines: &[Self]) -> Option<Bubble> {
        let all = lines.iter().flat_map(|line| &line.bubbles).copied();
        all.filter(|bubble| bubble.separation.or(bubble.reattachment).is_some())
            .max_by(|a, b| a.length.total_cmp(&b.length))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_sign_at_a_stagnation_point_makes_no_bubble() {
        let line = |frictions: &[f64]| {
            let sample = |(x, &friction)| Sample { x: f64::from(x), friction, error: None };
            bubbles((0..).zip(frictions).map(sample).collect(), None, 1e-3).len()
        };
        assert_eq!([line(&[-0.02, 1.0, 2.0, 1.0, -0.02]), line(&[0.1, 2.0, 1.0, -0.1, -0.02])], [0, 1]);
    }

    #[test]
    fn the_ripple_goes_and_a_cubic_stays() {
        let (even, uneven) = ([0.0, 1.0, 2.0, 3.0, 4.0], [0.0, 0.5, 2.0, 3.0, 3.7, 5.0]);
        let level = without_ripple(&even, &[3.0, 1.0, 3.0, 1.0, 3.0], Some(4.0));
        assert!(level.iter().all(|value| (value - 2.0).abs() < 1e-12), "{level:?}");
        let cubic = uneven.map(|x| x * x * x - x);
        assert!(without_ripple(&uneven, &cubic, None).iter().zip(cubic).all(|(a, b)| (a - b).abs() < 1e-12));
    }

    #[test]
    fn only_a_faint_eddy_belongs_to_the_bubble_around_it() {
        let ends = |between: f64| {
            let samples = (0..).zip([1.0, -1.0, between, -1.0, 1.0]);
            let samples = samples.map(|(i, friction)| Sample { x: f64::from(i), friction, error: None });
            let ends = |bubble: &Bubble| [bubble.separation, bubble.reattachment].map(|end| end.unwrap().value);
            bubbles(samples.collect(), None, 1e-3).iter().map(ends).collect_vec()
        };
        assert_eq!(ends(0.05), [[0.5, 3.5]]);
        assert_eq!(ends(1.0), [[0.5, 1.5], [2.5, 3.5]]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]
        #[test]
        fn a_bubble_is_found_across_the_seam_and_in_either_sense(middle in 0.0..1.0_f64, is_backward: bool) {
            let sense = if is_backward { -1.0 } else { 1.0 };
            let friction = |x: f64| 0.5 - (std::f64::consts::TAU * (x - middle)).cos();
            let at = |i: i32| (f64::from(if is_backward { 99 - i } else { i }) + 0.5) / 100.0;
            let samples = (0..100).map(|i| Sample { x: at(i), friction: friction(at(i)), error: None });
            let [bubble] = bubbles(samples.collect(), Some(sense), 1e-3)[..] else { panic!("not one bubble") };
            for (found, side) in [(bubble.separation, -sense), (bubble.reattachment, sense)] {
                let gap = found.unwrap().value - middle - side / 6.0;
                prop_assert!((gap - gap.round()).abs() < 1e-4 && (-0.01..1.01).contains(&found.unwrap().value));
            }
            prop_assert!((bubble.length - 1.0 / 3.0).abs() < 2e-4);
        }
    }
}
