//! Takes one sample of all plane statistics.

use super::flow::Flow;
use super::lines::Lines;
use super::planes::Planes;
use super::recovery::Recovery;
use super::sample::{Batch, Moment, SPECTRUM_QUANTITIES, Slice, SpectrumLayout};
use crate::error::Result;
use crate::mesh::Grid;
use crate::parallel::profile::{self, Phase};
use crate::solver::Method;
use crate::space::{Field, Pressure, Space};

pub struct Sampler {
    recovery: Recovery,
    planes: Planes,
    lines: Option<Lines>,
    pub heights: Vec<f64>,
    pub layout: SpectrumLayout,
    /// At each height, the first sample's mean of u; empty until then.
    pub datum: Vec<f64>,
    pub sample: Batch,
}

impl Sampler {
    /// Spectra need planes that are uniform and periodic.
    pub fn new(space: &Space, grid: &Grid, flow: &Flow, method: Method, spectra: &[f64]) -> Result<Self> {
        let layout = if spectra.is_empty() { Default::default() } else { Lines::layout(grid, flow, spectra) };
        let (heights, slots) = (Planes::heights(&grid.axes[flow.normal()]), spectra.len() * SPECTRUM_QUANTITIES.len());
        let sample = Batch {
            samples: 1,
            moments: vec![0.0; heights.len() * Moment::COUNT],
            spectra: [0, 1].map(|direction| vec![0.0; slots * layout.modes(direction)]),
            spectrum_means: vec![0.0; slots],
            ..Batch::default()
        };
        let recovery = Recovery::new(space, flow, method)?;
        let planes = Planes::new(space, grid, flow, &recovery);
        let lines = (!spectra.is_empty()).then(|| Lines::new(space, grid, flow, &recovery, layout.clone()));
        Ok(Self { recovery, planes, lines, heights, layout, datum: Vec::new(), sample })
    }

    /// Fills `sample` from one level, which stands for some `duration`.
    pub fn take(&mut self, space: &Space, time: f64, duration: f64, u: &Field, pressure: &Pressure) {
        let _timer = profile::time(Phase::Statistics);
        (self.sample.times, self.sample.duration) = ([time; 2], duration);
        self.recovery.project(space, u, pressure);
        if self.datum.is_empty() {
            self.planes.sample(space, u, &self.recovery, &vec![0.0; self.heights.len()], &mut self.sample.moments);
            self.datum = self.sample.moments.chunks(Moment::COUNT).map(|moments| moments[Moment::U as usize]).collect();
        }
        self.planes.sample(space, u, &self.recovery, &self.datum, &mut self.sample.moments);
        if let Some(lines) = &mut self.lines {
            lines.sample(space, u, &self.recovery, &mut self.sample);
        }
    }

    pub fn slice(&mut self, space: &Space, time: f64, u: &Field) -> Option<Slice> {
        self.lines.as_mut()?.slice(space, time, u, &self.recovery)
    }
}
