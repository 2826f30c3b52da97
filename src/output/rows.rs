//! Streams one row for each cell to the first rank, in the order of the mesh and a block at a time.

use crate::error::Result;
use crate::space::Space;

/// The size of a block, which bounds what the first rank holds.
const BLOCK_BYTES: usize = 1 << 20;

/// `row(batch, lane, values)` fills a row of `width` numbers on the rank that has the cell. `write(first cell,
/// rows)` runs on the first rank, where its first failure is returned; the other ranks are not left waiting.
pub fn stream(
    space: &Space,
    width: usize,
    mut row: impl FnMut(usize, usize, &mut [f64]),
    mut write: impl FnMut(usize, &[f64]) -> Result<()>,
) -> Result<()> {
    let mut own: Vec<_> =
        space.own_cells().map(|(batch, lane)| (space.batches[batch].cells[lane] as usize, batch, lane)).collect();
    own.sort_unstable();
    let (mut own, mut outcome) = (own.into_iter().peekable(), Ok(()));
    let block = (BLOCK_BYTES / size_of::<f64>() / width).max(1);
    for first in (0..space.cells).step_by(block) {
        // Each row travels behind its cell's number.
        let mut numbered = Vec::new();
        while let Some((cell, batch, lane)) = own.next_if(|entry| entry.0 < first + block) {
            numbered.push(cell as f64);
            let start = numbered.len();
            numbered.resize(start + width, 0.0);
            row(batch, lane, &mut numbered[start..]);
        }
        let all = space.comm.gather(numbered);
        if space.comm.is_root() && outcome.is_ok() {
            let mut rows = vec![0.0; block.min(space.cells - first) * width];
            for numbered in all.iter().flat_map(|items| items.chunks(width + 1)) {
                rows[(numbered[0] as usize - first) * width..][..width].copy_from_slice(&numbered[1..]);
            }
            outcome = write(first, &rows);
        }
    }
    outcome
}

/// Writes whole rows of a dataset from row `first` on.
pub fn write_at<T: hdf5::H5Type>(dataset: &hdf5::Dataset, first: usize, values: &[T]) -> Result<()> {
    match dataset.shape()[..] {
        [_, width] => {
            let rows = ndarray::ArrayView2::from_shape((values.len() / width, width), values).expect("whole rows");
            dataset.write_slice(rows, (first..first + rows.nrows(), ..))?;
        }
        _ => dataset.write_slice(values, first..first + values.len())?,
    }
    Ok(())
}
