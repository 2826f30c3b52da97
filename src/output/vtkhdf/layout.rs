//! The datasets of a VTKHDF file, and VTK's Lagrange cells.

use std::path::Path;

use hdf5::types::FixedAscii;

use crate::element::{Element, bernstein};
use crate::error::Result;
use crate::measure::Placement;
use crate::output::collective_write::{Skeleton, reserve};
use crate::output::h5;
use crate::space::{CellValues, Lattice, Space};

/// VTK's cell type, and its order of the points as reference coordinates times the degree.
pub fn lagrange_cell(element: &Element) -> (u8, &'static str) {
    match (element.dim, element.degree) {
        (2, 1) => (69, "000 100 010"),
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

pub struct Contents<'a> {
    /// Those that have a value at each point, with their components.
    pub arrays: &'a [(&'a str, usize)],
    pub of_cells: Option<(&'a str, &'a CellValues)>,
    /// Attributes of the file.
    pub figures: &'a [(&'a str, f64)],
    pub placement: &'a Placement,
}

/// The numbers of the reserved datasets that follow those of the points.
pub struct Datasets {
    pub connectivity: usize,
    pub offsets: usize,
    pub types: usize,
    pub of_cells: Option<usize>,
}

impl Contents<'_> {
    /// Of the points' places, and of each array.
    pub(super) fn widths(&self) -> impl Iterator<Item = usize> {
        [3].into_iter().chain(self.arrays.iter().map(|array| array.1))
    }

    pub(super) fn datasets(&self) -> Datasets {
        let [connectivity, offsets, types, last] = [0, 1, 2, 3].map(|later| self.widths().count() + later);
        Datasets { connectivity, offsets, types, of_cells: self.of_cells.map(|_| last) }
    }

    pub(super) fn skeleton(&self, path: &Path, space: &Space, lattice: &Lattice) -> Result<Skeleton> {
        let (points, cells) = (lattice.total, space.cells * lattice.element.pieces.len());
        let ids = cells * lattice.element.upper.len();
        std::fs::create_dir_all(path.with_file_name(""))?;
        let file = h5::create(path)?;
        self.figures.iter().try_for_each(|&(name, figure)| h5::write_scalar(&file, name, figure))?;
        h5::write_text(&file, "placement", &serde_json::json!(self.placement).to_string())?;
        let root = file.create_group("VTKHDF")?;
        root.new_attr::<i64>().shape([2]).create("Version")?.write_raw(&[1, 0])?;
        h5::write_scalar(&root, "Type", FixedAscii::<16>::from_ascii("UnstructuredGrid").expect("sixteen letters"))?;
        for (name, count) in [("NumberOfPoints", points), ("NumberOfCells", cells), ("NumberOfConnectivityIds", ids)] {
            root.new_dataset::<i64>().shape([1]).create(name)?.write_raw(&[count as i64])?;
        }

        let names =
            ["Points".to_owned()].into_iter().chain(self.arrays.iter().map(|array| format!("PointData/{}", array.0)));
        let arrays = names
            .zip(self.widths())
            .map(|(name, width)| reserve::<f64>(&root, &name, &[points, width][..if width == 1 { 1 } else { 2 }]));
        let topology = [
            reserve::<i64>(&root, "Connectivity", &[ids]),
            reserve::<i64>(&root, "Offsets", &[cells + 1]),
            reserve::<u8>(&root, "Types", &[cells]),
        ];
        let of_cells = self.of_cells.map(|(name, _)| reserve::<f64>(&root, &format!("CellData/{name}"), &[cells]));
        let offsets = arrays.chain(topology).chain(of_cells).map(|reserved| Ok(reserved?.1)).collect::<Result<_>>()?;
        Ok((file, offsets))
    }
}
