//! Every statistic of a record over one window of time.

use super::boundaries::{BoundaryMeans, Imbalances};
use super::budget::Budget;
use super::cross_section::SectionMeans;
use super::cube::Cube;
use super::curve::Curve;
use super::forces::ForceStatistics;
use super::friction::Friction;
use super::profiles::{Profiles, UV};
use super::record::Record;
use super::scalar::ScalarMeans;
use super::separation::WallLine;
use super::spectra::Spectra;
use super::time_resolution::Unresolved;
use super::uncertainty::Estimate;
use super::window::{Span, Window};
use crate::error::Result;
use crate::measure::{FlowKind, Moment};
use crate::mesh::{cross, dot};

pub struct Derived<'a> {
    pub window: Window<'a>,
    pub profiles: Profiles,
    pub friction: Friction,
    pub budget: Budget,
    /// Along x and z.
    pub spectra: [Option<Spectra>; 2],
    pub section: Option<SectionMeans<'a>>,
    pub cube: Option<Cube<'a>>,
    pub scalar: Option<ScalarMeans>,
    pub boundaries: Vec<BoundaryMeans>,
    pub imbalances: Imbalances,
    pub forces: Vec<ForceStatistics>,
    pub wall_lines: Vec<WallLine>,
}

impl<'a> Derived<'a> {
    pub fn new(record: &'a Record, span: Span) -> Result<Self> {
        let window = Window::new(record, span)?;
        let (profiles, section, scalar) =
            (Profiles::new(&window), SectionMeans::new(&window), ScalarMeans::new(&window));
        Ok(Self {
            friction: Friction::new(&window, &profiles, section.as_ref()),
            budget: Budget::new(&window, &profiles, scalar.as_ref()),
            spectra: [0, 1].map(|direction| Spectra::new(&window, direction)),
            section,
            cube: Cube::new(&window),
            scalar,
            boundaries: BoundaryMeans::all(&window),
            imbalances: Imbalances::new(&window),
            forces: ForceStatistics::all(&window),
            wall_lines: WallLine::all(&window),
            profiles,
            window,
        })
    }

    pub fn nusselt(&self) -> Option<Estimate> {
        self.scalar.as_ref()?.nusselt()
    }

    /// Each of a layer's `NUSSELT_NUMBERS`, if there is a layer.
    pub fn nusselt_numbers(&self) -> Option<[Option<Estimate>; 5]> {
        Some(self.scalar.as_ref()?.layer.as_ref()?.estimates)
    }

    /// The mean bulk velocity and its target, if a control misses that by over a hundredth.
    pub fn missed_bulk(&self) -> Option<[f64; 2]> {
        let (flow, rows) = (&self.window.flow, self.window.rows(&self.window.record.history, "bulk_velocity"));
        let (target, mean) = (flow.bulk.filter(|bulk| bulk.is_normal())?, rows.iter().sum::<f64>() / rows.len() as f64);
        ((mean - target).abs() > 0.01 * target.abs().max(flow.relative_bulk()?.abs())).then_some([mean, target])
    }

    /// In a channel that rotates about its span: dU/dy over 2Ω, from the centre halfway to the wall at which rotation
    /// stirs the flow up.
    pub fn core_slope(&self) -> Option<Estimate> {
        let (window, flow) = (&self.window, &self.window.flow);
        let twice = 2.0 * dot(flow.rotation, cross(flow.directions[0], flow.directions[1]));
        let is_channel = flow.kind == FlowKind::Plane && flow.depth.is_some() && !flow.walls.contains(&None);
        (is_channel && !flow.is_free_convection && twice != 0.0 && !flow.veers() && self.has_profiles()).then(|| {
            let offset = -0.5 * (twice * self.friction.wall_stresses[0].value).signum();
            let heights = window.scaled_heights();
            let gap = window.batched(Moment::U).estimate(|u| {
                let curve = Curve::new(&heights, u);
                curve.at(1.0 + offset) - curve.at(1.0)
            });
            gap.scaled((offset * window.half_height() * twice).recip())
        })
    }

    /// Whether the planes were sampled, and so have the vorticity, the higher moments and the budget.
    pub fn has_planes(&self) -> bool {
        self.has_profiles() && !self.window.record.averages.from_section
    }

    pub fn has_profiles(&self) -> bool {
        !self.window.record.averages.lacks_profiles
    }

    /// The section of a duct that is not round. Across its planes the mean flow varies, so they have no true peaks.
    pub fn duct(&self) -> Option<&SectionMeans<'a>> {
        self.section.as_ref().filter(|_| self.window.flow.kind == FlowKind::Duct)
    }

    /// Where in the window the time step is most plainly too long, if anywhere.
    pub fn unresolved(&self) -> Option<Unresolved> {
        let (steps, [from, to]) = (self.window.record.every_step(), self.window.total.times);
        let times = steps.get("time")?;
        Unresolved::find(steps, times.partition_point(|&time| time < from)..times.partition_point(|&time| time <= to))
    }

    /// Whether the velocity fluctuates by more than round-off.
    pub fn fluctuates(&self) -> bool {
        if let Some(duct) = self.duct() {
            // A steady flow varies along the axis within each cell, by the error of the mesh.
            return duct.peak_variances.iter().any(|variance| variance.value > 1e4 * self.noise());
        }
        self.profiles.stresses[..UV].iter().flat_map(|stress| &stress.values).any(|&variance| variance > self.noise())
    }

    /// The variance that cancellation alone can leave.
    pub(super) fn noise(&self) -> f64 {
        1e-10 * self.profiles.means[0].values.iter().fold(0.0, |largest, u| (u * u).max(largest))
    }

    /// At each height with spectra, their sum over the plane's variance, for u, v and w where these fluctuate.
    pub fn spectrum_over_variance(&self) -> Vec<[Option<f64>; 3]> {
        let Some(spectra) = self.spectra.iter().flatten().next() else { return Vec::new() };
        let ratio = |y: f64, energy: &[f64], component: usize| {
            let variance = Curve::new(self.window.heights(), &self.profiles.stresses[component].values).at(y);
            (variance > self.noise()).then(|| energy.iter().sum::<f64>() / variance)
        };
        let heights = self.window.record.averages.spectra.heights.iter().zip(&spectra.energies);
        heights.map(|(&y, energies)| std::array::from_fn(|c| ratio(y, &energies[c], c))).collect()
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::statistics::synthetic;

    #[test]
    fn spectra_sum_to_the_variances() {
        let record = synthetic::cosines();
        let ratios = Derived::new(&record, Span::default()).unwrap().spectrum_over_variance();
        assert_eq!(ratios.len(), 1);
        assert!(ratios[0].iter().all(|ratio| (ratio.unwrap() - 1.0).abs() < 1e-12));
    }
}
