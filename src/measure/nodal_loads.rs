//! The continuous pressure, and the shear stress and the heat flux on the walls, as averages at the nodes.

use super::boundary_fluxes::BoundaryFluxes;
use super::face_flux::{Flux, FluxValues, HEAT};
use super::nodal_averages::{PressureProjection, SumsAtNodes};
use super::pressure::Pressure;
use crate::mesh::{Sectors, dot, moved, norm};
use crate::space::{BATCH, Space};

/// Of a node's sums, which begin with the walls' flux: the walls' area, the pressure, and the number of cells.
const AREA: usize = 4;
const PRESSURE: usize = 5;
const CELLS: usize = 6;

pub struct NodalLoads {
    sums: SumsAtNodes<7>,
    pressures: PressureProjection,
    on_walls: FluxValues,
}

impl NodalLoads {
    pub fn new(space: &Space, sectors: &Sectors) -> Self {
        let element = &space.element;
        Self {
            sums: SumsAtNodes::new(space, sectors),
            pressures: PressureProjection::new(element),
            on_walls: FluxValues::new(element, |side| element.on_face(side).map(|node| element.nodes[node]).collect()),
        }
    }

    /// Without `fluxes`, the walls bear nothing.
    pub fn take(&mut self, space: &Space, pressure: &Pressure, fluxes: Option<&BoundaryFluxes>) {
        self.sums.sum(|all| {
            for (number, cell) in space.own_cells().enumerate() {
                for (local, weights) in self.pressures.0.iter().enumerate() {
                    let sums = all.at_mut(number, local);
                    (sums[PRESSURE], sums[CELLS]) =
                        (sums[PRESSURE] + pressure.weighted(cell, weights), sums[CELLS] + 1.0);
                }
            }
            let faces = fluxes.into_iter().flat_map(|fluxes| fluxes.faces(space));
            for (side, face) in faces.filter(|(side, _)| side.patch.is_wall) {
                let normal = space.facet(side).normal;
                for (local, flux @ [x, y, z, _]) in space.element.on_face(side.side).zip(self.on_walls.of(side, face)) {
                    let [x, y, z] = moved([x, y, z], -dot([x, y, z], normal) / norm(normal).powi(2), normal);
                    let sums = all.at_mut(BATCH * side.batch + side.lane, local);
                    sums.iter_mut().zip([x, y, z, flux[HEAT], space.area(side)]).for_each(|(sum, term)| *sum += term);
                }
            }
        });
    }

    /// In a cell that has this place among the rank's, at the point of these `Basis::outer_values`.
    pub(super) fn pressure(&self, cell: usize, weights: &[f64]) -> f64 {
        let term = |(local, weight): (usize, &f64)| {
            weight * self.sums.at(cell, local)[PRESSURE] / self.sums.at(cell, local)[CELLS]
        };
        weights.iter().enumerate().map(term).sum()
    }

    /// At one of such a cell's outer nodes; zero off the walls.
    pub(super) fn on_wall(&self, cell: usize, local: usize) -> Flux {
        let sums = self.sums.at(cell, local);
        [0, 1, 2, HEAT].map(|c| if sums[AREA] > 0.0 { sums[c] / sums[AREA] } else { 0.0 })
    }
}
