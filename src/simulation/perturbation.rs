//! The initial perturbation: large random modes, which start turbulence where white noise dies out.

use std::f64::consts::{PI, TAU};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::measure::{FlowGeometry, IDENTITY};
use crate::mesh::{Axis, Grid, Point, cross, dot, moved};

/// Shapes along the wall normal, for each pair of wavenumbers.
const ROWS: usize = 3;

/// Uniform on [−1, 1), and a function of its arguments alone, so that the partition does not matter.
pub fn random(seed: u64, label: [u64; 3]) -> f64 {
    let bits = xxh3_64_with_seed(label.map(u64::to_le_bytes).as_flattened(), seed);
    (bits >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}

/// They are at least π h long, π h/3 wide and h tall, in a channel of half height h. As the curl of a potential that
/// is flat on the walls, they need no projection, which would leave thin wall layers and a violent start.
pub fn in_channel(grid: &Grid, flow: &FlowGeometry, seed: u64) -> impl Fn(Point) -> Point + Sync {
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

/// Modes of a vector potential, with random directions and phases.
struct Potential(Vec<(Point, [Point; 2])>);

impl Potential {
    /// With the wavenumbers that are up to `most` times `lowest` along each axis.
    fn new(lowest: Point, most: [i32; 3], seed: u64) -> Self {
        let [x, y, z] = most;
        let numbers = itertools::iproduct!(0..=x, -y..=y, -z..=z).map(<[i32; 3]>::from);
        let mode = |(term, number): (u64, [i32; 3])| {
            let wavenumber = [0, 1, 2].map(|a| f64::from(number[a]) * lowest[a]);
            let size = dot(wavenumber, wavenumber);
            (wavenumber, [0, 3].map(|first| [0, 1, 2].map(|c| random(seed, [2, term, first + c]) / size)))
        };
        Self((0..).zip(numbers.filter(|&number| number > [0; 3])).map(mode).collect())
    }

    /// Its value and its curl.
    fn at(&self, x: Point) -> [Point; 2] {
        self.0.iter().fold([[0.0; 3]; 2], |[value, curl], &(wavenumber, [a, b])| {
            let (sin, cos) = dot(wavenumber, x).sin_cos();
            let turned = cross(wavenumber, [0, 1, 2].map(|c| a[c] * cos - b[c] * sin));
            [[0, 1, 2].map(|c| value[c] + a[c] * sin + b[c] * cos), [0, 1, 2].map(|c| curl[c] + turned[c])]
        })
    }
}

/// Modes from a half to the whole of a periodic cube's sides.
pub fn in_cube(grid: &Grid, seed: u64) -> impl Fn(Point) -> Point + Sync + use<> {
    let potential = Potential::new([0, 1, 2].map(|a| TAU / grid.axes[a].length()), [2; 3], seed);
    move |x| potential.at(x)[1]
}

/// Modes of about a channel's sizes, in a flow of half height `h` with these `periods` along the axes, or zeros.
/// Near a wall, `square` is that of the distance from it.
pub fn between_walls(
    square: &(dyn Fn(Point) -> f64 + Sync),
    (h, stream, dim): (f64, usize, usize),
    periods: Point,
    seed: u64,
) -> impl Fn(Point) -> Point + Sync {
    let lengths = periods.map(|period| if period > 0.0 { period } else { 3.0 * h });
    let shortest = |a: usize| if a == stream { PI * h } else { h };
    let most = [0, 1, 2].map(|a| (lengths[a] / shortest(a)).round().clamp(1.0, 4.0) as i32 * i32::from(a < dim));
    let potential = Potential::new(lengths.map(|length| TAU / length), most, seed);
    // It is flat on the walls, and levels off a third of the way in.
    let envelope = move |x| (10.0 * square(x) / (h * h)).tanh();
    move |x| {
        let beside = |a: usize, step: f64| envelope(moved(x, step * h, IDENTITY[a]));
        let slope = [0, 1, 2].map(|a| if a < dim { (beside(a, 1e-4) - beside(a, -1e-4)) / (2e-4 * h) } else { 0.0 });
        let [value, curl] = potential.at(x);
        let (height, turned) = (envelope(x), cross(slope, value));
        [0, 1, 2].map(|c| if c < dim { height * curl[c] + turned[c] } else { 0.0 })
    }
}
