//! The Nusselt numbers of a layer between a hot and a cold wall: the heat that passes, over what conduction would pass.
//!
//! In a stationary flow they are all the same, so their gaps show what the mesh, the step
//! and the window leave over.

use super::boundaries::means;
use super::uncertainty::Estimate;
use super::window::Window;
use crate::measure::{Heating, LayerSample};
use crate::mesh::axis_of;

/// The name and the definition of each of `LayerNusselt::estimates`, for walls that are L apart and differ by d.
pub const NUSSELT_NUMBERS: [(&str, &str); 5] = [
    ("lower_wall", "its flux times L / (diffusivity d)"),
    ("upper_wall", "its flux times L / (diffusivity d)"),
    ("volume_flux", "1 + <v s> L / (diffusivity d), with v across the layer"),
    ("kinetic_dissipation", "1 + viscosity <grad u : grad u> L / (diffusivity d buoyancy)"),
    ("scalar_dissipation", "<grad s . grad s> (L / d)^2"),
];

pub struct LayerNusselt {
    /// The mean of the two walls'.
    pub nusselt: Estimate,
    /// None for one that does not hold in this flow.
    pub estimates: [Option<Estimate>; 5],
}

impl LayerNusselt {
    pub fn new(window: &Window, &Heating { diffusivity, has_eddy_viscosity, layer, .. }: &Heating) -> Option<Self> {
        let (layer, flow) = (layer?, &window.flow);
        let estimate = |of: &dyn Fn(LayerSample) -> f64| {
            window.of_batches(|batch| means(batch, &batch.layer).into_iter().map(of).collect()).estimate(|own| own[0])
        };
        let slope = estimate(&|own| (own.values[0] - own.values[1]) / layer.depth());
        let over_conduction = |flux: &dyn Fn(LayerSample) -> f64| estimate(flux).over(slope.scaled(diffusivity), 1);
        let with_conduction = |part: Estimate| Estimate { value: 1.0 + part.value, ..part };

        // Buoyancy must do all the work, and viscosity take it all.
        let is_balanced = flow.is_free_convection && !layer.has_model && axis_of(flow.buoyancy) == Some(layer.axis);
        let viscous = |own: LayerSample| flow.viscosity * own.velocity_gradient / flow.buoyancy[layer.axis];
        let estimates = [
            Some(over_conduction(&|own| own.fluxes[0])),
            Some(over_conduction(&|own| -own.fluxes[1])),
            (!has_eddy_viscosity).then(|| with_conduction(over_conduction(&|own| own.carried))),
            is_balanced.then(|| with_conduction(over_conduction(&viscous))),
            (layer.is_uniform && !has_eddy_viscosity).then(|| estimate(&|own| own.scalar_gradient).over(slope, 2)),
        ];
        let nusselt = over_conduction(&|own| (own.fluxes[0] - own.fluxes[1]) / 2.0);
        nusselt.value.is_finite().then_some(Self { nusselt, estimates })
    }
}
