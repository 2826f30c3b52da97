//! The unit cell of a mesh that repeats along one, two or three axes.

use super::domain::Domain;
use super::grid::{Grid, Repeat};
use super::simplices::Mesh;

impl Mesh {
    /// Only an extrusion is known to repeat.
    pub fn repeats(&self) -> Vec<Repeat> {
        let alike = self.extrusion.iter().filter(|extrusion| extrusion.is_alike);
        alike.map(|along| Repeat { axis: along.axis, count: along.layers }).filter(Repeat::is_short).collect()
    }
}

pub struct Tiling {
    pub repeats: Vec<Repeat>,
    /// A periodic mesh of its own.
    pub unit_cell: Domain,
    /// The whole, if it is a box.
    grid: Option<Grid>,
}

impl Tiling {
    pub fn of(domain: &Domain) -> Option<Self> {
        let (scales, layer) = (domain.scales.clone(), domain.mesh.extrusion.as_ref().map(|extrusion| &extrusion.layer));
        let (repeats, unit) = match &domain.grid {
            Some(grid) => {
                let unit = grid.unit_cell(grid.repeats().iter().map(|repeat| repeat.axis));
                (grid.repeats(), Domain { mesh: unit.mesh(), grid: Some(unit), scales })
            }
            None => (domain.mesh.repeats(), Domain { mesh: layer?.clone(), grid: None, scales }),
        };
        (!repeats.is_empty()).then(|| Self { repeats, unit_cell: unit, grid: domain.grid.clone() })
    }

    /// The number of unit cells along each of the repeats, padded with ones.
    pub fn counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|r| self.repeats.get(r).map_or(1, |repeat| repeat.count))
    }

    /// Which of the unit cell's cells a cell is, and its unit cell's number along each of the repeats.
    pub fn place(&self, cell: usize) -> (usize, [usize; 3]) {
        let Some((grid, unit)) = self.grid.as_ref().zip(self.unit_cell.grid.as_ref()) else {
            let cells = self.unit_cell.mesh.cells.len();
            return (cell % cells, [cell / cells, 0, 0]);
        };
        let (corner, sizes) = (grid.box_of(cell), unit.boxes());
        let within = unit.cells_of([0, 1, 2].map(|a| corner[a] % sizes[a]));
        let number = |r: usize| self.repeats.get(r).map_or(0, |repeat| corner[repeat.axis] / sizes[repeat.axis]);
        (within.start + cell % within.len(), [0, 1, 2].map(number))
    }
}
