//! The mean momentum balance: the driving force, the wall stresses and the total shear stress.

use super::boundaries::{means, round_off_of_pressure};
use super::cross_section::SectionMeans;
use super::curve::Curve;
use super::model_stress;
use super::profiles::{Profiles, UV};
use super::scalar_moments::{MEAN, on_plane};
use super::uncertainty::Estimate;
use super::window::{Batched, Window, average};
use crate::measure::{Batch, FlowKind, Moment, Passage};
use crate::mesh::{Point, cross, dot, norm, transverse_axes};

const UNKNOWN: Estimate = Estimate { value: f64::NAN, error: None };

/// A flow whose walls bear its force to within this share is steady.
const STEADY: f64 = 1e-3;
/// A stress below this share of the flow's own, `U² + ν U/h`, is the solver's error.
const LEAST_STRESS: f64 = 1e-8;

pub struct Friction {
    /// The force along the stream on each unit of the lowest and the highest plane; not a number where that plane does
    /// not bound the flow.
    pub wall_stresses: [Estimate; 2],
    /// The friction velocity. It is not a number for a flow that has no one wall stress.
    pub velocity: Estimate,
    pub re_tau: Estimate,
    /// That of the lower and the upper wall's own stress.
    pub wall_re_tau: [Estimate; 2],
    /// `ν dU/dy − ⟨u′v′⟩` at each height, in weak form and with the model's own stress if there is one.
    pub total_stress: Vec<f64>,
    pub model_stress: Option<Vec<f64>>,
    /// The line that the total stress of a stationary plane flow or pipe follows; empty for other flows. Only rotation
    /// and buoyancy bend it.
    pub balanced_stress: Vec<f64>,
}

impl Friction {
    pub fn new(window: &Window, profiles: &Profiles, section: Option<&SectionMeans>) -> Self {
        let (flow, viscosity, force) = (&window.flow, window.record.viscosity, force(window));
        let model_stress = model_stress::stress(window);
        let sides = EndStresses::new(window, model_stress.as_deref(), section);

        let borne = force.zip(flow.depth).map(|(force, depth)| force.scaled(depth).abs());
        let sizes = if flow.veers() { EndStresses::along_themselves(window) } else { EndStresses(sides.0.clone()) };
        let sampled = match section.filter(|_| flow.is_duct()) {
            Some(duct) if borne.is_some() => duct.mean_wall_stress.map_or(UNKNOWN, Estimate::abs),
            Some(duct) => duct.wall_stress_size.unwrap_or(UNKNOWN),
            None if flow.walls != [None; 2] => sizes.mean_size(flow.walls.map(|wall| wall.is_some())),
            None => UNKNOWN,
        };
        // Where the flow stores no momentum, the force is the walls' stress without the error of sampling.
        let is_held = flow.bulk.is_some() || window.total.ends.is_empty();
        let stress =
            borne.filter(|borne| is_held || (sampled.value / borne.value - 1.0).abs() < STEADY).unwrap_or(sampled);
        let least = least_stress(window);
        let velocity_of = |stress: Estimate| match flow.is_free_convection {
            true => UNKNOWN,
            false => stress.scaled(if stress.value < least { 0.0 } else { 1.0 }).sqrt(),
        };
        let (velocity, to_reynolds) = (velocity_of(stress), flow.half_height / viscosity);
        let of_wall = |side: usize| match flow.walls[side].filter(|_| flow.is_plane()) {
            Some(_) => velocity_of(sizes.estimates()[side].abs()).scaled(to_reynolds),
            None => UNKNOWN,
        };

        let (wall_stresses, is_bound) = (sides.estimates(), has_sides(window));
        Self {
            wall_stresses: [0, 1].map(|side| if is_bound[side] { wall_stresses[side] } else { UNKNOWN }),
            velocity,
            re_tau: velocity.scaled(to_reynolds),
            wall_re_tau: [0, 1].map(of_wall),
            total_stress: total_stress(profiles, viscosity, model_stress.as_deref()),
            balanced_stress: balanced_stress(window, force, wall_stresses.map(|stress| stress.value)),
            model_stress,
        }
    }

    /// The largest gap between the total stress and its line, as a share of `u_τ²`. None without both.
    pub fn departure(&self) -> Option<f64> {
        let gaps = self.total_stress.iter().zip(&self.balanced_stress).map(|(total, line)| (total - line).abs());
        Some(gaps.reduce(f64::max)? / self.velocity.value.powi(2)).filter(|share| share.is_finite())
    }
}

/// Below this, a wall stress is noise.
fn least_stress(window: &Window) -> f64 {
    let (flow, speed) = (&window.flow, window.largest_speed());
    LEAST_STRESS * speed * (speed + window.record.viscosity / flow.half_height) + round_off_of_pressure(window)
}

/// The stress on the lowest and the highest plane, in each batch.
struct EndStresses(Batched);

impl EndStresses {
    fn new(window: &Window, model_stress: Option<&[f64]>, section: Option<&SectionMeans>) -> Self {
        let (flow, last) = (&window.flow, window.heights().len() - 1);
        Self(match section.filter(|_| flow.kind == FlowKind::Pipe) {
            Some(pipe) => pipe.wall_stress_in_time.map(|stress| vec![stress[0]; 2]),
            // An old record has only the slopes.
            None if window.total.ends.is_empty() => window.batched(Moment::DuDy).map(|shear| {
                let total =
                    |at: usize| window.record.viscosity * shear[at] + model_stress.map_or(0.0, |stress| stress[at]);
                vec![total(0), -total(last)]
            }),
            None => window.of_batches(|batch| {
                let along = |Passage { flux: [x, y, z, _], area }| dot([x, y, z], flow.directions[0]) / area;
                means(batch, &batch.ends).into_iter().map(along).collect()
            }),
        })
    }

    /// Each along the direction of its own mean, which need not be the stream's.
    fn along_themselves(window: &Window) -> Self {
        let stresses = |batch: &Batch| {
            let in_plane = |Passage { flux: [x, y, z, _], area }| {
                let [along, _, across] = window.flow.components([x, y, z]);
                [along / area, 0.0, across / area]
            };
            means(batch, &batch.ends).into_iter().map(in_plane).collect::<Vec<_>>()
        };
        let along = |(own, mean): (Point, Point)| dot(own, mean) / norm(mean).max(f64::MIN_POSITIVE);
        Self(window.of_batches(|batch| stresses(batch).into_iter().zip(stresses(&window.total)).map(along).collect()))
    }

    fn estimates(&self) -> [Estimate; 2] {
        [0, 1].map(|side| self.0.estimate(|stress| stress[side]))
    }

    /// The mean size, over the sides that are walls.
    fn mean_size(&self, is_wall: [bool; 2]) -> Estimate {
        let (means, walls) = (self.estimates(), || (0..2).filter(|&side| is_wall[side]));
        let sizes = self.0.estimate(|stress| walls().map(|side| means[side].value.signum() * stress[side]).sum());
        sizes.scaled((walls().count() as f64).recip())
    }
}

fn total_stress(profiles: &Profiles, viscosity: f64, model_stress: Option<&[f64]>) -> Vec<f64> {
    let (shear, uv) = (&profiles.shear.values, &profiles.stresses[UV].values);
    let resolved: Vec<f64> = shear.iter().zip(uv).map(|(shear, uv)| viscosity * shear - uv).collect();
    let resolved = if model_stress.is_some() { model_stress::in_weak_form(&resolved) } else { resolved };
    (0..shear.len()).map(|i| resolved[i] + model_stress.map_or(0.0, |stress| stress[i])).collect()
}

/// The force sets the line's slope if it is known, and otherwise the stresses on the two sides do.
fn balanced_stress(window: &Window, force: Option<Estimate>, [lower, upper]: [f64; 2]) -> Vec<f64> {
    let (flow, is_pipe) = (&window.flow, window.flow.kind == FlowKind::Pipe);
    if !(flow.is_plane() || is_pipe) || flow.has_uneven_force || flow.walls.iter().flatten().any(|wall| wall.porous) {
        return Vec::new();
    }
    let depth = flow.depth.filter(|_| is_pipe).unwrap_or(window.half_height());
    let fall = force.map_or((lower + upper) / 2.0, |force| force.value * depth);
    let middle = if flow.is_symmetric() { 0.0 } else { (lower - upper) / 2.0 };
    let (heights, pushed) = (window.scaled_heights(), integrated_force(window));
    let bend = |i: usize| pushed.last().map_or(0.0, |all| all * heights[i] / 2.0 - pushed[i]);
    (0..heights.len()).map(|i| middle + fall * (1.0 - heights[i]) + bend(i)).collect()
}

/// The force of rotation and buoyancy along the stream, on all that lies below each height. Empty if they have none.
fn integrated_force(window: &Window) -> Vec<f64> {
    let (flow, y) = (&window.flow, window.heights());
    if !flow.has_streamwise_coriolis_or_buoyancy() {
        return Vec::new();
    }
    let at = |i: usize| {
        let velocity = flow.vector([Moment::U, Moment::V, Moment::W].map(|moment| average(&window.total, i, moment)));
        let scalar = if flow.heating.is_some() { on_plane(&window.total, i, MEAN) } else { 0.0 };
        scalar * dot(flow.buoyancy, flow.directions[0]) - 2.0 * dot(cross(flow.rotation, velocity), flow.directions[0])
    };
    let forces: Vec<f64> = (0..y.len()).map(at).collect();
    let (curve, mut sum) = (Curve::new(y, &forces), 0.0);
    let by_simpson = |i: usize| {
        sum += (y[i] - y[i - 1]) * (forces[i - 1] + 4.0 * curve.at((y[i - 1] + y[i]) / 2.0) + forces[i]) / 6.0;
        sum
    };
    [0.0].into_iter().chain((1..y.len()).map(by_simpson)).collect()
}

/// Whether the lowest and the highest plane bound the flow.
fn has_sides(window: &Window) -> [bool; 2] {
    let (flow, averages) = (&window.flow, &window.record.averages);
    match averages.from_section && flow.kind != FlowKind::Pipe {
        true => {
            averages.section.has_walls_at_ends(usize::from(transverse_axes(averages.section.axis)[1] == flow.normal()))
        }
        false => [!flow.homogeneous[flow.normal()]; 2],
    }
}

/// The mean of the drive and the body force over the time of the window, unless that is zero, unknown or
/// not the whole force.
fn force(window: &Window) -> Option<Estimate> {
    let drive = drive(window);
    Some(Estimate { value: drive.value + window.record.body_force, ..drive })
        .filter(|force| force.value.is_normal() && !window.flow.has_streamwise_coriolis_or_buoyancy())
}

/// The mean over the window's steps. They are grouped into as many batches as the window has, for the error.
fn drive(window: &Window) -> Estimate {
    let (history, [from, to]) = (window.record.every_step(), window.total.times);
    let Some(drives) = history.get("drive") else { return Estimate { value: 0.0, error: Some(0.0) } };

    // The first row is the initial state, which no step drove.
    let steps = history.get("time").unwrap_or_default().windows(2).zip(drives.iter().skip(1));
    let steps = steps.filter(|(ends, _)| (from..=to).contains(&ends[1]));
    let steps: Vec<(f64, f64)> = steps.map(|(ends, &drive)| (drive, ends[1] - ends[0])).collect();
    if steps.is_empty() {
        return Estimate { value: 0.0, error: None };
    }

    let mean = |steps: &[(f64, f64)]| {
        let time: f64 = steps.iter().map(|(_, dt)| dt).sum();
        (steps.iter().map(|(drive, dt)| drive * dt).sum::<f64>() / time, time)
    };
    let (means, times): (Vec<f64>, Vec<f64>) =
        steps.chunks(steps.len().div_ceil(window.batches.len())).map(mean).unzip();
    Estimate::of(&means, &times)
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
