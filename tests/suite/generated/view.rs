//! One way to write a flow as a case: in some axes, units and frame, none of which may change the answer.

use itertools::Itertools;

use super::draw::{Flow, Heating, MeshKind, Motion, STEP};
use super::gmsh::{self, Extras, Line};

pub const AXES: [char; 3] = ['x', 'y', 'z'];
pub const PROBE: [f64; 3] = [0.83, 0.41, 0.29];

#[derive(Clone, Debug)]
pub struct View {
    pub flow: Flow,
    /// The case's axis for each of the flow's.
    pub axes: [usize; 3],
    /// The flow's units of length and speed, in the case's.
    pub length: f64,
    pub speed: f64,
    /// What is added to the scalar, and what is taken off every velocity along the stream.
    pub shift: f64,
    pub boost: f64,
    /// The fixed steps to each of the flow's.
    pub substeps: usize,
    /// That of the scalar's start.
    pub noise: f64,
}

impl View {
    pub fn plain(flow: Flow) -> Self {
        Self { flow, axes: [0, 1, 2], length: 1.0, speed: 1.0, shift: 0.0, boost: 0.0, substeps: 1, noise: 0.0 }
    }

    pub fn time(&self) -> f64 {
        self.length / self.speed
    }

    /// The case's name for one of the flow's sides.
    pub fn side(&self, side: usize) -> String {
        format!("{}{}", AXES[self.axes[side / 2]], ["min", "max"][side % 2])
    }

    /// The flow's axis for each of the case's.
    fn own_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.flow.dim).sorted_by_key(|&axis| self.axes[axis])
    }

    /// `unit × expression + added`.
    fn expression(&self, expression: &str, unit: f64, added: f64) -> String {
        let variable = |sign: char| match "XYZ".find(sign) {
            Some(axis) => format!("({}/{})", AXES[self.axes[axis]], self.length),
            None if sign == 'T' => format!("(t/{})", self.time()),
            None if sign == 'U' => format!("({}/{} + {})", ['u', 'v', 'w'][self.axes[0]], self.speed, self.boost),
            None => sign.to_string(),
        };
        format!("'{unit}*({}) + {added}'", expression.chars().map(variable).join(""))
    }

    fn vector(&self, vector: &[String; 3], unit: f64, boost: f64) -> String {
        let component = |axis: usize| self.expression(&vector[axis], unit, if axis == 0 { -boost * unit } else { 0.0 });
        format!("[{}]", self.own_axes().map(component).join(", "))
    }

    /// The flow's point, in the case.
    fn point(&self, point: [f64; 3]) -> String {
        format!("[{}]", self.own_axes().map(|axis| self.length * point[axis]).join(", "))
    }

    fn line(&self, axis: usize) -> Line {
        let Flow { lengths, cells, .. } = self.flow;
        let (is_periodic, name) = (self.flow.is_periodic(axis), AXES[self.axes[axis]]);
        Line { length: self.length * lengths[axis], cells: cells[axis], is_periodic, name }
    }

    /// The keys that read a file of the box without one of the flow's axes, and its text.
    fn file(&self, without: usize) -> (String, String) {
        let (flow, axes) = (&self.flow, self.own_axes().filter(|&a| a != without).collect_vec());
        let bend = |mut point: [f64; 3]| {
            let [along, across] = [0, 1].map(|axis| axes.iter().position(|&own| own == axis).unwrap());
            let rise = flow.hill * (std::f64::consts::FRAC_PI_2 * point[along] / self.length).sin().powi(2);
            point[across] += rise * (self.length - point[across]);
            point
        };
        let periodic = axes.iter().filter(|&&axis| flow.joins_sides && flow.is_periodic(axis));
        let pairs =
            periodic.map(|axis| format!("['{}', '{}']", self.side(2 * axis), self.side(2 * axis + 1))).join(", ");
        let extras = Extras { has_links: !flow.joins_sides, bend: (flow.hill > 0.0).then_some(&bend) };
        let keys = format!("file = 'mesh.msh', curved = {}, periodic = [{pairs}]", flow.hill > 0.0);
        (keys, gmsh::text(&axes.iter().map(|&axis| self.line(axis)).collect_vec(), extras))
    }

    /// The table, and the text of `mesh.msh`.
    fn mesh(&self) -> (String, String) {
        let range = |Line { length, cells, .. }: &Line| format!("range = [0, {length}], cells = {cells}");

        match self.flow.mesh {
            MeshKind::Gmsh => self.file(3),
            MeshKind::Extrusion(axis, is_staggered) => {
                let (line, split) = (self.line(axis), if is_staggered { ", split = 'staggered'" } else { "" });
                let (keys, file) = self.file(axis);
                (format!("{keys}, extrude = {{ {}, axis = '{}' }}{split}", range(&line), line.name), file)
            }
            MeshKind::Box(split, along) => {
                let axis =
                    |line: Line| format!("{} = {{ {}, periodic = {} }}", line.name, range(&line), line.is_periodic);
                let along = (split == "staggered").then(|| format!(", stagger_along = '{}'", AXES[self.axes[along]]));
                let axes = self.own_axes().map(|own| axis(self.line(own))).join(", ");
                (format!("{axes}, split = '{split}'{}", along.unwrap_or_default()), String::new())
            }
        }
    }

    fn boundary(&self, side: usize, motion: &Motion) -> String {
        let motion = match motion {
            Motion::Velocity(velocity) => format!("velocity = {}", self.vector(velocity, self.speed, self.boost)),
            Motion::Slip => "kind = 'slip'".into(),
            Motion::Outflow => "kind = 'outflow'".into(),
        };
        let heating = match self.flow.scalar.as_ref().map(|scalar| &scalar.sides[side]) {
            Some(Heating::Value(value)) => format!(", scalar = {}", self.expression(value, 1.0, self.shift)),
            Some(Heating::Flux(flux)) => format!(", scalar_flux = {}", flux * self.speed),
            Some(Heating::Heater(flux)) => {
                format!(", scalar_flux = {}", self.expression("step((X - 1.21)*(1.41 - X))*10", flux * self.speed, 0.0))
            }
            _ => String::new(),
        };
        format!("boundary.{} = {{ {motion}{heating} }}", self.side(side))
    }

    fn model(&self) -> Vec<String> {
        let Flow { scheme, filter, eddy_viscosity, frame, .. } = &self.flow;
        let mut keys = vec![scheme.to_string(), format!("frame_velocity = {}", (frame - self.boost) * self.speed)];
        if let Some((radius, order)) = filter {
            let unit = if radius.contains("delta") { 1.0 } else { self.length };
            keys.push(format!("alpha = '{unit}*{radius}', deconvolution = {order}"));
        }
        keys.extend(eddy_viscosity.map(|law| format!("eddy_viscosity = {law}")));
        let element = self.flow.element.replace("0.1", &(0.1 * self.length * self.speed).to_string());
        vec![format!("model = {{ {} }}", keys.join(", ")), format!("element = {{ {element} }}")]
    }

    /// Minus one if the order of its axes mirrors the flow, which turns a torque and a rotation round.
    pub fn handedness(&self) -> f64 {
        if self.axes[1] == (self.axes[0] + 1) % 3 { 1.0 } else { -1.0 }
    }

    fn forces(&self) -> impl Iterator<Item = String> {
        let turned = (0..3).sorted_by_key(|&axis| self.axes[axis]);
        let rotation = self.flow.rotation.map(|rotation| {
            let parts = turned.map(|axis| rotation[axis] * self.handedness() / self.time()).join(", ");
            format!("forcing.rotation = [{parts}]")
        });
        let buoyancy = self.flow.buoyancy.map(|buoyancy| {
            let parts = self.own_axes().map(|axis| buoyancy[axis] * self.speed / self.time()).join(", ");
            format!("forcing.buoyancy = [{parts}]")
        });
        rotation.into_iter().chain(buoyancy)
    }

    fn steps(&self) -> Vec<String> {
        let (flow, time) = (&self.flow, self.time());
        let step = time * STEP * flow.adaptive.unwrap_or((self.substeps as f64).recip());
        let (precision, tolerance) = (if flow.is_mixed { "mixed" } else { "double" }, flow.tolerance());
        let mut keys = vec![
            format!(
                "time.step = {step}\ntime.end = {}\ntime.adaptive = {}",
                time * flow.end(),
                flow.adaptive.is_some()
            ),
            format!("solver.precision = '{precision}'\nsolver.tolerance = {tolerance}"),
            format!("solver.method = '{}'\nsolver.coarse = '{}'", flow.method, flow.coarse),
        ];
        if flow.adaptive.is_some() && flow.lists_events {
            keys.push(format!("time.events = [{}]", flow.jumps.iter().map(|jump| jump * time).join(", ")));
        }
        keys.extend(flow.snapshots.then(|| format!("snapshots.interval = {}", 11.0 * STEP * time)));
        if flow.planes {
            let walls = matches!(flow.sides[2], Some(Motion::Velocity(_))).then(|| format!("'{}'", self.side(2)));
            let (across, height, walls) = (AXES[self.axes[1]], PROBE[1] * self.length, walls.unwrap_or_default());
            keys.push(format!(
                "planes = {{ interval = {}, {across} = {height}, walls = [{walls}] }}",
                7.0 * STEP * time
            ));
        }
        keys.extend(flow.spin_up.then(|| format!("initial.spin_up.time = {}", 5.0 * STEP * time)));
        keys
    }

    /// The texts of `case.toml` and of `mesh.msh`.
    pub fn files(&self) -> [String; 2] {
        let (flow, speed, (mesh, file)) = (&self.flow, self.speed, self.mesh());
        let mut keys = vec![
            format!("mesh = {{ {mesh} }}"),
            format!("fluid.viscosity = {}", flow.viscosity * speed * self.length),
            format!("initial.velocity = {}", self.vector(&flow.initial, speed, self.boost)),
            format!("history.every = {}", if self.substeps > 1 { 2 * self.substeps } else { 1 }),
            format!("probes.points = [{}]", self.point(PROBE)),
        ];
        keys.extend(self.model().into_iter().chain(self.steps()));
        keys.extend((0..2 * flow.dim).filter_map(|side| Some(self.boundary(side, flow.sides[side].as_ref()?))));
        // The first step is of first order, and its net force would fill so short a window.
        let start = 1.01 * STEP * flow.adaptive.unwrap_or(1.0) * self.time();
        let every = 3 * self.substeps;
        keys.push(format!("statistics = {{ every = {every}, start = {start}, fields = {} }}", flow.mean_fields));
        if !flow.is_periodic(1) {
            keys.push(format!("forces = {{ boundary = '{}', centre = {} }}", self.side(2), self.point([0.5; 3])));
        }
        keys.extend(
            flow.body.as_ref().map(|body| format!("forcing.body = {}", self.vector(body, speed / self.time(), 0.0))),
        );
        if let Some((bulk, control)) = flow.held {
            let (bulk, direction) = ((bulk - self.boost) * speed, AXES[self.axes[0]]);
            let area = self.length.powi(flow.dim as i32 - 1);
            let held = if flow.gives_rate {
                format!("flow_rate = {}", bulk * area)
            } else {
                format!("bulk_velocity = {bulk}")
            };
            keys.push(format!("forcing.{held}\nforcing.control = '{control}'\nforcing.direction = '{direction}'"));
        }
        keys.extend(self.forces());
        if let Some(scalar) = &flow.scalar {
            keys.push(format!("scalar.diffusivity = {}", scalar.diffusivity * speed * self.length));
            keys.push(format!("scalar.initial = {}", self.expression(&scalar.initial, 1.0, self.shift)));
            keys.extend((self.noise > 0.0).then(|| format!("scalar.noise = {}", self.noise)));
            let source = scalar.source.as_ref().map(|(source, _)| self.expression(source, self.time().recip(), 0.0));
            keys.extend(source.map(|source| format!("scalar.source = {source}")));
        }
        [keys.join("\n") + "\n", file]
    }
}
