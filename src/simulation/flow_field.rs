//! A flow at one time, and its samples on a grid.

use std::path::Path;

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::measure::{BLOCK, Coordinates, PRESSURE_COLUMN, Placement, SamplingGrid};
use crate::mesh::Point;
use crate::output::atomic::free_space;
use crate::output::collective_write::CollectiveFile;
use crate::output::netcdf::{Layout, Variable};
use crate::parallel::{Comm, interrupt};
use crate::text;

/// u, v, w, p and the scalar at points of the mesh.
type Evaluation<'a> = Box<dyn Fn(&[Point]) -> Vec<[f64; 5]> + 'a>;

/// The flow of a [checkpoint or a snapshot](Self::open), or of a [simulation](crate::Simulation::flow_field). It is
/// sampled in the case's frame, and is NaN outside the fluid. Every rank must take part in that.
pub struct FlowField<'a> {
    comm: Comm,
    placement: Placement,
    variables: Vec<Variable>,
    evaluate: Evaluation<'a>,
}

impl<'a> FlowField<'a> {
    pub(super) fn new(
        comm: Comm,
        placement: Placement,
        variables: Vec<Variable>,
        evaluate: impl Fn(&[Point]) -> Vec<[f64; 5]> + 'a,
    ) -> Self {
        Self { comm, placement, variables, evaluate: Box::new(evaluate) }
    }

    /// That of its velocity.
    pub fn time(&self) -> f64 {
        self.placement.time
    }

    /// Those that it has.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// Those of a grid, along each of the flow's dimensions.
    pub fn coordinates(&self, axes: &[Coordinates; 3]) -> Result<Vec<Vec<f64>>> {
        Ok(self.placement.grid(axes)?.0)
    }

    /// Gives `take` the values on a grid block by block, with x the fastest: the number of a block's first point, and for
    /// each point the five [columns](Variable::column).
    pub fn sample(&self, axes: &[Coordinates; 3], mut take: impl FnMut(usize, &[[f64; 5]])) -> Result<()> {
        let grid = self.placement.grid(axes)?;
        (0..grid.count()).step_by(BLOCK).try_for_each(|first| {
            let points = grid.points(first..grid.count().min(first + BLOCK));
            take(first, &self.placement.rows(points, PRESSURE_COLUMN, &self.evaluate));
            interrupt::check(self.comm)
        })
    }

    fn check_target(&self, grid: &SamplingGrid, path: &Path) -> Result<()> {
        let (folder, bytes) =
            (path.with_file_name("."), grid.count() as f64 * (self.variables.len() * size_of::<f64>()) as f64);
        if path.file_name().is_none() || path.is_dir() || !folder.is_dir() {
            return Err(Error::input(format!("cannot write {}; name a file in a folder that exists", path.display())));
        }
        match free_space(&folder).filter(|&free| free < bytes) {
            Some(free) => Err(Error::other(format!(
                "the grid takes {}, and the disk of {} has {} free; take fewer points",
                text::bytes(bytes),
                path.display(),
                text::bytes(free)
            ))),
            None => Ok(()),
        }
    }

    /// Writes those values as NetCDF-4.
    pub fn write(&self, axes: &[Coordinates; 3], path: &Path) -> Result<()> {
        let grid = self.placement.grid(axes)?;
        self.comm.on_root(|| self.check_target(&grid, path))?;
        let layout = Layout::of_grid(&grid, self.variables.clone());
        let mut file = CollectiveFile::create(self.comm, path, |path| layout.skeleton(path, self.time()))?;
        self.sample(axes, |first, rows| {
            for (dataset, variable) in
                self.variables.iter().enumerate().filter(|_| first / BLOCK % self.comm.size == self.comm.rank)
            {
                file.write(dataset, first, &rows.iter().map(|row| row[variable.column]).collect_vec());
            }
        })?;
        file.commit(None, |_| Ok(()))
    }
}
