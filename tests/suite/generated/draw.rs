//! Draws a small random flow. It is written in its own axes and units: X is the stream, Y is across the walls, and its
//! lengths and speeds are about one.

use crate::support::SCHEMES;

pub const STEP: f64 = 0.02;

/// Seeded random numbers.
pub struct Dice([u64; 2]);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self([seed, 0])
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0[1] += 1;
        (xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&self.0)) % count as u64) as usize
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// To three decimals.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        (1000.0 * low + (high - low) * self.below(1001) as f64).round() / 1000.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// Periodic along the stream.
    Channel,
    /// From an inlet to an outflow.
    Developing,
    Cavity,
    /// Periodic along all axes.
    Unbounded,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MeshKind {
    /// With its split, and the axis of a staggered one.
    Box(&'static str, usize),
    /// The cells of a box that is split around its diagonals.
    Gmsh,
    /// Along an axis, and whether it is staggered.
    Extrusion(usize, bool),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Motion {
    Velocity([String; 3]),
    Slip,
    Outflow,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Heating {
    Insulated,
    Value(String),
    /// With its mean along the stream. A heater gives all of that through a strip.
    Flux(f64),
    Heater(f64),
}

#[derive(Clone, Debug)]
pub struct Scalar {
    pub diffusivity: f64,
    pub initial: String,
    /// With its mean over the volume and the whole run, if that is known.
    pub source: Option<(String, Option<f64>)>,
    pub sides: [Heating; 6],
}

#[derive(Clone, Debug)]
pub struct Flow {
    pub shape: Shape,
    pub dim: usize,
    pub lengths: [f64; 3],
    pub cells: [usize; 3],
    pub mesh: MeshKind,
    /// None where it is periodic.
    pub sides: [Option<Motion>; 6],
    pub element: &'static str,
    pub scheme: &'static str,
    /// The radius, which may use `delta`, and the order of deconvolution.
    pub filter: Option<(String, usize)>,
    pub eddy_viscosity: Option<&'static str>,
    pub viscosity: f64,
    pub frame: f64,
    pub body: Option<[String; 3]>,
    pub rotation: Option<[f64; 3]>,
    pub buoyancy: Option<[f64; 3]>,
    /// The bulk velocity, and its control.
    pub held: Option<(f64, &'static str)>,
    pub initial: [String; 3],
    /// The size of the start's disturbance.
    pub wave: f64,
    pub spin_up: bool,
    pub scalar: Option<Scalar>,
    pub steps: usize,
    /// The longest step over `STEP`, if the step is adaptive.
    pub adaptive: Option<f64>,
    /// The times at which its data jump, and whether the case lists them.
    pub jumps: Vec<f64>,
    pub lists_events: bool,
    pub snapshots: bool,
    pub mean_fields: bool,
    pub planes: bool,
    /// Whether the case gives what it holds as a flow rate, and whether it joins its file's periodic sides itself.
    pub gives_rate: bool,
    pub joins_sides: bool,
    /// How far its lower wall rises halfway along the stream, if that is curved.
    pub hill: f64,
    pub is_mixed: bool,
    pub method: &'static str,
    pub coarse: &'static str,
}

fn along(velocity: impl ToString) -> [String; 3] {
    [velocity.to_string(), "0".into(), "0".into()]
}

impl Flow {
    pub fn end(&self) -> f64 {
        self.steps as f64 * STEP
    }

    pub fn tolerance(&self) -> f64 {
        if self.is_mixed { 1e-5 } else { 1e-9 }
    }

    /// Whether its source or a flux jumps or has kinks inside cells.
    pub fn has_cut_cells(&self) -> bool {
        self.scalar.iter().any(|scalar| {
            scalar.source.iter().any(|(source, _)| source.contains("(Y -"))
                || scalar.sides.iter().any(|side| matches!(side, Heating::Heater(_)))
        })
    }

    pub fn is_periodic(&self, axis: usize) -> bool {
        axis < self.dim && self.sides[2 * axis].is_none()
    }

    /// A factor in time, and its mean over the run. Only an adaptive step gets those that a fixed one cannot follow.
    fn timing(&mut self, dice: &mut Dice, may_jump: bool) -> (String, f64) {
        let (end, middle) = (self.end(), dice.between(0.35, 0.55) * self.end());
        match dice.below(if self.adaptive.is_some() { 4 + 3 * usize::from(may_jump) } else { 3 }) {
            0 | 1 => ("1".into(), 1.0),
            2 => ("cos(3*T)".into(), (3.0 * end).sin() / (3.0 * end)),
            3 if dice.one_in(2) => (format!("0.5*(1 + tanh((T - {middle})/0.02))"), 1.0 - middle / end),
            3 => (format!("exp(-((T - {middle})/0.03)^2)"), 0.03 * std::f64::consts::PI.sqrt() / end),
            _ => {
                // Between the ends and the middles of the short fixed steps of a comparison.
                let from = ((middle / STEP).round() + 1.0 / 32.0) * STEP;
                let to = from + STEP * dice.pick(&[0.25, 0.5, 3.0]);
                self.jumps.extend([from, to]);
                let between =
                    if self.steps.is_multiple_of(2) { "step(T - A)*step(B - T)" } else { "step((T - A)*(B - T))" };
                let between = between.replace('A', &from.to_string()).replace('B', &to.to_string());
                (format!("{between}*{}", 0.2 / (to - from)), 0.2 / end)
            }
        }
    }

    fn draw_channel(&mut self, dice: &mut Dice) {
        let wall = |speed: f64| Some(Motion::Velocity(along(speed)));
        let profile = match dice.below(6) {
            0 => {
                self.sides[2..4].clone_from_slice(&[wall(-0.3), wall(0.7)]);
                "Y - 0.3"
            }
            1 => {
                self.sides[2..4].clone_from_slice(&[wall(0.0), Some(Motion::Slip)]);
                "Y*(2 - Y)"
            }
            2 => {
                self.sides[2..4].fill(Some(Motion::Velocity(["0".into(), "0.1".into(), "0".into()])));
                "4*Y*(1 - Y)"
            }
            _ => {
                self.sides[2..4].fill(wall(0.0));
                "4*Y*(1 - Y)"
            }
        };
        self.initial = along(profile);
        if profile.starts_with('4') && self.dim == 3 && self.sides[2] == wall(0.0) && dice.one_in(3) {
            self.sides[4..].fill(wall(0.0));
            self.initial = along("16*Y*(1 - Y)*Z*(1 - Z)");
        } else if dice.one_in(3) {
            let bulk = if profile.starts_with("Y -") { 0.2 } else { 2.0 / 3.0 };
            return self.held = Some((bulk, dice.pick(&["exact", "exact", "lagged"])));
        }
        let (size, (factor, _)) = (dice.between(0.2, 1.0), self.timing(dice, true));
        self.body = Some(along(format!("{size}*{factor}")));
        if self.adaptive.is_some() && !profile.starts_with("Y -") && dice.one_in(3) {
            (self.initial, self.wave) = (along(0), 0.0);
        }
    }

    fn draw_sides(&mut self, dice: &mut Dice) {
        let wall = Some(Motion::Velocity(along(0)));
        match self.shape {
            Shape::Channel => self.draw_channel(dice),
            Shape::Developing => {
                let factor = dice.pick(&["1", "1", "cos(5*T)", "(1 + T)/2", "(-1)"]);
                let inlet = Motion::Velocity(along(format!("4*Y*(1 - Y)*{factor}")));
                self.sides[..4].clone_from_slice(&[Some(inlet), Some(Motion::Outflow), wall.clone(), wall]);
                self.initial = along(format!("4*Y*(1 - Y)*{}", factor.replace('T', "0")));
            }
            Shape::Cavity => {
                let (factor, _) = self.timing(dice, false);
                self.sides[..3].fill(wall);
                self.sides[3] = Some(Motion::Velocity(along(format!("X*(2 - X)*{factor}"))));
                // A force that is a gradient moves nothing, and only these elements know that.
                if self.element.contains("scott") && dice.one_in(2) {
                    self.body = Some(["0".into(), "-10".into(), "0".into()]);
                }
                self.wave = 0.0;
            }
            Shape::Unbounded => self.initial = along(1),
        }
        if self.wave > 0.0 {
            let envelope = if self.shape == Shape::Unbounded { "1" } else { "16*Y^2*(1 - Y)^2" };
            let span = if self.dim == 3 { "*(1 + sin(2*pi*Z)/2)" } else { "" };
            self.initial[1] = format!("{}*sin(pi*X)*{envelope}{span}", self.wave);
        }
    }

    fn draw_scalar(&mut self, dice: &mut Dice) -> Scalar {
        let mut sides: [Heating; 6] = std::array::from_fn(|_| Heating::Insulated);
        // All that enters then comes through the outflow.
        if self.initial[0].ends_with("(-1)") {
            sides[1] = dice.pick(&[Heating::Insulated, Heating::Value("1".into())]);
            return Scalar { diffusivity: dice.pick(&[1e-4, 1e-3]), initial: "X/2".into(), source: None, sides };
        }
        let is_closed = self.shape == Shape::Unbounded || dice.one_in(3);
        for side in (2..4).filter(|_| !is_closed) {
            let value = Heating::Value((side - 2).to_string());
            sides[side] = dice.pick(&[value.clone(), value, Heating::Flux(0.05), Heating::Insulated]);
        }
        if self.shape == Shape::Developing {
            sides[0] = Heating::Value("Y".into());
            sides[1] = dice.pick(&[Heating::Insulated, Heating::Value("Y".into())]);
        }
        let source = match dice.below(5) {
            0 => Some(("U".to_owned(), None)),
            1 | 2 => {
                let (from, (factor, mean)) =
                    (dice.pick(&[0.5, 1.0 / self.cells[1] as f64, 0.3]), self.timing(dice, true));
                Some((format!("step(Y - {from})*{factor}"), Some((1.0 - from) * mean)))
            }
            3 if dice.one_in(2) => {
                let (factor, mean) = self.timing(dice, true);
                Some((format!("20*max(0, 1 - abs(Y - 0.37)/0.05)*{factor}"), Some(mean)))
            }
            _ => None,
        };
        let initial = if self.shape == Shape::Unbounded { "sin(pi*X)^2".into() } else { "Y".into() };
        let is_inviscid = self.shape == Shape::Developing && source.is_none() && is_closed && dice.one_in(2);
        Scalar { diffusivity: if is_inviscid { 1e-4 } else { dice.between(0.02, 0.1) }, initial, source, sides }
    }

    fn draw_mesh(&mut self, dice: &mut Dice) -> MeshKind {
        let periodic: Vec<usize> = (0..self.dim).filter(|&axis| self.is_periodic(axis)).collect();
        let can_stagger = self.dim == 3 && !periodic.is_empty();
        match dice.below(8) {
            0 => MeshKind::Gmsh,
            1 | 2 if can_stagger => MeshKind::Extrusion(dice.pick(&periodic), dice.one_in(2)),
            3 | 4 if can_stagger => {
                periodic.iter().for_each(|&axis| self.cells[axis] = self.cells[axis].next_multiple_of(2));
                MeshKind::Box("staggered", dice.pick(&periodic))
            }
            5 if self.dim == 3 && self.is_periodic(2) => MeshKind::Box("reflected", 0),
            5 | 6 if self.shape != Shape::Unbounded => MeshKind::Box(dice.pick(&["mirrored", "alternating"]), 0),
            _ => MeshKind::Box("kuhn", 0),
        }
    }

    pub fn draw(dice: &mut Dice) -> Self {
        use Shape::*;
        let (shape, dim) =
            (dice.pick(&[Channel, Channel, Channel, Developing, Developing, Cavity, Unbounded]), dice.pick(&[2, 2, 3]));
        let elements = [
            "family='scott-vogelius',degree=3",
            "family='scott-vogelius'",
            "family='taylor-hood',degree=3",
            "family='scott-vogelius'",
            "family='taylor-hood',grad_div=0.1",
            "family='mini'",
        ];
        let element = dice.pick(&elements[..if dim == 2 { 6 } else { 5 }]);
        let is_scott_vogelius = element.contains("scott");
        let more = if element.contains("mini") {
            6
        } else if dim == 2 {
            2
        } else {
            0
        };
        let scheme = Some(dice.pick(&SCHEMES))
            .filter(|scheme| dim == 3 || !scheme.contains("conservative"))
            .unwrap_or(SCHEMES[5]);
        let mut flow = Self {
            shape,
            dim,
            lengths: [2.0, 1.0, 1.0],
            cells: [3 + more + dice.below(4 - dim), 2 + more + dice.below(4 - dim), 2],
            mesh: MeshKind::Gmsh,
            sides: Default::default(),
            element,
            scheme,
            filter: (!scheme.contains("navier")).then(|| (dice.pick(&["0.02", "0.1*delta"]).into(), dice.below(3))),
            eddy_viscosity: dice
                .one_in(3)
                .then(|| dice.pick(&["'smagorinsky',eddy_constant=0.3", "'wale'", "'vreman'"])),
            viscosity: dice.between(0.02, 0.1),
            frame: if matches!(shape, Channel | Unbounded) && dice.one_in(2) { dice.between(0.2, 0.8) } else { 0.0 },
            body: None,
            rotation: None,
            buoyancy: None,
            held: None,
            initial: along(0),
            wave: dice.pick(&[0.0, 1e-4, 0.1, 0.1]),
            spin_up: false,
            scalar: None,
            steps: 25 + dice.below(10),
            adaptive: dice.one_in(2 * dim - 1).then(|| dice.pick(&[1.0, 4.0, 12.0])),
            jumps: Vec::new(),
            lists_events: dice.one_in(4),
            snapshots: dice.one_in(4),
            is_mixed: is_scott_vogelius && dice.one_in(4),
            method: dice.pick(&["auto", "auto", "substructuring", "two-level"][..3 + usize::from(is_scott_vogelius)]),
            coarse: "auto",
            mean_fields: false,
            planes: false,
            gives_rate: false,
            joins_sides: false,
            hill: 0.0,
        };
        flow.draw_sides(dice);
        flow.scalar = (!dice.one_in(3)).then(|| flow.draw_scalar(dice));
        flow.mesh = flow.draw_mesh(dice);
        flow.spin_up = flow.mesh != MeshKind::Gmsh && dice.one_in(10);
        // From dice of their own, so that a seed keeps the rest of its flow.
        let more = &mut Dice::new(!dice.0[0]);
        [flow.mean_fields, flow.gives_rate, flow.joins_sides] = [3, 2, 2].map(|count| more.one_in(count));
        if flow.may_bend() && more.one_in(2) {
            flow.hill = more.between(0.02, 0.06);
        }
        flow.planes = more.one_in(3);
        flow
    }

    /// Adds rotation, buoyancy and heaters, or not, from dice of their own. Either force may lie along any axis, or askew.
    pub fn draw_forces(&mut self, seed: u64) {
        let dice = &mut Dice::new(seed.rotate_left(32) ^ 0x5eed);
        let mut vector = |axes: std::ops::Range<usize>, usual: usize, most: f64| {
            let (is_askew, drawn) = (dice.one_in(4), axes.start + dice.below(axes.len()));
            let chosen = dice.pick(&[usual, usual, drawn]);
            let is_part = |axis: usize| axis == chosen || (is_askew && axes.contains(&axis));
            let parts = [0, 1, 2]
                .map(|axis| if is_part(axis) { dice.pick(&[-1.0, 1.0]) * dice.between(0.1, most) } else { 0.0 });
            dice.one_in(3).then_some(parts)
        };
        self.rotation = vector(if self.dim == 2 { 2..3 } else { 0..3 }, 2, 0.8);
        // The mesh cannot hold the fronts of a scalar that hardly diffuses.
        let is_resolved = self.scalar.as_ref().is_some_and(|scalar| scalar.diffusivity > 0.01);
        self.buoyancy = vector(0..self.dim, 1, 1.5).filter(|_| is_resolved);
        for side in self.scalar.iter_mut().flat_map(|scalar| &mut scalar.sides) {
            if let (&Heating::Flux(flux), true) = (&*side, dice.one_in(2)) {
                *side = Heating::Heater(flux);
            }
        }
    }

    /// Whether its lower wall is at rest on a mesh from a file, which is not extruded along the stream.
    fn may_bend(&self) -> bool {
        let is_at_rest = self.sides[2] == Some(Motion::Velocity(along(0))) && self.frame == 0.0;
        is_at_rest && matches!(self.mesh, MeshKind::Gmsh | MeshKind::Extrusion(2, _))
    }

    /// Makes it a case that cannot be run, and returns words of the true cause.
    pub fn spoil(&mut self, dice: &mut Dice) -> &'static str {
        match dice.below(4) {
            3 if !self.element.contains("scott") => {
                self.method = "two-level";
                "needs Scott-Vogelius elements"
            }
            0 if self.dim == 2 => {
                (self.scheme, self.filter) = (SCHEMES[3], Some(("0.02".into(), 0)));
                "needs three dimensions"
            }
            1 if !(0..self.dim).any(|axis| self.is_periodic(axis)) => {
                self.frame = 0.5;
                "needs a periodic stream"
            }
            _ => {
                (self.mesh, self.spin_up) = (MeshKind::Gmsh, true);
                "needs a box or an extrusion to coarsen"
            }
        }
    }
}
