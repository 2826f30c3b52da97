//! The mean momentum balance: the driving force, the wall stresses and the total shear stress.

use super::model;
use super::profiles::{Profiles, UV};
use super::record::Moment;
use super::section::SectionMeans;
use super::uncertainty::Estimate;
use super::window::Window;
use crate::measure::flow::Kind;
use crate::mesh::across;

const UNKNOWN: Estimate = Estimate { value: f64::NAN, error: None };

pub struct Friction {
    /// `ν dU/dn` on the lowest and the highest plane, with `n` pointing into the flow; not a number where that
    /// plane does not bound the flow.
    pub wall_stresses: [Estimate; 2],
    /// The friction velocity: from the force that the walls bear, or else from the mean size of their stress. It is
    /// not a number if neither is known.
    pub velocity: Estimate,
    pub re_tau: Estimate,
    /// `ν dU/dy − ⟨u′v′⟩` at each height, in weak form and with the model's own stress if there is one.
    pub total_stress: Vec<f64>,
    pub model_stress: Option<Vec<f64>>,
    /// The straight line that the total stress of a stationary plane flow or pipe follows; empty for other flows.
    pub balanced_stress: Vec<f64>,
}

impl Friction {
    pub fn new(window: &Window, profiles: &Profiles, section: Option<&SectionMeans>) -> Self {
        let (flow, viscosity, force) = (&window.flow, window.record.viscosity, force(window));
        let (shear, top) = (window.batched(Moment::DuDy), window.heights().len() - 1);
        let wall_stresses = [shear.estimate(|s| viscosity * s[0]), shear.estimate(|s| -viscosity * s[top])];
        let model_stress = model::stress(window);
        let modelled = |height: usize| model_stress.as_ref().map_or(0.0, |stress| stress[height]);
        let [lower, upper] = [wall_stresses[0].value + modelled(0), wall_stresses[1].value - modelled(top)];

        let walls = flow.walls.iter().flatten().count() as f64;
        let weights =
            [(0, lower), (1, upper)].map(|(side, stress)| flow.walls[side].map_or(0.0, |_| stress.signum() / walls));
        let stress = match force.zip(flow.depth) {
            Some((force, depth)) => force.scaled(depth * force.value.signum()),
            None if walls > 0.0 => shear.estimate(|s| {
                weights[0] * (viscosity * s[0] + modelled(0)) - weights[1] * (viscosity * s[top] + modelled(top))
            }),
            None => section.filter(|_| flow.is_duct()).and_then(|section| section.wall_stress_size).unwrap_or(UNKNOWN),
        };
        let velocity = stress.sqrt();

        let is_pipe = flow.kind == Kind::Pipe;
        let depth = flow.depth.filter(|_| is_pipe).unwrap_or(window.half_height());
        let fall = force.map_or((lower + upper) / 2.0, |force| force.value * depth);
        let middle = if flow.is_symmetric() { 0.0 } else { (lower - upper) / 2.0 };
        let has_line = (flow.is_plane() || is_pipe) && !flow.walls.iter().flatten().any(|wall| wall.porous);
        let line = window.scaled_heights().into_iter().filter(|_| has_line).map(|y| middle + fall * (1.0 - y));
        let (slope, uv) = (&profiles.shear.values, &profiles.stresses[UV].values);
        let resolved: Vec<f64> = (0..=top).map(|i| viscosity * slope[i] - uv[i]).collect();
        let resolved = if model_stress.is_some() { model::in_weak_form(&resolved) } else { resolved };
        Self {
            wall_stresses: [0, 1].map(|side| if has_sides(window)[side] { wall_stresses[side] } else { UNKNOWN }),
            velocity,
            re_tau: velocity.scaled(flow.half_height / viscosity),
            total_stress: (0..=top).map(|i| resolved[i] + modelled(i)).collect(),
            model_stress,
            balanced_stress: line.collect(),
        }
    }

    /// The largest gap between the total stress and its line, as a share of `u_τ²`. None without both.
    pub fn departure(&self) -> Option<f64> {
        let gaps = self.total_stress.iter().zip(&self.balanced_stress).map(|(total, line)| (total - line).abs());
        Some(gaps.reduce(f64::max)? / self.velocity.value.powi(2)).filter(|share| share.is_finite())
    }
}

/// Whether the lowest and the highest plane bound the flow.
fn has_sides(window: &Window) -> [bool; 2] {
    let (flow, averages) = (&window.flow, &window.record.averages);
    match averages.from_section && flow.kind != Kind::Pipe {
        true => averages.section.has_walls_at_ends(usize::from(across(averages.section.axis)[1] == flow.normal())),
        false => [!flow.homogeneous[flow.normal()]; 2],
    }
}

/// The mean of the drive and the body force over the time of the window, unless that is zero or unknown.
fn force(window: &Window) -> Option<Estimate> {
    let (history, [from, to]) = (window.record.every_step(), window.total.times);
    // The first row is the initial state, which no step drove.
    let steps =
        history.get("time").unwrap_or_default().windows(2).zip(history.get("drive").into_iter().flatten().skip(1));
    let steps = steps.filter(|(ends, _)| (from..=to).contains(&ends[1]));
    let drives: Vec<(f64, f64)> = steps.map(|(ends, &drive)| (drive, ends[1] - ends[0])).collect();
    let drive = if drives.is_empty() {
        Estimate { value: 0.0, error: history.get("drive").is_none().then_some(0.0) }
    } else {
        let mean = |steps: &[(f64, f64)]| {
            let time: f64 = steps.iter().map(|step| step.1).sum();
            (steps.iter().map(|(drive, dt)| drive * dt).sum::<f64>() / time, time)
        };
        let (means, weights): (Vec<f64>, Vec<f64>) =
            drives.chunks(drives.len().div_ceil(window.batches.len())).map(mean).unzip();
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
        Friction::new(&window, &Profiles::new(&window), None)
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
