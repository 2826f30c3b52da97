//! Takes one sample of all plane statistics.

use super::lines::Lines;
use super::planes::Planes;
use super::record::{Averages, Batch, Moment, SPECTRUM_QUANTITIES, Slice};
use crate::mesh::Grid;
use crate::parallel::profile::{self, Phase};
use crate::space::{Field, Pressure, Space};

pub struct Sampler {
    planes: Planes,
    lines: Option<Lines>,
    sample: Batch,
}

impl Sampler {
    /// Returns too the averages, still empty, that its samples belong in. Spectra need a channel.
    pub fn new(space: &Space, grid: &Grid, spectra: &[f64]) -> (Self, Averages) {
        let layout = if spectra.is_empty() { Default::default() } else { Lines::layout(grid, spectra) };
        let (heights, slots) = (Planes::heights(grid), spectra.len() * SPECTRUM_QUANTITIES.len());
        let sample = Batch {
            samples: 1,
            moments: vec![0.0; heights.len() * Moment::COUNT],
            spectra: [0, 1].map(|direction| vec![0.0; slots * layout.modes(direction)]),
            spectrum_means: vec![0.0; slots],
            ..Batch::default()
        };
        let lines = (!spectra.is_empty()).then(|| Lines::new(space, grid, layout.clone()));
        (
            Self { planes: Planes::new(space, grid), lines, sample },
            Averages { heights, spectra: layout, batches: Vec::new() },
        )
    }

    pub fn sample(&mut self, space: &Space, time: f64, u: &Field, pressure: &Pressure) -> &Batch {
        let _timer = profile::time(Phase::Statistics);
        self.sample.times = [time; 2];
        self.planes.sample(space, u, pressure, &mut self.sample.moments);
        if let Some(lines) = &mut self.lines {
            lines.sample(space, u, pressure, &mut self.sample);
        }
        &self.sample
    }

    pub fn slice(&mut self, space: &Space, time: f64, u: &Field, pressure: &Pressure) -> Option<Slice> {
        self.lines.as_mut()?.slice(space, time, u, pressure)
    }
}
