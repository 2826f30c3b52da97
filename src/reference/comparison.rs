//! A run's statistics in its own wall units, set beside a DNS if the run is of a channel or a pipe.

use super::columns::Quantity;
use super::data_set::{Reference, Reynolds};
use super::hill::Hill;
use super::library::Library;
use super::wall_profiles::WallProfiles;
use crate::error::{Error, Result};
use crate::measure::{FlowKind, Moment, nearest_axis};
use crate::statistics::{Curve, Derived, Estimate, Record, Span, UV, stress, unit_mean};

/// Velocities and stresses are in the run's own wall units unless stated, and are not numbers if it has none.
pub struct Comparison<'a> {
    /// The run's path, as the user gave it.
    pub name: String,
    pub derived: Derived<'a>,
    /// Only for a plane channel or a pipe.
    pub reference: Option<&'a Reference>,
    pub hill: Option<Hill<'a>>,
    pub(super) reynolds: Reynolds,
    wall_profiles: WallProfiles,
    /// The friction velocity that the case was set up for, which is one in a case in wall units.
    pub nominal_velocity: f64,
    /// The relative L² error of the mean profile, in units of that velocity. None without a DNS profile.
    pub mean_error: Option<f64>,
    pub mean_error_wall_units: Option<f64>,
    pub bulk: Estimate,
    pub centre: Estimate,
    pub peak_rms: [Estimate; 3],
    pub peak_shear_stress: Estimate,
    /// The largest size of the mean spanwise velocity over the whole height, in the case's own units.
    pub largest_mean_w: Estimate,
}

/// This and the four figures below are in the case's own units.
fn bulk(derived: &Derived, wall_profiles: &WallProfiles) -> Estimate {
    match &derived.section {
        // The lines across a section differ in length, so the mean of their profile is not the section's.
        Some(section) if !derived.has_planes() => section.bulk.scaled(wall_profiles.sense),
        _ => derived.window.batched(Moment::U).estimate(|values| {
            let curve = wall_profiles.curve(values, Quantity::Mean);
            unit_mean(|y| curve.at(y))
        }),
    }
}

fn centre(derived: &Derived, wall_profiles: &WallProfiles) -> Estimate {
    if let Some(duct) = derived.duct() {
        return duct.centre.scaled(wall_profiles.sense);
    }
    let flow = &derived.window.flow;
    // An open channel has its centre on its free side.
    let is_open = flow.is_plane() && flow.walls.contains(&None);
    let place = if wall_profiles.is_folded || is_open { 1.0 } else { 0.5 };
    derived.window.batched(Moment::U).estimate(|values| wall_profiles.curve(values, Quantity::Mean).at(place))
}

fn peak_variance(derived: &Derived, wall_profiles: &WallProfiles, component: usize) -> Estimate {
    match derived.duct() {
        Some(duct) => duct.peak_variances[nearest_axis(derived.window.flow.directions[component])],
        None => wall_profiles.peak(&stress(&derived.window, component), Quantity::Variance(component)),
    }
}

fn peak_shear_stress(derived: &Derived, wall_profiles: &WallProfiles) -> Estimate {
    match derived.duct() {
        Some(duct) => duct.peak_shear_stress,
        None => wall_profiles.peak(&stress(&derived.window, UV), Quantity::ShearStress).abs(),
    }
}

fn largest_mean_w(derived: &Derived) -> Estimate {
    let w = &derived.profiles.means[2].values;
    let fastest = (0..w.len()).max_by(|&a, &b| w[a].abs().total_cmp(&w[b].abs())).unwrap_or_default();
    derived.window.batched(Moment::W).estimate(|w| w[fastest]).abs()
}

impl<'a> Comparison<'a> {
    pub fn new(name: String, record: &'a Record, span: Span, library: &'a Library) -> Result<Self> {
        let derived = Derived::new(record, span)?;
        let (window, flow, u_tau) = (&derived.window, &derived.window.flow, derived.friction.velocity);
        let is_scored = matches!(flow.kind, FlowKind::Channel | FlowKind::Pipe)
            && !flow.rotates_or_is_buoyant()
            && derived.has_profiles();
        if is_scored && record.viscosity == 0.0 {
            return Err(Error::input("`fluid.viscosity` is zero, so there are no wall units to compare in"));
        }
        if is_scored && !u_tau.value.is_normal() && window.largest_speed() == 0.0 && flow.heating.is_none() {
            return Err(Error::input("no force and no wall stress, so there are no wall units to compare in"));
        }
        let is_scored = is_scored && derived.friction.re_tau.value.is_normal();
        let wall_profiles = WallProfiles::new(window);
        let bulk = bulk(&derived, &wall_profiles);

        let is_held = record.history.get("drive").is_some();
        let reynolds = match is_held {
            true => Reynolds::Bulk(bulk.value * window.half_height() / record.viscosity),
            false => Reynolds::Friction(derived.friction.re_tau.value),
        };
        let reference = is_scored.then(|| library.choose(reynolds, flow.kind == FlowKind::Pipe)).transpose()?;

        let of_flow_rate = reference.filter(|_| is_held).map(|dns| bulk.value / dns.summary.bulk);
        let nominal_velocity = flow.nominal_velocity().or(of_flow_rate).unwrap_or(u_tau.value);
        let mean = wall_profiles.curve(&derived.profiles.means[0].values, Quantity::Mean);
        let error = |unit: f64| {
            let dns = reference?.curve(Quantity::Mean)?;
            Some((unit_mean(|y| (mean.at(y) / unit - dns.at(y)).powi(2)) / unit_mean(|y| dns.at(y).powi(2))).sqrt())
        };

        Ok(Self {
            name,
            reference,
            hill: Hill::new(&derived, &library.hills).filter(|_| !flow.rotates_or_is_buoyant()),
            reynolds,
            nominal_velocity,
            mean_error: error(nominal_velocity),
            mean_error_wall_units: error(u_tau.value),
            bulk: bulk.over(u_tau, 1),
            centre: centre(&derived, &wall_profiles).over(u_tau, 1),
            peak_rms: [0, 1, 2]
                .map(|component| peak_variance(&derived, &wall_profiles, component).over(u_tau, 2).sqrt()),
            peak_shear_stress: peak_shear_stress(&derived, &wall_profiles).over(u_tau, 2),
            largest_mean_w: largest_mean_w(&derived),
            wall_profiles,
            derived,
        })
    }

    /// The y/h at which a curve's abscissa is one.
    pub fn reach(&self) -> f64 {
        let window = &self.derived.window;
        window.half_height() / window.flow.half_height * if self.wall_profiles.is_folded { 1.0 } else { 2.0 }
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
            Quantity::Budget(_) | Quantity::ModelWork | Quantity::BuoyancyWork => u_tau.powi(4) / viscosity,
        }
    }

    /// The run's profile in its own wall units, over y/h divided by `reach`.
    pub fn curve(&self, quantity: Quantity) -> Curve {
        let Derived { profiles, budget, .. } = &self.derived;
        let nothing = vec![0.0; self.derived.window.heights().len()];
        let values = match quantity {
            Quantity::Mean => &profiles.means[0].values,
            Quantity::Shear => &profiles.shear.values,
            Quantity::Variance(component @ 0..=2) => &profiles.stresses[component].values,
            Quantity::Variance(_) => &profiles.pressure_variance.values,
            Quantity::ShearStress => &profiles.stresses[UV].values,
            Quantity::VorticityVariance(component) => &profiles.vorticity_variances[component].values,
            Quantity::Skewness(component) => &profiles.skewness[component],
            Quantity::Flatness(component) => &profiles.flatness[component],
            Quantity::Budget(term) => &budget.terms[term],
            Quantity::ModelWork => budget.model.as_ref().unwrap_or(&nothing),
            Quantity::BuoyancyWork => budget.buoyancy.as_ref().unwrap_or(&nothing),
        };
        self.wall_profiles.curve(values, quantity).over(self.wall_unit(quantity))
    }

    /// The mean or a Reynolds stress in wall units, with its error, at each point of `Curve::half`.
    pub fn estimates(&self, quantity: Quantity) -> Option<Vec<Estimate>> {
        let window = &self.derived.window;
        let batched = match quantity {
            Quantity::Mean => window.batched(Moment::U),
            Quantity::Variance(component @ 0..=2) => stress(window, component),
            Quantity::ShearStress => stress(window, UV),
            _ => return None,
        };
        let half = batched.map(|values| self.wall_profiles.curve(values, quantity).half().map(|[_, f]| f).collect());
        let power = if quantity == Quantity::Mean { 1 } else { 2 };
        let at = |i: usize| half.estimate(|values| values[i]).over(self.derived.friction.velocity, power);
        Some((0..self.curve(quantity).half().count()).map(at).collect())
    }

    /// The largest residual of the energy budget, in wall units. Only in a plane flow do its terms make a whole.
    pub fn budget_residual(&self) -> Option<f64> {
        let residual = self.derived.budget.largest_residual() / self.wall_unit(Quantity::Budget(0));
        (self.derived.window.flow.is_plane() && self.derived.has_planes() && residual.is_finite()).then_some(residual)
    }

    /// The largest gap between the run's rms and the DNS's at any height, over the peak of the DNS's.
    pub fn rms_gap(&self, variance: Quantity) -> Option<f64> {
        let (dns, rms) = (self.reference?.curve(variance)?, |variance: f64| variance.max(0.0).sqrt());
        let gap = self.curve(variance).half().map(|[y, own]| (rms(own) - rms(dns.at(y))).abs()).fold(0.0, f64::max);
        Some(gap / rms(dns.at(dns.peak())))
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::measure::FlowGeometry;
    use crate::statistics::synthetic::{self, Point};

    fn library(text: &str) -> Library {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        Library::open(Some(file.path())).unwrap()
    }

    #[test]
    fn errors_are_relative_and_in_both_units() {
        // The run has U = 3y(2 − y) and this reference 12y(2 − y).
        let flow = Some(FlowGeometry { force: Some(1.0), ..FlowGeometry::channel(1.0, 0.01) });
        let (record, library) =
            (Record { flow, ..synthetic::poiseuille() }, library("y,y+,U\n0,0,0\n0.5,12,9\n1,24,12"));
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
