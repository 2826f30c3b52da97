//! VTKHDF files of Lagrange cells that share their points, written by all ranks in bounded memory.

mod layout;
mod read;

use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::collective_write::CollectiveFile;
use crate::element::{Element, MAX_NODES};
use crate::error::Result;
use crate::parallel::Distribution;
use crate::space::{BATCH, Lattice, Space};
use layout::Datasets;

pub use layout::Contents;
pub use read::LagrangeCells;

/// ParaView before 5.12 knows the format only by this ending.
pub const OLD_ENDING: &str = "hdf";
/// The cells that a rank writes at a time. Their points and copies take about 5 MB.
const BLOCK: usize = 512;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct CellRow {
    number: u64,
    mirrored: u64,
    points: [u64; MAX_NODES],
    value: f64,
}

/// Gives a file a link with the old ending. A file system without links still has the file itself.
pub fn link(file: &Path) {
    let _ = std::os::unix::fs::symlink(file.file_name().expect("a file"), file.with_extension(OLD_ENDING));
}

/// `values(cell, node, row)` appends the components of all arrays at a point of one of this rank's cells. Each rank
/// writes an even share of the cells, one block in each round.
pub fn write(
    space: &Space,
    path: &Path,
    (lattice, contents): (&Lattice, &Contents),
    mut values: impl FnMut(usize, usize, &mut Vec<f64>),
) -> Result<()> {
    let comm = space.comm;
    let mut file = CollectiveFile::create(comm, path, |path| contents.skeleton(path, space, lattice))?;
    let orders = [false, true].map(|mirrored| layout::connectivity(&lattice.element, mirrored));

    let shares = Distribution { items: space.cells, ranks: comm.size };
    let rounds = shares.of(0).len().div_ceil(BLOCK);
    let number = |cell: usize| space.cell_number(cell / BATCH, cell % BATCH);
    // Ranks begin at different blocks, or one whose cells lie alike in all shares would send them all at once.
    let round_of = |&cell: &usize| {
        let writer = shares.owner(number(cell));
        ((number(cell) - shares.of(writer).start) / BLOCK + writer) % rounds
    };
    let mut cells: Vec<usize> = (0..lattice.cells.len()).collect();
    cells.sort_by_key(round_of);

    let mut left = cells.into_iter().peekable();
    for round in 0..rounds {
        let (mut point_rows, mut cell_rows) = (vec![Vec::new(); comm.size], vec![Vec::new(); comm.size]);
        while let Some(cell) = left.next_if(|cell| round_of(cell) == round) {
            let (batch, lane, writer) = (cell / BATCH, cell % BATCH, shares.owner(number(cell)));
            for (node, point) in lattice.owned(cell) {
                point_rows[writer].push(point as f64);
                point_rows[writer].extend(space.position(batch, lane, lattice.element.nodes[node]));
                values(cell, node, &mut point_rows[writer]);
            }
            cell_rows[writer].push(CellRow {
                number: number(cell) as u64,
                mirrored: space.shape(batch, lane).mirrored.into(),
                points: lattice.cells[cell].numbers,
                value: contents.of_cells.map_or(0.0, |(_, values)| values.rows[batch][lane]),
            });
        }
        write_points(&mut file, contents, &comm.all_to_all(point_rows).concat());
        write_cells(&mut file, (contents, &lattice.element), &orders, comm.all_to_all(cell_rows).concat());
    }
    file.commit(None, |_| Ok(()))
}

/// Each row is a point's number, its place and its values.
fn write_points(file: &mut CollectiveFile, contents: &Contents, numbers: &[f64]) {
    let mut rows: Vec<&[f64]> = numbers.chunks(1 + contents.widths().sum::<usize>()).collect();
    rows.sort_unstable_by_key(|row| row[0] as u64);
    let (first, mut column) = (rows.first().map_or(0, |row| row[0] as usize), 1);
    for (dataset, width) in contents.widths().enumerate() {
        let values: Vec<f64> = rows.iter().flat_map(|row| &row[column..][..width]).copied().collect();
        file.write(dataset, first * width, &values);
        column += width;
    }
}

fn write_cells(
    file: &mut CollectiveFile,
    (contents, element): (&Contents, &Element),
    orders: &[Vec<usize>; 2],
    mut rows: Vec<CellRow>,
) {
    rows.sort_unstable_by_key(|row| row.number);
    let (Datasets { connectivity, offsets, types, of_cells }, pieces) = (contents.datasets(), element.pieces.len());
    let [first, count] = [rows.first().map_or(0, |row| row.number as usize), rows.len()].map(|cells| cells * pieces);
    let ids: Vec<u64> =
        rows.iter().flat_map(|row| orders[row.mirrored as usize].iter().map(|&node| row.points[node])).collect();
    file.write(connectivity, first * element.upper.len(), &ids);
    // The first offset is zero, as is all that no rank writes.
    let ends: Vec<i64> = (first + 1..=first + count).map(|cells| (cells * element.upper.len()) as i64).collect();
    file.write(offsets, first + 1, &ends);
    file.write(types, first, &vec![layout::lagrange_cell(element).0; count]);
    if let Some(dataset) = of_cells {
        let values: Vec<f64> = rows.iter().flat_map(|row| std::iter::repeat_n(row.value, pieces)).collect();
        file.write(dataset, first, &values);
    }
}
