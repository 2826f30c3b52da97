//! The scalar's mean, variance and fluxes.

use super::cross_section;
use super::heat_transfer::HeatTransfer;
use super::nusselt::LayerNusselt;
use super::scalar_moments::{FIRST_FLUX, MEAN, SQUARE, on_plane, on_section};
use super::uncertainty::Estimate;
use super::window::{self, Profile, Window};
use crate::measure::{Batch, Moment, SCALAR_MOMENTS};

pub struct ScalarMeans {
    /// At each height: the mean, the variance, `⟨u′θ′⟩`, `⟨v′θ′⟩` and `dΘ/dy`.
    pub profiles: [Profile; SCALAR_MOMENTS],
    /// At each node of a cross-section: the same, but with the three fluxes along the mesh's axes.
    pub section: Option<[Profile; SCALAR_MOMENTS]>,
    pub diffusivity: f64,
    pub transfer: Option<HeatTransfer>,
    pub layer: Option<LayerNusselt>,
    /// At each position along a developing flow.
    pub local: Vec<(f64, HeatTransfer)>,
}

/// The moments at `count` places, with the products centred on the window's means. `velocity` gives a component's mean
/// at a place, or None if the scalar's product with it is not among the moments.
fn centred(
    window: &Window,
    count: usize,
    raw: fn(&Batch, usize, usize) -> f64,
    velocity: impl Fn(&Batch, usize, usize) -> Option<f64>,
) -> [Profile; SCALAR_MOMENTS] {
    let value = |batch: &Batch, at: usize, moment: usize| {
        let mean = |batch| raw(batch, at, MEAN);
        // The mean of what the scalar is multiplied by.
        let factor = |batch| match moment {
            MEAN => None,
            SQUARE => Some(mean(batch)),
            _ => velocity(batch, at, moment - FIRST_FLUX),
        };
        let Some((own, overall)) = factor(batch).zip(factor(&window.total)) else { return raw(batch, at, moment) };
        raw(batch, at, moment) - overall * mean(batch) - (own - overall) * mean(&window.total)
    };
    let mut profiles: [Profile; SCALAR_MOMENTS] =
        std::array::from_fn(|moment| window.listed(count, |batch, at| value(batch, at, moment)).profile());
    profiles[MEAN].values.iter_mut().for_each(|value| *value += window.record.averages.scalar_datum);
    profiles
}

impl ScalarMeans {
    /// None without a scalar.
    pub fn new(window: &Window) -> Option<Self> {
        let (heating, mesh) = (window.flow.heating.as_ref()?, &window.record.averages.section);
        let has_section = !window.total.section_scalar.is_empty();
        let local = HeatTransfer::local(window, heating);
        let in_plane =
            |batch: &Batch, height, c: usize| Some(window::average(batch, height, *[Moment::U, Moment::V].get(c)?));
        let in_section = |batch: &Batch, node, c| Some(cross_section::average(batch, node, c));
        Some(Self {
            profiles: centred(window, window.heights().len(), on_plane, in_plane),
            section: has_section.then(|| centred(window, mesh.nodes.len(), on_section, in_section)),
            diffusivity: heating.diffusivity,
            transfer: HeatTransfer::developed(window, heating).or_else(|| HeatTransfer::along(&local)),
            layer: LayerNusselt::new(window, heating),
            local,
        })
    }

    /// That of a layer, or else of a stream past heated walls. Along a developing flow it is the mean.
    pub fn nusselt(&self) -> Option<Estimate> {
        self.layer.as_ref().map(|layer| layer.nusselt).or(self.transfer.map(|transfer| transfer.nusselt))
    }

    /// `κ dΘ/dy − ⟨v′θ′⟩` at each height.
    pub fn total_flux(&self) -> Vec<f64> {
        let [_, _, _, flux_v, slope] = &self.profiles;
        slope.values.iter().zip(&flux_v.values).map(|(slope, flux)| self.diffusivity * slope - flux).collect()
    }
}
