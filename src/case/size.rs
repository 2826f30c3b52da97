//! How large a case is, worked out without building anything.

use super::Case;
use crate::element::Family;
use crate::error::{Error, Result};
use crate::parallel::profile;
use crate::solver::{Method, Precision, RESTART};
use crate::text::bytes;

/// The program, its libraries and MPI's buffers.
const BASE_BYTES: f64 = 30e6;
/// The macro mesh and the rank of each cell, which every rank holds during set-up.
const TOPOLOGY_BYTES: f64 = 40.0;
/// Fields of the reduced form beside the GMRES basis: time levels, weights, operands and the schemes' own.
const FIELDS: f64 = 22.0;

/// Counts are those of a mesh without a boundary, so a few per cent off.
pub struct Size {
    /// Velocity and pressure unknowns of the full spaces.
    pub unknowns: f64,
    /// Those that the solver iterates on.
    pub reduced: f64,
    /// On one rank, in bytes.
    pub memory: f64,
}

impl Size {
    /// Fails unless this machine can hold that many ranks, and this process one.
    pub fn fits(&self, ranks: usize) -> Result<()> {
        let (each, all) = (self.memory, ranks as f64 * self.memory);
        if let Some(available) = profile::machine_memory().filter(|&available| available < all) {
            return Err(Error::input(format!(
                "this case needs about {} of memory, and this machine has {} ({} for each of {ranks} ranks); use more \
                 machines or a coarser mesh",
                bytes(all),
                bytes(available),
                bytes(each),
            )));
        }
        match profile::process_limits().find(|limit| limit.used + each - BASE_BYTES > limit.bytes) {
            None => Ok(()),
            Some(limit) => Err(Error::input(format!(
                "this case needs about {} of memory for each rank, and `{}` allows a process {}, of which {} is taken \
                 already; raise that limit, or use more ranks or a coarser mesh",
                bytes(each),
                limit.command,
                bytes(limit.bytes),
                bytes(limit.used),
            ))),
        }
    }
}

impl Case {
    pub(crate) fn size(&self, ranks: usize) -> Size {
        let (element, dim) = (self.build_element(), self.source.dim() as f64);
        let cells = self.source.grid().map_or(self.source.cells() as f64, |grid| {
            grid.boxes().iter().map(|&n| n as f64).product::<f64>() * dim * (dim - 1.0)
        });
        // A box of side one holds `degree^dim` nodes of a continuous space.
        let nodes = |degree: usize| (degree as f64).powf(dim) / (dim * (dim - 1.0));
        let degree = self.element.degree;
        let velocities = nodes(degree) - f64::from(dim == 2.0 && degree == 3);
        let pressures = if element.family == Family::ScottVogelius { 0.0 } else { nodes((degree - 1).max(1)) };
        let cell_pressures = if pressures == 0.0 { element.pieces.len() * element.lower.len() } else { 0 };
        let shared = dim * velocities + pressures;

        let [coupled, plain] = self.model.kind.factors().map(|count| count as f64);
        let factor = |unknowns: f64| match self.solver.method {
            // For half the wavenumbers, a complex band that is as wide as a unit's layer and one more plane.
            Method::Fourier => {
                let grid = self.source.grid().expect("the Fourier solver has a box");
                let half = (grid.boxes()[0] / 2 + 1) as f64 / grid.boxes()[0] as f64;
                let share = if grid.is_symmetric_in_y() { 0.55 } else { 1.0 };
                // Mirror images along z share a factor if they lie on one rank.
                let waves = (grid.boxes()[0] / 2 + 1) * grid.boxes()[2] / 2;
                let mirrored = if grid.period_in_z() == 2 && waves >= 4 * ranks { 0.65 } else { 1.0 };
                16.0 * half * share * (5.6 * unknowns + 4.0) * unknowns * grid.period_in_z() as f64 * mirrored
            }
            // Nested dissection; the constants are rough fits to runs of up to a gigabyte.
            Method::Substructuring if dim == 3.0 => 8.0 * 6.4 * unknowns * unknowns * cells.cbrt(),
            Method::Substructuring => 8.0 * 2.5 * unknowns * unknowns * cells.log2(),
        };
        let own_matrices = if self.source.grid().is_some() { 0.0 } else { 24.0 * (element.nodes.len() as f64).powi(2) };
        let field = 24.0 * (velocities + pressures) + 8.0 * element.private() as f64;
        let precision = if self.solver.precision == Precision::Mixed { 0.5 } else { 1.0 };
        let solvers =
            (RESTART as f64 + 12.0 * (coupled - 1.0)) * field + coupled * factor(shared) + plain * factor(velocities);
        // The start is projected in double precision, before the solvers are made.
        let largest = f64::max(FIELDS * field + precision * solvers, 12.0 * field + factor(shared));
        let recovery = if self.outputs.statistics.is_some() { 5.0 * field + factor(velocities) } else { 0.0 };
        let per_cell = largest + recovery + 120.0 * element.nodes.len() as f64 + own_matrices;
        Size {
            unknowns: cells * (shared + dim * element.inner() as f64 + cell_pressures as f64),
            reduced: cells * (shared + element.private() as f64),
            memory: BASE_BYTES + cells * (TOPOLOGY_BYTES + per_cell / ranks as f64),
        }
    }
}
