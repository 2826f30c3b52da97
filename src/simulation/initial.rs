//! The velocity that a run starts from, before it is projected.

use super::eddies::{eddies, random};
use super::transfer;
use crate::case::{Case, Start};
use crate::error::{Error, Result};
use crate::measure::Integrals;
use crate::measure::flow::{Flow, Kind, friction_reynolds, reichardt};
use crate::mesh::{Grid, Point};
use crate::space::{Field, Space};

/// The Re_τ of a start from the law of the wall, at the least and the most.
const REYNOLDS_RANGE: [f64; 2] = [1.0, 1e6];

/// The distance from the nearest wall over h, and where the point lies between two sliding walls, from −1 to 1.
fn place(grid: &Grid, flow: &Flow, x: Point) -> (f64, f64) {
    let gaps = |a: usize| [x[a] - grid.axes[a].points[0], grid.axes[a].points[0] + grid.axes[a].length() - x[a]];
    let [lower, upper] = gaps(flow.normal());
    let nearest = match (flow.kind, flow.walls) {
        (Kind::Duct, _) => gaps(flow.plane_axes()[1]).into_iter().fold(lower.min(upper), f64::min),
        (_, [Some(_), None]) => lower,
        (_, [None, Some(_)]) => upper,
        _ => lower.min(upper),
    };
    ((nearest / flow.half_height).clamp(0.0, 1.0), (lower - upper) / (lower + upper))
}

/// The mean over the flow of a function of the wall distance over h.
fn mean(flow: &Flow, shape: impl Fn(f64) -> f64) -> f64 {
    const SAMPLES: usize = 10_000;
    // In a duct, the line at a given distance from the walls shortens toward the middle.
    let taper = if flow.kind == Kind::Duct {
        flow.depth.map_or(0.0, |depth| 2.0 - 2.0 * depth / flow.half_height)
    } else {
        0.0
    };
    let samples = (0..SAMPLES).map(|i| (i as f64 + 0.5) / SAMPLES as f64);
    samples.map(|y| shape(y) * (1.0 - taper * y) / (1.0 - taper / 2.0)).sum::<f64>() / SAMPLES as f64
}

/// The friction velocity that the force alone makes, with its sign. If nothing drives the flow it is one.
fn forced_velocity(flow: &Flow) -> f64 {
    match flow.force.filter(|&force| force != 0.0) {
        Some(force) => force.signum() * (force.abs() * flow.depth.unwrap_or(flow.half_height)).sqrt(),
        None => f64::from(flow.wall_motion().1 == 0.0),
    }
}

/// A mean profile, given as U⁺ over y/h and scaled to the bulk velocity or the force. Walls that slide add theirs.
fn profile(grid: &Grid, flow: &Flow, shape: impl Fn(f64) -> f64 + Sync) -> impl Fn(Point) -> Point + Sync {
    let scale = flow.relative_bulk().map_or(forced_velocity(flow), |bulk| bulk / mean(flow, &shape));
    let ((drift, sliding), reynolds) =
        (flow.wall_motion(), flow.sliding_reynolds().clamp(REYNOLDS_RANGE[0], REYNOLDS_RANGE[1]));
    move |x| {
        let (distance, side) = place(grid, flow, x);
        let dragged = sliding * side.signum() * (1.0 - reichardt(reynolds * distance) / reichardt(reynolds));
        flow.vector([drift + dragged + scale * shape(distance), 0.0, 0.0])
    }
}

fn interpolate_rows(rows: &[[f64; 2]], y: f64) -> f64 {
    let next = rows.partition_point(|row| row[0] < y);
    match (rows.get(next.wrapping_sub(1)).unwrap_or(&[0.0; 2]), rows.get(next)) {
        (a, Some(b)) if b[0] > a[0] => a[1] + (b[1] - a[1]) * (y - a[0]) / (b[0] - a[0]),
        (a, _) => a[1],
    }
}

fn without_disturbances(space: &Space, case: &Case) -> Result<Field> {
    let (initial, flow) = (&case.initial, &case.flow);
    let grid = || space.grid.as_ref().expect("profiles are accepted only on a box");
    let smooth = |value: &(dyn Fn(Point) -> Point + Sync)| space.interpolate(|x, _| value(x));
    Ok(match &initial.start {
        Start::Rest => smooth(&|_| [0.0; 3]),
        Start::Velocity(formula) => {
            let function = formula.function();
            smooth(&|x| function(x, 0.0))
        }
        Start::Reichardt => {
            let reynolds = |speed: f64| speed.abs() * flow.half_height / flow.viscosity;
            let reynolds = flow
                .relative_bulk()
                .map_or(reynolds(forced_velocity(flow)), |bulk| friction_reynolds(2.0 * reynolds(bulk)));
            let reynolds = reynolds.clamp(REYNOLDS_RANGE[0], REYNOLDS_RANGE[1]);
            smooth(&profile(grid(), flow, |y| reichardt(reynolds * y)))
        }
        Start::Profile(rows) => smooth(&profile(grid(), flow, |y| interpolate_rows(rows, y))),
        Start::Checkpoint(path) => {
            transfer::velocity(space, case.source.mesh(), path).map_err(|error| error.at(&initial.place))?
        }
    })
}

pub fn velocity(space: &Space, case: &Case) -> Result<Field> {
    let (initial, flow, mut field) = (&case.initial, &case.flow, without_disturbances(space, case)?);
    let plain = Integrals::of(space, &case.model, &field, None);
    if !plain.kinetic_energy.is_finite() {
        return Err(
            Error::input("the initial velocity is not finite at every node; check its expressions").at(&initial.place)
        );
    }

    let (drift, sliding) = flow.wall_motion();
    let along = if flow.kind == Kind::Other { 1.0 } else { flow.directions[0][space.stream] };
    let speed = (flow.bulk.unwrap_or(plain.bulk_velocity / along) - drift).abs().max(sliding.abs());
    if initial.noise + initial.modes > 0.0 && speed <= 1e-9 * plain.kinetic_energy.sqrt() {
        let message = "`noise` and `modes` are shares of the bulk velocity, which is zero; remove them, or start from a flow along the stream";
        return Err(Error::input(message).at(&initial.place));
    }
    if initial.noise > 0.0 {
        let component = |id: u64, c: u64| random(initial.seed, [0, id, c]) * f64::from(c < space.element.dim as u64);
        field.add(initial.noise * speed, &space.interpolate(|_, id| [0, 1, 2].map(|c| component(id, c))));
    }
    if let Some(grid) = space.grid.as_ref().filter(|_| initial.modes > 0.0) {
        let eddies = eddies(grid, flow, initial.seed);
        let eddies = space.interpolate(|x, _| eddies(x));
        let energy = Integrals::of(space, &case.model, &eddies, None).kinetic_energy;
        field.add(initial.modes * speed / (2.0 * energy / space.element.dim as f64).sqrt(), &eddies);
    }
    Ok(field)
}
