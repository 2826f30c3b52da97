//! The flow in a checkpoint or a snapshot, opened for sampling.

use std::path::Path;

use super::flow_field::FlowField;
use super::setup::{self, build_space};
use crate::case::{Case, stored_case};
use crate::error::{Error, Result};
use crate::measure::{Measured, NodalLoads, Placement, PointLocator, Wanted};
use crate::operator::NodalForce;
use crate::output::checkpoint::{Checkpoint, Header};
use crate::output::folder::SERIES;
use crate::output::netcdf::Variable;
use crate::output::series;
use crate::output::vtkhdf::LagrangeCells;
use crate::parallel::{Comm, World, threads};
use crate::simd::Isa;
use crate::space::{BoundaryValues, Space};
use crate::stepping::{DEPTH, LastStep, Observed, PastLevels, TimeLevels};

/// That of a checkpoint, on the mesh that it holds, or else on a file.
fn case_of(comm: Comm, checkpoint: &Checkpoint, file: Option<&Path>) -> Result<Case> {
    let (Header { case, stage, .. }, mesh) = (&checkpoint.header, checkpoint.mesh(comm)?);
    let lacks_mesh = mesh.is_none();
    comm.agree(stored_case(case, stage.is_spin_up, mesh, file)).map_err(|error| {
        let error = error.at(checkpoint.path.display());
        if lacks_mesh { error.and("if the checkpoint lacks its mesh, name the file with --mesh") } else { error }
    })
}

/// The pressure of the last step, if there was one. Only a filter is factored for it.
fn pressure(
    (space, case, boundary): (&Space, &Case, BoundaryValues),
    checkpoint: &Checkpoint,
    (levels, scalars): (&mut TimeLevels, Option<&mut TimeLevels>),
) -> Result<Option<NodalLoads>> {
    let Header { case: stored, timeline, controls, .. } = &checkpoint.header;
    if levels.all().len() == 1 {
        return Ok(None);
    }
    let (mut forcing, mut measured) = (setup::forcing(space, case, boundary), Measured::new(space, false, case.solver));
    if let Some(values) = controls.clone().read(space, &checkpoint.path)?.force {
        forcing.terms.push(Box::new(NodalForce::new(space, &values)));
    }
    let (kind, model, wanted) = (case.scheme, case.model, Wanted { pressure: true, ..Wanted::default() });
    let scheme = &mut *(kind.build)(&model, space, case.solver_after(stored))?;
    LastStep { kind, scheme, model, forcing: &mut forcing, levels, scalars, timeline }
        .replay(space, &mut |solved| measured.take(space, wanted, Observed::Momentum(solved)))?;
    let mut loads = NodalLoads::new(space, &case.sectors());
    loads.take(space, &measured.pressure, None);
    Ok(Some(loads))
}

fn of_checkpoint(comm: Comm, path: &Path, mesh: Option<&Path>) -> Result<FlowField<'static>> {
    let mut checkpoint = Checkpoint::open_whole(comm, path)?;
    let case = case_of(comm, &checkpoint, mesh)?;
    threads::start(comm, None, case.source.cells());
    let (space, boundary) = build_space(comm, &case)?;
    if space.fingerprint != checkpoint.header.fingerprint {
        let path = checkpoint.path.display();
        return Err(Error::input(format!("{path} was written for another mesh; name the file as it was with --mesh")));
    }
    let PastLevels { fields, scalars, steps, timeline } = checkpoint.take_past(&space)?;
    let in_time = |fields: Vec<_>| TimeLevels::new(&space, fields, &steps, DEPTH, 0.0);
    let (mut levels, mut scalars) = (in_time(fields), (!scalars.is_empty()).then(|| in_time(scalars)));
    let loads = pressure((&space, &case, boundary), &checkpoint, (&mut levels, scalars.as_mut()))?;
    let (u, scalar) = (levels.now().clone(), scalars.map(|levels| levels.now().clone()));

    let (placement, variables) = (
        case.placement_after(&timeline, &levels),
        Variable::all(case.dimension(), loads.is_some(), scalar.is_some(), false),
    );
    let locator = PointLocator::new(&space, placement.periods);
    Ok(FlowField::new(comm, placement, variables, move |points| {
        locator.locate(&space, points).all(&space, (&u, scalar.as_ref()), loads.as_ref())
    }))
}

/// For a snapshot that does not say itself, from the index and the checkpoint in its run's folder.
fn placement_in_folder(path: &Path, mesh: Option<&Path>) -> Result<Placement> {
    let whole = path.canonicalize()?;
    let folder = whole.ancestors().nth(2).unwrap_or(&whole);
    let time = || series::read(&folder.join(SERIES))?.get(whole.strip_prefix(folder).ok()?).copied();
    let unknown =
        || Error::input(format!("{} does not give its time, and is in no run's folder that lists it", path.display()));
    let (time, checkpoint) = (time().ok_or_else(unknown)?, Checkpoint::open_start(Comm::ALONE, folder)?);
    Ok(case_of(Comm::ALONE, &checkpoint, mesh)?.placement(time))
}

impl FlowField<'static> {
    /// Opens a run's folder or checkpoint, a snapshot, or mean fields. `mesh` is the mesh file of a run from before
    /// checkpoints held theirs, if that is no longer where its case says.
    pub fn open(world: &World, path: &Path, mesh: Option<&Path>) -> Result<Self> {
        let comm = world.comm();
        comm.agree(Isa::check())?;
        let placement = comm.on_root(|| {
            LagrangeCells::placement(path)
                .map(|given| given.map_or_else(|| placement_in_folder(path, mesh), Ok))
                .transpose()
        })?;
        let Some(placement) = placement else { return of_checkpoint(comm, path, mesh) };
        threads::start(comm, None, usize::MAX);
        let cells = LagrangeCells::read(comm, path, &placement)?;
        let variables = Variable::all(placement.extents.len(), true, cells.has_scalar, false);
        Ok(Self::new(comm, placement, variables, move |points| cells.at(points)))
    }
}
