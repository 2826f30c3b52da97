//! Takes one sample of all statistics: of planes, of a cross-section and of shells, as far as a case has them.

use super::axial_averages::AxialAverages;
use super::flow_geometry::FlowGeometry;
use super::line_spectra::LineSpectra;
use super::model_stress::ModelStress;
use super::moments::{
    Batch, Moment, PER_LAYER, SCALAR_MOMENTS, SECTION_NAMES, SPECTRUM_QUANTITIES, SectionMesh, Slice, SpectrumGrid,
};
use super::plane_averages::PlaneAverages;
use super::recovery::Recovery;
use super::scalar::InPlaceOfSpan;
use super::shell_spectra::ShellSpectra;
use super::solved_step::Measured;
use crate::error::Result;
use crate::mesh::Grid;
use crate::parallel::profile::{self, Phase};
use crate::simd::dispatch;
use crate::solver::Method;
use crate::space::{Field, Space};
use crate::stepping::Fields;

/// What is sampled on the planes of a box.
struct OnPlanes {
    recovery: Recovery,
    planes: PlaneAverages,
    lines: Option<LineSpectra>,
}

/// It begins by sampling nothing.
#[derive(Default)]
pub struct Sampler {
    on_planes: Option<OnPlanes>,
    model_stress: Option<ModelStress>,
    scalar: Option<InPlaceOfSpan>,
    axial: Option<AxialAverages>,
    shells: Option<ShellSpectra>,
    pub heights: Vec<f64>,
    pub spectrum_grid: SpectrumGrid,
    /// At each height, the first sample's mean of u, about which `uuu` and `uuuu` are taken; empty until then.
    pub datum: Vec<f64>,
    pub sample: Batch,
}

impl Sampler {
    /// Spectra need planes that are uniform and periodic.
    pub fn add_planes(&mut self, space: &Space, flow: &FlowGeometry, method: Method, spectra: &[f64]) -> Result<()> {
        let Some(grid) = &space.grid else { return Ok(()) };
        self.spectrum_grid =
            if spectra.is_empty() { Default::default() } else { LineSpectra::sampling(grid, flow, spectra) };
        self.heights = PlaneAverages::heights(&grid.axes[flow.normal()]);
        let slots = spectra.len() * SPECTRUM_QUANTITIES.len();
        self.sample.moments = vec![0.0; self.heights.len() * Moment::COUNT];
        self.sample.spectra = [0, 1].map(|direction| vec![0.0; slots * self.spectrum_grid.modes(direction)]);
        self.sample.spectrum_means = vec![0.0; slots];

        let recovery = Recovery::new(space, flow, method)?;
        let planes = PlaneAverages::new(space, grid, flow, &recovery);
        let lines =
            (!spectra.is_empty()).then(|| LineSpectra::new(space, grid, flow, &recovery, self.spectrum_grid.clone()));
        self.on_planes = Some(OnPlanes { recovery, planes, lines });
        Ok(())
    }

    pub fn add_section(&mut self, axial: AxialAverages) -> SectionMesh {
        self.sample.section = vec![0.0; axial.mesh.nodes.len() * SECTION_NAMES.len()];
        self.axial.insert(axial).mesh.clone()
    }

    /// The model's share of the planes' balances.
    pub fn add_model(&mut self, space: &Space, grid: &Grid, flow: &FlowGeometry) {
        self.model_stress = Some(ModelStress::new(space, grid, flow));
        self.sample.model = vec![0.0; grid.boxes()[flow.normal()] * PER_LAYER];
    }

    /// The scalar is sampled wherever the velocity is, so this comes after the planes and the section.
    pub fn add_scalar(&mut self, space: &Space, flow: &FlowGeometry) {
        self.scalar =
            self.on_planes.as_ref().map(|_| InPlaceOfSpan::new(space, flow.directions[2], self.heights.len()));
        self.sample.scalar = vec![0.0; self.heights.len() * SCALAR_MOMENTS];
        self.sample.section_scalar = vec![0.0; self.sample.section.len() / SECTION_NAMES.len() * SCALAR_MOMENTS];
    }

    pub fn wants_model(&self) -> bool {
        self.model_stress.is_some()
    }

    /// Returns the wavenumber of each shell.
    pub fn add_shells(&mut self, space: &Space, grid: &Grid) -> Vec<f64> {
        let shells = self.shells.insert(ShellSpectra::new(space, grid));
        self.sample.shells = vec![0.0; shells.wavenumbers.len()];
        shells.wavenumbers.clone()
    }

    /// Fills `sample` from one level, which stands for some `duration`.
    pub fn take(&mut self, space: &Space, time: f64, duration: f64, (u, scalar): Fields, measured: &Measured) {
        let Measured { pressure, model_load, .. } = measured;
        let (_timer, sample) = (profile::time(Phase::Statistics), &mut self.sample);
        (sample.times, sample.samples, sample.duration) = ([time; 2], 1, duration);

        if let Some(axial) = &self.axial {
            axial.sample(space, u, pressure, &mut sample.section);
        }
        if let Some((axial, scalar)) = self.axial.as_ref().zip(scalar) {
            axial.sample_scalar(space, [u, scalar], &mut sample.section_scalar);
        }
        if let Some(shells) = &self.shells {
            shells.sample(space, u, &mut sample.shells);
        }

        let Some(OnPlanes { recovery, planes, lines }) = &mut self.on_planes else { return };
        dispatch!(f64, |s| recovery.project(s, space, u, pressure));
        if self.datum.is_empty() {
            planes.sample(space, u, recovery, &vec![0.0; self.heights.len()], &mut sample.moments);
            self.datum = sample.moments.chunks(Moment::COUNT).map(|moments| moments[Moment::U as usize]).collect();
        }
        planes.sample(space, u, recovery, &self.datum, &mut sample.moments);
        if let Some((model_stress, model_load)) = self.model_stress.as_ref().zip(model_load.as_ref()) {
            model_stress.sample(space, u, model_load, &sample.moments, &mut sample.model);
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
