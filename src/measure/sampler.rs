//! Takes one sample of all statistics: of planes, of a cross-section and of shells, as far as a case has them.

use super::axial_averages::AxialAverages;
use super::buoyancy::LayerSample;
use super::flow_geometry::{FlowGeometry, HeatedLayer};
use super::line_spectra::LineSpectra;
use super::mean_fields::MeanFields;
use super::means::{mean, variance};
use super::model_stress::ModelStress;
use super::moments::{
    Batch, Moment, PER_LAYER, SCALAR_MOMENTS, SECTION_NAMES, SPECTRUM_QUANTITIES, SectionMesh, Slice, SpectrumGrid,
};
use super::plane_averages::PlaneAverages;
use super::recovery::Recovery;
use super::scalar::ScalarPlanes;
use super::section_walls::SectionWalls;
use super::shell_spectra::ShellSpectra;
use super::solved_step::Measured;
use super::stations::Stations;
use super::wall_lines::WallLines;
use super::wall_sampler::WallSampler;
use crate::error::Result;
use crate::mesh::{CrossSection, Grid, Mesh, Point};
use crate::parallel::profile::{self, Phase};
use crate::simd::dispatch;
use crate::solver::Options;
use crate::space::{Field, Form, Space};
use crate::stepping::Fields;

/// A scalar whose mean is more than this many times its rms is sampled about that mean.
const FAR_FROM_ZERO: f64 = 100.0;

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
    scalar: Option<ScalarPlanes>,
    axial: Option<AxialAverages>,
    shells: Option<ShellSpectra>,
    walls: Option<WallSampler>,
    layer: Option<HeatedLayer>,
    pub fields: Option<MeanFields>,
    /// The scalar that is one everywhere, and the run's own less its datum.
    scalars: Option<[Field; 2]>,
    pub heights: Vec<f64>,
    pub spectrum_grid: SpectrumGrid,
    /// At each height, the first sample's mean of u, about which `uuu` and `uuuu` are taken; empty until then.
    pub datum: Vec<f64>,
    /// What the scalar's moments are taken about; none until the first sample.
    pub scalar_datum: Option<f64>,
    pub sample: Batch,
}

impl Sampler {
    /// Spectra need planes that are uniform and periodic.
    pub fn add_planes(&mut self, space: &Space, flow: &FlowGeometry, solver: Options, spectra: &[f64]) -> Result<()> {
        let Some(grid) = &space.grid else { return Ok(()) };
        self.spectrum_grid =
            if spectra.is_empty() { Default::default() } else { LineSpectra::sampling(grid, flow, spectra) };
        self.heights = PlaneAverages::heights(&grid.axes[flow.normal()]);
        let slots = spectra.len() * SPECTRUM_QUANTITIES.len();
        self.sample.moments = vec![0.0; self.heights.len() * Moment::COUNT];
        self.sample.spectra = [0, 1].map(|direction| vec![0.0; slots * self.spectrum_grid.modes(direction)]);
        self.sample.spectrum_means = vec![0.0; slots];

        let recovery = Recovery::new(space, flow, solver)?;
        let planes = PlaneAverages::new(space, grid, flow, &recovery);
        let lines =
            (!spectra.is_empty()).then(|| LineSpectra::new(space, grid, flow, &recovery, self.spectrum_grid.clone()));
        self.on_planes = Some(OnPlanes { recovery, planes, lines });
        Ok(())
    }

    /// The fluxes through the boundaries. This comes before the section.
    pub fn add_walls(&mut self, space: &Space, flow: &FlowGeometry, measured: &Measured, stations: Vec<f64>) {
        let walls = self.walls.insert(WallSampler::new(space, flow.normal(), measured, &mut self.sample));
        if let Some(axis) = flow.develops_along.filter(|_| flow.heating.is_some()) {
            walls.add_stations(Stations { axis, positions: stations }, &mut self.sample);
        }
    }

    /// The friction and the pressure along the walls, for a stream along an axis.
    pub fn add_wall_lines(&mut self, space: &Space, mesh: &Mesh, axis: usize) {
        self.walls.iter_mut().for_each(|walls| walls.add_lines(WallLines::new(space, mesh, axis), &mut self.sample));
    }

    /// `corners` gives those of any cell of the mesh, whose `period` is along the section's axis.
    pub fn add_section(
        &mut self,
        space: &Space,
        section: &CrossSection,
        period: f64,
        corners: &dyn Fn(usize) -> [Point; 4],
    ) -> SectionMesh {
        if let Some(walls) = &mut self.walls {
            walls.add_section(SectionWalls::new(space, section, corners), section.walls.len(), &mut self.sample);
        }
        let axial = AxialAverages::new(space, section, period, corners);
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
        self.scalar = self.on_planes.as_ref().map(|_| ScalarPlanes::new(space, flow.directions, self.heights.len()));
        self.scalars = Some([space.unit_scalar(), space.zeros(Form::Scalar)]);
        self.sample.scalar = vec![0.0; self.heights.len() * SCALAR_MOMENTS];
        self.sample.section_scalar = vec![0.0; self.sample.section.len() / SECTION_NAMES.len() * SCALAR_MOMENTS];
        self.sample.spanwise_flux =
            vec![0.0; if flow.components(flow.buoyancy)[2] == 0.0 { 0 } else { self.heights.len() }];
        self.layer = flow.heating.as_ref().and_then(|heating| heating.layer);
        self.sample.layer = self.layer.map_or(Vec::new(), |_| bytemuck::cast_slice(&[LayerSample::default()]).to_vec());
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
        self.fields.iter_mut().for_each(|fields| fields.add(space, (time, duration), (u, scalar), measured));

        let scalar = self.scalars.as_mut().zip(scalar).map(|([ones, shifted], scalar)| {
            let datum = *self.scalar_datum.get_or_insert_with(|| {
                let mean = mean(space, scalar);
                if mean[0].abs() > FAR_FROM_ZERO * variance(space, scalar, mean).sqrt() { mean[0] } else { 0.0 }
            });
            shifted.set([(1.0, scalar), (-datum, &*ones)]);
            &*shifted
        });
        if let Some(walls) = &self.walls {
            walls.sample(space, (u, scalar), measured, sample);
        }
        if let Some((layer, scalar)) = self.layer.zip(scalar) {
            let means = LayerSample::new(space, layer, [u, scalar], &measured.fluxes);
            sample.layer.copy_from_slice(bytemuck::cast_slice(&[means]));
        }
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
            sampler.sample(space, [u, scalar], planes, recovery, &self.datum, sample);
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
