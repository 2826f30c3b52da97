//! Snapshots: one VTKHDF file for each time.
//!
//! Every polynomial piece is one Lagrange cell, so the velocity and the scalar are the exact finite element fields.
//! Cells share their points, and so have the continuous pressure and gradient of `NodalAverages`.

use super::folder::Folder;
use super::vtkhdf::{self, Contents};
use crate::element::{Element, Family};
use crate::error::Result;
use crate::measure::{NodalAverages, Placement, Pressure};
use crate::mesh::Mesh;
use crate::operator::{EddyLaw, eddy_viscosities};
use crate::space::{BATCH, CellReader, Lattice, Space};
use crate::stepping::Fields;

/// With their components. The last is there only with a scalar.
const ARRAYS: [(&str, usize); 5] = [("velocity", 3), ("pressure", 1), ("vorticity", 3), ("Q", 1), ("scalar", 1)];

pub struct Snapshots {
    lattice: Lattice,
    averages: NodalAverages,
}

impl Snapshots {
    pub fn new(space: &Space, mesh: &Mesh) -> Self {
        // The mini element's bubble takes a cubic cell.
        let (element, sectors) = (&space.element, mesh.sectors());
        let family = if element.has_cell_pressure() { element.family } else { Family::TaylorHood };
        let lattice = Lattice::new(space, mesh, Element::new(family, element.dim, element.degree), &sectors);
        Self { lattice, averages: NodalAverages::new(space, &sectors) }
    }

    pub fn write(
        &mut self,
        space: &Space,
        (folder, step, placement): (&Folder, u64, &Placement),
        (u, scalar): Fields,
        (pressure, law): (&Pressure, Option<EddyLaw>),
    ) -> Result<()> {
        let (Self { lattice, averages }, viscosities) = (self, law.map(|law| eddy_viscosities(space, law, u)));
        let contents = Contents {
            arrays: &ARRAYS[..ARRAYS.len() - usize::from(scalar.is_none())],
            of_cells: viscosities.as_ref().map(|values| ("eddy_viscosity", values)),
            figures: &[],
            placement,
        };
        averages.average(space, u, pressure);
        let (mut velocity, mut scalar) = (CellReader::new(space, u), scalar.map(|field| CellReader::new(space, field)));
        vtkhdf::write(space, &folder.file(&Folder::snapshot(step)), (lattice, &contents), |cell, node, row| {
            let (g, pressure) = averages.at(cell, &lattice.outer_values[node]);
            let read = |reader: &mut CellReader| reader.cell(cell / BATCH, cell % BATCH).value(&lattice.values[node]);
            let invariant = -(0..9).map(|n| g[n / 3][n % 3] * g[n % 3][n / 3]).sum::<f64>() / 2.0;
            row.extend(read(&mut velocity));
            row.extend([pressure, g[2][1] - g[1][2], g[0][2] - g[2][0], g[1][0] - g[0][1], invariant]);
            row.extend(scalar.as_mut().map(|reader| read(reader)[0]));
        })
    }
}
