//! The case file: its schema, expressions and validation.

mod boundaries;
pub(crate) mod builtin;
mod compatibility;
mod document;
mod expression;
mod flow;
mod geometry;
mod layout;
mod model;
mod outputs;
mod physics;
mod scalar;
mod section;
mod size;
mod solver;
mod source;
mod spin_up;
#[cfg(test)]
mod tests;
mod time;

use std::path::{Path, PathBuf};

pub(crate) use boundaries::{Boundary, Condition};
pub(crate) use compatibility::{Difference, has_stored_scalar, stored_flow, stored_number, stored_space};
pub(crate) use layout::Layout;
pub(crate) use outputs::Interval;
pub(crate) use physics::{Formula, Start};
pub(crate) use source::Source;

use crate::element::Element;
use crate::error::{Error, Result};
use crate::measure::flow::Flow;
use crate::mesh::{Domain, MAX_CELLS};
use crate::model::{Control, Model, Schedule};
use crate::solver::Options;
use crate::text;
use expression::Expression;
use section::{ANY, Context, NOT_NEGATIVE, Section};
use spin_up::SpinUp;

const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_CONSTANTS: usize = 1000;
const SECTIONS: [&str; 18] = [
    "constants",
    "mesh",
    "element",
    "fluid",
    "model",
    "forcing",
    "boundary",
    "initial",
    "scalar",
    "time",
    "solver",
    "history",
    "statistics",
    "checkpoint",
    "snapshots",
    "probes",
    "forces",
    "exact",
];

/// A validated case, with its mesh file read if it has one.
pub struct Case {
    pub(crate) name: String,
    pub(crate) source: Source,
    pub(crate) element: geometry::ElementChoice,
    pub(crate) model: Model,
    lengths: model::Lengths,
    pub(crate) body: Option<Formula>,
    pub(crate) control: Control,
    pub(crate) flow: Flow,
    /// The axis of the drive, the bulk velocity and the mesh's motion.
    pub(crate) stream: usize,
    /// One for each patch.
    pub(crate) boundaries: Vec<Boundary>,
    pub(crate) initial: physics::Initial,
    pub(crate) scalar: Option<scalar::Scalar>,
    pub(crate) schedule: Schedule,
    pub(crate) solver: Options,
    pub(crate) outputs: outputs::Outputs,
    /// The case of its spin-up, and whether it is such a case itself.
    pub(crate) spin_up: Option<Box<Case>>,
    pub(crate) is_spin_up: bool,
    resolved: toml::Table,
    warnings: Vec<String>,
}

/// Defines those of `[constants]`, in their order.
fn constants(root: &Section) -> Result<()> {
    let section = root.open_table("constants")?;
    for (index, key) in section.keys().enumerate() {
        let word = key.starts_with(char::is_alphabetic) && key.chars().all(|c| c.is_alphanumeric() || c == '_');
        if !word || Expression::is_reserved(key) || index >= MAX_CONSTANTS {
            return Err(section.error(
                key,
                format!("cannot be defined; use at most {MAX_CONSTANTS} plain words that are not built in"),
            ));
        }
        // Names are kept in lower case, unless only the letter case tells one from a built-in name, as for `H`.
        let name = if Expression::is_reserved(&key.to_lowercase()) { key.to_owned() } else { key.to_lowercase() };
        // Written as `u`, the constant `U` would hide the velocity in the resolved case's `scalar.source`.
        let is_velocity = root.has("scalar") && ["u", "v", "w"].contains(&name.as_str());
        let value = section.number_or(if is_velocity { key } else { &name }, ANY, 0.0)?;
        root.context.spellings.borrow_mut().push((key.to_owned(), value));
        root.context.define(&name, value);
    }
    Ok(())
}

impl Case {
    /// Reads a case file, or the built-in case of that name. Each override is `KEY=VALUE`, as `--set` takes it.
    pub fn load(case: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let path = case.as_ref();
        if let Some((name, text)) = path.to_str().and_then(builtin::case).filter(|_| !path.is_file()) {
            // Nothing lies in this folder, so the meshes are the built-in ones wherever the program runs.
            return Self::parse(text, &Path::new("<built-in>").join(name), overrides);
        }
        if !path.exists() {
            let hint = text::suggest(&path.to_string_lossy(), builtin::all().into_iter().map(|case| case.0));
            return Err(Error::input(format!(
                "no case file or built-in case `{}`; check the path, or {hint}",
                path.display()
            )));
        }
        Self::parse(&text::read(path, MAX_FILE_BYTES)?, path, overrides)
    }

    /// Reads a case from TOML text. Paths in it are relative to the working folder.
    pub fn from_toml(text: &str, overrides: &[&str]) -> Result<Self> {
        Self::parse(text, Path::new("case"), overrides)
    }

    fn parse(text: &str, path: &Path, overrides: &[&str]) -> Result<Self> {
        let mut item = document::parse(text, &|line| format!("{}:{line}", path.display()))?;
        overrides.iter().try_for_each(|assignment| document::set(&mut item, assignment))?;
        let folder = path.parent().map_or_else(PathBuf::new, Into::into);
        let context = Context::in_folder(folder.clone());
        let root = Section::root(&context, &item, &SECTIONS)?;

        let mut case = Self::read(&root, path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), None)?;
        case.check_cells(&root)?;
        case.check_some_radii()?;
        // This may build the cross-section, so it waits until the mesh is known to be within the limit.
        case.flow.heating = case.heating();
        if case.model.frame != [0.0; 3] && case.is_tied_to_the_stream() {
            let message = "moves the mesh, and with it all probes and all expressions along it but the initial one";
            root.open_table("model")?.warn("frame_velocity", message);
        }
        if let Some(spin_up) = case.initial.spin_up {
            let context = Context::in_folder(folder).at_time_zero();
            let coarse = Self::read(&Section::root(&context, &item, &SECTIONS)?, case.name.clone(), Some(spin_up));
            let coarse = coarse.map_err(|error| error.and("that is in the spin-up, which has the data of t = 0"))?;
            case.spin_up = Some(spin_up.adapt(&root, coarse, &case)?.into());
        }
        case.warnings = context.warnings.take();
        Ok(case)
    }

    /// Reads the sections, each after those that it depends on. A `spin_up` puts its own mesh in the case's place.
    fn read(root: &Section, name: String, spin_up: Option<SpinUp>) -> Result<Self> {
        constants(root)?;
        let mut source = geometry::source(root)?;
        root.context.stagger.set(source.stagger());
        root.context.define("h", source.width());
        if let Some(spin_up) = spin_up {
            source = spin_up.mesh(&source);
        }
        let element = geometry::element(root, source.dim())?;
        let fluid = root.table("fluid", &["viscosity"])?;
        let nu = fluid.require("viscosity", fluid.number("viscosity", NOT_NEGATIVE)?, "\"1/180\"")?;
        root.context.define("nu", nu);
        let time = root.table("time", &time::KEYS)?;
        let schedule = time::schedule(&time)?;

        let forcing = physics::Forcing::read(root, &source)?;
        let boundaries = boundaries::read(root, &source, element.family)?;
        let flow = flow::describe(&source, &boundaries, &forcing, nu);
        let stream = forcing.stream(&flow);
        geometry::check_stagger(root, &source, &flow)?;

        let has_walls = boundaries.iter().any(|boundary| boundary.is_wall);
        let setting = model::Setting {
            source: &source,
            flow: &flow,
            has_walls,
            stream,
            dt: schedule.step,
            grad_div: element.grad_div,
        };
        let (model, lengths) = model::read(root, &time, setting)?;
        (0..3).filter(|&axis| lengths.varies_along(axis)).for_each(|axis| source.vary_along(axis));

        let initial = physics::initial(root, &source, &flow)?;
        let scalar = scalar::read(root, &source, &boundaries, &model, &initial.start)?;
        let solver = solver::read(root, &source, element, &model)?;
        let outputs = outputs::read(root, &source, &flow, schedule)?;

        Ok(Self {
            name,
            source,
            element,
            model,
            lengths,
            control: forcing.control(&flow),
            body: forcing.body,
            flow,
            stream,
            boundaries,
            initial,
            scalar,
            schedule,
            solver,
            outputs,
            spin_up: None,
            is_spin_up: false,
            resolved: root.context.resolved.take(),
            warnings: Vec::new(),
        })
    }

    fn check_cells(&self, root: &Section) -> Result<()> {
        if self.source.cells() <= MAX_CELLS {
            return Ok(());
        }
        let (cells, memory) = (self.source.cells() as f64, text::bytes(self.size(1).memory));
        let fault = format!("has {cells:.1e} cells, which need about {memory} of memory");
        Err(root.error("mesh", format!("{fault}; the limit is {MAX_CELLS} cells")))
    }

    /// Whether a force, a boundary value or a measurement depends on where it is along the stream.
    fn is_tied_to_the_stream(&self) -> bool {
        let boundaries = self.boundaries.iter().filter_map(|boundary| boundary.condition.velocity());
        let outputs::Outputs { exact_velocity, exact_pressure, exact_scalar, probes, .. } = &self.outputs;
        let mut formulas =
            boundaries.chain([&self.body, exact_velocity, exact_pressure, exact_scalar].into_iter().flatten());
        formulas.any(|formula| formula.uses(Formula::VARIABLES[self.stream]))
            || !probes.is_empty()
            || self.lengths.varies_along(self.stream)
            || self.scalar.as_ref().is_some_and(|scalar| scalar.uses(self.stream))
    }

    /// Settings that have no effect, and the like.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The case with every default filled in and every constant expression worked out.
    pub fn to_toml(&self) -> String {
        self.resolved.to_string()
    }

    /// Across a periodic axis of a box, or that of an extrusion.
    pub(crate) fn section(&self, axis: usize) -> crate::mesh::Section {
        self.source.section(axis, &boundaries::walls(&self.boundaries))
    }

    /// Builds its own mesh, or another with the same boundaries.
    pub(crate) fn domain(&self, source: &Source) -> Domain {
        let mut mesh = match source {
            Source::Box(grid) => grid.mesh(),
            Source::File(mesh) => (**mesh).clone(),
        };
        let is_interior =
            |patch: usize| matches!(self.boundaries.get(patch).map(|b| &b.condition), Some(Condition::Interior));
        mesh.retain_patches(&|patch| !is_interior(patch));
        Domain { mesh, grid: source.grid().cloned(), scales: self.scales() }
    }

    pub(crate) fn build_element(&self) -> Element {
        Element::new(self.element.family, self.source.dim(), self.element.degree)
    }
}
