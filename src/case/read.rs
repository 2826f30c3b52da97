//! Reads a case: its tables in their order, and then the checks that span several.

use std::path::{Path, PathBuf};

use super::definition::Case;
use super::expression::Expression;
use super::forcing::ForcingTable;
use super::formula::Formula;
use super::outputs::{self, Outputs};
use super::spin_up::SpinUp;
use super::table::{ANY, Context, NOT_NEGATIVE, Table};
use super::{boundaries, builtin, classify, document, geometry, initial, model, planes, scalar, solver, time};
use crate::error::{Error, Result};
use crate::measure::FlowGeometry;
use crate::mesh::{MAX_CELLS, Mesh};
use crate::parallel::World;
use crate::stepping::TimeSchedule;
use crate::text;

const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_CONSTANTS: usize = 1000;
/// Convection alone makes a friction velocity of some hundredths of the speed of free fall.
const WEAK_DRIVE: f64 = 0.02;
pub const TABLES: [&str; 19] = [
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
    "planes",
    "probes",
    "forces",
    "exact",
];

/// Defines those of `[constants]`, in their order.
fn constants(root: &Table) -> Result<()> {
    let table = root.open_table("constants")?;
    for (index, key) in table.keys().enumerate() {
        let word = key.starts_with(char::is_alphabetic) && key.chars().all(|c| c.is_alphanumeric() || c == '_');
        if !word || Expression::is_reserved(key) || index >= MAX_CONSTANTS {
            return Err(table.error(
                key,
                format!("cannot be defined; use at most {MAX_CONSTANTS} plain words that are not built in"),
            ));
        }
        // Names are kept in lower case, unless only the letter case tells one from a built-in name, as for `H`.
        let name = if Expression::is_reserved(&key.to_lowercase()) { key.to_owned() } else { key.to_lowercase() };
        // Written as `u`, the constant `U` would hide the velocity in the resolved case's `scalar.source`.
        let is_velocity = root.has("scalar") && ["u", "v", "w"].contains(&name.as_str());
        let value = table.number_or(if is_velocity { key } else { &name }, ANY, 0.0)?;
        root.context.spellings.borrow_mut().push((key.to_owned(), value));
        root.context.define(&name, value);
    }
    Ok(())
}

impl Case {
    /// Reads a case file, or the built-in case of that name. Each override is `KEY=VALUE`, as `--set` takes it.
    pub fn load(case: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        Self::load_with(case.as_ref(), overrides, None)
    }

    /// [`load`](Self::load) on every rank, where all fail if one does. Only the first reads a mesh file, unless that is
    /// extruded.
    pub fn load_together(world: &World, case: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let (comm, path) = (world.comm(), case.as_ref());
        let first = comm.agree(comm.is_root().then(|| Self::load(path, overrides)).transpose())?;
        let whole = first.as_ref().and_then(|case| case.source.mesh()).filter(|mesh| mesh.extrusion.is_none());
        let mesh = Mesh::broadcast(comm, whole.filter(|_| comm.size > 1))?;
        comm.agree(first.map_or_else(|| Self::load_with(path, overrides, mesh), Ok))
    }

    fn load_with(path: &Path, overrides: &[&str], mesh: Option<Mesh>) -> Result<Self> {
        if let Some((name, text)) = path.to_str().and_then(builtin::case).filter(|_| !path.is_file()) {
            // Nothing lies in this folder, so the meshes are the built-in ones wherever the program runs.
            return Self::parse(text, &Path::new("<built-in>").join(name), overrides, mesh);
        }
        if !path.exists() {
            let hint = text::suggest(&path.to_string_lossy(), builtin::all().into_iter().map(|case| case.0));
            return Err(Error::input(format!(
                "no case file or built-in case `{}`; check the path, or {hint}",
                path.display()
            )));
        }
        Self::parse(&text::read(path, MAX_FILE_BYTES)?, path, overrides, mesh)
    }

    /// Reads a case from TOML text. Paths in it are relative to the working folder.
    pub fn from_toml(text: &str, overrides: &[&str]) -> Result<Self> {
        Self::parse(text, Path::new("case"), overrides, None)
    }

    pub(super) fn parse(text: &str, path: &Path, overrides: &[&str], mesh: Option<Mesh>) -> Result<Self> {
        let mut item = document::parse(text, &|line| format!("{}:{line}", path.display()))?;
        overrides.iter().try_for_each(|assignment| document::set(&mut item, assignment))?;
        let folder = path.parent().map_or_else(PathBuf::new, Into::into);
        let section = mesh.as_ref().filter(|mesh| mesh.dim == 2).cloned();
        let context = Context::in_folder(folder.clone()).with_mesh(mesh);
        let root = Table::root(&context, &item, &TABLES)?;

        let mut case = Self::read(&root, path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), None)?;
        case.check_cells(&root)?;
        case.lengths.check_some(&case.source, case.scales())?;
        // This may build the cross-section, so it waits until the mesh is known to be within the limit.
        case.flow.heating = case.heating(root.open_table("forcing")?.has("buoyancy"));
        case.flow.force_unit = case.outputs.forces.as_ref().map(|forces| forces.scale.recip());
        if case.model.frame != [0.0; 3] && case.is_tied_to_the_stream() {
            let message = "moves the mesh, and with it all probes and all expressions along it but the initial one";
            root.open_table("model")?.warn("frame_velocity", message);
        }
        case.warn_of_models(&root.open_table("model")?);
        if case.solver.method.is_exact() && case.resolved["solver"]["coarse"].as_str() != Some("auto") {
            let method = case.solver.method.name();
            root.open_table("solver")?.warn("coarse", format!("has no effect with the method \"{method}\""));
        }
        if let Some(spin_up) = case.initial.spin_up {
            let context = Context::in_folder(folder).with_mesh(section).at_time_zero();
            let coarse =
                Self::read(&Table::root(&context, &item, &TABLES)?, case.name.clone(), Some((spin_up, &case.flow)));
            let coarse = coarse.map_err(|error| error.and("that is in the spin-up, which has the data of t = 0"))?;
            case.spin_up = Some(coarse.into_spin_up(&root, spin_up, &case)?.into());
        }
        case.warnings = context.warnings.take();
        Ok(case)
    }

    /// Of those that rotation or buoyancy spoils beside walls.
    fn warn_of_models(&self, model: &Table) {
        if self.scheme.scheme == "imex" && self.model.rotates() && !self.boundaries.is_empty() {
            let fault = "has a filter that is not divergence-free beside boundaries, where rotation then does work";
            model.warn("scheme", format!("= \"imex\" {fault}; use \"crank-nicolson\""));
        }
        let friction = self.flow.expected_velocity().filter(|_| self.lengths.damping.is_some());
        if friction.is_some_and(|friction| friction < WEAK_DRIVE * self.free_fall_speed()) {
            let fault = "is damped in the wall units of a drive that buoyancy far outweighs, and so too much";
            model.warn("eddy_viscosity", format!("= \"smagorinsky\" {fault}; \"wale\" and \"vreman\" need no damping"));
        }
    }

    /// Reads the tables, each after those that it depends on. A `spin_up` puts its own mesh in the case's place,
    /// and comes with the flow that it leads to.
    fn read(root: &Table, name: String, spin_up: Option<(SpinUp, &FlowGeometry)>) -> Result<Self> {
        constants(root)?;
        let mut source = geometry::source(root)?;
        root.context.stagger.set(source.stagger());
        root.context.define("h", source.width());
        if let Some((spin_up, _)) = spin_up {
            source = spin_up.mesh(&source);
        }
        let element = geometry::element(root, source.dim())?;
        let fluid = root.table("fluid", &["viscosity"])?;
        let nu = fluid.require("viscosity", fluid.number("viscosity", NOT_NEGATIVE)?, "\"1/180\"")?;
        root.context.define("nu", nu);
        let time = root.table("time", &time::KEYS)?;
        let schedule = time::schedule(&time)?;

        let forcing = ForcingTable::read(root, &source)?;
        let mut boundaries = boundaries::read(root, &source, element.family)?;
        let flow = classify::describe(&source, &boundaries, &forcing, nu);
        // A force that is still zero does not show the stream.
        let later = spin_up.map(|(_, later)| later).filter(|later| later.directions != flow.directions);
        let flow = later.cloned().unwrap_or(flow);
        if flow.is_plane() {
            // Its walls may be porous.
            boundaries.iter_mut().for_each(|boundary| boundary.is_wall |= boundary.condition.velocity().is_some());
        }
        let stream = forcing.stream(&flow);
        forcing.warn_of_outflows(root, &source, &boundaries)?;
        geometry::check_stagger(root, &source, &flow)?;

        let has_walls = boundaries.iter().any(|boundary| boundary.is_wall);
        let (dt, grad_div) = (schedule.step, element.grad_div);
        let setting = model::Setting { source: &source, flow: &flow, has_walls, stream, dt, grad_div };
        let (scheme, model, lengths) = model::read(root, &time, setting)?;
        (0..3).filter(|&axis| lengths.varies_along(axis)).for_each(|axis| source.vary_along(axis));

        let initial = initial::read(root, &source, &flow)?;
        let scalar = scalar::read(root, &source, &boundaries, &model, &initial.start)?;
        let (solver, automatic) = solver::read(root, &source, element, &model, scalar.as_ref())?;
        let outputs = outputs::read(root, &source, &flow, schedule)?;
        let planes = planes::read(root, (&source, &boundaries), element.degree, schedule)?;

        let mut case = Self {
            name,
            source,
            element,
            scheme,
            model,
            lengths,
            control: forcing.control(&flow),
            forces: forcing.terms,
            body: forcing.body,
            flow,
            stream,
            boundaries,
            initial,
            scalar,
            schedule,
            events: time::events(&time, schedule)?,
            solver,
            outputs,
            planes,
            spin_up: None,
            is_spin_up: false,
            resolved: root.context.resolved.take(),
            warnings: Vec::new(),
        };
        automatic.inspect(|&coarse| case.solver.method = case.best_method(coarse).0);
        Ok(case)
    }

    /// Makes this case on the coarse mesh the spin-up of the `whole`. It chooses its own steps, and writes only
    /// checkpoints and a history.
    fn into_spin_up(self, root: &Table, spin_up: SpinUp, whole: &Self) -> Result<Self> {
        let step = whole.schedule.step * spin_up.coarsening.into_iter().fold(1.0, f64::max);
        let schedule = TimeSchedule { step, adaptive: true, end: spin_up.time };
        time::check_steps(&root.open_table("initial")?.open_table("spin_up")?, "time", schedule)?;
        let mut case =
            Self { schedule, events: Vec::new(), is_spin_up: true, resolved: whole.resolved.clone(), ..self };
        (case.model.dt, case.outputs.statistics, case.outputs.snapshots, case.planes) = (step, None, None, None);
        Ok(case)
    }

    fn check_cells(&self, root: &Table) -> Result<()> {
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
        let Outputs { exact_velocity, exact_pressure, exact_scalar, probes, .. } = &self.outputs;
        let mut formulas =
            boundaries.chain([&self.body, exact_velocity, exact_pressure, exact_scalar].into_iter().flatten());
        formulas.any(|formula| formula.uses(Formula::VARIABLES[self.stream]))
            || !probes.is_empty()
            || self.lengths.varies_along(self.stream)
            || self.scalar.as_ref().is_some_and(|scalar| scalar.uses(self.stream))
    }
}
