//! What a program has set between steps, in a checkpoint: the velocities of boundaries, and a body force.

use std::path::Path;

use hdf5::File;
use serde::{Deserialize, Serialize};

use super::arrays::{self, StoredArray};
use super::ordering::Routes;
use crate::error::Result;
use crate::mesh::Point;
use crate::output::collective_write::{self, CollectiveFile};
use crate::output::h5;
use crate::space::Space;

const FORCE: &str = "controls/force";

#[derive(Default)]
pub struct Controls {
    /// By name and in the order in which they were first set, at `Space::boundary_nodes`.
    pub boundaries: Vec<(String, Vec<Point>)>,
    /// At `Space::node_positions`.
    pub force: Option<Vec<Point>>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct StoredControls {
    boundaries: Vec<(String, Vec<Point>)>,
    force: Option<StoredArray>,
}

fn boundary(number: usize) -> String {
    format!("controls/boundary{number}")
}

fn shape(space: &Space) -> [usize; 2] {
    [space.cells, 3 * space.element.nodes.len()]
}

fn routes(space: &Space) -> Routes {
    arrays::routes(space.comm, shape(space), space.own_cells().map(|(batch, lane)| space.cell_number(batch, lane)))
}

impl Controls {
    /// Writes the boundaries, and returns the offset of the force.
    pub(super) fn reserve(&self, file: &File, space: &Space) -> Result<Option<u64>> {
        for (number, (name, values)) in self.boundaries.iter().enumerate() {
            h5::write_rows(file, &boundary(number), "The velocity that a program gave a boundary's points", values)?;
            h5::write_text(&*file.dataset(&boundary(number))?, "name", name)?;
        }
        let reserve = |_| {
            let (dataset, offset) = collective_write::reserve::<f64>(file, FORCE, &shape(space))?;
            h5::write_text(&dataset, "description", "A program's body force, [cell, node and component]")
                .map(|()| offset)
        };
        self.force.as_ref().map(reserve).transpose()
    }

    pub(super) fn write(&self, space: &Space, file: &mut CollectiveFile, dataset: usize) {
        self.force.iter().for_each(|force| arrays::write(file, dataset, routes(space), force.as_flattened()));
    }
}

impl StoredControls {
    pub(super) fn find(file: &File) -> Result<Self> {
        let read = |(name, dataset): (String, hdf5::Dataset)| {
            Ok((h5::read_text(&dataset, "name")?, h5::read_rows(file, &name)?))
        };
        let datasets = (0..).map(boundary).map_while(|name| file.dataset(&name).ok().map(|dataset| (name, dataset)));
        let force = file.dataset(FORCE).ok().map(|dataset| StoredArray::of(&dataset)).transpose()?;
        Ok(Self { boundaries: datasets.map(read).collect::<Result<_>>()?, force })
    }

    pub fn read(self, space: &Space, path: &Path) -> Result<Controls> {
        let read = |array: StoredArray| {
            let mut force = vec![[0.0; 3]; space.own_cells().count() * space.element.nodes.len()];
            array.read(space.comm, path, routes(space), force.as_flattened_mut()).map(|()| force)
        };
        Ok(Controls { boundaries: self.boundaries, force: self.force.map(read).transpose()? })
    }
}
