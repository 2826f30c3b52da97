//! A run's statistics, folded onto one half of the channel and set beside a DNS.

use super::{Library, Quantity, Reference, Reynolds};
use crate::error::{Error, Result};
use crate::statistics::curve::{Curve, Parity, unit_mean};
use crate::statistics::derived::Derived;
use crate::statistics::profiles::stress;
use crate::statistics::record::{Moment, Record};
use crate::statistics::uncertainty::Estimate;
use crate::statistics::window::{Batched, Span};

/// Reynolds numbers that differ by more than this share are warned of.
const MISMATCH: f64 = 0.05;

/// Velocities and stresses are in the run's own wall units unless stated.
pub struct Comparison<'a> {
    /// The run's path, as the user gave it.
    pub name: String,
    pub derived: Derived<'a>,
    pub reference: &'a Reference,
    reynolds: Reynolds,
    /// The relative L² error of the mean profile in the case's own units. None without a DNS profile.
    pub mean_error: Option<f64>,
    pub mean_error_wall_units: Option<f64>,
    pub bulk: Estimate,
    pub centre: Estimate,
    pub peak_rms: [Estimate; 3],
    pub peak_shear_stress: Estimate,
    /// The largest size of the mean spanwise velocity over the whole height, in the case's own units.
    pub largest_mean_w: Estimate,
}

impl<'a> Comparison<'a> {
    pub fn new(name: String, record: &'a Record, span: Span, library: &'a Library) -> Result<Self> {
        let derived = Derived::new(record, span)?;
        let (window, u_tau) = (&derived.window, derived.friction.velocity);
        if !(u_tau.value.is_normal() && derived.friction.re_tau.value.is_normal()) {
            return Err(Error::input("no force and no wall stress, so there are no wall units to compare in"));
        }
        let y = window.scaled_heights();
        let fold = |values: &[f64], parity| Curve::folded(&y, values, parity);
        let peak = |batched: Batched, parity| {
            let height = fold(&batched.profile().values, parity).peak();
            batched.estimate(|values| fold(values, parity).at(height)).over(u_tau, 2)
        };
        let size = |estimate: Estimate| estimate.scaled(estimate.value.signum());

        let means = window.batched(Moment::U);
        let bulk = means.estimate(|values| {
            let curve = fold(values, Parity::Even);
            unit_mean(|y| curve.at(y))
        });
        let reynolds = match record.history.get("drive") {
            Some(_) => Reynolds::Bulk(bulk.value.abs() * window.half_height() / record.viscosity),
            None => Reynolds::Friction(derived.friction.re_tau.value),
        };
        let reference = library.choose(reynolds);
        let mean = fold(&derived.profiles.means[0].values, Parity::Even);
        let error = |unit: f64| {
            let dns = reference.curve(Quantity::Mean)?;
            Some((unit_mean(|y| (mean.at(y) / unit - dns.at(y)).powi(2)) / unit_mean(|y| dns.at(y).powi(2))).sqrt())
        };
        let w = &derived.profiles.means[2].values;
        let fastest = (0..w.len()).max_by(|&a, &b| w[a].abs().total_cmp(&w[b].abs())).unwrap_or_default();
        Ok(Self {
            name,
            reference,
            reynolds,
            mean_error: error(1.0),
            mean_error_wall_units: error(u_tau.value),
            bulk: bulk.over(u_tau, 1),
            centre: means.estimate(|values| fold(values, Parity::Even).at(1.0)).over(u_tau, 1),
            peak_rms: [0, 1, 2].map(|component| peak(stress(window, component), Parity::Even).sqrt()),
            peak_shear_stress: size(peak(stress(window, 3), Parity::Odd)),
            largest_mean_w: size(window.batched(Moment::W).estimate(|w| w[fastest])),
            derived,
        })
    }

    pub fn record(&self) -> &'a Record {
        self.derived.window.record
    }

    pub fn u_tau(&self) -> f64 {
        self.derived.friction.velocity.value
    }

    pub fn re_tau(&self) -> f64 {
        self.derived.friction.re_tau.value
    }

    /// The value in the case's units of one wall unit of a quantity.
    pub fn wall_unit(&self, quantity: Quantity) -> f64 {
        let (u_tau, viscosity) = (self.u_tau(), self.record().viscosity);
        match quantity {
            Quantity::Mean => u_tau,
            Quantity::Shear => u_tau.powi(2) / viscosity,
            Quantity::Variance(0..=2) | Quantity::ShearStress => u_tau.powi(2),
            Quantity::Variance(_) => u_tau.powi(4),
            Quantity::VorticityVariance(_) => u_tau.powi(4) / viscosity.powi(2),
            Quantity::Skewness(_) | Quantity::Flatness(_) => 1.0,
            Quantity::Budget(_) => u_tau.powi(4) / viscosity,
        }
    }

    /// The run's folded profile in its own wall units, over y/h.
    pub fn curve(&self, quantity: Quantity) -> Curve {
        let Derived { window, profiles, budget, .. } = &self.derived;
        let values = match quantity {
            Quantity::Mean => &profiles.means[0].values,
            Quantity::Shear => &profiles.shear.values,
            Quantity::Variance(component @ 0..=2) => &profiles.stresses[component].values,
            Quantity::Variance(_) => &profiles.pressure_variance.values,
            Quantity::ShearStress => &profiles.stresses[3].values,
            Quantity::VorticityVariance(component) => &profiles.vorticity_variances[component].values,
            Quantity::Skewness(component) => &profiles.skewness[component],
            Quantity::Flatness(component) => &profiles.flatness[component],
            Quantity::Budget(term) => &budget.terms[term],
        };
        let scaled: Vec<f64> = values.iter().map(|value| value / self.wall_unit(quantity)).collect();
        Curve::folded(&window.scaled_heights(), &scaled, quantity.parity())
    }

    /// The folded mean or Reynolds stress in wall units, with its error, at each y/h of `Curve::half`.
    pub fn estimates(&self, quantity: Quantity) -> Option<Vec<Estimate>> {
        let window = &self.derived.window;
        let batched = match quantity {
            Quantity::Mean => window.batched(Moment::U),
            Quantity::Variance(component @ 0..=2) => stress(window, component),
            Quantity::ShearStress => stress(window, 3),
            _ => return None,
        };
        let y = window.scaled_heights();
        let half = batched.map(|values| Curve::folded(&y, values, quantity.parity()).half().map(|[_, f]| f).collect());
        let power = if quantity == Quantity::Mean { 1 } else { 2 };
        let at = |i: usize| half.estimate(|values| values[i]).over(self.derived.friction.velocity, power);
        Some((0..self.curve(quantity).half().count()).map(at).collect())
    }

    /// The largest residual of the energy budget, in wall units.
    pub fn budget_residual(&self) -> f64 {
        self.derived.budget.largest_residual() / self.wall_unit(Quantity::Budget(0))
    }

    /// What a reader should know before trusting the figures.
    pub fn warnings(&self) -> Vec<String> {
        let (mut warnings, dns) = (Vec::new(), &self.reference.summary);
        let (kind, number) = match self.reynolds {
            Reynolds::Bulk(number) => ("bulk", number),
            Reynolds::Friction(number) => ("friction", number),
        };
        match self.reference.mismatch(self.reynolds) {
            Some(ratio) if (ratio - 1.0).abs() > MISMATCH => warnings.push(format!(
                "Reynolds number mismatch: the run's {kind} Reynolds number is {number:.0} and the DNS's is {:.0}; \
                 choose another with --dns",
                number / ratio
            )),
            Some(_) => {}
            None => warnings.push("the DNS file gives no Reynolds number; add a line such as `# Re_tau = 180`".into()),
        }
        if dns.bulk < 5.0 {
            warnings.push(format!("the DNS bulk velocity is {:.3}; its file must be in wall units", dns.bulk));
        } else if self.mean_error.is_some() && !(0.5..2.0).contains(&self.u_tau()) {
            warnings.push(format!(
                "u_tau is {:.3}, so the case's units are not wall units; go by the error in wall units",
                self.u_tau()
            ));
        }
        if !self.derived.fluctuates() {
            warnings.push("the flow is laminar in this window".into());
        } else if self.bulk.error.is_none() {
            warnings.push("too few batches for error bars; average for longer".into());
        }
        if let Some((name, change)) = self.derived.drift() {
            warnings.push(format!(
                "the window is not stationary: the {name} changes by {:+.1}% from its first quarter to its last half; \
                 start later with --from, or run for longer",
                100.0 * change
            ));
        }
        warnings
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::statistics::synthetic::{self, Point};

    fn library(text: &str) -> Library {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        Library::open(Some(file.path())).unwrap()
    }

    #[test]
    fn errors_are_relative_and_in_both_units() {
        // The run has U = 3y(2 − y) and this reference 12y(2 − y).
        let (record, library) = (synthetic::poiseuille(), library("y,y+,U\n0,0,0\n0.5,12,9\n1,24,12"));
        let run = Comparison::new(String::new(), &record, Span::default(), &library).unwrap();
        let u_tau = 0.06_f64.sqrt();
        assert!((run.mean_error.unwrap() - 0.75).abs() < 1e-12);
        assert!((run.mean_error_wall_units.unwrap() - (0.25 / u_tau - 1.0)).abs() < 1e-12);
        assert!((run.bulk.value - 2.0 / u_tau).abs() < 1e-12 && (run.centre.value - 3.0 / u_tau).abs() < 1e-12);
        assert!(run.warnings().iter().any(|warning| warning.contains("laminar")));
        assert!(!run.warnings().iter().any(|warning| warning.contains("mismatch")));
    }

    #[test]
    fn peaks_are_folded_and_in_wall_units() {
        // With s = sin πy: u′ = ±2s, v′ = ∓|s|/2, w′ = ±s/4, and u_τ = 1/2. The peaks lie between two heights.
        let point = |s: f64, sign: f64| Point::moving([2.0 * s * sign, -s.abs() * sign / 2.0, s * sign / 4.0 - 0.1]);
        let plane = |_, y: f64| [1.0, -1.0].map(|sign| point((std::f64::consts::PI * y).sin(), sign)).into();
        let (record, library) = (Record { body_force: 0.25, ..synthetic::record(10, 4, plane) }, Library::published());
        let run = Comparison::new(String::new(), &record, Span::default(), &library).unwrap();
        let found = run.peak_rms.into_iter().chain([run.peak_shear_stress, run.largest_mean_w]);
        for (found, expected) in found.zip([4.0, 1.0, 0.5, 4.0, 0.1]) {
            assert!((found.value / expected - 1.0).abs() < 1e-4, "{found:?}, not {expected}");
        }
        assert_eq!(run.mean_error, None);
        assert!(run.warnings()[0].contains("friction Reynolds number is 50 and the DNS's is 178"));
    }

    #[test]
    fn fluid_at_rest_is_refused() {
        let (record, library) = (synthetic::record(2, 4, |_, _| vec![Point::default()]), Library::published());
        let error = Comparison::new(String::new(), &record, Span::default(), &library).err().unwrap();
        assert!(error.to_string().contains("no wall units"));
    }
}
