//! From a case, and perhaps a checkpoint, to a simulation that is ready to step.

use serde::{Deserialize, Serialize};

use super::initial::{self, Inherited};
use super::monitor::{self, Monitor};
use super::output_schedule::{Due, OutputSchedule};
use super::scalar_range::RangeWatch;
use super::time_loop::Simulation;
use crate::case::{Boundary, Case, Condition, stored_number};
use crate::error::{Error, Result};
use crate::measure::{FlowGeometry, Integrals, MeanFields, Measured, Sampler};
use crate::mesh::Tiling;
use crate::output::checkpoint::{Checkpoint, Stage};
use crate::parallel::{Comm, World, interrupt, threads};
use crate::simd::Isa;
use crate::solver::{Method, Options, warn_of_degenerate_cells};
use crate::space::{BoundaryValues, OnScalar, Patch, Space};
use crate::statistics::{Averages, Record};
use crate::stepping::{Forcing, PastLevels, Stepper, Timeline};
use crate::text;

/// Refuses a case that this machine or this process cannot hold, before anything large is allocated.
pub fn check_memory(comm: Comm, case: &Case) -> Result<()> {
    comm.agree(case.size(comm.size).fits(comm.ranks_on_machine()))
}

/// Prescribed velocities are numbered so that a wall wins where patches meet, and otherwise the earlier table.
pub fn build_space(comm: Comm, case: &Case) -> Result<(Space, BoundaryValues)> {
    let domain = case.domain(&case.source);
    let tables = case.boundaries.iter().filter_map(|boundary| boundary.table).max().map_or(0, |last| last + 1);
    let mut conditions: Vec<_> = (0..=tables).map(|_| None).collect();
    let mut patches = Vec::new();
    for (patch, Boundary { table, condition, name, is_wall }) in case.boundaries.iter().enumerate() {
        let velocity = match condition {
            Condition::Wall | Condition::Interior => Some(0),
            Condition::Outflow | Condition::Slip => None,
            Condition::Velocity(formula) => {
                let number = 1 + table.expect("only a table prescribes a velocity");
                conditions[number] = Some(formula.prescribed());
                Some(number)
            }
        };
        let body = case.outputs.forces.as_ref().is_some_and(|forces| forces.patches[patch]);
        let scalar = case.scalar.as_ref().map_or(OnScalar::Insulated, |scalar| scalar.patches[patch]);
        let boundary = case.flow.boundaries.iter().position(|other| other == name).expect("every name is listed");
        let slips = matches!(condition, Condition::Slip);
        patches.push(Patch { velocity, slips, is_wall: *is_wall, body, scalar, boundary });
    }

    let tiling = (case.solver.method == Method::Fourier).then(|| Tiling::of(&domain)).flatten();
    let space = Space::new(comm, &domain, case.build_element(), &patches, case.stream, tiling)?;
    let cell = |(batch, lane)| {
        (space.shape(batch, lane).scales, space.shape(batch, lane).centre(space.batches[batch].origins[lane]))
    };
    comm.agree(case.lengths.check(space.element.dim, space.own_cells().map(cell)))?;
    let boundary = BoundaryValues::new(&space, conditions);
    Ok((space, boundary))
}

/// How a run samples. One that has averages already must go on as they were taken.
#[derive(Serialize, Deserialize)]
struct Sampling {
    is_new: bool,
    flow: FlowGeometry,
    spectra: Vec<f64>,
    datums: (Vec<f64>, Option<f64>),
    /// Whether the averages lack the cross-section, the shells, the model's stress, the boundaries' fluxes and the walls' lines.
    lacks: [bool; 5],
}

impl Sampling {
    /// `spectra` are the heights that the case asks for.
    fn of(Record { averages, flow, .. }: &Record, case: &Case, spectra: &[f64]) -> Self {
        let Some(batch) = averages.batches.first() else {
            let (flow, spectra) = (case.flow.clone(), spectra.to_vec());
            return Self { is_new: true, flow, spectra, datums: Default::default(), lacks: [false; 5] };
        };
        let flow = flow.clone().unwrap_or_else(|| case.flow.clone().sampled_along_x());
        let lacks = [
            averages.section.nodes.is_empty(),
            averages.shells.is_empty(),
            batch.model.is_empty(),
            batch.balance.is_empty(),
            batch.wall_lines.is_empty(),
        ];
        let datums = (averages.datum.clone(), Some(averages.scalar_datum));
        Self { is_new: false, flow, spectra: averages.spectra.heights.clone(), datums, lacks }
    }
}

/// A sampler that goes on as the first rank's record was sampled, or lays the record out if it has no samples yet.
fn sampler(
    space: &Space,
    case: &Case,
    solver: Options,
    measured: &Measured,
    record: &mut Record,
) -> Result<Option<Sampler>> {
    let Some(wanted) = &case.outputs.statistics else { return Ok(None) };
    let Sampling { is_new, flow, spectra, datums, lacks } =
        space.comm.on_root(|| Ok(Sampling::of(record, case, &wanted.spectra)))?;
    let [has_section, has_shells, has_model, has_fluxes, has_lines] = lacks.map(|lacks| !lacks);

    let lacking = [
        (wanted.section.is_some() && !has_section, "the cross-section"),
        (wanted.shells && !has_shells, "the shell spectra"),
        (space.grid.is_some() && case.model.has_terms() && !has_model, "the model's own stress"),
        (!has_fluxes && !space.patches.is_empty(), "the fluxes through the boundaries"),
        (has_fluxes && case.flow.through.is_some() && flow.through.is_none(), "the friction along the walls"),
    ];
    for (_, what) in lacking.into_iter().filter(|&(lacks, _)| lacks && space.comm.is_root()) {
        text::warn(format!("the stored averages lack {what}, and go on without; a new run with `initial.from` has it"));
    }

    let (mut sampler, mut averages) = (Sampler::default(), Averages::default());
    if has_fluxes {
        let stations = flow.develops_along.map(|axis| case.source.planes(axis));
        sampler.add_walls(space, &flow, measured, stations.unwrap_or_default());
    }
    let through = flow.through.filter(|_| has_lines);
    if through.is_some() || wanted.fields {
        let mesh = &case.domain(&case.source).mesh;
        through.inspect(|through| sampler.add_wall_lines(space, mesh, through.axis));
        sampler.fields = wanted.fields.then(|| MeanFields::new(space, mesh, case.scalar.is_some()));
    }
    if let Some(grid) = &space.grid {
        sampler.add_planes(space, &flow, solver, &spectra)?;
        (averages.heights, averages.spectra) = (sampler.heights.clone(), sampler.spectrum_grid.clone());
        if has_model && case.model.has_terms() {
            sampler.add_model(space, grid, &flow);
        }
        averages.datum = vec![0.0; averages.heights.len()];
    }
    if let Some(axis) = wanted.section.filter(|_| has_section) {
        let (section, period) = (case.section(axis), case.source.period_along(axis));
        averages.section = sampler.add_section(space, &section, period, &|cell| case.source.corners(cell));
    }
    if let Some(grid) = space.grid.as_ref().filter(|_| wanted.shells && has_shells) {
        averages.shells = sampler.add_shells(space, grid);
    }
    if case.scalar.is_some() {
        sampler.add_scalar(space, &flow);
    }
    if is_new {
        record.averages = averages;
    }
    ((sampler.datum, sampler.scalar_datum), record.body_force) = (datums, flow.force.unwrap_or(f64::NAN));
    record.flow = Some(flow);
    Ok(Some(sampler))
}

/// Makes the record of a stored case what the unbroken run would have after the same steps.
fn reopen(record: &mut Record, stored: &str, case: &Case, stepper: &Stepper) {
    let [dt, row_every, sample_every] = [("time", "step"), ("history", "every"), ("statistics", "every")]
        .map(|(table, key)| stored_number(stored, table, key).unwrap_or(1.0));
    monitor::complete(record, dt);
    for batch in record.averages.batches.iter_mut().filter(|batch| batch.duration == 0.0) {
        batch.duration = batch.samples as f64 * sample_every * dt;
    }
    let is_regular =
        [row_every as u64, case.outputs.history].iter().any(|&every| stepper.timeline.steps().is_multiple_of(every));
    if !is_regular && !stepper.timeline.is_finished() && !stepper.timeline.is_closed() {
        monitor::drop_closing_row(record);
    }
}

/// Checks that this machine can run a case, and starts the threads.
pub fn prepare(comm: Comm, case: &Case, threads: Option<usize>) -> Result<()> {
    comm.agree(Isa::check())?;
    check_memory(comm, case)?;
    if let Method::TwoLevel(coarse) = case.solver.method {
        coarse.petsc(comm, case.source.cells())?;
    }
    let free = threads::start(comm, threads, case.source.cells());
    if let Some(threads) = threads.filter(|&threads| threads > free && comm.is_root()) {
        text::warn(format!(
            "--threads {threads} exceeds the {free} cores free for a rank; under mpirun, add `--bind-to none`"
        ));
    }
    Ok(())
}

/// What a simulation's first time levels come from.
pub enum Origin {
    /// The case's `[initial]`.
    Initial,
    /// The end of its spin-up.
    SpinUp(Checkpoint),
    /// A checkpoint of its own.
    Resumed(Checkpoint),
}

pub fn forcing(space: &Space, case: &Case, boundary: BoundaryValues) -> Forcing {
    let terms = case.forces.iter().map(|build| build(space)).collect();
    Forcing { terms, control: case.control, boundary, landmarks: case.landmarks() }
}

fn stepper(space: &Space, case: &Case, solver: Options, boundary: BoundaryValues, origin: Origin) -> Result<Stepper> {
    let mut forcing = forcing(space, case, boundary);
    let mut scalar = case.scalar.as_ref().map(|scalar| scalar.build(space));

    let mut first_level = |spun_up: Option<Checkpoint>| {
        let Inherited { velocity, scalar: inherited } = Inherited::new(space, case, spun_up)?;
        let velocity = velocity.map_or_else(|| initial::velocity(space, case), Ok)?;
        let u = forcing.project(space, solver, &velocity, initial::held_bulk(case))?;
        let scalar = scalar.as_mut().map(|scalar| initial::scalar(space, case, inherited, &mut scalar.data, &u));
        let (steps, mut timeline) = (vec![case.schedule.step], Timeline::new(case.schedule, 0));
        if case.initial.modes + case.initial.noise > 0.0 {
            timeline.begin_disturbed(Integrals::of(space, &case.model, &u, None).cfl);
        }
        Ok(PastLevels { scalars: scalar.into_iter().collect::<Result<_>>()?, fields: vec![u], steps, timeline })
    };
    let mut past = match origin {
        Origin::Initial => first_level(None),
        Origin::SpinUp(checkpoint) => first_level(Some(checkpoint)),
        Origin::Resumed(checkpoint) if checkpoint.header.fingerprint != space.fingerprint => {
            let message =
                "was written for another mesh; resume with the mesh file as it was, or choose another --output";
            Err(Error::input(format!("{} {message}", checkpoint.path.display())))
        }
        Origin::Resumed(mut checkpoint) => checkpoint.take_past(space),
    }?;
    past.timeline.follow(case.schedule);
    Stepper::new(space, (case.scheme, case.model), solver, forcing, scalar, past)
}

impl<'a> Simulation<'a> {
    /// Partitions the mesh, factors the operators and projects the initial velocity. If the case has a spin-up,
    /// it runs that first.
    pub fn new(world: &'a World, case: &'a Case) -> Result<Self> {
        Self::start(world.comm(), case, None)
    }

    /// From the case's own start, with its spin-up.
    pub(crate) fn start(comm: Comm, case: &'a Case, threads: Option<usize>) -> Result<Self> {
        prepare(comm, case, threads)?;
        let Some(spin_up) = &case.spin_up else { return Self::build(comm, case, Origin::Initial) };
        let mut coarse = Self::build(comm, spin_up, Origin::Initial)?;
        while !coarse.is_finished() {
            coarse.step_lazily()?;
            interrupt::check(comm)?;
        }
        Self::build(comm, case, coarse.hand_over())
    }

    /// Ends a spin-up.
    pub(super) fn hand_over(self) -> Origin {
        Origin::SpinUp(Checkpoint::in_memory(&self.space, &self.state()))
    }

    /// It follows `prepare`.
    pub(super) fn build(comm: Comm, case: &'a Case, mut origin: Origin) -> Result<Self> {
        let mut stage = Stage { is_spin_up: case.is_spin_up, earlier_steps: 0 };
        let (mut stored_means, mut stored_controls) = (None, None);
        let (text, resumed) = match &mut origin {
            Origin::Initial => (case.to_toml(), None),
            Origin::SpinUp(checkpoint) => {
                stage.earlier_steps = checkpoint.header.timeline.steps();
                (case.to_toml_after(&checkpoint.header.case), None)
            }
            Origin::Resumed(Checkpoint { header, record, path, .. }) => {
                (stage, stored_means) = (header.stage, header.means.zip(Some(path.clone())));
                stored_controls = Some((header.controls.clone(), path.clone()));
                (case.to_toml_after(&header.case), Some((header.case.clone(), std::mem::take(record))))
            }
        };
        let solver = resumed.as_ref().map_or(case.solver, |(stored, _)| case.solver_after(stored));
        let (space, boundary) = build_space(comm, case)?;
        warn_of_degenerate_cells(&space);
        let monitor = Monitor::new(&space, case)?;
        let stepper = stepper(&space, case, solver, boundary, origin)?;

        let (stored, record) = resumed.unzip();
        let mut record = Record {
            case: text,
            label: case.label(),
            viscosity: case.model.nu,
            body_force: case.flow.force.unwrap_or(f64::NAN),
            ..record.unwrap_or_default()
        };
        let measured = Measured::new(&space, case.scalar.is_some(), case.solver);
        let mut sampler = sampler(&space, case, solver, &measured, &mut record)?;
        if let Some(((stored, path), means)) =
            stored_means.zip(sampler.as_mut().and_then(|sampler| sampler.fields.as_mut()))
        {
            stored.read(comm, &path, means)?;
        }
        if let Some(stored) = &stored {
            reopen(&mut record, stored, case, &stepper);
        }

        let mut simulation = Self {
            output_schedule: OutputSchedule::new(comm, case, &record)?,
            due: Due::default(),
            measured,
            range_watch: RangeWatch::new(&space, case, &stepper),
            case,
            stage,
            space,
            stepper,
            monitor,
            sampler,
            record,
            integrals: Default::default(),
            iterations: 0,
            reader: Default::default(),
            boundaries: Vec::new(),
            controls: Default::default(),
            pending: Default::default(),
            folders: Vec::new(),
        };
        if let Some((controls, path)) = stored_controls {
            simulation.apply(controls.read(&simulation.space, &path)?)?;
        }
        simulation.integrate()?;
        if stored.is_none() {
            simulation.note(true);
        }
        let left = case.schedule.steps_until(case.schedule.end - simulation.time());
        monitor::reserve(&mut simulation.record.steps, left);
        monitor::reserve(&mut simulation.record.history, left / case.outputs.history + 2);
        Ok(simulation)
    }
}
