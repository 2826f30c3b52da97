//! Large random eddies, which start turbulence where white noise dies out.

use std::f64::consts::{PI, TAU};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::measure::flow::Flow;
use crate::mesh::{Axis, Grid, Point};

/// Shapes along the wall normal, for each pair of wavenumbers.
const ROWS: usize = 3;

/// Uniform on [−1, 1), and a function of its arguments alone, so that the partition does not matter.
pub fn random(seed: u64, label: [u64; 3]) -> f64 {
    let bits = xxh3_64_with_seed(label.map(u64::to_le_bytes).as_flattened(), seed);
    (bits >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}

/// They are at least π h long, π h/3 wide and h tall, in a channel of half height h. As the curl of a potential that
/// is flat on the walls, they need no projection, which would leave thin wall layers and a violent start.
pub fn eddies(grid: &Grid, flow: &Flow, seed: u64) -> impl Fn(Point) -> Point + Sync {
    let ([stream, span], normal) = (flow.plane_axes(), flow.normal());
    let (y, solid) = (&grid.axes[normal], grid.dim() == 3);
    let lengths = [stream, span].map(|a| grid.axes.get(a).map_or(f64::INFINITY, Axis::length));
    let most = |a: usize, shortest: f64| (lengths[a] / (shortest * y.length() / 2.0)).round().clamp(1.0, 8.0) as i32;
    let (along, across) = (most(0, PI), if solid { most(1, PI / 3.0) } else { 0 });
    let pairs = (0..=along).flat_map(|i| (-across..=across).map(move |k| (i, k))).filter(|&pair| pair > (0, 0));
    let numbers: Vec<[f64; 2]> =
        pairs.map(|(i, k)| [TAU * f64::from(i) / lengths[0], TAU * f64::from(k) / lengths[1]]).collect();
    let draw = |term: u64| [0, 1, 2, 3].map(|part| random(seed, [1, term, part]));
    let amplitudes: Vec<[f64; 4]> = (0..(ROWS * numbers.len()) as u64).map(draw).collect();

    let (low, ky) = (y.points[0], PI / y.length());
    move |x| {
        let angle = ky * (x[normal] - low);
        let shapes: [_; ROWS] = std::array::from_fn(|row| {
            let (n, (sin, cos)) = ((row + 1) as f64, ((row + 1) as f64 * angle).sin_cos());
            (angle.sin() * sin / n, ky * (angle.cos() * sin / n + angle.sin() * cos))
        });
        let mut velocity = [0.0; 3];
        for (&[kx, kz], amplitudes) in numbers.iter().zip(amplitudes.chunks(ROWS)) {
            let (sin, cos) = (kx * x[stream] + kz * x[span]).sin_cos();
            for (&[a, b, c, d], (shape, slope)) in amplitudes.iter().zip(shapes) {
                // The potential is `shape` times (c sin + d cos, 0, a sin + b cos).
                velocity[stream] += slope * (a * sin + b * cos);
                velocity[normal] += shape * (kz * (c * cos - d * sin) - kx * (a * cos - b * sin));
                velocity[span] -= slope * (c * sin + d * cos) * f64::from(solid);
            }
        }
        velocity
    }
}
