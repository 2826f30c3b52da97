//! One DNS data set, and the checks that it is a channel in wall units.

use std::path::{Path, PathBuf};

use super::columns::Quantity;
use super::file::Data;
use super::published::Summary;
use crate::error::{Error, Result};
use crate::statistics::{Curve, unit_mean};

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
    pub data: Data,
}

impl Reference {
    pub(super) fn new(path: &Path, data: Data) -> Result<Self> {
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
    pub(super) fn plausible(self) -> Result<Self> {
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

        let fault = match peak {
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
        Err(Error::input(fault).at(self.path.unwrap_or_default().display()))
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
