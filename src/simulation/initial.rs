//! The velocity that a run starts from, before it is projected.

use std::f64::consts::{PI, TAU};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::transfer;
use crate::case::{Case, Start};
use crate::error::{Error, Result};
use crate::measure::Integrals;
use crate::mesh::{Axis, Grid, Point};
use crate::reference::friction_reynolds;
use crate::space::{Field, Space};

/// Uniform on [−1, 1), and a function of its arguments alone, so that the partition does not matter.
fn random(seed: u64, label: [u64; 3]) -> f64 {
    let bits = xxh3_64_with_seed(label.map(u64::to_le_bytes).as_flattened(), seed);
    (bits >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}

/// Reichardt's law of the wall, U⁺(y⁺).
fn reichardt(y: f64) -> f64 {
    (0.41 * y).ln_1p() / 0.41 + 7.8 * (1.0 - (-y / 11.0).exp() - y / 11.0 * (-y / 3.0).exp())
}

/// A mean profile between the walls of `y`, scaled to the bulk velocity if there is one. `shape` takes y/h.
fn profile(y: &Axis, bulk: Option<f64>, shape: impl Fn(f64) -> f64 + Sync) -> impl Fn(Point) -> Point + Sync {
    const SAMPLES: usize = 10_000;
    let mean = (0..SAMPLES).map(|i| shape((i as f64 + 0.5) / SAMPLES as f64)).sum::<f64>() / SAMPLES as f64;
    let (scale, half, low) = (bulk.map_or(1.0, |bulk| bulk / mean), y.length() / 2.0, y.points[0]);
    move |x| [scale * shape((1.0 - ((x[1] - low) / half - 1.0).abs()).max(0.0)), 0.0, 0.0]
}

fn interpolate_rows(rows: &[[f64; 2]], y: f64) -> f64 {
    let next = rows.partition_point(|row| row[0] < y);
    match (rows.get(next.wrapping_sub(1)).unwrap_or(&[0.0; 2]), rows.get(next)) {
        (a, Some(b)) if b[0] > a[0] => a[1] + (b[1] - a[1]) * (y - a[0]) / (b[0] - a[0]),
        (a, _) => a[1],
    }
}

/// Large random eddies, which start turbulence where white noise dies out. They are at least π h long, π h/3 wide
/// and h tall, in a channel of half height h. As the curl of a potential that is flat on the walls, they need no
/// projection, which would leave thin wall layers and a violent start.
fn eddies(grid: &Grid, seed: u64) -> impl Fn(Point) -> Point + Sync {
    const ROWS: usize = 3;
    let (y, solid) = (&grid.axes[1], grid.dim() == 3);
    let lengths = [0, 2].map(|a| grid.axes.get(a).map_or(f64::INFINITY, Axis::length));
    let most = |a: usize, shortest: f64| (lengths[a] / (shortest * y.length() / 2.0)).round().clamp(1.0, 8.0) as i32;
    let (along, across) = (most(0, PI), if solid { most(1, PI / 3.0) } else { 0 });
    let pairs = (0..=along).flat_map(|i| (-across..=across).map(move |k| (i, k))).filter(|&pair| pair > (0, 0));
    let numbers: Vec<[f64; 2]> =
        pairs.map(|(i, k)| [TAU * f64::from(i) / lengths[0], TAU * f64::from(k) / lengths[1]]).collect();
    let draw = |term: u64| [0, 1, 2, 3].map(|part| random(seed, [1, term, part]));
    let amplitudes: Vec<[f64; 4]> = (0..(ROWS * numbers.len()) as u64).map(draw).collect();
    let (low, ky) = (y.points[0], PI / y.length());
    move |x| {
        let angle = ky * (x[1] - low);
        let shapes: [_; ROWS] = std::array::from_fn(|row| {
            let (n, (sin, cos)) = ((row + 1) as f64, ((row + 1) as f64 * angle).sin_cos());
            (angle.sin() * sin / n, ky * (angle.cos() * sin / n + angle.sin() * cos))
        });
        let mut velocity = [0.0; 3];
        for (&[kx, kz], amplitudes) in numbers.iter().zip(amplitudes.chunks(ROWS)) {
            let (sin, cos) = (kx * x[0] + kz * x[2]).sin_cos();
            for (&[a, b, c, d], (shape, slope)) in amplitudes.iter().zip(shapes) {
                // The potential is `shape` times (c sin + d cos, 0, a sin + b cos).
                velocity[0] += slope * (a * sin + b * cos);
                velocity[1] += shape * (kz * (c * cos - d * sin) - kx * (a * cos - b * sin));
                velocity[2] -= slope * (c * sin + d * cos) * f64::from(solid);
            }
        }
        velocity
    }
}

pub fn velocity(space: &Space, case: &Case) -> Result<Field> {
    let (initial, bulk) = (&case.initial, case.control.bulk());
    let grid = || space.grid.as_ref().expect("profiles and eddies are accepted only on a box");
    let smooth = |value: &(dyn Fn(Point) -> Point + Sync)| space.interpolate(|x, _| value(x));
    let mut field = match &initial.start {
        Start::Rest => smooth(&|_| [0.0; 3]),
        Start::Velocity(formula) => {
            let function = formula.function();
            smooth(&|x| function(x, 0.0))
        }
        Start::Reichardt => {
            // Without a flow rate, the friction velocity is one.
            let (height, nu) = (grid().axes[1].length(), case.model.nu);
            let reynolds =
                bulk.map_or(height / 2.0 / nu, |bulk| friction_reynolds(bulk.abs() * height / nu)).clamp(1.0, 1e6);
            smooth(&profile(&grid().axes[1], bulk, |y| reichardt(reynolds * y)))
        }
        Start::Profile(rows) => smooth(&profile(&grid().axes[1], bulk, |y| interpolate_rows(rows, y))),
        Start::Checkpoint(path) => transfer::velocity(space, path).map_err(|error| error.at(&initial.place))?,
    };
    let plain = Integrals::of(space, &case.model, &field, None);
    if !plain.kinetic_energy.is_finite() {
        return Err(
            Error::input("the initial velocity is not finite at every node; check its expressions").at(&initial.place)
        );
    }
    let speed = bulk.unwrap_or(plain.bulk_velocity).abs();
    if initial.noise + initial.modes > 0.0 && speed <= 1e-9 * plain.kinetic_energy.sqrt() {
        let message = "`noise` and `modes` are shares of the bulk velocity, which is zero; remove them, or start from a flow along x";
        return Err(Error::input(message).at(&initial.place));
    }
    if initial.noise > 0.0 {
        let component = |id: u64, c: u64| random(initial.seed, [0, id, c]) * f64::from(c < space.element.dim as u64);
        field.add(initial.noise * speed, &space.interpolate(|_, id| [0, 1, 2].map(|c| component(id, c))));
    }
    if initial.modes > 0.0 {
        let eddies = smooth(&eddies(grid(), initial.seed));
        let energy = Integrals::of(space, &case.model, &eddies, None).kinetic_energy;
        field.add(initial.modes * speed / (2.0 * energy / space.element.dim as f64).sqrt(), &eddies);
    }
    Ok(field)
}
