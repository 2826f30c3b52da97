//! `mean.vtkhdf`: the time averages at the points of the whole mesh, for ParaView.

use super::folder::{Folder, MEAN};
use super::vtkhdf::{self, Contents};
use crate::error::Result;
use crate::measure::{MeanFields, Placement};
use crate::space::Space;

pub fn write(space: &Space, folder: &Folder, means: &MeanFields, placement: &Placement) -> Result<()> {
    let span = means.span;

    let figures = [("from", span.times[0]), ("to", span.times[1]), ("samples", span.samples as f64)];
    let contents = Contents { arrays: means.arrays(), of_cells: None, figures: &figures, placement };
    vtkhdf::write(space, &folder.file(MEAN), (&means.lattice, &contents), |cell, node, row| {
        row.extend(means.at(cell, node))
    })?;
    space.comm.is_root().then(|| vtkhdf::link(&folder.file(MEAN)));
    Ok(())
}
