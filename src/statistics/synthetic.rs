//! Records of fields whose statistics are known, for tests.

use std::f64::consts::{PI, TAU};

use super::record::{Averages, Record, Series};
use crate::measure::{Batch, Moment, Slice, SpectrumGrid};

/// SplitMix64.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (((z ^ (z >> 31)) >> 11) + 1) as f64 / (1u64 << 53) as f64
    }

    fn normal(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (TAU * self.uniform()).cos()
    }

    /// A stationary AR(1) series with mean zero and variance one.
    pub fn autoregressive(&mut self, length: usize, correlation: f64) -> Vec<f64> {
        let first = self.normal();
        let next = |last: &f64| Some(correlation * last + (1.0 - correlation * correlation).sqrt() * self.normal());
        std::iter::successors(Some(first), next).take(length).collect()
    }
}

/// Six even intervals in each of `layers` cosine-spaced layers between 0 and 2.
pub fn heights(layers: usize) -> Vec<f64> {
    let edge = |layer: usize| 1.0 - (PI * layer as f64 / layers as f64).cos();
    (0..=6 * layers).map(|i| edge(i / 6) + (edge(i / 6 + 1) - edge(i / 6)) * (i % 6) as f64 / 6.0).collect()
}

/// The flow at one point.
#[derive(Clone, Copy, Default)]
pub struct Point {
    pub velocity: [f64; 3],
    pub pressure: f64,
    /// `[component][direction]`.
    pub gradient: [[f64; 3]; 3],
}

impl Point {
    pub fn moving(velocity: [f64; 3]) -> Self {
        Self { velocity, ..Self::default() }
    }

    fn moments(&self) -> Vec<f64> {
        let Self { velocity: [u, v, w], pressure: p, gradient: g } = *self;
        let curl = [g[2][1] - g[1][2], g[0][2] - g[2][0], g[1][0] - g[0][1]];
        let mut all: Vec<f64> = (1..=4).flat_map(|power| [u, v, w, p].map(|value| value.powi(power))).collect();
        all.extend([u * v, u * w, v * w, v * p, g[0][1], g[1][1], g[2][1]]);
        all.extend(curl.into_iter().chain(curl.map(|o| o * o)));
        all.push(g.as_flattened().iter().map(|slope| slope * slope).sum());
        all.extend([v * (u * u + v * v + w * w), u * g[0][1] + v * g[1][1] + w * g[2][1]]);
        all
    }
}

/// Samples at t = 1, 2, … of a flow with viscosity 0.01 that has the points `plane(t, y)`.
pub fn record(layers: usize, samples: usize, plane: impl Fn(f64, f64) -> Vec<Point>) -> Record {
    let mut averages = Averages { heights: heights(layers), datum: vec![0.0; 6 * layers + 1], ..Averages::default() };
    for time in (1..=samples).map(|step| step as f64) {
        let mean = |&y: &f64| {
            let points: Vec<Vec<f64>> = plane(time, y).iter().map(Point::moments).collect();
            (0..Moment::COUNT).map(move |m| points.iter().map(|point| point[m]).sum::<f64>() / points.len() as f64)
        };
        let moments = averages.heights.iter().flat_map(mean).collect();
        averages.add(&Batch { times: [time; 2], samples: 1, moments, ..Batch::default() });
    }
    let mut record = Record { label: "synthetic".into(), viscosity: 0.01, averages, ..Record::default() };
    for name in ["step", "time", "iterations"] {
        add_series(&mut record, name, |time| time);
    }
    record
}

/// Adds a function of time to the history of a record that `record` made.
pub fn add_series(record: &mut Record, name: &str, value: impl Fn(f64) -> f64) {
    let steps: u64 = record.averages.batches.iter().map(|batch| batch.samples).sum();
    let values = (0..=steps).map(|step| value(step as f64)).collect();
    record.history.series.push(Series { name: name.into(), description: format!("The {name}"), values });
}

/// `u = 3y(2 − y)`, held by a body force of 0.06.
pub fn poiseuille() -> Record {
    let point = |y: f64| Point {
        gradient: [[0.0, 6.0 * (1.0 - y), 0.0], [0.0; 3], [0.0; 3]],
        ..Point::moving([3.0 * y * (2.0 - y), 0.0, 0.0])
    };
    Record { body_force: 0.06, ..record(4, 8, |_, y| vec![point(y)]) }
}

/// `u = y(3 + cos x + cos 2x)`, `v = 1/4 − y cos x`, `w = 1/2 + 2 cos 2x` and `p = 2 + cos x`, with spectra at y = 1/2.
pub fn cosines() -> Record {
    let plane = |y: f64| -> Vec<Point> {
        let point = |x: f64| {
            let ((s, c), (s2, c2)) = (x.sin_cos(), (2.0 * x).sin_cos());
            Point {
                velocity: [y * (3.0 + c + c2), 0.25 - y * c, 0.5 + 2.0 * c2],
                pressure: 2.0 + c,
                gradient: [[-y * (s + 2.0 * s2), 3.0 + c + c2, 0.0], [y * s, -c, 0.0], [-4.0 * s2, 0.0, 0.0]],
            }
        };
        (0..12).map(|i| point(TAU * i as f64 / 12.0)).collect()
    };
    let mut record = record(4, 5, |_, y| plane(y));
    record.averages.spectra = SpectrumGrid { heights: vec![0.5], lengths: [TAU, PI], points: [8, 4] };
    let means = [1.5, 0.25, 0.5, 2.0];
    let amplitudes = [[0.5, 0.5], [0.5, 0.0], [0.0, 2.0], [1.0, 0.0]];
    let along_x = means.iter().zip(amplitudes).map(|(m, [a, b])| [m * m, a * a / 2.0, b * b / 2.0, 0.0, 0.0]);
    let along_z = along_x.clone().flat_map(|modes| [modes.iter().sum(), 0.0, 0.0]);
    for batch in &mut record.averages.batches {
        batch.spectra = [along_x.clone().flatten().collect(), along_z.clone().collect()];
        batch.spectrum_means = means.to_vec();
    }
    let u = plane(0.5).iter().map(|point| point.velocity[0]).collect::<Vec<_>>().repeat(2);
    Record { slice: Some(Slice { time: 5.0, height: 0.5, lengths: [TAU, PI], points: [12, 2], u }), ..record }
}

/// The share of 2000 series of unit variance and mean 10, with the given lag-one correlation, that pass a test.
pub fn share(length: usize, correlation: f64, test: impl Fn(Vec<f64>) -> bool) -> f64 {
    let mut random = Random::new(1);
    let mut series = || random.autoregressive(length, correlation).iter().map(|x| x + 10.0).collect();
    (0..2000).filter(|_| test(series())).count() as f64 / 2000.0
}
