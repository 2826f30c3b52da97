//! Batches of cells, in which inner values are stored and threads share the work.

use std::collections::HashMap;

use crate::mesh::{Domain, Geometry, Point};
use crate::simd::WIDEST;

/// The cells of a batch. A kernel takes them in packs, as many at a time as a register has lanes.
pub const BATCH: usize = WIDEST;
/// The lanes of the narrowest register.
const NARROWEST: usize = 4;

/// One number for each cell of a batch.
pub type Row<T> = [T; BATCH];

/// Lanes beyond `real` repeat the last cell, and count for nothing.
pub struct CellBatch {
    /// Numbers in the whole mesh.
    pub cells: Row<u32>,
    pub real: usize,
    /// Numbers among this rank's distinct shapes, of which a box has only a few for each layer.
    pub shapes: Row<u32>,
    pub origins: Row<Point>,
    /// One bit for each side that is an outflow.
    pub outflow: Row<u8>,
    pub regions: Row<u8>,
}

/// Equally many numbers for each of this rank's cells.
#[derive(Default)]
pub struct CellValues<T = f64> {
    /// `[batch][number]`.
    pub rows: Vec<Row<T>>,
    pub stride: usize,
}

impl<T> CellValues<T> {
    pub fn of(&self, batch: usize) -> &[Row<T>] {
        &self.rows[batch * self.stride..][..self.stride]
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cell {
    layer: usize,
    shape: u32,
    /// Its place in the list of this rank's cells.
    number: u32,
}

/// Orders cells so that as many packs as possible, of any width, have one shape, and so that consecutive batches
/// share many nodes.
fn in_runs(mut cells: Vec<Cell>) -> Vec<Cell> {
    cells.sort_unstable();
    let mut ordered = Vec::with_capacity(cells.len());
    // Runs of a whole batch, half of one, and so on down to single cells, each waiting until they fill a batch.
    let mut waiting = [BATCH, 2 * NARROWEST, NARROWEST, 1].map(|length| (length, Vec::new()));
    for mut equal in cells.chunk_by(|a, b| (a.layer, a.shape) == (b.layer, b.shape)) {
        for (length, runs) in &mut waiting {
            let (whole, rest) = equal.split_at(equal.len() / *length * *length);
            runs.extend_from_slice(whole);
            ordered.extend(runs.drain(..runs.len() / BATCH * BATCH));
            equal = rest;
        }
    }
    ordered.as_chunks_mut::<BATCH>().0.sort_by_key(|batch| batch[0].number);
    ordered.extend(waiting.into_iter().flat_map(|(_, runs)| runs));
    ordered
}

/// By cell, one bit for each side that is an outflow.
type Outflows = HashMap<u32, u8>;

/// Groups this rank's cells, and lists their distinct shapes.
pub fn group(domain: &Domain, own: &[u32], regions: &[u8], outflow: &Outflows) -> (Vec<CellBatch>, Vec<Geometry>) {
    let (mut shapes, mut known) = (Vec::new(), HashMap::new());
    let layered = domain.grid.as_ref().filter(|grid| grid.repeats().iter().all(|repeat| repeat.axis != 1));
    let describe = |(&cell, number): (&u32, u32)| {
        let geometry = domain.shape(cell as usize);
        let shape = *known.entry(geometry.bits()).or_insert_with(|| {
            shapes.push(geometry);
            shapes.len() as u32 - 1
        });
        Cell { layer: layered.map_or(0, |grid| grid.box_of(cell as usize)[1]), shape, number }
    };
    let batch = |real: &[Cell]| {
        let lanes: Row<Cell> = std::array::from_fn(|lane| real[lane.min(real.len() - 1)]);
        let cells = lanes.map(|cell| own[cell.number as usize]);
        CellBatch {
            cells,
            real: real.len(),
            shapes: lanes.map(|cell| cell.shape),
            origins: cells.map(|cell| domain.mesh.corners(cell as usize)[0]),
            outflow: cells.map(|cell| outflow.get(&cell).copied().unwrap_or(0)),
            regions: cells.map(|cell| regions[cell as usize]),
        }
    };
    let ordered = in_runs(own.iter().zip(0..).map(describe).collect());
    (ordered.chunks(BATCH).map(batch).collect(), shapes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nine_cells_of_a_shape_fill_a_pack_of_eight() {
        let cells: Vec<Cell> = (0..9 * 24).map(|number| Cell { layer: 0, shape: number % 24, number }).collect();
        let mut ordered = in_runs(cells.clone());
        let pure = ordered.chunks(8).filter(|pack| pack.iter().all(|cell| cell.shape == pack[0].shape)).count();
        assert_eq!(pure, 24);
        ordered.sort_by_key(|cell| cell.number);
        assert!(ordered == cells);
    }
}
