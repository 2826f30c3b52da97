//! The datasets of a VTKHDF file, and VTK's Lagrange cells.

use std::path::Path;

use hdf5::types::FixedAscii;

use crate::element::{Element, bernstein};
use crate::error::Result;
use crate::output::collective_write::{Skeleton, reserve};
use crate::output::h5;
use crate::space::Space;

/// The arrays that have a value at each point, with their components. The last is there only with a scalar.
pub const ARRAYS: [(&str, usize); 6] = [
    ("Points", 3),
    ("PointData/velocity", 3),
    ("PointData/pressure", 1),
    ("PointData/vorticity", 3),
    ("PointData/Q", 1),
    ("PointData/scalar", 1),
];

/// VTK's cell type, and its order of the points as reference coordinates times the degree.
pub fn lagrange_cell(element: &Element) -> (u8, &'static str) {
    match (element.dim, element.degree) {
        (2, 2) => (69, "000 200 020 100 110 010"),
        (2, _) => (69, "000 300 030 100 200 210 120 020 010 110"),
        (_, 2) => (71, "000 200 020 002 100 110 010 001 101 011"),
        _ => (71, "000 300 030 003 100 200 210 120 020 010 001 002 201 102 021 012 101 111 011 110"),
    }
}

/// The nodes of all of a cell's pieces in that order. VTK wants cells of positive volume, so a mirrored cell swaps two
/// axes.
pub fn connectivity(lattice: &Element, mirrored: bool) -> Vec<usize> {
    let coefficient = |digits: &str| {
        let order = if mirrored { [1, 0, 2] } else { [0, 1, 2] };
        let [a, b, c] = order.map(|i| usize::from(digits.as_bytes()[i] - b'0'));
        bernstein::position(&lattice.upper, [lattice.degree - a - b - c, a, b, c])
    };
    let order = || lagrange_cell(lattice).1.split(' ').map(coefficient);
    lattice.pieces.iter().flat_map(|piece| order().map(|coefficient| piece.entries[coefficient].node)).collect()
}

#[derive(Clone, Copy)]
pub struct Contents {
    pub points: usize,
    pub has_scalar: bool,
    pub has_eddy_viscosity: bool,
}

/// The numbers of the reserved datasets that follow those of `ARRAYS`.
pub struct Datasets {
    pub connectivity: usize,
    pub offsets: usize,
    pub types: usize,
    pub eddy_viscosity: Option<usize>,
}

impl Contents {
    pub fn arrays(self) -> usize {
        ARRAYS.len() - usize::from(!self.has_scalar)
    }

    pub fn datasets(self) -> Datasets {
        let [connectivity, offsets, types, last] = [0, 1, 2, 3].map(|later| self.arrays() + later);
        Datasets { connectivity, offsets, types, eddy_viscosity: self.has_eddy_viscosity.then_some(last) }
    }

    pub fn skeleton(self, path: &Path, space: &Space) -> Result<Skeleton> {
        let (points, cells) = (self.points, space.cells * space.element.pieces.len());
        let ids = cells * space.element.upper.len();
        std::fs::create_dir_all(path.with_file_name(""))?;
        let file = h5::create(path)?;
        let root = file.create_group("VTKHDF")?;
        root.new_attr::<i64>().shape([2]).create("Version")?.write_raw(&[1, 0])?;
        h5::write_scalar(&root, "Type", FixedAscii::<16>::from_ascii("UnstructuredGrid").expect("sixteen letters"))?;
        for (name, count) in [("NumberOfPoints", points), ("NumberOfCells", cells), ("NumberOfConnectivityIds", ids)] {
            root.new_dataset::<i64>().shape([1]).create(name)?.write_raw(&[count as i64])?;
        }

        let arrays = ARRAYS[..self.arrays()]
            .iter()
            .map(|&(name, width)| reserve::<f64>(&root, name, &[points, width][..if width == 1 { 1 } else { 2 }]));
        let topology = [
            reserve::<i64>(&root, "Connectivity", &[ids]),
            reserve::<i64>(&root, "Offsets", &[cells + 1]),
            reserve::<u8>(&root, "Types", &[cells]),
        ];
        let of_cells = self.has_eddy_viscosity.then(|| reserve::<f64>(&root, "CellData/eddy_viscosity", &[cells]));
        let offsets = arrays.chain(topology).chain(of_cells).map(|reserved| Ok(reserved?.1)).collect::<Result<_>>()?;
        Ok((file, offsets))
    }
}
