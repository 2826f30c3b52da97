//! Snapshots in VTKHDF: one file for each time, and an index that ParaView opens as a series.
//!
//! Every polynomial piece is one Lagrange cell with points of its own, so the velocity, the pressure and the
//! vorticity are the exact finite element fields, jumps included.

use std::path::Path;

use hdf5::types::FixedAscii;
use hdf5::{Dataset, File};
use serde_json::json;

use super::durable::{self, Draft};
use super::folder::{Folder, SERIES, SNAPSHOTS};
use super::{h5, rows};
use crate::element::Element;
use crate::error::{Error, Result};
use crate::space::{CellReader, Field, Pressure, Space};

/// The arrays that have a value at each point, with their components.
const ARRAYS: [(&str, usize); 5] = [
    ("Points", 3),
    ("PointData/velocity", 3),
    ("PointData/pressure", 1),
    ("PointData/vorticity", 3),
    ("PointData/Q", 1),
];
const NUMBERS: usize = 11;

/// VTK's cell type, and its order of the points as reference coordinates times the degree.
fn lagrange_cell(element: &Element) -> (u8, &'static str) {
    match (element.dim, element.degree) {
        (2, 2) => (69, "000 200 020 100 110 010"),
        (2, _) => (69, "000 300 030 100 200 210 120 020 010 110"),
        (_, 2) => (71, "000 200 020 002 100 110 010 001 101 011"),
        _ => (71, "000 300 030 003 100 200 210 120 020 010 001 002 201 102 021 012 101 111 011 110"),
    }
}

struct Point {
    piece: usize,
    in_piece: [f64; 4],
    values: Vec<f64>,
    gradients: Vec<[f64; 3]>,
}

/// The points of all of a cell's pieces. VTK wants cells of positive volume, so a mirrored cell swaps two axes.
fn points(element: &Element, mirrored: bool) -> Vec<Point> {
    let point = |piece: usize, digits: &str| {
        let order = if mirrored { [1, 0, 2] } else { [0, 1, 2] };
        let [a, b, c] = order.map(|i| f64::from(digits.as_bytes()[i] - b'0') / element.degree as f64);
        let in_piece = [1.0 - a - b - c, a, b, c];
        let values = element.values(element.pieces[piece].position(in_piece));
        Point { piece, in_piece, values, gradients: element.gradients(piece, in_piece) }
    };
    (0..element.pieces.len())
        .flat_map(|piece| lagrange_cell(element).1.split(' ').map(move |digits| point(piece, digits)))
        .collect()
}

struct Writer {
    file: File,
    arrays: Vec<Dataset>,
    /// Connectivity, offsets and types.
    topology: [Dataset; 3],
}

impl Writer {
    fn create(path: &Path, space: &Space) -> Result<Self> {
        let cells = space.cells * space.element.pieces.len();
        let points = cells * space.element.upper.len();
        let file = h5::create(path)?;
        let root = file.create_group("VTKHDF")?;
        root.new_attr::<i64>().shape([2]).create("Version")?.write_raw(&[2, 0])?;
        h5::write_scalar(&root, "Type", FixedAscii::<16>::from_ascii("UnstructuredGrid").expect("sixteen letters"))?;
        for (name, count) in [("NumberOfPoints", points), ("NumberOfCells", cells), ("NumberOfConnectivityIds", points)]
        {
            root.new_dataset::<i64>().shape([1]).create(name)?.write_raw(&[count as i64])?;
        }
        root.create_group("PointData")?;
        let array = |&(name, width): &(&str, usize)| {
            root.new_dataset::<f64>().shape(&[points, width][..if width == 1 { 1 } else { 2 }]).create(name)
        };
        let arrays = ARRAYS.iter().map(array).collect::<hdf5::Result<_>>()?;
        let topology = [
            root.new_dataset::<i64>().shape([points]).create("Connectivity")?,
            root.new_dataset::<i64>().shape([cells + 1]).create("Offsets")?,
            root.new_dataset::<u8>().shape([cells]).create("Types")?,
        ];
        Ok(Self { file, arrays, topology })
    }

    fn append(&self, element: &Element, first_cell: usize, numbers: &[f64]) -> Result<()> {
        let (per_cell, first) = (element.upper.len(), first_cell * element.pieces.len());
        let (points, mut column) = (first * per_cell..first * per_cell + numbers.len() / NUMBERS, 0);
        for (dataset, (_, width)) in self.arrays.iter().zip(ARRAYS) {
            let values: Vec<f64> =
                numbers.chunks(NUMBERS).flat_map(|point| &point[column..column + width]).copied().collect();
            rows::write_at(dataset, points.start, &values)?;
            column += width;
        }
        let [connectivity, offsets, types] = &self.topology;
        let ids: Vec<i64> = (points.start as i64..=points.end as i64).collect();
        rows::write_at(connectivity, points.start, &ids[..points.len()])?;
        rows::write_at(offsets, first, &ids.iter().copied().step_by(per_cell).collect::<Vec<_>>())?;
        rows::write_at(types, first, &vec![lagrange_cell(element).0; points.len() / per_cell])
    }

    fn close(self) -> Result<()> {
        drop((self.arrays, self.topology));
        self.file.flush()?;
        Ok(self.file.close()?)
    }
}

/// Writes one step's snapshot, and the index of all up to it.
pub fn write(space: &Space, folder: &Folder, (step, dt): (u64, f64), u: &Field, pressure: &Pressure) -> Result<()> {
    let element = &space.element;
    let draft = space.comm.is_root().then(|| Draft::new(&folder.file(&Folder::snapshot(step))));
    let writer = draft.as_ref().map_or(Err(Error::other("only the first rank writes")), |draft| {
        std::fs::create_dir_all(folder.file(SNAPSHOTS))?;
        Writer::create(draft.path(), space)
    });
    let (points, mut reader) = ([false, true].map(|mirrored| points(element, mirrored)), CellReader::new(space, u));
    let row = |batch: usize, lane: usize, row: &mut [f64]| {
        let (cell, velocity) = (space.shape(batch, lane), reader.cell(batch, lane));
        for (numbers, point) in row.chunks_mut(NUMBERS).zip(&points[usize::from(cell.mirrored)]) {
            let g = velocity.gradient(cell, &point.gradients);
            numbers[..3].copy_from_slice(&space.position(
                batch,
                lane,
                element.pieces[point.piece].position(point.in_piece),
            ));
            numbers[3..6].copy_from_slice(&velocity.value(&point.values));
            numbers[6] = pressure.value(space, batch, lane, point.piece, point.in_piece);
            numbers[7..10].copy_from_slice(&[g[2][1] - g[1][2], g[0][2] - g[2][0], g[1][0] - g[0][1]]);
            numbers[10] = -(0..9).map(|n| g[n / 3][n % 3] * g[n % 3][n / 3]).sum::<f64>() / 2.0;
        }
    };
    let append =
        |first: usize, rows: &[f64]| writer.as_ref().map_or(Ok(()), |writer| writer.append(element, first, rows));
    let written = rows::stream(space, points[0].len() * NUMBERS, row, append);
    space.comm.on_root(|| {
        draft.expect("the first rank's").commit(written.and(writer).and_then(Writer::close), None)?;
        let steps = folder.snapshots().into_iter().filter(|&other| other <= step);
        let files: Vec<_> =
            steps.map(|step| json!({ "name": Folder::snapshot(step), "time": step as f64 * dt })).collect();
        durable::replace_json(&folder.file(SERIES), &json!({ "file-series-version": "1.0", "files": files }))
    })
}
