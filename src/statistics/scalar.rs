//! A passive scalar's mean, variance and fluxes, and the Nusselt number.

use super::cross_section;
use super::uncertainty::Estimate;
use super::window::{self, Batched, Profile, Window};
use crate::measure::{Batch, Heating, Moment, SCALAR_MOMENTS, SectionMesh};

/// Places among `SCALAR_MOMENTS`. The fluxes are along u and v and, on a cross-section, w. A plane has the slope in
/// the place of that last one.
pub const MEAN: usize = 0;
pub const SQUARE: usize = 1;
pub const FIRST_FLUX: usize = 2;
pub const SLOPE: usize = 4;

/// A mean speed below this, in units of the diffusivity over the half height, is no weight for a bulk value.
const AT_REST: f64 = 1e-9;

/// The means over the heated walls.
pub struct HeatTransfer {
    /// The size of the flux, and the walls' value where it passes.
    pub flux: Estimate,
    pub value: f64,
    /// `2h · flux / (κ |bulk value − wall value|)`, with the bulk value weighted by the mean speed past the walls.
    pub nusselt: Estimate,
}

pub struct ScalarMeans {
    /// At each height: the mean, the variance, `⟨u′θ′⟩`, `⟨v′θ′⟩` and `dΘ/dy`.
    pub profiles: [Profile; SCALAR_MOMENTS],
    /// At each node of a cross-section: the same, but with the three fluxes along the mesh's axes.
    pub section: Option<[Profile; SCALAR_MOMENTS]>,
    pub diffusivity: f64,
    pub transfer: Option<HeatTransfer>,
}

/// One of `SCALAR_MOMENTS`, raw.
pub fn on_plane(batch: &Batch, height: usize, moment: usize) -> f64 {
    batch.scalar[height * SCALAR_MOMENTS + moment] / batch.samples as f64
}

pub fn on_section(batch: &Batch, node: usize, moment: usize) -> f64 {
    batch.section_scalar[node * SCALAR_MOMENTS + moment] / batch.samples as f64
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
    std::array::from_fn(|moment| window.listed(count, |batch, at| value(batch, at, moment)).profile())
}

/// Points on the heated walls.
struct HeatedWalls {
    lengths: Vec<f64>,
    slopes: Batched,
    /// The values there, and last the bulk value.
    values: Batched,
}

/// Weights for the bulk value, from the mean speeds.
fn by_speed(window: &Window, heating: &Heating, speeds: Vec<f64>) -> Vec<f64> {
    let moves = speeds.iter().any(|speed| speed.abs() * window.flow.half_height > AT_REST * heating.diffusivity);
    speeds.into_iter().map(|speed| if moves { speed.abs() } else { 1.0 }).collect()
}

impl HeatedWalls {
    fn of_planes(window: &Window, heating: &Heating) -> Self {
        let (y, drift) = (window.heights(), window.flow.wall_drift());
        let ends = [0, y.len() - 1].into_iter().zip(&heating.heated);
        let ends: Vec<usize> = ends.filter_map(|(end, heated)| heated.then_some(end)).collect();
        let speeds = by_speed(window, heating, window.mean(Moment::U).iter().map(|u| u - drift).collect());
        // By Simpson's rule, as the heights of a layer are evenly spaced.
        let integral = |f: &dyn Fn(usize) -> f64| {
            (2..y.len()).step_by(2).map(|i| (y[i] - y[i - 2]) * (f(i - 2) + 4.0 * f(i - 1) + f(i))).sum::<f64>()
        };
        let bulk = |batch: &Batch| integral(&|i| speeds[i] * on_plane(batch, i, MEAN)) / integral(&|i| speeds[i]);
        Self {
            lengths: vec![1.0; ends.len()],
            slopes: window.listed(ends.len(), |batch, end| on_plane(batch, ends[end], SLOPE)),
            values: window.listed(ends.len() + 1, |batch, end| {
                ends.get(end).map_or_else(|| bulk(batch), |&at| on_plane(batch, at, MEAN))
            }),
        }
    }

    fn of_section(window: &Window, heating: &Heating, mesh: &SectionMesh) -> Self {
        let heated = heating.heated.iter().flat_map(|&heated| [heated; 4]);
        let points = mesh.wall_points().into_iter().zip(heated);
        let points: Vec<_> = points.filter_map(|(point, heated)| heated.then_some(point)).collect();
        let speeds = (0..mesh.nodes.len()).map(|node| cross_section::average(&window.total, node, mesh.axis));
        let speeds = by_speed(window, heating, speeds.collect());
        let bulk = |batch: &Batch| {
            mesh.mean(|node| speeds[node] * on_section(batch, node, MEAN)) / mesh.mean(|node| speeds[node])
        };
        Self {
            lengths: points.iter().map(|point| point.length).collect(),
            slopes: window.listed(points.len(), |batch, at| points[at].slope(|node| on_section(batch, node, MEAN))),
            values: window.listed(points.len() + 1, |batch, at| {
                points
                    .get(at)
                    .map_or_else(|| bulk(batch), |point| point.stencil.value(|node| on_section(batch, node, MEAN)))
            }),
        }
    }

    fn transfer(&self, half_height: f64, diffusivity: f64) -> Option<HeatTransfer> {
        let (count, slopes, values) = (self.lengths.len(), self.slopes.profile().values, self.values.profile().values);
        let mean = |weights: &[f64], f: &dyn Fn(usize) -> f64| {
            (0..count).map(|i| weights[i] * f(i)).sum::<f64>() / weights.iter().sum::<f64>()
        };
        let shares: Vec<f64> = (0..count).map(|i| self.lengths[i] * slopes[i].abs()).collect();
        let slope = self.slopes.estimate(|own| mean(&self.lengths, &|i| own[i] * slopes[i].signum()));
        let gap = self
            .values
            .estimate(|own| mean(&shares, &|i| (own[i] - own[count]) * (values[i] - values[count]).signum()));
        let nusselt = slope.over(gap, 1).scaled(2.0 * half_height);
        let transfer = HeatTransfer { flux: slope.scaled(diffusivity), value: mean(&shares, &|i| values[i]), nusselt };
        (nusselt.value.is_finite() && diffusivity > 0.0).then_some(transfer)
    }
}

impl ScalarMeans {
    /// None without a scalar.
    pub fn new(window: &Window) -> Option<Self> {
        let (heating, mesh) = (window.flow.heating.as_ref()?, &window.record.averages.section);
        let has_section = !window.total.section_scalar.is_empty();
        let walls = if has_section {
            HeatedWalls::of_section(window, heating, mesh)
        } else {
            HeatedWalls::of_planes(window, heating)
        };
        let in_plane =
            |batch: &Batch, height, c: usize| Some(window::average(batch, height, *[Moment::U, Moment::V].get(c)?));
        let in_section = |batch: &Batch, node, c| Some(cross_section::average(batch, node, c));
        Some(Self {
            profiles: centred(window, window.heights().len(), on_plane, in_plane),
            section: has_section.then(|| centred(window, mesh.nodes.len(), on_section, in_section)),
            diffusivity: heating.diffusivity,
            transfer: walls.transfer(window.flow.half_height, heating.diffusivity),
        })
    }

    /// `κ dΘ/dy − ⟨v′θ′⟩` at each height.
    pub fn total_flux(&self) -> Vec<f64> {
        let [_, _, _, flux_v, slope] = &self.profiles;
        slope.values.iter().zip(&flux_v.values).map(|(slope, flux)| self.diffusivity * slope - flux).collect()
    }
}
