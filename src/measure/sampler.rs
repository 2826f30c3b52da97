//! Takes one sample of all statistics: of planes, of a cross-section and of shells, as far as a case has them.

use super::flow::Flow;
use super::layers::Layers;
use super::lines::Lines;
use super::planes::Planes;
use super::prisms::Prisms;
use super::recovery::Recovery;
use super::sample::{
    Batch, Moment, PER_LAYER, SCALAR_MOMENTS, SECTION_NAMES, SPECTRUM_QUANTITIES, SectionLayout, Slice, SpectrumLayout,
};
use super::scalar::InPlaceOfSpan;
use super::shells::Shells;
use crate::error::Result;
use crate::mesh::{Grid, Point, Section};
use crate::model::Measured;
use crate::parallel::profile::{self, Phase};
use crate::solver::Method;
use crate::space::{Field, Space};

/// What is sampled on the planes of a box.
struct OnPlanes {
    recovery: Recovery,
    planes: Planes,
    lines: Option<Lines>,
}

/// It begins by sampling nothing.
#[derive(Default)]
pub struct Sampler {
    on_planes: Option<OnPlanes>,
    layers: Option<Layers>,
    scalar: Option<InPlaceOfSpan>,
    prisms: Option<Prisms>,
    shells: Option<Shells>,
    pub heights: Vec<f64>,
    pub layout: SpectrumLayout,
    /// At each height, the first sample's mean of u, about which `uuu` and `uuuu` are taken; empty until then.
    pub datum: Vec<f64>,
    pub sample: Batch,
}

impl Sampler {
    /// Spectra need planes that are uniform and periodic.
    pub fn add_planes(
        &mut self,
        space: &Space,
        grid: &Grid,
        flow: &Flow,
        method: Method,
        spectra: &[f64],
    ) -> Result<()> {
        self.layout = if spectra.is_empty() { Default::default() } else { Lines::layout(grid, flow, spectra) };
        self.heights = Planes::heights(&grid.axes[flow.normal()]);
        let slots = spectra.len() * SPECTRUM_QUANTITIES.len();
        self.sample.moments = vec![0.0; self.heights.len() * Moment::COUNT];
        self.sample.spectra = [0, 1].map(|direction| vec![0.0; slots * self.layout.modes(direction)]);
        self.sample.spectrum_means = vec![0.0; slots];

        let recovery = Recovery::new(space, flow, method)?;
        let planes = Planes::new(space, grid, flow, &recovery);
        let lines = (!spectra.is_empty()).then(|| Lines::new(space, grid, flow, &recovery, self.layout.clone()));
        self.on_planes = Some(OnPlanes { recovery, planes, lines });
        Ok(())
    }

    /// `corners` gives those of any cell of the mesh, whose `period` is along the section's axis.
    pub fn add_section(
        &mut self,
        space: &Space,
        section: &Section,
        period: f64,
        corners: &dyn Fn(usize) -> [Point; 4],
    ) -> SectionLayout {
        let prisms = self.prisms.insert(Prisms::new(space, section, period, corners));
        self.sample.section = vec![0.0; prisms.layout.nodes.len() * SECTION_NAMES.len()];
        prisms.layout.clone()
    }

    /// The model's share of the planes' balances.
    pub fn add_model(&mut self, space: &Space, grid: &Grid, flow: &Flow) {
        self.layers = Some(Layers::new(space, grid, flow));
        self.sample.model = vec![0.0; grid.boxes()[flow.normal()] * PER_LAYER];
    }

    /// The scalar is sampled wherever the velocity is, so this comes after the planes and the section.
    pub fn add_scalar(&mut self, space: &Space, flow: &Flow) {
        self.scalar =
            self.on_planes.as_ref().map(|_| InPlaceOfSpan::new(space, flow.directions[2], self.heights.len()));
        self.sample.scalar = vec![0.0; self.heights.len() * SCALAR_MOMENTS];
        self.sample.section_scalar = vec![0.0; self.sample.section.len() / SECTION_NAMES.len() * SCALAR_MOMENTS];
    }

    pub fn wants_model(&self) -> bool {
        self.layers.is_some()
    }

    /// Returns the wavenumber of each shell.
    pub fn add_shells(&mut self, space: &Space, grid: &Grid) -> Vec<f64> {
        let shells = self.shells.insert(Shells::new(space, grid));
        self.sample.shells = vec![0.0; shells.wavenumbers.len()];
        shells.wavenumbers.clone()
    }

    /// Fills `sample` from one level, which stands for some `duration`.
    pub fn take(
        &mut self,
        space: &Space,
        time: f64,
        duration: f64,
        (u, scalar): (&Field, Option<&Field>),
        Measured { pressure, excess, .. }: &Measured,
    ) {
        let (_timer, sample) = (profile::time(Phase::Statistics), &mut self.sample);
        (sample.times, sample.samples, sample.duration) = ([time; 2], 1, duration);

        if let Some(prisms) = &self.prisms {
            prisms.sample(space, u, pressure, &mut sample.section);
        }
        if let Some((prisms, scalar)) = self.prisms.as_ref().zip(scalar) {
            prisms.sample_scalar(space, [u, scalar], &mut sample.section_scalar);
        }
        if let Some(shells) = &self.shells {
            shells.sample(space, u, &mut sample.shells);
        }

        let Some(OnPlanes { recovery, planes, lines }) = &mut self.on_planes else { return };
        recovery.project(space, u, pressure);
        if self.datum.is_empty() {
            planes.sample(space, u, recovery, &vec![0.0; self.heights.len()], &mut sample.moments);
            self.datum = sample.moments.chunks(Moment::COUNT).map(|moments| moments[Moment::U as usize]).collect();
        }
        planes.sample(space, u, recovery, &self.datum, &mut sample.moments);
        if let Some((layers, excess)) = self.layers.as_ref().zip(excess.as_ref()) {
            layers.sample(space, u, excess, &sample.moments, &mut sample.model);
        }
        if let Some((sampler, scalar)) = self.scalar.as_mut().zip(scalar) {
            sampler.sample(space, [u, scalar], planes, recovery, &self.datum, &mut sample.scalar);
        }
        if let Some(lines) = lines {
            lines.sample(space, u, recovery, sample);
        }
    }

    pub fn slice(&mut self, space: &Space, time: f64, u: &Field) -> Option<Slice> {
        let OnPlanes { recovery, lines, .. } = self.on_planes.as_mut()?;
        lines.as_mut()?.slice(space, time, u, recovery)
    }
}
