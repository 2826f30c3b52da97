//! A mesh as copies of one unit of cells, along one, two or three axes.

use super::{Domain, Grid, Mesh};

/// A transform is a product with a table, whose size is the square of the line's. Longer lines stay within the unit.
const MOST_UNITS: usize = 2048;

/// An axis along which a mesh repeats, and how often.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repeat {
    pub axis: usize,
    pub count: usize,
}

impl Repeat {
    pub(super) fn is_short(&self) -> bool {
        self.count <= MOST_UNITS
    }
}

impl Mesh {
    /// Only an extrusion is known to repeat.
    pub fn repeats(&self) -> Vec<Repeat> {
        self.sweep
            .iter()
            .filter(|sweep| sweep.is_alike)
            .map(|sweep| Repeat { axis: sweep.axis, count: sweep.layers })
            .filter(Repeat::is_short)
            .collect()
    }
}

pub struct Pattern {
    pub repeats: Vec<Repeat>,
    /// A periodic mesh of its own.
    pub unit: Domain,
    /// The whole, if it is a box.
    grid: Option<Grid>,
}

impl Pattern {
    pub fn of(domain: &Domain) -> Option<Self> {
        let scales = domain.scales.clone();
        let (repeats, unit) = match &domain.grid {
            Some(grid) => {
                let unit = grid.unit(grid.repeats().iter().map(|repeat| repeat.axis));
                (grid.repeats(), Domain { mesh: unit.mesh(), grid: Some(unit), scales })
            }
            None => {
                (domain.mesh.repeats(), Domain { mesh: domain.mesh.sweep.as_ref()?.layer.clone(), grid: None, scales })
            }
        };
        (!repeats.is_empty()).then(|| Self { repeats, unit, grid: domain.grid.clone() })
    }

    /// The number of units along each of the repeats, padded with ones.
    pub fn counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|r| self.repeats.get(r).map_or(1, |repeat| repeat.count))
    }

    /// Which of the unit's cells a cell is, and its unit's number along each of the repeats.
    pub fn place(&self, cell: usize) -> (usize, [usize; 3]) {
        let Some((grid, unit)) = self.grid.as_ref().zip(self.unit.grid.as_ref()) else {
            let cells = self.unit.mesh.cells.len();
            return (cell % cells, [cell / cells, 0, 0]);
        };
        let (corner, sizes) = (grid.box_of(cell), unit.boxes());
        let within = unit.cells_of([0, 1, 2].map(|a| corner[a] % sizes[a]));
        let number = |r: usize| self.repeats.get(r).map_or(0, |repeat| corner[repeat.axis] / sizes[repeat.axis]);
        (within.start + cell % within.len(), [0, 1, 2].map(number))
    }
}
