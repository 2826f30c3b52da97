//! Snapshots in VTKHDF: one file for each time.
//!
//! Every polynomial piece is one Lagrange cell, so the velocity and the scalar are the exact finite element fields.
//! Cells share their points, and so have the continuous pressure and gradient of `NodalAverages`.

mod layout;
mod points;

use bytemuck::{Pod, Zeroable};

use super::collective_write::CollectiveFile;
use super::folder::Folder;
use crate::element::{Element, Family, MAX_NODES};
use crate::error::Result;
use crate::measure::{Averaged, NodalAverages, Pressure};
use crate::mesh::Mesh;
use crate::operator::{EddyLaw, eddy_viscosities};
use crate::parallel::{Comm, Distribution};
use crate::space::{BATCH, CellReader, Space};
use crate::stepping::Fields;
use layout::{ARRAYS, Contents, Datasets};
use points::CellPoints;

/// The cells that a rank writes at a time. Their points and copies take about 5 MB.
const BLOCK: usize = 512;

/// A point, with the components of each of `ARRAYS`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PointRow {
    number: u64,
    values: [f64; 12],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct CellRow {
    number: u64,
    mirrored: u64,
    points: [u64; MAX_NODES],
    eddy_viscosity: f64,
}

/// A point of the reference cell, with the weights there of the element's coefficients and of the nodal averages.
struct Place {
    at: [f64; 4],
    values: Vec<f64>,
    weights: Vec<f64>,
}

pub struct Snapshots {
    averages: NodalAverages,
    places: Vec<Place>,
    /// Of each of this rank's cells, and of the whole mesh.
    points: Vec<CellPoints>,
    total_points: usize,
    /// The places of the Lagrange cells' points in turn, for a plain cell and for a mirrored one.
    connectivity: [Vec<usize>; 2],
}

/// The rows that all ranks have for this one, in order.
fn deliver<T: Pod>(comm: Comm, outgoing: Vec<Vec<T>>, number: fn(&T) -> u64) -> Vec<T> {
    let mut rows = comm.all_to_all(outgoing).concat();
    rows.sort_unstable_by_key(number);
    rows
}

impl Place {
    fn row(&self, space: &Space, cell: usize, readers: &mut [CellReader], averaged: &Averaged) -> [f64; 12] {
        let (batch, lane, (g, pressure)) = (cell / BATCH, cell % BATCH, averaged.at(cell, &self.weights));
        let mut fields = readers.iter_mut().map(|reader| reader.cell(batch, lane).value(&self.values));
        let ([x, y, z], [[u, v, w], [scalar, ..]]) =
            (space.position(batch, lane, self.at), [0; 2].map(|_| fields.next().unwrap_or_default()));
        let invariant = -(0..9).map(|n| g[n / 3][n % 3] * g[n % 3][n / 3]).sum::<f64>() / 2.0;
        [x, y, z, u, v, w, pressure, g[2][1] - g[1][2], g[0][2] - g[2][0], g[1][0] - g[0][1], invariant, scalar]
    }
}

impl Snapshots {
    pub fn new(space: &Space, mesh: &Mesh) -> Self {
        let (element, sectors) = (&space.element, mesh.sectors());
        // The mini element's bubble takes a cubic cell.
        let cubic = (element.family == Family::Mini).then(|| Element::new(Family::TaylorHood, 2, 3));
        let lattice = cubic.as_ref().unwrap_or(element);
        let averages = NodalAverages::new(space, |cell, node| sectors.side(cell, element.shared[node]));
        let place =
            |&at: &[f64; 4]| Place { at, weights: averages.weights(&element.values(at)), values: element.values(at) };
        let (points, total_points) = points::number(space, mesh, lattice, &sectors);
        Self {
            places: lattice.nodes.iter().map(place).collect(),
            averages,
            points,
            total_points,
            connectivity: [false, true].map(|mirrored| layout::connectivity(lattice, mirrored)),
        }
    }

    /// Writes one step's snapshot. Each rank writes an even share of the cells, one block in each round.
    pub fn write(
        &mut self,
        space: &Space,
        (folder, step): (&Folder, u64),
        (u, scalar): Fields,
        (pressure, law): (&Pressure, Option<EddyLaw>),
    ) -> Result<()> {
        let Self { averages, places, points, total_points, connectivity } = self;
        let (comm, viscosities) = (space.comm, law.map(|law| eddy_viscosities(space, law, u)));
        let contents =
            Contents { points: *total_points, has_scalar: scalar.is_some(), has_eddy_viscosity: law.is_some() };
        let mut file =
            CollectiveFile::create(comm, &folder.file(&Folder::snapshot(step)), |path| contents.skeleton(path, space))?;

        let shares = Distribution { items: space.cells, ranks: comm.size };
        let rounds = shares.of(0).len().div_ceil(BLOCK);
        let number = |cell: usize| space.cell_number(cell / BATCH, cell % BATCH);
        // Ranks begin at different blocks, or one whose cells lie alike in all shares would send them all at once.
        let round_of = |&cell: &usize| {
            let writer = shares.owner(number(cell));
            ((number(cell) - shares.of(writer).start) / BLOCK + writer) % rounds
        };
        let mut cells: Vec<usize> = (0..points.len()).collect();
        cells.sort_by_key(round_of);

        let (averaged, mut left) = (averages.average(space, u, pressure), cells.into_iter().peekable());
        let mut readers: Vec<_> = [u].into_iter().chain(scalar).map(|field| CellReader::new(space, field)).collect();
        for round in 0..rounds {
            let (mut point_rows, mut cell_rows) = (vec![Vec::new(); comm.size], vec![Vec::new(); comm.size]);
            while let Some(cell) = left.next_if(|cell| round_of(cell) == round) {
                let (CellPoints { numbers, owned }, writer) = (points[cell], shares.owner(number(cell)));
                for (node, place) in places.iter().enumerate().filter(|(node, _)| owned >> node & 1 == 1) {
                    let values = place.row(space, cell, &mut readers, &averaged);
                    point_rows[writer].push(PointRow { number: numbers[node], values });
                }
                cell_rows[writer].push(CellRow {
                    number: number(cell) as u64,
                    mirrored: space.shape(cell / BATCH, cell % BATCH).mirrored.into(),
                    points: numbers,
                    eddy_viscosity: viscosities.as_ref().map_or(0.0, |values| values.rows[cell / BATCH][cell % BATCH]),
                });
            }
            write_points(&mut file, contents, &deliver(comm, point_rows, |row| row.number));
            write_cells(
                &mut file,
                (contents, &space.element),
                connectivity,
                &deliver(comm, cell_rows, |row| row.number),
            );
        }
        file.commit(None, |_| Ok(()))
    }
}

fn write_points(file: &mut CollectiveFile, contents: Contents, rows: &[PointRow]) {
    let (first, mut column) = (rows.first().map_or(0, |row| row.number as usize), 0);
    for (dataset, &(_, width)) in ARRAYS[..contents.arrays()].iter().enumerate() {
        let values: Vec<f64> = rows.iter().flat_map(|row| &row.values[column..][..width]).copied().collect();
        file.write(dataset, first * width, &values);
        column += width;
    }
}

fn write_cells(
    file: &mut CollectiveFile,
    (contents, element): (Contents, &Element),
    orders: &[Vec<usize>; 2],
    rows: &[CellRow],
) {
    let (Datasets { connectivity, offsets, types, eddy_viscosity }, pieces) =
        (contents.datasets(), element.pieces.len());
    let [first, count] = [rows.first().map_or(0, |row| row.number as usize), rows.len()].map(|cells| cells * pieces);
    let ids: Vec<u64> =
        rows.iter().flat_map(|row| orders[row.mirrored as usize].iter().map(|&node| row.points[node])).collect();
    file.write(connectivity, first * element.upper.len(), &ids);
    // The first offset is zero, as is all that no rank writes.
    let ends: Vec<i64> = (first + 1..=first + count).map(|cells| (cells * element.upper.len()) as i64).collect();
    file.write(offsets, first + 1, &ends);
    file.write(types, first, &vec![layout::lagrange_cell(element).0; count]);
    if let Some(dataset) = eddy_viscosity {
        let values: Vec<f64> = rows.iter().flat_map(|row| std::iter::repeat_n(row.eddy_viscosity, pieces)).collect();
        file.write(dataset, first, &values);
    }
}
