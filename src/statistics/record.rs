//! The record of a run: its history, and its averages in batches of time.

use crate::measure::{Batch, FlowGeometry, MidPlane, SectionMesh, Slice, SpectrumGrid};

/// One number for each row of a history, from step 0 on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Series {
    pub name: String,
    pub description: String,
    pub values: Vec<f64>,
}

/// The series of a run, all of one length. `step`, `time` and `iterations` come first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    pub series: Vec<Series>,
}

impl History {
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        self.series.iter().find(|series| series.name == name).map(|series| &series.values[..])
    }

    pub fn rows(&self) -> usize {
        self.series.first().map_or(0, |series| series.values.len())
    }
}

/// Statistics over what is homogeneous. Batches hold equally many samples, but for the last, which may hold fewer.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Averages {
    /// Increasing, from wall to wall, both included.
    pub heights: Vec<f64>,
    /// At each height, the first sample's mean of u. The third and fourth moments of u are taken about it, since
    /// about zero they would lose seven digits to cancellation.
    pub datum: Vec<f64>,
    /// What the scalar's moments are taken about, for the same reason.
    pub scalar_datum: f64,
    pub spectra: SpectrumGrid,
    pub section: SectionMesh,
    /// The wavenumbers of a cube's shells.
    pub shells: Vec<f64>,
    pub batches: Vec<Batch>,
    /// Whether the planes were not sampled, but follow from the section. They then have no more than the means, the
    /// stresses and the shear.
    pub from_section: bool,
    /// Whether there is no section either. The moments of the planes are then not numbers.
    pub lacks_profiles: bool,
}

impl Averages {
    /// When this many batches are full, neighbours merge, so the batches never depend on the end time. Those of a
    /// cross-section are large, and so fewer.
    pub fn most_batches(has_section: bool) -> usize {
        if has_section { 32 } else { 128 }
    }

    /// Adds one sample, given as a batch of one.
    pub fn add(&mut self, sample: &Batch) {
        let full = |batches: &[Batch]| batches.last().is_none_or(|last| last.samples == batches[0].samples);
        if !full(&self.batches) {
            return self.batches.last_mut().expect("an open batch").merge(sample);
        }
        if self.batches.len() == Self::most_batches(!self.section.nodes.is_empty()) {
            for pair in 0..self.batches.len() / 2 {
                let later = self.batches.remove(pair + 1);
                self.batches[pair].merge(&later);
            }
        }
        self.batches.push(sample.clone());
    }
}

/// The contents of `statistics.h5`, from which everything else in that file is derived.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record {
    /// The resolved case, as TOML.
    pub case: String,
    /// A few words on the model, for a legend, such as "rns-alpha, α = 0.07, N = 2".
    pub label: String,
    pub viscosity: f64,
    /// The streamwise body force, or NaN if it is not constant. The drive adds to it.
    pub body_force: f64,
    /// The flow that the samples were taken for. Without one, they are taken for those of a channel.
    pub flow: Option<FlowGeometry>,
    pub history: History,
    /// The series that cost nothing to measure, at every step. It may be empty if `history` has every step.
    pub steps: History,
    /// No heights unless the case takes statistics on planes; no batches before the first sample.
    pub averages: Averages,
    pub slice: Option<Slice>,
    pub mid_plane: Option<MidPlane>,
}

impl Record {
    /// The solver's, if the case can be read.
    pub fn tolerance(&self) -> Option<f64> {
        self.case.parse::<toml::Table>().ok()?.get("solver")?.get("tolerance")?.as_float()
    }

    /// The series with a row for every step.
    pub fn every_step(&self) -> &History {
        if self.steps.rows() > 0 { &self.steps } else { &self.history }
    }
}
