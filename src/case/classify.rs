//! Classification of a case's flow: channel, Couette flow, duct, pipe or other.

use itertools::Itertools;

use super::boundaries::{self, Boundary, Condition, LATE_TIME, ODD_TIME};
use super::direction::{DirectionSampler, place};
use super::forcing::ForcingTable;
use super::formula::Formula;
use super::mesh_source::MeshSource;
use crate::measure::{FlowGeometry, FlowKind, IDENTITY, ThroughFlow, Wall, nearest_axis};
use crate::mesh::{Grid, Point, axis_of, centroid, dot, moved, norm};

/// Each component, if it is steady and uniform.
type Constants = [Option<f64>; 3];

/// The directions of a flow along an axis that has no plane walls.
fn along(axis: usize) -> [Point; 3] {
    [[0, 1, 2], [1, 0, 2], [2, 1, 0]][axis].map(|a| IDENTITY[a])
}

/// A duct has no lower and upper wall, but where all slide along it at one speed, they stand for that.
fn duct_walls(speed: Option<f64>) -> [Option<Wall>; 2] {
    [speed.filter(|&speed| speed != 0.0).map(|speed| Wall { speed: Some(speed), porous: false }); 2]
}

/// A box with what its sides do.
struct BoxSides<'a> {
    grid: &'a Grid,
    forcing: &'a ForcingTable,
    /// For each axis, of the lower and the upper side; none where that is periodic, an outflow, or lets the fluid slip.
    velocities: [[Option<Constants>; 2]; 3],
    /// Likewise, where the side is no plain wall.
    formulas: [[Option<&'a Formula>; 2]; 3],
    /// For each axis, on how many sides the fluid slips.
    slips: [usize; 3],
}

impl<'a> BoxSides<'a> {
    /// With one boundary for each of the grid's sides.
    fn new(grid: &'a Grid, boundaries: &[&'a Boundary], forcing: &'a ForcingTable) -> Self {
        let (mut velocities, mut formulas, mut slips) = ([[None; 2]; 3], [[None; 2]; 3], [0; 3]);
        for (side, boundary) in grid.sides().zip(boundaries) {
            slips[side / 2] += usize::from(matches!(boundary.condition, Condition::Slip));
            formulas[side / 2][side % 2] = boundary.condition.velocity();
            velocities[side / 2][side % 2] = match &boundary.condition {
                Condition::Velocity(formula) => Some(formula.constants()),
                Condition::Outflow | Condition::Slip => None,
                _ => Some([Some(0.0); 3]),
            };
        }
        Self { grid, forcing, velocities, formulas, slips }
    }

    fn periodic(&self) -> [bool; 3] {
        [0, 1, 2].map(|a| self.grid.axes.get(a).is_some_and(|axis| axis.periodic))
    }

    /// The axes that are not periodic, y first.
    fn bounded(&self) -> Vec<usize> {
        [1, 0, 2].into_iter().filter(|&a| a < self.grid.dim() && !self.periodic()[a]).collect()
    }

    /// The sides along an axis that no fluid passes.
    fn solid(&self, axis: usize) -> impl Iterator<Item = Constants> {
        self.velocities[axis].into_iter().flatten().filter(move |velocity| velocity[axis] == Some(0.0))
    }

    fn is_closed(&self, axis: usize) -> bool {
        self.solid(axis).count() + self.slips[axis] == 2
    }

    /// The only axis that fluid passes along, if it does so through both ends and between walls.
    fn develops_along(&self) -> Option<usize> {
        let axis = self.bounded().into_iter().filter(|&a| !self.is_closed(a)).exactly_one().ok()?;
        let has_walls = (0..3).any(|a| self.solid(a).count() > 0);
        (has_walls && self.solid(axis).count() + self.slips[axis] == 0).then_some(axis)
    }

    /// The direction of the stream between walls normal to an axis. The first of these gives it: the drive, the mean
    /// force, the walls' mean sliding, a force that swings or passes, buoyancy, and walls that swing.
    fn stream(&self, normal: usize) -> Point {
        let along = || (0..self.grid.dim()).filter(|&a| a != normal);
        let is_open = [0, 1, 2].map(|a| a != normal && self.periodic()[a]);
        let (sampler, body, walls) =
            (DirectionSampler::new(self.grid, is_open), self.forcing.body.as_ref(), self.formulas[normal]);
        let [lower, upper] = walls.map(|wall| wall.map_or([0.0; 3], |wall| sampler.mean(wall)));
        let causes = [
            self.forcing.held.map(|held| IDENTITY[held.axis]),
            body.map(|body| sampler.mean(body)),
            (!self.velocities[normal].contains(&None)).then(|| moved(upper, -1.0, lower)),
            body.and_then(|body| sampler.line(&[body])),
            body.and_then(|body| along().find(|&a| is_open[a] && body.constants()[a] != Some(0.0)))
                .map(|a| IDENTITY[a]),
            self.forcing.buoyancy.map(|buoyancy| sampler.open_part(buoyancy)),
            sampler.line(&walls.into_iter().flatten().filter(|wall| wall.constants().contains(&None)).collect_vec()),
        ];
        let first = self.develops_along().or(along().min_by_key(|&a| self.solid(a).count() == 2)).unwrap_or(0);
        let vector = causes.into_iter().flatten().find(|&vector| vector != [0.0; 3]).unwrap_or(IDENTITY[first]);
        // Of length one, and along its nearest axis rather than against it. Adding zero turns −0 into 0.
        vector.map(|x| x / norm(vector) * vector[nearest_axis(vector)].signum() + 0.0)
    }

    fn directions(&self, normal: usize) -> [Point; 3] {
        let stream = self.stream(normal);
        let (along, mut span) = (nearest_axis(stream), [0.0; 3]);
        let across = 3 - along - normal;
        (span[along], span[across]) = (0.0 - stream[across], stream[along]);
        [stream, IDENTITY[normal], span]
    }

    fn walls(&self, normal: usize, stream: Point, porous_too: bool) -> [Option<Wall>; 2] {
        let wall = |velocity: Constants| {
            let speed = (0..3).filter(|&a| stream[a] != 0.0).map(|a| Some(velocity[a]? * stream[a])).sum();
            Wall { speed, porous: velocity[normal] != Some(0.0) }
        };
        self.velocities[normal].map(|velocity| velocity.map(wall).filter(|wall| porous_too || !wall.porous))
    }

    /// Whether the force along the stream is the same in both halves, by a few points, at one of a few times.
    fn is_pushed_alike(&self, normal: usize, stream: Point) -> bool {
        let Some(body) = self.forcing.body.as_ref().map(Formula::function) else { return true };
        let alike = |time: f64, share: f64| {
            let point = |height: f64| place(self.grid, [0, 1, 2].map(|a| if a == normal { height } else { share }));
            let [lower, upper] = [share, 1.0 - share].map(|height| dot(body(point(height), time), stream));
            (lower - upper).abs() <= 1e-9 * lower.abs()
        };
        [ODD_TIME, 1e6].into_iter().any(|time| [0.03, 0.17, 0.31, 0.43].into_iter().all(|share| alike(time, share)))
    }

    /// Whether the only bounded axis leads from an inlet to an outlet, as in a wake or a mixing layer. Along y it is
    /// taken to lead through porous walls.
    fn runs_through(&self, axis: usize) -> bool {
        axis != 1 && self.solid(axis).count() == 0 && self.forcing.held.is_none() && self.forcing.body.is_none()
    }

    /// Between walls normal to one axis, and periodic along the others if `homogeneous`.
    fn between_walls(&self, normal: usize, homogeneous: bool, other: FlowGeometry) -> FlowGeometry {
        let directions = self.directions(normal);
        let walls = self.walls(normal, directions[0], homogeneous);
        let half_height = self.grid.axes[normal].length() / walls.iter().flatten().count().max(1) as f64;
        let steady: Vec<Constants> = self.solid(normal).filter(|velocity| !velocity.contains(&None)).collect();
        // A speed that varies may differ from the other wall's.
        let slides = matches!(walls, [Some(lower), Some(upper)] if lower.speed != upper.speed || lower.speed.is_none());
        let kind = match steady[..] {
            _ if !homogeneous => FlowKind::Other,
            [lower, upper] if lower == upper && self.is_pushed_alike(normal, directions[0]) => FlowKind::Channel,
            [_, _] if slides => FlowKind::Couette,
            _ => FlowKind::Plane,
        };
        let depth = (homogeneous && !slides && walls != [None; 2]).then_some(half_height);
        FlowGeometry { kind, directions, walls, half_height, depth, ..other }
    }

    fn duct(&self, [normal, side]: [usize; 2], other: FlowGeometry) -> FlowGeometry {
        let [height, width] = [normal, side].map(|a| self.grid.axes[a].length());
        let axis = 3 - normal - side;
        let slides_along =
            |velocity: Constants| velocity[axis].filter(|_| [velocity[normal], velocity[side]] == [Some(0.0); 2]);
        let speed = self.solid(normal).chain(self.solid(side)).map(slides_along).all_equal_value().ok().flatten();
        let [floors, sides] = [normal, side].map(|a| self.solid(a).count() as f64);
        let (half_height, depth) =
            ((height / floors).min(width / sides), height * width / (floors * width + sides * height));
        let directions = self.directions(normal);
        let (depth, lopsided) = (speed.map(|_| depth), floors == 1.0);
        FlowGeometry {
            kind: FlowKind::Duct,
            directions,
            walls: duct_walls(speed),
            half_height,
            depth,
            lopsided,
            ..other
        }
    }

    fn flow(&self, viscosity: f64) -> FlowGeometry {
        let other = FlowGeometry::other(self.periodic(), self.grid.axes[1].length() / 2.0, viscosity);
        let bounded = self.bounded();
        let walled: Vec<usize> = bounded.iter().copied().filter(|&a| self.solid(a).count() > 0).collect();
        let other = FlowGeometry { develops_along: self.develops_along(), ..other };
        match (&bounded[..], &walled[..]) {
            (&[axis], _) if self.runs_through(axis) => FlowGeometry { directions: along(axis), ..other },
            (&[normal], _) => self.between_walls(normal, true, other),
            (&[a, b], &[first, ..]) if self.grid.dim() == 3 && self.is_closed(a) && self.is_closed(b) => {
                self.duct([first, a + b - first], other)
            }
            (_, &[normal]) => self.between_walls(normal, false, other),
            (_, &[a, b]) if other.develops_along.is_some() => {
                FlowGeometry { kind: FlowKind::Other, walls: [None; 2], depth: None, ..self.duct([a, b], other) }
            }
            _ => other,
        }
    }
}

/// A mesh from a file as a box, if it fills one and has one condition on each side.
fn as_box(
    source: &MeshSource,
    boundaries: &[Boundary],
    forcing: &ForcingTable,
    viscosity: f64,
) -> Option<FlowGeometry> {
    let (mesh, grid) = (source.mesh()?, source.bounding_box());
    let mut sides: [Option<&Boundary>; 6] = [None; 6];
    for face in &mesh.boundary {
        let (boundary, normal) = (&boundaries[face.patch as usize], mesh.face_normal(face));
        if matches!(boundary.condition, Condition::Interior) {
            continue;
        }
        let axis = axis_of(normal).filter(|&axis| !grid.axes[axis].periodic)?;
        let (end, line) = (usize::from(normal[axis] > 0.0), &grid.axes[axis]);
        let is_outermost = (mesh.face_centre(face)[axis] - line.points[end]).abs() < 1e-9 * line.length();
        (is_outermost && sides[2 * axis + end].get_or_insert(boundary).table == boundary.table).then_some(())?;
    }
    let sides: Vec<&Boundary> = grid.sides().map(|side| sides[side]).collect::<Option<_>>()?;
    Some(BoxSides::new(&grid, &sides, forcing).flow(viscosity))
}

/// A flow along an extrusion, if that has walls and no fluid enters it.
fn along_axis(source: &MeshSource, boundaries: &[Boundary], axis: usize, other: &FlowGeometry) -> Option<FlowGeometry> {
    let walls = boundaries::walls(boundaries);
    let is_closed =
        |boundary: &Boundary| boundary.is_wall || matches!(boundary.condition, Condition::Slip | Condition::Interior);
    (walls.contains(&true) && boundaries.iter().all(is_closed)).then(|| {
        let section = source.section(axis, &walls);
        let speed =
            |wall: &Boundary| wall.condition.velocity().map_or(Some(0.0), |velocity| velocity.constants()[axis]);
        let speed = boundaries.iter().filter(|boundary| boundary.is_wall).map(speed).all_equal_value().ok().flatten();
        let (shift, stretch) = source.mesh().map_or((0.0, 1.0), |mesh| (mesh.largest_shift(), mesh.stretch(&walls)));
        let (radius, normal) = (section.radius(shift).filter(|_| speed.is_some()), section.normal());
        FlowGeometry {
            kind: if radius.is_some() { FlowKind::Pipe } else { FlowKind::Duct },
            directions: [axis, normal, 3 - axis - normal].map(|a| IDENTITY[a]),
            half_height: radius.unwrap_or_else(|| section.half_height()),
            walls: duct_walls(speed),
            depth: speed.map(|_| section.area() / (stretch * section.perimeter())),
            lopsided: radius.is_none(),
            ..other.clone()
        }
    })
}

/// Unless it is a duct or a box, the length of a mesh from a file is its volume over the area of its boundary.
fn of_file(source: &MeshSource, boundaries: &[Boundary], forcing: &ForcingTable, viscosity: f64) -> FlowGeometry {
    let sizes = source.mesh().map(|mesh| {
        let areas = mesh.boundary.iter().map(|face| norm(mesh.face_normal(face)));
        source.volume() / areas.sum::<f64>()
    });
    let length = sizes.filter(|length| length.is_normal()).unwrap_or(source.width());
    let homogeneous = [0, 1, 2].map(|a| source.slides_along(a));
    let body = forcing.body.as_ref().map_or([Some(0.0); 3], Formula::constants);
    let pushed = (0..3).filter(|&a| body[a] != Some(0.0) && source.repeats_along(a)).min_by_key(|&a| !homogeneous[a]);
    let stream = forcing.held.map(|held| held.axis).or(pushed);
    let other =
        FlowGeometry { directions: along(stream.unwrap_or(0)), ..FlowGeometry::other(homogeneous, length, viscosity) };
    let is_along =
        |&axis: &usize| stream.map_or(forcing.body.is_none() || body[axis] != Some(0.0), |stream| stream == axis);
    let axis = source.extruded_along().filter(is_along);
    let duct = || axis.and_then(|axis| along_axis(source, boundaries, axis, &other));
    match as_box(source, boundaries, forcing, viscosity) {
        Some(plane) if plane.is_plane() => plane,
        // Only an extrusion has the cross-section of a duct.
        as_box => duct().or(as_box.filter(|flow| !flow.is_duct())).unwrap_or(other),
    }
}

/// The way that a flow passes walls along which it changes: that of its inlets, or else of what drives it along a period.
fn through_flow(source: &MeshSource, boundaries: &[Boundary], flow: &FlowGeometry) -> Option<ThroughFlow> {
    let varies = |velocity: &Formula| velocity.uses(Formula::VARIABLES[flow.stream()]);
    let is_blown =
        flow.is_plane() && boundaries.iter().filter_map(|boundary| boundary.condition.velocity()).any(varies);
    (is_blown || (flow.kind == FlowKind::Other && boundaries.iter().any(|boundary| boundary.is_wall))).then_some(())?;
    let mut inflow = [0.0; 3];
    // A plane flow's porous walls are no inlets.
    for (patch, boundary) in boundaries.iter().enumerate().filter(|(_, boundary)| !boundary.is_wall && !is_blown) {
        let Some(velocity) = boundary.condition.velocity().map(Formula::function) else { continue };
        for (facet, time) in source.facets(patch).into_iter().cartesian_product([ODD_TIME, LATE_TIME]) {
            let velocity = velocity(centroid(&facet.corners[..source.dim()]), time);
            inflow = moved(inflow, (-dot(velocity, facet.normal)).max(0.0), velocity);
        }
    }
    let period = |axis: usize| Some(source.period_along(axis)).filter(|_| source.repeats_along(axis));
    let (axis, sense) = match flow.bulk.or(flow.force.filter(|&force| force != 0.0)) {
        None if norm(inflow).is_normal() => {
            Some(nearest_axis(inflow)).filter(|&a| inflow[a].abs() > 0.9 * norm(inflow)).map(|a| (a, inflow[a]))?
        }
        None => period(flow.stream()).map(|_| (flow.stream(), 1.0))?,
        Some(drive) => (flow.stream(), drive),
    };
    Some(ThroughFlow { axis, sense: sense.signum(), period: period(axis) })
}

pub fn describe(source: &MeshSource, boundaries: &[Boundary], forcing: &ForcingTable, viscosity: f64) -> FlowGeometry {
    let flow = match source.grid() {
        Some(grid) => BoxSides::new(grid, &Vec::from_iter(boundaries), forcing).flow(viscosity),
        None => of_file(source, boundaries, forcing, viscosity),
    };
    let (body, stream) = (forcing.body.as_ref().map_or([Some(0.0); 3], Formula::constants), flow.directions[0]);
    // In a closed box, a uniform force only raises the pressure.
    let is_open = boundaries.iter().any(|boundary| matches!(boundary.condition, Condition::Outflow));
    let drives = |&a: &usize| stream[a] != 0.0 && (is_open || source.period_along(a) > 0.0);
    let force = (0..3).filter(drives).map(|a| Some(body[a]? * stream[a])).sum();
    let flow = FlowGeometry {
        force,
        bulk: forcing.held.map(|held| held.bulk),
        boundaries: boundaries::names(boundaries),
        ..flow
    };
    let is_axial =
        |vector: Constants| (0..3).all(|a| vector[a] == Some(0.0) || (a == flow.stream() && vector[a].is_some()));
    let velocities = || boundaries.iter().filter_map(|boundary| boundary.condition.velocity()).map(Formula::constants);
    let is_even = flow.is_duct() && flow.depth.is_some() && velocities().chain([body]).all(is_axial);
    let through = through_flow(source, boundaries, &flow);
    let slides = |boundary: &&Boundary| {
        let along =
            boundary.condition.velocity().zip(through).map(|(velocity, through)| velocity.constants()[through.axis]);
        along.is_some_and(|speed| speed != Some(0.0))
    };
    let sliding = boundaries.iter().filter(slides).map(|boundary| boundary.name.clone()).collect();
    let pushes = forcing.body.iter().flat_map(|body| body.0.iter().zip(stream)).filter(|&(_, share)| share != 0.0);
    let has_uneven_force = pushes.cartesian_product(0..3).any(|((part, _), a)| !flow.homogeneous[a] && part.uses(a));
    let mut flow = FlowGeometry { is_even, through, sliding, has_uneven_force, ..flow };
    flow.add_forces(forcing.rotation, forcing.buoyancy.unwrap_or_default());
    flow.is_free_convection = is_free_convection(source, boundaries, forcing);
    flow
}

/// Whether only buoyancy moves the fluid, and has no period to drive it along.
fn is_free_convection(source: &MeshSource, boundaries: &[Boundary], forcing: &ForcingTable) -> bool {
    let is_still = |boundary: &Boundary| match &boundary.condition {
        Condition::Velocity(velocity) => velocity.is_zero(),
        condition => !matches!(condition, Condition::Outflow),
    };
    // A uniform force, such as the weight of the scalar's mean, only raises the pressure of a closed domain.
    let body = forcing.body.as_ref().map_or([Some(0.0); 3], Formula::constants);
    forcing.buoyancy.is_some_and(|buoyancy| buoyancy != [0.0; 3] && source.blocks(buoyancy))
        && matches!(body, [Some(x), Some(y), Some(z)] if source.blocks([x, y, z]))
        && forcing.held.is_none_or(|held| held.bulk == 0.0)
        && boundaries.iter().all(is_still)
}
