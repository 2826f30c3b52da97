//! The mean friction and pressure along the walls, and the points where the flow separates and reattaches.

use itertools::Itertools;

use super::boundaries::means;
use super::uncertainty::Estimate;
use super::window::{Profile, Window};
use crate::measure::{Batch, WallStation};

/// Reverse flow counts if its friction reaches this share of the largest on any wall.
const FAINTEST: f64 = 1e-3;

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

/// `samples` run downstream. A wall with a `period`, which has the stream's sign, goes on at its start.
fn bubbles(mut samples: Vec<Sample>, period: Option<f64>, least: f64) -> Vec<Bubble> {
    let start = samples[0].x;
    if let Some((period, attached)) = period.zip(samples.iter().position(|sample| sample.friction >= 0.0)) {
        let again = samples[..=attached].iter().map(|&sample| Sample { x: sample.x + period, ..sample }).collect_vec();
        samples.splice(..attached, []);
        samples.extend(again);
    }
    let within = |point: Estimate| match period.filter(|period| (point.value - start) / period >= 1.0) {
        Some(period) => Estimate { value: point.value - period, ..point },
        None => point,
    };

    let (mut first, mut found) = (0, Vec::new());
    for stretch in samples.chunk_by(|a, b| (a.friction < 0.0) == (b.friction < 0.0)) {
        let last = stretch[stretch.len() - 1];
        if stretch.iter().any(|sample| sample.friction < -least) {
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

impl WallLine {
    pub fn all(window: &Window) -> Vec<Self> {
        let Some(through) = window.flow.through else { return Vec::new() };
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
                window.of_batches(|batch| at_stations(&of_line(batch), period, of)).profile()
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
