//! Published statistics of direct numerical simulations, in wall units over y/h: reading them, choosing among them,
//! and scoring a run against them.

mod columns;
pub mod comparison;
mod doubts;
mod file;
pub mod heat;
mod library;
mod published;
mod table;
#[cfg(test)]
mod tests;
mod view;

use std::path::{Path, PathBuf};

pub use columns::Quantity;
pub use library::Library;

use crate::error::{Error, Result};
use crate::statistics::curve::{Curve, unit_mean};

/// The figures by which a data set is summed up, in wall units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub re_tau: Option<f64>,
    pub bulk: f64,
    pub centre: f64,
    pub peak_rms: [Option<f64>; 3],
    pub peak_shear_stress: Option<f64>,
}

/// The Reynolds number that a case sets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reynolds {
    /// `U_bulk h / ν`, where the flow rate is held.
    Bulk(f64),
    /// `u_τ h / ν`, where the force is given.
    Friction(f64),
}

/// One data set.
#[derive(Debug)]
pub struct Reference {
    /// None for published figures, which come without profiles.
    pub path: Option<PathBuf>,
    pub summary: Summary,
    pub data: file::Data,
}

impl Reference {
    fn new(path: &Path, data: file::Data) -> Result<Self> {
        let refuse = |message: &str| Error::input(message).at(path.display());
        let mean = data.curves.get(&Quantity::Mean).ok_or_else(|| {
            refuse("no column of mean velocity here or in a file beside it; name that column `U` or `U+`")
        })?;
        let peak = |quantity| data.curves.get(&quantity).map(|curve| curve.at(curve.peak()).abs());
        let summary = Summary {
            re_tau: data.re_tau,
            bulk: unit_mean(|y| mean.at(y) * if data.is_pipe { 2.0 * (1.0 - y) } else { 1.0 }),
            centre: mean.at(1.0),
            peak_rms: [0, 1, 2].map(|component| peak(Quantity::Variance(component)).map(f64::sqrt)),
            peak_shear_stress: peak(Quantity::ShearStress),
        };
        if !(summary.bulk.is_finite() && summary.bulk > 0.0) {
            return Err(refuse("the mean velocity is not positive; is `U` the right column?"));
        }
        Ok(Self { path: Some(path.to_owned()), summary, data })
    }

    /// Fails unless the data can be those of a turbulent channel in wall units, or of a laminar one.
    fn plausible(self) -> Result<Self> {
        /// In any turbulent channel: the least bulk velocity, and the peak of the rms of u with the y⁺ around it.
        const LEAST_BULK: f64 = 5.0;
        const PEAK_RMS: std::ops::Range<f64> = 1.8..4.5;
        const AROUND_THE_PEAK: std::ops::Range<f64> = 8.0..30.0;

        let Summary { re_tau, bulk, centre, .. } = self.summary;
        let rows = || self.curve(Quantity::Variance(0)).into_iter().flat_map(Curve::half);
        let peak = rows().map(|[_, variance]| variance.sqrt()).reduce(f64::max);
        let sees_the_peak = rows().any(|[y, _]| re_tau.is_some_and(|re_tau| AROUND_THE_PEAK.contains(&(y * re_tau))));
        let (form, other) = if self.data.holds_rms {
            ("rms values", "variances, as `uu`")
        } else {
            ("variances", "rms values, as `u_rms`")
        };

        let doubt = match peak {
            _ if centre < bulk => format!(
                "its velocity at y/h = 1 is {centre:.3}, below its mean; if the rows reach the other wall, give y over the half height"
            ),
            // A laminar channel has Re_τ / 3, which may be less.
            _ if bulk < LEAST_BULK && re_tau.is_none_or(|re_tau| bulk < re_tau / 6.0) => {
                format!(
                    "its bulk velocity is {bulk:.3}, which cannot be in wall units; divide by the friction velocity"
                )
            }
            Some(peak) if peak > PEAK_RMS.end || (sees_the_peak && (0.1..PEAK_RMS.start).contains(&peak)) => format!(
                "read as {form}, its rms of u peaks at {peak:.2} where a channel has about 2.7; if the columns hold {other}, name them so"
            ),
            _ => return Ok(self),
        };
        Err(Error::input(doubt).at(self.path.unwrap_or_default().display()))
    }

    pub fn curve(&self, quantity: Quantity) -> Option<&Curve> {
        self.data.curves.get(&quantity)
    }

    /// Its authors, or else the name of its file.
    pub fn name(&self) -> String {
        let file_name = || Some(self.path.as_ref()?.file_name()?.to_string_lossy().into_owned());
        self.data.authors.map(str::to_owned).or_else(file_name).unwrap_or_default()
    }

    /// A run's Reynolds number over the same number of this data set, if that is known.
    pub fn mismatch(&self, reynolds: Reynolds) -> Option<f64> {
        self.summary.re_tau.map(|re_tau| match reynolds {
            Reynolds::Bulk(bulk) => bulk / (re_tau * self.summary.bulk),
            Reynolds::Friction(friction) => friction / re_tau,
        })
    }
}

/// The rows (y/h, U⁺) of a DNS file, from the wall to the centre, both included.
pub fn mean_profile(path: &Path) -> Result<Vec<[f64; 2]>> {
    let reference = library::with_siblings(path, &mut Vec::new())?;
    let rows = reference.curve(Quantity::Mean).into_iter().flat_map(Curve::half);
    let inner = rows.filter(|[y, _]| (1e-9..1.0 - 1e-9).contains(y));
    Ok([[0.0, 0.0]].into_iter().chain(inner).chain([[1.0, reference.summary.centre]]).collect())
}
