//! Snapshots in VTKHDF: one file for each time.
//!
//! Every polynomial piece is one Lagrange cell with points of its own, so the velocity, the pressure and the
//! vorticity are the exact finite element fields, jumps included.

use std::path::Path;

use bytemuck::{Pod, Zeroable};
use hdf5::types::FixedAscii;

use super::collective_write::{CollectiveFile, Skeleton, reserve};
use super::folder::Folder;
use super::h5;
use crate::element::{Element, MAX_LOWER, MAX_NODES, MAX_PIECES, bernstein};
use crate::error::Result;
use crate::measure::Pressure;
use crate::mesh::{Geometry, Point};
use crate::parallel::Distribution;
use crate::space::{CellReader, CellVelocity, Space};
use crate::stepping::Fields;

/// The arrays that have a value at each point, with their components. The last is there only with a scalar.
const ARRAYS: [(&str, usize); 6] = [
    ("Points", 3),
    ("PointData/velocity", 3),
    ("PointData/pressure", 1),
    ("PointData/vorticity", 3),
    ("PointData/Q", 1),
    ("PointData/scalar", 1),
];
/// The cells that a rank evaluates and writes at a time: 8 MB.
const BLOCK: usize = 1024;

/// VTK's cell type, and its order of the points as reference coordinates times the degree.
fn lagrange_cell(element: &Element) -> (u8, &'static str) {
    match (element.dim, element.degree) {
        (2, 2) => (69, "000 200 020 100 110 010"),
        (2, _) => (69, "000 300 030 100 200 210 120 020 010 110"),
        (_, 2) => (71, "000 200 020 002 100 110 010 001 101 011"),
        _ => (71, "000 300 030 003 100 200 210 120 020 010 001 002 201 102 021 012 101 111 011 110"),
    }
}

/// A point of a Lagrange cell, in the reference cell.
struct LagrangePoint {
    piece: usize,
    in_cell: [f64; 4],
    /// Of the velocity's basis, which is the scalar's too.
    values: Vec<f64>,
    gradients: Vec<[f64; 3]>,
    /// Of the pressure's basis on the piece.
    pressure_values: Vec<f64>,
}

/// The points of all of a cell's pieces. VTK wants cells of positive volume, so a mirrored cell swaps two axes.
fn points(element: &Element, mirrored: bool) -> Vec<LagrangePoint> {
    let point = |piece: usize, digits: &str| {
        let order = if mirrored { [1, 0, 2] } else { [0, 1, 2] };
        let [a, b, c] = order.map(|i| f64::from(digits.as_bytes()[i] - b'0') / element.degree as f64);
        let in_piece = [1.0 - a - b - c, a, b, c];
        let in_cell = element.pieces[piece].position(in_piece);
        LagrangePoint {
            piece,
            in_cell,
            values: element.values(in_cell),
            gradients: element.gradients(piece, in_piece),
            pressure_values: element.lower.iter().map(|&index| bernstein::value(index, in_piece)).collect(),
        }
    };
    (0..element.pieces.len())
        .flat_map(|piece| lagrange_cell(element).1.split(' ').map(move |digits| point(piece, digits)))
        .collect()
}

/// All that a cell's points follow from. It travels in their place, being a sixth of their size.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Cell {
    number: usize,
    origin: Point,
    edges: [Point; 3],
    velocity: CellVelocity,
    scalar: [f64; MAX_NODES],
    /// `[piece][coefficient]`.
    pressure: [[f64; MAX_LOWER]; MAX_PIECES],
}

/// This rank's even share of the mesh's cells, in their order.
fn share_of_cells(space: &Space, (u, scalar): Fields, pressure: &Pressure) -> Vec<Cell> {
    let shares = Distribution { items: space.cells, ranks: space.comm.size };
    let (mut reader, mut scalars) = (CellReader::new(space, u), scalar.map(|scalar| CellReader::new(space, scalar)));
    let mut outgoing = vec![Vec::new(); space.comm.size];
    for (batch, lane) in space.own_cells() {
        let mut cell = Cell {
            number: space.cell_number(batch, lane),
            origin: space.batches[batch].origins[lane],
            edges: space.shape(batch, lane).edges,
            velocity: *reader.cell(batch, lane),
            ..Zeroable::zeroed()
        };
        if let Some(reader) = &mut scalars {
            cell.scalar = reader.cell(batch, lane).coefficients().map(|node| node[0]);
        }
        for (piece, values) in cell.pressure.iter_mut().enumerate().take(space.element.pieces.len()) {
            values.iter_mut().zip(pressure.on_piece(batch, piece)).for_each(|(value, row)| *value = row[lane]);
        }
        outgoing[shares.owner(cell.number)].push(cell);
    }

    let mut cells: Vec<Cell> = space.comm.all_to_all(outgoing).into_iter().flatten().collect();
    cells.sort_unstable_by_key(|cell| cell.number);
    cells
}

fn combine(basis: &[f64], coefficients: &[f64]) -> f64 {
    basis.iter().zip(coefficients).map(|(value, coefficient)| value * coefficient).sum()
}

/// Each of `ARRAYS` for some cells. `points` are those of a plain cell and of a mirrored one.
fn evaluate(element: &Element, points: &[Vec<LagrangePoint>; 2], cells: &[Cell]) -> [Vec<f64>; ARRAYS.len()] {
    let mut arrays = ARRAYS.map(|(_, width)| Vec::with_capacity(cells.len() * points[0].len() * width));
    let [positions, velocities, pressures, vorticities, invariants, scalars] = &mut arrays;
    for cell in cells {
        let shape = Geometry::new(element.dim, cell.edges);
        for LagrangePoint { piece, in_cell, values, gradients, pressure_values } in &points[usize::from(shape.mirrored)]
        {
            positions.extend(shape.position(cell.origin, *in_cell));
            velocities.extend(cell.velocity.value(values));
            pressures.push(combine(pressure_values, &cell.pressure[*piece]));
            scalars.push(combine(values, &cell.scalar));

            let g = cell.velocity.gradient(&shape, gradients);
            vorticities.extend([g[2][1] - g[1][2], g[0][2] - g[2][0], g[1][0] - g[0][1]]);
            invariants.push(-(0..9).map(|n| g[n / 3][n % 3] * g[n % 3][n / 3]).sum::<f64>() / 2.0);
        }
    }
    arrays
}

/// Reserves the first `arrays` of `ARRAYS`, and then the connectivity, the offsets and the types of the cells.
fn skeleton(path: &Path, space: &Space, arrays: usize) -> Result<Skeleton> {
    let cells = space.cells * space.element.pieces.len();
    let points = cells * space.element.upper.len();
    std::fs::create_dir_all(path.with_file_name(""))?;
    let file = h5::create(path)?;
    let root = file.create_group("VTKHDF")?;
    root.new_attr::<i64>().shape([2]).create("Version")?.write_raw(&[1, 0])?;
    h5::write_scalar(&root, "Type", FixedAscii::<16>::from_ascii("UnstructuredGrid").expect("sixteen letters"))?;
    for (name, count) in [("NumberOfPoints", points), ("NumberOfCells", cells), ("NumberOfConnectivityIds", points)] {
        root.new_dataset::<i64>().shape([1]).create(name)?.write_raw(&[count as i64])?;
    }
    root.create_group("PointData")?;

    let arrays = ARRAYS[..arrays]
        .iter()
        .map(|&(name, width)| reserve::<f64>(&root, name, &[points, width][..if width == 1 { 1 } else { 2 }]));
    let topology = [
        reserve::<i64>(&root, "Connectivity", &[points]),
        reserve::<i64>(&root, "Offsets", &[cells + 1]),
        reserve::<u8>(&root, "Types", &[cells]),
    ];
    let offsets = arrays.chain(topology).map(|reserved| Ok(reserved?.1)).collect::<Result<_>>()?;
    Ok((file, offsets))
}

/// Writes one step's snapshot.
pub fn write(space: &Space, folder: &Folder, step: u64, fields: Fields, pressure: &Pressure) -> Result<()> {
    let (element, cells) = (&space.element, share_of_cells(space, fields, pressure));
    let arrays = ARRAYS.len() - usize::from(fields.1.is_none());
    let mut file = CollectiveFile::create(space.comm, &folder.file(&Folder::snapshot(step)), |path| {
        skeleton(path, space, arrays)
    })?;

    let (points, per_piece) = ([false, true].map(|mirrored| points(element, mirrored)), element.upper.len());
    let [connectivity, offsets, types] = [arrays, arrays + 1, arrays + 2];
    for block in cells.chunks(BLOCK) {
        let [first, count] = [block[0].number, block.len()].map(|cells| cells * element.pieces.len());
        for (dataset, values) in evaluate(element, &points, block)[..arrays].iter().enumerate() {
            file.write(dataset, first * per_piece * ARRAYS[dataset].1, values);
        }

        let ids: Vec<i64> = (first * per_piece..(first + count) * per_piece).map(|id| id as i64).collect();
        // The first offset is zero, as is all that no rank writes.
        let ends: Vec<i64> = ids.iter().step_by(per_piece).map(|id| id + per_piece as i64).collect();
        file.write(connectivity, first * per_piece, &ids);
        file.write(offsets, first + 1, &ends);
        file.write(types, first, &vec![lagrange_cell(element).0; count]);
    }
    file.commit(None, |_| Ok(()))
}
