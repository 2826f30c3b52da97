//! A flow's geometry: which directions are homogeneous, where the walls are, how they move, and what drives it.
//! Statistics, progress lines, the start and the comparison with DNS take their wall units from it.

use serde::{Deserialize, Serialize};

use crate::mesh::{Point, cross, dot, norm};

pub const IDENTITY: [Point; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FlowKind {
    /// Between two plane walls that do not move against each other: the flow of the channel DNS.
    Channel,
    /// Between two plane walls that slide steadily against each other, with or without a force.
    Couette,
    /// Any other flow that is homogeneous along its walls, which may oscillate, blow, or be only one.
    Plane,
    /// Periodic along the stream, within a cross-section that no fluid leaves.
    Duct,
    /// A duct that is round.
    Pipe,
    #[default]
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wall {
    /// Along the stream, if that is steady and uniform.
    pub speed: Option<f64>,
    /// Whether fluid passes through it.
    pub porous: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FlowGeometry {
    pub kind: FlowKind,
    /// Along x, y and z.
    pub homogeneous: [bool; 3],
    /// Streamwise, wall-normal and spanwise, which statistics call x, y and z. The second is an axis.
    pub directions: [Point; 3],
    /// The lower and the upper side along the normal. None where that is no wall, or where there are other walls.
    pub walls: [Option<Wall>; 2],
    /// From a wall to the place furthest from all walls: the h of Re_τ.
    pub half_height: f64,
    /// The volume over the walls' area, if a force times it is the mean wall stress.
    pub depth: Option<f64>,
    /// The body force along the stream, if it is steady and uniform, and the bulk velocity, if it is held.
    pub force: Option<f64>,
    pub bulk: Option<f64>,
    pub viscosity: f64,
    /// Whether a duct's upper half is not known to mirror its lower.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub lopsided: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub heating: Option<Heating>,
    /// The axis of a straight channel or duct that leads from an inlet to an outlet.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub develops_along: Option<usize>,
    /// Of a flow that passes walls along one axis, and changes on its way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub through: Option<ThroughFlow>,
    /// Whether it is a duct in which only the shape of the cross-section tells places apart.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_even: bool,
    /// Their names, by number.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub boundaries: Vec<String>,
    /// Those whose velocity has a part along a `through` flow.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sliding: Vec<String>,
    /// The force whose drag or lift coefficient is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub force_unit: Option<f64>,
    /// Ω and b, along the mesh's axes.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub rotation: Point,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub buoyancy: Point,
    /// Whether only buoyancy moves the fluid, so that there is no stream.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_free_convection: bool,
    /// Whether the force along the stream changes across it, so that the total stress follows no straight line.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_uneven_force: bool,
}

fn is_zero(vector: &Point) -> bool {
    *vector == [0.0; 3]
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ThroughFlow {
    pub axis: usize,
    /// One if it runs up the axis, and minus one if down.
    pub sense: f64,
    pub period: Option<f64>,
}

/// Of the scalar.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Heating {
    pub diffusivity: f64,
    #[serde(default, rename = "has_eddies")]
    pub has_eddy_viscosity: bool,
    /// Whether the scalar passes the lowest and the highest plane of a plane flow, or else each wall edge of the
    /// cross-section.
    pub heated: Vec<bool>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layer: Option<HeatedLayer>,
}

/// The fluid between a hot and a cold plane wall, which a buoyant scalar passes from one to the other and nowhere else.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HeatedLayer {
    pub axis: usize,
    /// Where the walls lie along it.
    pub ends: [f64; 2],
    /// Whether each has one value or one flux.
    pub is_uniform: bool,
    /// Whether a model adds to Navier-Stokes.
    pub has_model: bool,
}

impl HeatedLayer {
    pub fn depth(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }
}

/// The axis that a direction is nearest to.
pub fn nearest_axis(direction: Point) -> usize {
    (0..3).rev().max_by(|&a, &b| direction[a].abs().total_cmp(&direction[b].abs())).unwrap_or(0)
}

impl FlowGeometry {
    /// A flow without wall units.
    pub fn other(homogeneous: [bool; 3], half_height: f64, viscosity: f64) -> Self {
        Self { homogeneous, directions: IDENTITY, half_height, viscosity, ..Self::default() }
    }

    /// A channel along x between walls at rest in y.
    pub fn channel(half_height: f64, viscosity: f64) -> Self {
        let walls = [Some(Wall { speed: Some(0.0), porous: false }); 2];
        let other = Self::other([true, false, true], half_height, viscosity);
        Self { kind: FlowKind::Channel, walls, depth: Some(half_height), ..other }
    }

    /// Rotation and buoyancy tell a channel's walls apart, and the places in a duct. A pipe may turn about its axis.
    pub fn add_forces(&mut self, rotation: Point, buoyancy: Point) {
        (self.rotation, self.buoyancy) = (rotation, buoyancy);
        let is_round = is_zero(&buoyancy) && is_zero(&cross(rotation, self.directions[0]));
        if self.rotates_or_is_buoyant() {
            self.kind = match self.kind {
                FlowKind::Channel => FlowKind::Plane,
                FlowKind::Pipe if !is_round => FlowKind::Duct,
                kind => kind,
            };
            (self.lopsided, self.is_even) = (self.kind == FlowKind::Duct, false);
        }
    }

    pub fn is_buoyant(&self) -> bool {
        !is_zero(&self.buoyancy)
    }

    pub fn rotates_or_is_buoyant(&self) -> bool {
        !is_zero(&self.rotation) || self.is_buoyant()
    }

    /// Whether it rotates about the normal of its plane walls, which turns the mean flow as in an Ekman layer.
    pub fn veers(&self) -> bool {
        self.is_plane() && self.components(self.rotation)[1] != 0.0
    }

    /// Whether rotation or buoyancy has a mean force along the stream.
    pub fn has_streamwise_coriolis_or_buoyancy(&self) -> bool {
        let is_porous = self.walls.iter().flatten().any(|wall| wall.porous);
        self.veers() || (is_porous && norm(self.rotation) > 0.0) || self.components(self.buoyancy)[0] != 0.0
    }

    /// Forgets what no longer holds once a program moves a boundary or adds a force.
    pub fn control(&mut self, moves_boundaries: bool) {
        self.kind = match self.kind {
            FlowKind::Channel | FlowKind::Couette => FlowKind::Plane,
            FlowKind::Pipe => FlowKind::Duct,
            kind => kind,
        };
        (self.depth, self.is_even, self.is_free_convection) = (None, false, false);
        if moves_boundaries {
            self.walls.iter_mut().flatten().for_each(|wall| *wall = Wall { speed: None, porous: true });
            self.heating.iter_mut().for_each(|heating| heating.layer = None);
        }
    }

    /// What can be said of this flow from samples that were taken on planes of y, with x as the stream.
    pub fn sampled_along_x(self) -> Self {
        if self.directions == IDENTITY { self } else { Self::other(self.homogeneous, self.half_height, self.viscosity) }
    }

    pub fn normal(&self) -> usize {
        nearest_axis(self.directions[1])
    }

    /// The axis of the bulk velocity.
    pub fn stream(&self) -> usize {
        // Between walls that are not periodic, only a force or a sliding wall hints at the direction, and may mislead.
        let axis = nearest_axis(self.directions[0]);
        let is_a_guess = self.kind == FlowKind::Other && self.walls != [None; 2] && self.develops_along.is_none();
        if is_a_guess && !self.homogeneous[axis] { 0 } else { axis }
    }

    /// The axes that the streamwise and the spanwise direction are nearest to.
    pub fn plane_axes(&self) -> [usize; 2] {
        let along = nearest_axis(self.directions[0]);
        [along, 3 - along - self.normal()]
    }

    /// A vector's streamwise, wall-normal and spanwise components.
    pub fn components(&self, vector: Point) -> Point {
        self.directions.map(|direction| dot(direction, vector))
    }

    /// The vector with these components.
    pub fn vector(&self, components: Point) -> Point {
        [0, 1, 2].map(|a| dot(self.directions.map(|direction| direction[a]), components))
    }

    /// Whether the flow is homogeneous on the planes that statistics average over.
    pub fn is_plane(&self) -> bool {
        matches!(self.kind, FlowKind::Channel | FlowKind::Couette | FlowKind::Plane)
    }

    pub fn is_duct(&self) -> bool {
        matches!(self.kind, FlowKind::Duct | FlowKind::Pipe)
    }

    /// Whether the upper half is the mirror image of the lower.
    pub fn is_symmetric(&self) -> bool {
        matches!(self.kind, FlowKind::Channel | FlowKind::Pipe)
            || (self.kind == FlowKind::Duct && self.depth.is_some() && !self.lopsided)
    }

    /// Of the lower and the upper wall, along the stream; zero where that is unknown.
    pub fn wall_speeds(&self) -> [f64; 2] {
        self.walls.map(|wall| wall.and_then(|wall| wall.speed).unwrap_or(0.0))
    }

    /// The mean of the walls' speeds.
    pub fn wall_drift(&self) -> f64 {
        let [lower, upper] = self.wall_speeds();
        if self.walls.contains(&None) { lower + upper } else { (lower + upper) / 2.0 }
    }

    /// Half of the speed that the upper wall has over the lower.
    pub fn wall_sliding(&self) -> f64 {
        let [lower, upper] = self.wall_speeds();
        if self.walls.contains(&None) { 0.0 } else { (upper - lower) / 2.0 }
    }

    /// The bulk velocity that is held, seen from the walls.
    pub fn relative_bulk(&self) -> Option<f64> {
        self.bulk.map(|bulk| bulk - self.wall_drift())
    }
}
