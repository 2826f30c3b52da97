//! `planes/`: the fields on planes and the stress on walls, as NetCDF-4 files that grow during a run.

use super::folder::Folder;
use super::netcdf::{Layout, RecordFile, Variable};
use crate::case::{Case, PlaneSet};
use crate::error::Result;
use crate::measure::{BLOCK, Measured, NodalLoads, PRESSURE_COLUMN, PointLocator, STRESS_COLUMNS};
use crate::mesh::Point;
use crate::parallel::Comm;
use crate::space::Space;
use crate::stepping::{Stepper, Timeline};

pub struct PlaneFiles<'a> {
    case: &'a Case,
    locator: PointLocator,
    loads: NodalLoads,
    /// Each with its points, in the case's frame.
    sets: Vec<(&'a PlaneSet, Vec<Point>)>,
    /// On the first rank, one for each.
    files: Vec<RecordFile>,
}

impl<'a> PlaneFiles<'a> {
    /// For a run that goes on from `timeline`. None if its case has no planes.
    pub fn open(space: &Space, case: &'a Case, folder: &Folder, timeline: &Timeline) -> Result<Option<Self>> {
        let Some(planes) = &case.planes else { return Ok(None) };
        // A closing step is taken again if the run has been extended.
        let last_step = timeline.steps() - u64::from(timeline.is_closed() && !timeline.is_finished());
        let (dim, mut sets, mut files) = (space.element.dim, Vec::new(), Vec::new());
        for set in &planes.sets {
            let variables = Variable::all(dim, true, case.scalar.is_some(), set.patches.is_some());
            let (layout, points) = match &set.grid {
                Some(grid) => (Layout::of_grid(grid, variables), grid.points(0..grid.count()).collect()),
                None => {
                    let nodes = space.boundary_nodes(set.patches.as_deref().expect("only a wall has no grid"));
                    let (on_wall, points): (Vec<_>, _) = nodes.iter().map(|node| (node.on_wall, node.position)).unzip();
                    (Layout::of_points(dim, &on_wall, variables), points)
                }
            };
            let open = || RecordFile::open(folder.plane(&set.name), layout, last_step);
            files.extend(space.comm.agree(space.comm.is_root().then(open).transpose())?);
            sets.push((set, points));
        }
        let locator = PointLocator::new(space, case.placement(0.0).periods);
        let loads = NodalLoads::new(space, &case.sectors());
        Ok(Some(Self { case, locator, loads, sets, files }))
    }

    /// Adds the newest level.
    pub fn write(&mut self, space: &Space, stepper: &Stepper, measured: &Measured) -> Result<()> {
        let (Self { case, locator, loads, sets, files }, timeline, fields) =
            (self, &stepper.timeline, stepper.fields());
        loads.take(space, &measured.pressure, Some(&measured.fluxes));
        let placement = case.placement_after(timeline, &stepper.levels);
        let mut written = Ok(());
        for (number, (set, points)) in sets.iter().enumerate() {
            let mut rows = Vec::new();
            for block in points.chunks(BLOCK) {
                let lagging = if set.patches.is_some() { STRESS_COLUMNS } else { PRESSURE_COLUMN };
                let values = placement.rows(block.iter().copied(), lagging, |points| match &set.patches {
                    Some(patches) => locator.locate_on(space, patches, points).on_wall(space, loads),
                    None => locator.locate(space, points).all(space, fields, Some(loads)),
                });
                rows.extend(values.into_iter().filter(|_| space.comm.is_root()));
            }
            let push = |file: &mut RecordFile| file.push(timeline.steps(), timeline.time(), &rows);
            written = written.and_then(|()| files.get_mut(number).map_or(Ok(()), push));
        }
        space.comm.agree(written)
    }

    /// Puts all that has been added on the disk.
    pub fn flush(&mut self, comm: Comm) -> Result<()> {
        comm.agree(self.files.iter_mut().try_for_each(RecordFile::flush))
    }
}
