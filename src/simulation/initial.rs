//! Initial conditions: the velocity before it is projected, and the scalar.

use super::gridded_start;
use super::perturbation::{self, random};
use super::transfer::Transfer;
use crate::case::{Case, Formula, Start};
use crate::error::{Error, Result};
use crate::measure::{FlowGeometry, FlowKind, Integrals, friction_reynolds, mean, reichardt};
use crate::mesh::{Grid, Point, WallDistance};
use crate::operator::ScalarData;
use crate::output::checkpoint::Checkpoint;
use crate::output::netcdf::ArrayFile;
use crate::space::{Field, Form, Space};

/// The Re_τ of a start from the law of the wall, at the least and the most.
const REYNOLDS_RANGE: [f64; 2] = [1.0, 1e6];

/// The distance from the nearest wall over h, and where the point lies between two sliding walls, from −1 to 1.
fn place(grid: &Grid, flow: &FlowGeometry, x: Point) -> (f64, f64) {
    let (axis, height) = (&grid.axes[flow.normal()], x[flow.normal()]);
    let [lower, upper] = [height - axis.points[0], axis.points[0] + axis.length() - height];
    let nearest = match flow.walls {
        [Some(_), None] => lower,
        [None, Some(_)] => upper,
        _ => lower.min(upper),
    };
    ((nearest / flow.half_height).clamp(0.0, 1.0), (lower - upper) / (lower + upper))
}

/// The friction velocity that the force alone makes, with its sign. If nothing drives the flow it is one.
fn forced_velocity(flow: &FlowGeometry) -> f64 {
    match flow.force.filter(|&force| force != 0.0) {
        Some(force) => force.signum() * (force.abs() * flow.depth.unwrap_or(flow.half_height)).sqrt(),
        None => f64::from(flow.wall_sliding() == 0.0),
    }
}

/// A mean profile, given as U⁺ over y/h and scaled to the bulk velocity or the force. Walls that slide add theirs.
fn profile(space: &Space, case: &Case, shape: impl Fn(f64) -> f64 + Sync) -> Field {
    let flow = &case.flow;
    let scale = |mean: f64| flow.relative_bulk().map_or(forced_velocity(flow), |bulk| bulk / mean);
    if flow.is_duct() || !case.is_bounded() {
        let walls = match flow.is_duct() {
            true => WallDistance::Extruded(case.section(flow.stream())),
            false => case.wall_distance(),
        };
        let distance = |x: Point| (walls.distance(x) / flow.half_height).min(1.0);
        let mut field = space.interpolate(|x, _| flow.vector([shape(distance(x)), 0.0, 0.0]));
        field.scale(scale(Integrals::of(space, &case.model, &field, None).bulk_velocity));
        return field;
    }
    const SAMPLES: usize = 10_000;
    let grid = &case.source.bounding_box();
    let scale = scale((0..SAMPLES).map(|i| shape((i as f64 + 0.5) / SAMPLES as f64)).sum::<f64>() / SAMPLES as f64);
    let (drift, sliding) = (flow.wall_drift(), flow.wall_sliding());
    let reynolds = flow.sliding_reynolds().clamp(REYNOLDS_RANGE[0], REYNOLDS_RANGE[1]);
    space.interpolate(|x, _| {
        let (distance, side) = place(grid, flow, x);
        let dragged = sliding * side.signum() * (1.0 - reichardt(reynolds * distance) / reichardt(reynolds));
        flow.vector([drift + dragged + scale * shape(distance), 0.0, 0.0])
    })
}

/// A profile that is laid over hills loses some of its flow rate to the projection, unless that holds it.
pub fn held_bulk(case: &Case) -> Option<f64> {
    case.flow.bulk.filter(|_| !case.is_bounded() && matches!(case.initial.start, Start::Reichardt | Start::Profile(_)))
}

fn interpolate_rows(rows: &[[f64; 2]], y: f64) -> f64 {
    let next = rows.partition_point(|row| row[0] < y);
    match (rows.get(next.wrapping_sub(1)).unwrap_or(&[0.0; 2]), rows.get(next)) {
        (a, Some(b)) if b[0] > a[0] => a[1] + (b[1] - a[1]) * (y - a[0]) / (b[0] - a[0]),
        (a, _) => a[1],
    }
}

/// The fields of the run that a case starts from, in the full form.
#[derive(Default)]
pub struct Inherited {
    pub velocity: Option<Field>,
    pub scalar: Option<Field>,
}

impl Inherited {
    /// From the end of the case's spin-up, or else from `initial.from`.
    pub fn new(space: &Space, case: &Case, spun_up: Option<Checkpoint>) -> Result<Self> {
        let read = |checkpoint: Checkpoint| {
            let transfer = Transfer::new(space, case, checkpoint)?;
            let takes_scalar = transfer.has_scalar() && case.scalar.as_ref().is_some_and(|scalar| scalar.inherits);
            let scalar = takes_scalar.then(|| transfer.field(Form::Scalar)).transpose()?;
            Ok(Self { velocity: Some(transfer.field(Form::Reduced)?), scalar })
        };
        let inherited = match (spun_up, &case.initial.start) {
            (Some(checkpoint), _) => read(checkpoint),
            (None, Start::File(path)) if space.comm.on_root(|| Ok(ArrayFile::is_one(path)))? => {
                gridded_start::read(space, case, path)
                    .map(|(velocity, scalar)| Self { velocity: Some(velocity), scalar })
            }
            (None, Start::File(path)) => Checkpoint::open_start(space.comm, path).and_then(read),
            _ => Ok(Self::default()),
        };
        inherited.map_err(|error: Error| error.at(&case.initial.place))
    }
}

/// Fails where a run could not read `initial.from`.
pub fn check_start(case: &Case) -> Result<()> {
    let Start::File(path) = &case.initial.start else { return Ok(()) };
    let checked =
        if ArrayFile::is_one(path) { gridded_start::check(case, path) } else { Checkpoint::check_start(path) };
    checked.map_err(|error| error.at(&case.initial.place))
}

/// The `inherited` one if there is any, and otherwise `scalar.initial`; with its noise and the boundary's values.
pub fn scalar(space: &Space, case: &Case, inherited: Option<Field>, data: &mut ScalarData, u: &Field) -> Result<Field> {
    let scalar = case.scalar.as_ref().expect("only a case with a scalar has data for one");
    let given = scalar.initial.as_ref().map(Formula::function);
    let noise = scalar.noise[usize::from(inherited.is_some())];
    let mut field =
        inherited.unwrap_or_else(|| space.interpolate(|x, _| given.as_ref().map_or([0.0; 3], |given| given(x, 0.0))));
    if noise > 0.0 {
        field.add(noise, &space.interpolate(|_, id| [random(case.initial.seed, [0, id, 3]), 0.0, 0.0]));
    }
    let mut field = space.scalar_of(&field);
    data.impose(space, 0.0, u, &mut field);
    match mean(space, &field)[0].is_finite() {
        true => Ok(field),
        false => Err(Error::input(
            "the initial scalar is not finite at every node; check `scalar.initial` and its boundary values",
        )),
    }
}

fn without_disturbances(space: &Space, case: &Case) -> Field {
    let (initial, flow) = (&case.initial, &case.flow);
    let smooth = |value: &(dyn Fn(Point) -> Point + Sync)| space.interpolate(|x, _| value(x));
    match &initial.start {
        Start::Rest | Start::File(_) => smooth(&|_| [0.0; 3]),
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
            profile(space, case, |y| reichardt(reynolds * y))
        }
        Start::Profile(rows) => profile(space, case, |y| interpolate_rows(rows, y)),
    }
}

/// Of any size.
fn large_scales(space: &Space, case: &Case) -> Field {
    let (flow, seed) = (&case.flow, case.initial.seed);
    let field = |value: &(dyn Fn(Point) -> Point + Sync)| space.interpolate(|x, _| value(x));
    let grid = || space.grid.clone().unwrap_or_else(|| case.source.bounding_box());
    let periods = [0, 1, 2].map(|a| case.source.period_along(a));
    let between_walls = |square: &(dyn Fn(Point) -> f64 + Sync), h: f64| {
        field(&perturbation::between_walls(square, (h, flow.stream(), space.element.dim), periods, seed))
    };
    if case.source.is_cube() {
        field(&perturbation::in_cube(&grid(), seed))
    } else if flow.is_duct() {
        let section = case.section(flow.stream());
        between_walls(&|x| section.smooth_square(section.projected(x)), flow.half_height)
    } else if case.is_bounded() {
        field(&perturbation::in_channel(&grid(), flow, seed))
    } else {
        let (walls, h) =
            (case.wall_distance(), if space.patches.is_empty() { space.length / 2.0 } else { flow.half_height });
        between_walls(&|x| walls.distance(x).powi(2), h)
    }
}

/// What disturbances are shares of: the bulk velocity or the sliding of plane walls, or else the rms of a component,
/// or else the fastest boundary, or else the speed of free fall. A cube at rest takes one.
fn disturbed_speed(case: &Case, stream: usize, plain: &Integrals) -> f64 {
    let (flow, rms) = (&case.flow, (2.0 * plain.kinetic_energy / 3.0).sqrt());
    let (drift, sliding) = (flow.wall_drift(), flow.wall_sliding());
    let along = if flow.kind == FlowKind::Other { 1.0 } else { flow.directions[0][stream] };
    let of_stream = (flow.bulk.unwrap_or(plain.bulk_velocity / along) - drift).abs().max(sliding.abs());
    let speeds = [of_stream, rms, case.fastest_boundary(0.0), case.free_fall_speed(), f64::from(case.source.is_cube())];
    speeds.into_iter().find(|&speed| speed > 1e-9 * rms).unwrap_or(0.0)
}

/// That of a run that inherits none.
pub fn velocity(space: &Space, case: &Case) -> Result<Field> {
    let (initial, mut field) = (&case.initial, without_disturbances(space, case));
    let plain = Integrals::of(space, &case.model, &field, None);
    if !plain.kinetic_energy.is_finite() {
        return Err(
            Error::input("the initial velocity is not finite at every node; check its expressions").at(&initial.place)
        );
    }

    let speed = disturbed_speed(case, space.stream, &plain);
    if speed == 0.0 && initial.noise + initial.modes > 0.0 {
        let message = "`noise` and `modes` are shares of the flow's speed, which is zero; remove them, or start from a flow that moves";
        return Err(Error::input(message).at(&initial.place));
    }
    if initial.noise > 0.0 {
        let component = |id: u64, c: u64| random(initial.seed, [0, id, c]) * f64::from(c < space.element.dim as u64);
        field.add(initial.noise * speed, &space.interpolate(|_, id| [0, 1, 2].map(|c| component(id, c))));
    }
    if initial.modes > 0.0 {
        let scales = large_scales(space, case);
        let energy = Integrals::of(space, &case.model, &scales, None).kinetic_energy;
        field.add(initial.modes * speed / (2.0 * energy / space.element.dim as f64).sqrt(), &scales);
    }
    Ok(field)
}
