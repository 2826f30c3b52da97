//! The mean, the rms and the dominant frequency of the force and the torque on a body, from the history.

use std::f64::consts::PI;

use itertools::Itertools;
use realfft::RealFftPlanner;

use super::boundaries::means;
use super::uncertainty::Estimate;
use super::window::Window;
use crate::measure::Balance;

const NAMES: [&str; 5] = ["drag", "lift", "torque_x", "torque_y", "torque_z"];
/// The most batches that a series is cut into.
const BATCHES: usize = 32;
/// A spectrum is this many times as fine as its record allows, so that a parabola through three values finds its peak.
const PADDING: usize = 8;
/// A frequency needs so many periods in its record, and an rms of this share of the largest force or torque.
const FEWEST_PERIODS: f64 = 2.0;
const FAINTEST: f64 = 1e-5;
/// That force counts as at least this share of the floor of the momentum balance.
const LEAST_FORCE: f64 = 1e-3;

pub struct ForceStatistics {
    pub name: &'static str,
    pub mean: Estimate,
    /// About the mean.
    pub rms: Estimate,
    /// In cycles for each unit of time. None if it is steady, or slower than the window can show.
    pub frequency: Option<Estimate>,
}

/// The means over as many even intervals as there are between the rows, of the polyline through those.
fn evenly_spaced(times: &[f64], values: &[f64]) -> [Vec<f64>; 2] {
    let (count, mut row) = (times.len() - 1, 0);
    let length = (times[count] - times[0]) / count as f64;
    let mut sums = [vec![0.0; count], vec![0.0; count]];
    for interval in 0..count {
        let [start, end] = [interval, interval + 1].map(|place| times[0] + length * place as f64);
        while row < count {
            // Each row stands for half of the way to its neighbours, so the polyline's smoothing stays out of the rms.
            let middle = (times[row] + times[row + 1]) / 2.0;
            for (value, [low, high]) in
                [(values[row], [times[row], middle]), (values[row + 1], [middle, times[row + 1]])]
            {
                let share = (high.min(end) - low.max(start)).max(0.0) / length;
                sums[0][interval] += share * value;
                sums[1][interval] += share * value * value;
            }
            if times[row + 1] > end {
                break;
            }
            row += 1;
        }
    }
    sums
}

/// The peak of the spectrum under Hann's window, in cycles for each sample, if that is fast enough to show.
fn peak(values: &[f64]) -> Option<f64> {
    let (count, length) = (values.len() as f64, (PADDING * values.len()).next_power_of_two());
    let hann = |i: usize| (PI * (i as f64 + 0.5) / count).sin().powi(2);
    let level = values.iter().enumerate().map(|(i, value)| hann(i) * value).sum::<f64>() / (count / 2.0);
    let mut padded = (0..length).map(|i| values.get(i).map_or(0.0, |value| hann(i) * (value - level))).collect_vec();
    let transform = RealFftPlanner::new().plan_fft_forward(length);
    let mut spectrum = transform.make_output_vec();
    transform.process(&mut padded, &mut spectrum).ok()?;
    let top = spectrum.iter().map(|mode| mode.norm()).position_max_by(f64::total_cmp)?;
    let [before, own, after] =
        spectrum.get(top.checked_sub(1)?..top + 2)?.iter().map(|mode| mode.norm().ln()).collect_array()?;
    let frequency = (top as f64 + (before - after) / (before - 2.0 * own + after) / 2.0) / length as f64;
    (frequency * count >= FEWEST_PERIODS).then_some(frequency)
}

/// Its error is the standard error of the frequencies in the window's four quarters, or else in its halves.
fn frequency(values: &[f64]) -> Option<Estimate> {
    let error = |parts: usize| {
        let own: Vec<f64> =
            values.chunks_exact((values.len() / parts).max(1)).take(parts).map(peak).collect::<Option<_>>()?;
        let mean = own.iter().sum::<f64>() / parts as f64;
        Some((own.iter().map(|own| (own - mean).powi(2)).sum::<f64>() / (parts * (parts - 1)) as f64).sqrt())
    };
    Some(Estimate { value: peak(values)?, error: error(4).or_else(|| error(2)) })
}

fn in_batches(values: &[f64]) -> Estimate {
    let batch = |own: &[f64]| (own.iter().sum::<f64>() / own.len() as f64, own.len() as f64);
    let (means, weights): (Vec<f64>, Vec<f64>) = values.chunks(values.len().div_ceil(BATCHES)).map(batch).unzip();
    Estimate::of(&means, &weights)
}

impl ForceStatistics {
    /// Of at least one row. `size` is that of the largest force or torque, in its units.
    fn new(name: &'static str, times: &[f64], values: &[f64], size: f64) -> Self {
        let departures = values.iter().map(|value| value - values[0]).collect_vec();
        let [means, squares] = if times.len() > 1 { evenly_spaced(times, &departures) } else { [vec![0.0], vec![0.0]] };
        let mean = in_batches(&means);
        let variances = means.iter().zip(squares).map(|(own, square)| square - (2.0 * own - mean.value) * mean.value);
        let (rms, length) = (in_batches(&variances.collect_vec()).sqrt(), times[times.len() - 1] - times[0]);
        let frequency = frequency(&means).filter(|_| rms.value > FAINTEST * size);
        let frequency = frequency.map(|own| own.scaled(means.len() as f64 / length));
        Self { name, mean: Estimate { value: values[0] + mean.value, ..mean }, rms, frequency }
    }

    /// From the rows of the history within the window.
    pub fn all(window: &Window) -> Vec<Self> {
        let (history, [from, to]) = (&window.record.history, window.total.times);
        let times = history.get("time").unwrap_or_default();
        // The first row has no forces.
        let rows = times.partition_point(|&time| time < from).max(1)..times.partition_point(|&time| time <= to);
        let series = |name: &str| history.get(name)?.get(rows.clone()).filter(|values| !values.is_empty());
        // A torque counts as a force at the flow's half height.
        let torque_unit = window.flow.force_unit.unwrap_or(1.0) * window.flow.half_height;
        let unit = |name: &str| if name.starts_with("torque") { torque_unit } else { 1.0 };
        let sizes = |name| Some(series(name)?.iter().map(move |value| value.abs() / unit(name)));
        // Where all of them are round-off, the flow's own forces give the measure.
        let least = means::<Balance>(&window.total, &window.total.balance).pop().map_or(0.0, |own| own.floors[0]);
        let least = LEAST_FORCE * least / window.flow.force_unit.unwrap_or(1.0);
        let size = NAMES.into_iter().filter_map(sizes).flatten().fold(least, f64::max);
        let of = |name| series(name).map(|values| Self::new(name, &times[rows.clone()], values, size * unit(name)));
        NAMES.into_iter().filter_map(of).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(40))]
        #[test]
        fn a_sine_has_its_figures_under_uneven_steps(frequency in 1.0..4.0_f64, phase in 0.0..6.3_f64, level in -1e6..1e6_f64) {
            let times = (0..2000).map(|i| 0.005 * f64::from(i) + 0.2 * (f64::from(i) / 100.0).sin()).collect_vec();
            let values = times.iter().map(|time| level + (2.0 * PI * frequency * time + phase).sin()).collect_vec();
            let own = ForceStatistics::new("lift", &times, &values, 1.0);
            let found = own.frequency.unwrap();
            prop_assert!((found.value / frequency - 1.0).abs() < 1e-4 && found.error.unwrap() < 0.01, "{found:?}");
            prop_assert!((own.mean.value - level).abs() < 0.035 && (own.rms.value * 2_f64.sqrt() - 1.0).abs() < 0.01);
        }
    }

    #[test]
    fn a_decay_and_round_off_have_no_frequency() {
        let times = (0..500).map(f64::from).collect_vec();
        for signal in [|time: f64| (-time / 90.0).exp(), |time: f64| 1.0 + 1e-9 * time.sin()] {
            assert!(
                ForceStatistics::new("drag", &times, &times.iter().copied().map(signal).collect_vec(), 1.0)
                    .frequency
                    .is_none()
            );
        }
    }
}
