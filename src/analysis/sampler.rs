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
    /// Whether a first sample has set the datum. Only the first rank has batches to tell by.
    started: bool,
}

impl Sampler {
    /// Lays out `averages`, unless they hold samples already, and gives every rank their datum. Spectra need a channel.
    pub fn new(space: &Space, grid: &Grid, spectra: &[f64], averages: &mut Averages) -> Self {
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
        if averages.batches.is_empty() {
            *averages = Averages { datum: vec![0.0; heights.len()], heights, spectra: layout, batches: Vec::new() };
        }
        space.comm.broadcast(0, &mut averages.datum);
        let started = space.comm.max(averages.batches.len() as f64) > 0.0;
        Self { planes: Planes::new(space, grid), lines, sample, started }
    }

    /// Adds one level to the first rank's `averages`.
    pub fn sample(&mut self, space: &Space, time: f64, u: &Field, pressure: &Pressure, averages: &mut Averages) {
        let _timer = profile::time(Phase::Statistics);
        self.sample.times = [time; 2];
        if !std::mem::replace(&mut self.started, true) {
            self.planes.sample(space, u, pressure, &averages.datum, &mut self.sample.moments);
            let means = self.sample.moments.chunks(Moment::COUNT).map(|moments| moments[Moment::U as usize]);
            averages.datum.iter_mut().zip(means).for_each(|(datum, mean)| *datum = mean);
        }
        self.planes.sample(space, u, pressure, &averages.datum, &mut self.sample.moments);
        if let Some(lines) = &mut self.lines {
            lines.sample(space, u, pressure, &mut self.sample);
        }
        if space.comm.is_root() {
            averages.add(&self.sample);
        }
    }

    pub fn slice(&mut self, space: &Space, time: f64, u: &Field, pressure: &Pressure) -> Option<Slice> {
        self.lines.as_mut()?.slice(space, time, u, pressure)
    }
}
