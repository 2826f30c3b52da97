//! Measurements of a buoyant scalar: its exchange of energy with the flow, and its way through a layer.

use super::balance::Passage;
use super::boundary_fluxes::BoundaryFluxes;
use super::face_flux::HEAT;
use super::flow_geometry::HeatedLayer;
use super::means::{gradient_square, products};
use crate::mesh::{Point, dot};
use crate::space::{Field, OnScalar, Space};

/// Measures the work `⟨θ b · u⟩` of buoyancy, and the potential energy `−⟨θ b · x⟩` that it draws on.
pub struct EnergyExchange {
    buoyancy: Point,
    /// `−b · x`, unless b has a part along a period.
    potential: Option<Field>,
}

impl EnergyExchange {
    pub fn new(space: &Space, buoyancy: Point, has_potential: bool) -> Self {
        let potential = || space.scalar_of(&space.interpolate(|x, _| [-dot(buoyancy, x), 0.0, 0.0]));
        Self { buoyancy, potential: has_potential.then(potential) }
    }

    pub fn of(&self, space: &Space, u: &Field, scalar: &Field) -> (f64, Option<f64>) {
        let Some(potential) = &self.potential else {
            return (dot(self.buoyancy, products(space, scalar, [u])[0]), None);
        };
        let [flux, [energy, ..]] = products(space, scalar, [u, potential]);
        (dot(self.buoyancy, flux), Some(energy))
    }
}

/// What each of a layer's Nusselt numbers is formed from.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct LayerSample {
    /// Means over the lower and the upper wall: of the flux into the fluid, and of the scalar.
    pub fluxes: [f64; 2],
    pub values: [f64; 2],
    /// Means over the volume: of the scalar times the velocity across the layer, of `∇u : ∇u` and of `∇θ · ∇θ`.
    pub carried: f64,
    pub velocity_gradient: f64,
    pub scalar_gradient: f64,
}

impl LayerSample {
    pub(super) fn new(space: &Space, layer: HeatedLayer, [u, scalar]: [&Field; 2], fluxes: &BoundaryFluxes) -> Self {
        let (mut walls, mut values) = ([Passage::default(); 2], [0.0; 2]);
        for (side, face) in fluxes.faces(space).filter(|(side, _)| side.patch.scalar != OnScalar::Insulated) {
            let (end, nodes) = (usize::from(space.facet(side).normal[layer.axis] > 0.0), space.nodes_of(side.batch));
            let coefficients =
                || space.element.on_face(side.side).map(|n| scalar.nodes()[nodes[n][side.lane] as usize]);
            values[end] += space.area(side) * coefficients().sum::<f64>() / coefficients().count() as f64;
            walls[end].add(space, side, face);
        }
        space.comm.sum_each(bytemuck::cast_slice_mut(&mut walls));
        space.comm.sum_each(&mut values);
        Self {
            fluxes: walls.map(|wall| wall.flux[HEAT] / wall.area),
            values: [0, 1].map(|end| values[end] / walls[end].area),
            carried: products(space, scalar, [u])[0][layer.axis],
            velocity_gradient: gradient_square(space, u),
            scalar_gradient: gradient_square(space, scalar),
        }
    }
}
