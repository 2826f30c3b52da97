//! Classification of a case's flow: channel, Couette flow, duct, pipe or other.

use super::boundaries::{self, Boundary, Condition, ODD_TIME};
use super::forcing::ForcingTable;
use super::formula::Formula;
use super::mesh_source::MeshSource;
use crate::measure::{FlowGeometry, FlowKind, IDENTITY, Wall, nearest_axis};
use crate::mesh::{Grid, Point, dot, norm};

/// Each component, if it is steady and uniform.
type Constants = [Option<f64>; 3];

/// The directions of a flow along an axis that has no plane walls.
fn along(axis: usize) -> [Point; 3] {
    [[0, 1, 2], [1, 0, 2], [2, 1, 0]][axis].map(|a| IDENTITY[a])
}

/// A box with what its sides do.
struct BoxSides<'a> {
    grid: &'a Grid,
    forcing: &'a ForcingTable,
    /// For each axis, of the lower and the upper side; none where that is periodic, an outflow, or lets the fluid slip.
    velocities: [[Option<Constants>; 2]; 3],
    /// For each axis, on how many sides the fluid slips.
    slips: [usize; 3],
}

impl<'a> BoxSides<'a> {
    fn new(grid: &'a Grid, boundaries: &[Boundary], forcing: &'a ForcingTable) -> Self {
        let (mut velocities, mut slips) = ([[None; 2]; 3], [0; 3]);
        for (side, boundary) in grid.sides().zip(boundaries) {
            slips[side / 2] += usize::from(matches!(boundary.condition, Condition::Slip));
            velocities[side / 2][side % 2] = match &boundary.condition {
                Condition::Velocity(formula) => Some(formula.constants()),
                Condition::Outflow | Condition::Slip => None,
                _ => Some([Some(0.0); 3]),
            };
        }
        Self { grid, forcing, velocities, slips }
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

    /// The direction of the stream between walls normal to an axis: that of the drive, or else of the force, or else
    /// of the sliding of the walls.
    fn stream(&self, normal: usize) -> Point {
        let along = || (0..self.grid.dim()).filter(|&a| a != normal);
        let in_plane = |vector: Constants| {
            let parts = [0, 1, 2].map(|a| if a != normal && self.periodic()[a] { vector[a] } else { Some(0.0) });
            match parts {
                [Some(x), Some(y), Some(z)] => Some([x, y, z]).filter(|&vector| vector != [0.0; 3]),
                _ => along().find(|&a| parts[a] != Some(0.0)).map(|a| IDENTITY[a]),
            }
        };
        let [lower, upper] = self.velocities[normal];
        let sliding = lower
            .zip(upper)
            .map(|(lower, upper)| [0, 1, 2].map(|a| Some(upper[a].zip(lower[a]).map_or(0.0, |(u, l)| u - l))));
        let pushed =
            self.forcing.body.as_ref().map(Formula::constants).and_then(in_plane).or(sliding.and_then(in_plane));
        let first = along().min_by_key(|&a| self.solid(a).count() == 2).unwrap_or(0);
        let vector = self.forcing.held.map(|held| IDENTITY[held.axis]).or(pushed).unwrap_or(IDENTITY[first]);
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
        let place =
            |a: usize, share: f64| self.grid.axes.get(a).map_or(0.0, |axis| axis.points[0] + share * axis.length());
        let alike = |time: f64, share: f64| {
            let point = |height: f64| [0, 1, 2].map(|a| place(a, if a == normal { height } else { share }));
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
        let at_rest = self.solid(normal).chain(self.solid(side)).all(|velocity| velocity == [Some(0.0); 3]);
        let [floors, sides] = [normal, side].map(|a| self.solid(a).count() as f64);
        let (half_height, depth) =
            ((height / floors).min(width / sides), height * width / (floors * width + sides * height));
        let directions = self.directions(normal);
        let (depth, lopsided) = (at_rest.then_some(depth), floors == 1.0);
        FlowGeometry { kind: FlowKind::Duct, directions, half_height, depth, lopsided, ..other }
    }

    fn flow(&self, viscosity: f64) -> FlowGeometry {
        let other = FlowGeometry::other(self.periodic(), self.grid.axes[1].length() / 2.0, viscosity);
        let bounded = self.bounded();
        let walled: Vec<usize> = bounded.iter().copied().filter(|&a| self.solid(a).count() > 0).collect();
        let is_closed = |a: usize| self.solid(a).count() + self.slips[a] == 2;
        match (&bounded[..], &walled[..]) {
            (&[axis], _) if self.runs_through(axis) => FlowGeometry { directions: along(axis), ..other },
            (&[normal], _) => self.between_walls(normal, true, other),
            (&[a, b], &[first, ..]) if self.grid.dim() == 3 && is_closed(a) && is_closed(b) => {
                self.duct([first, a + b - first], other)
            }
            (_, &[normal]) => self.between_walls(normal, false, other),
            _ => other,
        }
    }
}

/// A flow along an extrusion, if that has walls and no fluid enters it.
fn along_axis(source: &MeshSource, boundaries: &[Boundary], axis: usize, other: &FlowGeometry) -> Option<FlowGeometry> {
    let walls = boundaries::walls(boundaries);
    let is_closed =
        |boundary: &Boundary| boundary.is_wall || matches!(boundary.condition, Condition::Slip | Condition::Interior);
    (walls.contains(&true) && boundaries.iter().all(is_closed)).then(|| {
        let section = source.section(axis, &walls);
        let mut speeds = boundaries.iter().filter_map(|boundary| boundary.condition.velocity());
        let at_rest = speeds.all(|velocity| velocity.constants()[axis] == Some(0.0));
        let (radius, normal) = (section.radius().filter(|_| at_rest), section.normal());
        FlowGeometry {
            kind: if radius.is_some() { FlowKind::Pipe } else { FlowKind::Duct },
            directions: [axis, normal, 3 - axis - normal].map(|a| IDENTITY[a]),
            half_height: radius.unwrap_or_else(|| section.half_height()),
            depth: at_rest.then(|| section.area() / section.perimeter()),
            lopsided: radius.is_none(),
            ..other.clone()
        }
    })
}

/// Unless it is a duct, the length of a mesh from a file is its volume over the area of its boundary.
fn of_file(source: &MeshSource, boundaries: &[Boundary], forcing: &ForcingTable, viscosity: f64) -> FlowGeometry {
    let sizes = source.mesh().map(|mesh| {
        let areas = mesh.boundary.iter().map(|face| norm(mesh.face_normal(face)));
        (0..mesh.cells.len()).map(|cell| mesh.geometry(cell).volume).sum::<f64>() / areas.sum::<f64>()
    });
    let length = sizes.filter(|length| length.is_normal()).unwrap_or(source.width());
    let homogeneous = [0, 1, 2].map(|a| source.slides_along(a));
    let body = forcing.body.as_ref().map_or([Some(0.0); 3], Formula::constants);
    let pushed = (0..3).find(|&a| body[a] != Some(0.0)).filter(|&a| homogeneous[a]);
    let stream = forcing.held.map(|held| held.axis).or(pushed);
    let other =
        FlowGeometry { directions: along(stream.unwrap_or(0)), ..FlowGeometry::other(homogeneous, length, viscosity) };
    let is_along =
        |&axis: &usize| stream.map_or(forcing.body.is_none() || body[axis] != Some(0.0), |stream| stream == axis);
    let axis = source.extruded_along().filter(is_along);
    axis.and_then(|axis| along_axis(source, boundaries, axis, &other)).unwrap_or(other)
}

pub fn describe(source: &MeshSource, boundaries: &[Boundary], forcing: &ForcingTable, viscosity: f64) -> FlowGeometry {
    let flow = match source.grid() {
        Some(grid) => BoxSides::new(grid, boundaries, forcing).flow(viscosity),
        None => of_file(source, boundaries, forcing, viscosity),
    };
    let (body, stream) = (forcing.body.as_ref().map_or([Some(0.0); 3], Formula::constants), flow.directions[0]);
    let force = (0..3).filter(|&a| stream[a] != 0.0).map(|a| Some(body[a]? * stream[a])).sum();
    FlowGeometry { force, bulk: forcing.held.map(|held| held.bulk), ..flow }
}
