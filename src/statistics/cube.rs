//! Statistics of a periodic cube: its shell spectrum, and its rate of energy loss.

use super::record::History;
use super::window::{Profile, Window};
use crate::measure::Batch;

pub struct Cube<'a> {
    pub wavenumbers: &'a [f64],
    /// Of each shell.
    pub energies: Profile,
    /// `[t, −dE/dt]` midway between the rows of the history.
    pub losses: Vec<[f64; 2]>,
}

pub fn energy(batch: &Batch, shell: usize) -> f64 {
    batch.shells[shell] / batch.samples as f64
}

fn losses(history: &History) -> Vec<[f64; 2]> {
    let [times, energies] = ["time", "kinetic_energy"].map(|name| history.get(name).unwrap_or_default().windows(2));
    times.zip(energies).map(|(t, energy)| [(t[0] + t[1]) / 2.0, (energy[0] - energy[1]) / (t[1] - t[0])]).collect()
}

impl<'a> Cube<'a> {
    pub fn new(window: &Window<'a>) -> Option<Self> {
        let wavenumbers = Some(&window.record.averages.shells[..]).filter(|shells| shells.len() > 1)?;
        let energies = window.listed(wavenumbers.len(), energy).profile();
        Some(Self { wavenumbers, energies, losses: losses(&window.record.history) })
    }

    /// The time and the size of the largest loss.
    pub fn peak_loss(&self) -> Option<[f64; 2]> {
        self.losses.iter().copied().max_by(|a, b| a[1].total_cmp(&b[1]))
    }
}
