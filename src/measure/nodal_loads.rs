//! The continuous pressure, and the shear stress and the heat flux on the walls, as averages at the nodes.

use itertools::Itertools;

use super::boundary_fluxes::BoundaryFluxes;
use super::face_flux::{Flux, FluxValues, HEAT};
use super::nodal_averages::{PressureProjection, SumsAtNodes};
use super::pressure::Pressure;
use crate::mesh::{Point, Sectors, cross, dot, moved, unit};
use crate::space::{BATCH, Side, Space};

/// Of a node's sums, which begin with the walls' flux: the walls' area, the pressure, and the number of cells.
const AREA: usize = 4;
const PRESSURE: usize = 5;
const CELLS: usize = 6;
/// The stress on a face that slants from the wall by 45° says nothing of the wall's, so 30° is the most that is undone.
const LEAST_COSINE: f64 = 0.866;

/// That of the wall above a point of a face, whose own is `flat`.
fn true_normal(space: &Space, side: &Side, at: [f64; 4], flat: Point) -> Point {
    let Some(gap) = &side.gap else { return flat };
    let on_wall = |at: [f64; 4]| moved(space.shape(side.batch, side.lane).position([0.0; 3], at), 1.0, gap.at(at));
    // The wall is quadratic, so central differences are exact.
    let tangent = |(v, w): (usize, usize)| {
        let along = |sign: f64| on_wall([0, 1, 2, 3].map(|c| at[c] + sign * (f64::from(c == v) - f64::from(c == w))));
        moved(along(1.0), -1.0, along(-1.0))
    };
    let mut tangents = (0..=space.element.dim).filter(|&v| v != side.side).tuple_windows().map(tangent);
    let [first, second] = [(); 2].map(|()| tangents.next().unwrap_or([0.0, 0.0, 1.0]));
    let normal = unit(cross(first, second));
    let cosine = dot(normal, flat);
    if cosine.abs() >= LEAST_COSINE { normal.map(|x| x * cosine.signum()) } else { flat }
}

/// The shear stress τ and the heat flux of a wall with the normal n, from the flux through a face that slants from it.
/// At a wall the viscous stress is τ n + n τ.
fn on_true_wall([x, y, z, heat]: Flux, flat: Point, normal: Point) -> Flux {
    let (shear, cosine) = (moved([x, y, z], -dot([x, y, z], flat), flat), dot(normal, flat));
    let slant = moved(normal, -cosine, flat);
    let turned = dot(shear, slant) / (2.0 * cosine * cosine - 1.0);
    let [x, y, z] = moved(shear, turned, moved(slant, -cosine, flat));
    [x, y, z, heat].map(|flux| flux / cosine)
}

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
                let flat = unit(space.facet(side).normal);
                for (local, flux) in space.element.on_face(side.side).zip(self.on_walls.of(side, face)) {
                    let normal = true_normal(space, side, space.element.nodes[local], flat);
                    let terms = on_true_wall(flux, flat, normal).into_iter().chain([space.area(side)]);
                    let sums = all.at_mut(BATCH * side.batch + side.lane, local);
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]
        #[test]
        fn a_slanting_face_gives_back_the_stress_of_its_wall(tilt in [-0.3..0.3, -0.3..0.3], p in -9.0..9.0_f64) {
            let (normal, stress, flat) = ([0.0, 0.0, 1.0], [1.0, -2.0, 0.0], unit([tilt[0], tilt[1], 1.0]));
            let [x, y, z] = moved(moved(flat.map(|x| -p * x), flat[2], stress), dot(stress, flat), normal);
            let found = on_true_wall([x, y, z, 3.0 * flat[2]], flat, normal);
            prop_assert!(found.iter().zip([1.0, -2.0, 0.0, 3.0]).all(|(a, b)| (a - b).abs() < 1e-12));
        }
    }
}
