//! The levels of a checkpoint of version 1: `/levels/N` has one row for each cell, with every node of that cell.

use std::path::Path;

use itertools::Itertools;

use crate::error::Result;
use crate::output::h5;
use crate::space::{Field, Space};

/// The rows of one level for increasing cell numbers, one after the other.
pub fn rows(path: &Path, level: usize, cells: &[usize], width: usize) -> Result<Vec<f64>> {
    let file = h5::open_unsieved(path)?;
    let (dataset, mut rows) = (file.dataset(&format!("levels/{level}"))?, Vec::with_capacity(cells.len() * width));
    for run in cells.chunk_by(|a, b| a + 1 == *b) {
        rows.extend(dataset.read_slice_2d::<f64, _>((run[0]..run[0] + run.len(), 0..width))?);
    }
    Ok(rows)
}

pub fn read(path: &Path, level: usize, space: &Space, field: &mut Field) -> Result<()> {
    let own = space.own_cells().map(|(batch, lane)| (space.cell_number(batch, lane), batch, lane));
    let own = own.sorted_unstable().collect_vec();
    let (cells, width): (Vec<usize>, _) =
        (own.iter().map(|&(cell, ..)| cell).collect(), Space::row_length(&space.element));
    for (row, (_, batch, lane)) in rows(path, level, &cells, width)?.chunks(width).zip(own) {
        space.row_places(field, batch, lane).zip(row).for_each(|(place, &value)| field.data[place] = value);
    }
    Ok(())
}
