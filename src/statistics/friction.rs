//! The mean momentum balance: the driving force, the wall stresses and the total shear stress.

use super::profiles::Profiles;
use super::record::Moment;
use super::uncertainty::Estimate;
use super::window::Window;

pub struct Friction {
    /// `ν dU/dn` on the lower and the upper wall, with `n` pointing into the flow.
    pub wall_stresses: [Estimate; 2],
    /// The friction velocity: `√(force × h)`, or from the mean wall stress if no uniform force drives the flow.
    pub velocity: Estimate,
    pub re_tau: Estimate,
    /// `ν dU/dy − ⟨u′v′⟩` at each height.
    pub total_stress: Vec<f64>,
    /// The straight line that the total stress of a stationary flow follows.
    pub balanced_stress: Vec<f64>,
}

impl Friction {
    pub fn new(window: &Window, profiles: &Profiles) -> Self {
        let (viscosity, h) = (window.record.viscosity, window.half_height());
        let (shear, top) = (window.batched(Moment::DuDy), window.heights().len() - 1);
        let stress = match force(window) {
            Some(force) => force.scaled(h),
            None => shear.estimate(|shear| viscosity * (shear[0] - shear[top]) / 2.0),
        };
        let velocity = stress.scaled(stress.value.signum()).sqrt();
        let (slope, uv) = (&profiles.shear.values, &profiles.stresses[3].values);
        Self {
            wall_stresses: [shear.estimate(|s| viscosity * s[0]), shear.estimate(|s| -viscosity * s[top])],
            velocity,
            re_tau: velocity.scaled(h / viscosity),
            total_stress: slope.iter().zip(uv).map(|(slope, uv)| viscosity * slope - uv).collect(),
            balanced_stress: window.scaled_heights().iter().map(|y| stress.value * (1.0 - y)).collect(),
        }
    }

    /// The largest gap between the total stress and its line, as a share of `u_τ²`. None without friction.
    pub fn departure(&self) -> Option<f64> {
        let gaps = self.total_stress.iter().zip(&self.balanced_stress).map(|(total, line)| (total - line).abs());
        Some(gaps.fold(0.0, f64::max) / self.velocity.value.powi(2)).filter(|share| share.is_finite())
    }
}

/// The mean of the drive and the body force over every step of the window, unless that is zero or unknown.
fn force(window: &Window) -> Option<Estimate> {
    let (history, [from, to]) = (window.record.every_step(), window.total.times);
    let steps = history.get("time").unwrap_or_default().iter().zip(history.get("drive").unwrap_or_default());
    // The first row is the initial state, which no step drove.
    let drives: Vec<f64> = steps.skip(1).filter(|(time, _)| (from..=to).contains(*time)).map(|(_, &f)| f).collect();
    let drive = if drives.is_empty() {
        Estimate { value: 0.0, error: history.get("drive").is_none().then_some(0.0) }
    } else {
        let batches = drives.chunks(drives.len().div_ceil(window.batches.len()));
        let (means, weights): (Vec<f64>, Vec<f64>) =
            batches.map(|steps| (steps.iter().sum::<f64>() / steps.len() as f64, steps.len() as f64)).unzip();
        Estimate::of(&means, &weights)
    };
    Some(Estimate { value: drive.value + window.record.body_force, ..drive }).filter(|force| force.value.is_normal())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::statistics::record::Record;
    use crate::statistics::synthetic;
    use crate::statistics::window::Span;

    fn friction(record: &Record, span: Span) -> Friction {
        let window = Window::new(record, span).unwrap();
        Friction::new(&window, &Profiles::new(&window))
    }

    #[test]
    fn poiseuille_flow_balances_with_a_force_and_by_its_wall_stress() {
        let forced = synthetic::poiseuille();
        for record in [Record { body_force: 0.0, ..forced.clone() }, forced] {
            let friction = friction(&record, Span::default());
            assert!((friction.re_tau.value - 0.06_f64.sqrt() * 100.0).abs() < 1e-12);
            assert!(friction.wall_stresses.iter().all(|stress| (stress.value - 0.06).abs() < 1e-15));
            assert!(friction.departure().unwrap() < 1e-13);
        }
    }

    #[test]
    fn the_drive_of_the_window_adds_to_the_body_force() {
        let mut record = synthetic::poiseuille();
        synthetic::add_series(&mut record, "drive", |time| if time > 4.0 { 0.18 } else { 7.0 });
        record.averages.heights.iter_mut().for_each(|y| *y = 1.5 * (*y - 1.0));
        let friction = friction(&record, Span { from: Some(5.0), to: None });
        assert!((friction.re_tau.value - 0.6 * 1.5 / 0.01).abs() < 1e-12);
        assert!((friction.departure().unwrap() - 0.3 / 0.36).abs() < 1e-12);
    }

    #[test]
    fn fluid_at_rest_has_no_friction() {
        let friction = friction(&synthetic::record(2, 5, |_, _| vec![Default::default()]), Span::default());
        assert_eq!((friction.re_tau.value, friction.departure()), (0.0, None));
    }
}
