//! The scalar's flux through the heated walls, and the Nusselt number: of a developed flow, or along a developing one.

use super::boundaries::{means, round_off_of_pressure};
use super::cross_section;
use super::scalar_moments::{MEAN, SLOPE, on_plane, on_section};
use super::uncertainty::Estimate;
use super::window::{Batched, ONE_WAY, Window};
use crate::measure::{Batch, HEAT, Heating, Moment, Passage, SECTION_MEANS, SectionMesh, Station};
use crate::mesh::dot;

/// A duct has no stream if that is slower than this share of the flow within it.
const LEAST_STREAM: f64 = 0.01;
/// A mean speed below this, in units of the diffusivity over the half height, is no weight for a bulk value.
const AT_REST: f64 = 1e-9;
/// Nor is this, if the flow goes both ways, as one does that only the error of a force's quadrature stirs.
const ONLY_STIRRED: f64 = 1e-4;
/// A gap below this share of the scalar's size is round-off, and so is a variance below this share of a mean square.
const UNIFORM: f64 = 1e-12;
/// Where a stream's gap has fallen to this share of its largest, it has taken on the walls' value.
const SATURATED: f64 = 1e-4;

/// The means over the heated walls.
#[derive(Clone, Copy)]
pub struct HeatTransfer {
    /// The size of the flux, and the walls' value where it passes, less the datum.
    pub flux: Estimate,
    pub value: f64,
    /// `2h · flux / (κ |bulk value − wall value|)`, with the bulk value weighted by the mean velocity past the walls.
    pub nusselt: Estimate,
}

/// Points on the heated walls.
struct HeatedWalls {
    lengths: Vec<f64>,
    fluxes: Batched,
    /// The values there, and last the bulk value.
    values: Batched,
}

/// The rms of what has this mean and this mean square.
fn rms((mean, square): (f64, f64)) -> f64 {
    (square - mean * mean - UNIFORM * square).max(0.0).sqrt()
}

/// Weights for the bulk value, from the mean and the rms of the velocity along the stream, and from those of the walls.
fn bulk_weights(
    window @ Window { flow, .. }: &Window,
    heating: &Heating,
    velocities: impl Iterator<Item = (f64, f64)>,
    [drift, swing]: [f64; 2],
    integral: impl Fn(&dyn Fn(usize) -> f64) -> f64,
) -> Vec<f64> {
    let (u, rms): (Vec<f64>, Vec<f64>) = velocities.map(|moments| (moments.0 - drift, rms(moments))).unzip();
    let (net, gross) = (integral(&|i| u[i]).abs(), integral(&|i| u[i].abs()));
    let (weights, least) = match gross < ONE_WAY * integral(&|i| rms[i]) {
        // The averages do not hold the speed past a wall that swings too.
        true if rms.iter().all(|&rms| swing > ONE_WAY * rms) => return vec![f64::NAN; u.len()],
        true => (rms, ONLY_STIRRED),
        false if net > ONE_WAY * gross => (u, AT_REST),
        false => (u.into_iter().map(f64::abs).collect(), ONLY_STIRRED),
    };
    let speed = weights.iter().fold(0.0, |most, weight| weight.abs().max(most));
    let is_at_rest = speed * flow.half_height <= least * heating.diffusivity
        || speed * (speed + flow.viscosity / flow.half_height) < round_off_of_pressure(window);
    if is_at_rest || flow.is_free_convection { vec![1.0; weights.len()] } else { weights }
}

/// Whether the fluid of a duct moves within its section, and hardly along it.
fn is_stirred(window: &Window, mesh: &SectionMesh) -> bool {
    let speed = |c: usize| {
        let drift = if c == mesh.axis { window.flow.wall_drift() } else { 0.0 };
        mesh.mean(|node| (cross_section::average(&window.total, node, c) - drift).abs())
    };
    speed(mesh.axis) < LEAST_STREAM * (0..3).map(speed).sum::<f64>()
}

impl HeatedWalls {
    fn of_planes(window: &Window, heating: &Heating) -> Self {
        let y = window.heights();
        let ends: Vec<usize> = (0..heating.heated.len()).filter(|&end| heating.heated[end]).collect();
        // By Simpson's rule, for gaps that may differ.
        let integral = |f: &dyn Fn(usize) -> f64| {
            let over_two_gaps = |i: usize| {
                let ratio = (y[i] - y[i - 1]) / (y[i - 1] - y[i - 2]);
                let weights = [2.0 - ratio, 2.0 + ratio + ratio.recip(), 2.0 - ratio.recip()];
                (y[i] - y[i - 2]) * dot(weights, [f(i - 2), f(i - 1), f(i)])
            };
            (2..y.len()).step_by(2).map(over_two_gaps).sum::<f64>()
        };
        let velocities: Vec<(f64, f64)> = window.mean(Moment::U).into_iter().zip(window.mean(Moment::Uu)).collect();
        let (height, walls) = ([0, y.len() - 1], window.flow.walls);
        let on_walls = || (0..2).filter(|&end| walls[end].is_some()).map(|end| velocities[height[end]]);
        let of_walls = match walls.iter().flatten().all(|wall| wall.speed.is_some()) {
            true => [window.flow.wall_drift(), 0.0],
            false => [|(u, _)| u, rms].map(|of| on_walls().map(of).sum::<f64>() / on_walls().count() as f64),
        };
        let weights = bulk_weights(window, heating, velocities.iter().copied(), of_walls, integral);
        let bulk = |batch: &Batch| integral(&|i| weights[i] * on_plane(batch, i, MEAN)) / integral(&|i| weights[i]);
        let flux = |batch: &Batch, end: usize| match means::<Passage>(batch, &batch.ends).get(end) {
            Some(Passage { flux, area }) => flux[HEAT] / area,
            None => heating.diffusivity * on_plane(batch, height[end], SLOPE),
        };
        let value = |batch: &Batch, end: usize| on_plane(batch, height[end], MEAN);
        Self {
            lengths: vec![1.0; ends.len()],
            fluxes: window.listed(ends.len(), |batch, at| flux(batch, ends[at])),
            values: window.of_batches(|batch| ends.iter().map(|&end| value(batch, end)).chain([bulk(batch)]).collect()),
        }
    }

    fn of_section(window: &Window, heating: &Heating, mesh: &SectionMesh) -> Self {
        let points: Vec<_> =
            mesh.wall_points().into_iter().enumerate().filter(|(at, _)| heating.heated[at / 4]).collect();
        let (stream, at) = (window.flow.stream(), |node, moment| cross_section::average(&window.total, node, moment));
        let velocities = (0..mesh.nodes.len()).map(|node| (at(node, stream), at(node, SECTION_MEANS + stream)));
        let weights = bulk_weights(window, heating, velocities, [window.flow.wall_drift(), 0.0], |f| mesh.mean(f));
        let bulk = |batch: &Batch| {
            mesh.mean(|node| weights[node] * on_section(batch, node, MEAN)) / mesh.mean(|node| weights[node])
        };
        let flux = |batch: &Batch, at: usize| {
            let by_slope = || heating.diffusivity * points[at].1.slope(|node| on_section(batch, node, MEAN));
            cross_section::wall_flux(batch, points[at].0, HEAT).unwrap_or_else(by_slope)
        };
        let values = |batch: &Batch| {
            let on_walls = points.iter().map(|(_, point)| point.stencil.value(|node| on_section(batch, node, MEAN)));
            on_walls.chain([bulk(batch)]).collect()
        };
        Self {
            lengths: points.iter().map(|(_, point)| point.length).collect(),
            fluxes: window.listed(points.len(), flux),
            values: window.of_batches(values),
        }
    }

    /// With their position. `all` are the window's stations.
    fn of_station(window: &Window, all: &[Station], number: usize) -> (f64, Self) {
        let (mean, own) = (all[number], |batch: &Batch| Station::of(batch, number));
        let walls: Vec<usize> = (0..mean.walls.len()).filter(|&wall| mean.walls[wall].area > 0.0).collect();
        let lengths: Vec<f64> = walls.iter().map(|&wall| mean.walls[wall].area).collect();
        let position = mean.walls.iter().map(|wall| wall.position).sum::<f64>() / lengths.iter().sum::<f64>();

        // On a mesh without planes, the weights of the walls and of the volume have different centres.
        let [before, after] = [number.max(1) - 1, (number + 1).min(all.len() - 1)].map(|near| all[near]);
        let change = |of: fn(Station) -> f64| of(after) / after.flow - of(before) / before.flow;
        let slope = change(|station| station.scalar) / change(|station| station.position);
        let (level, shift) = (mean.scalar / mean.flow, slope * (position - mean.position / mean.flow));
        let values = |station: Station| {
            let bulk = level + shift + (station.scalar - level * station.flow) / mean.flow;
            walls.iter().map(|&wall| station.walls[wall].scalar / station.walls[wall].area).chain([bulk]).collect()
        };
        let fluxes = window.listed(walls.len(), |batch, at| own(batch).walls[walls[at]].flux / lengths[at]);
        (position, Self { fluxes, values: window.of_batches(|batch| values(own(batch))), lengths })
    }

    fn transfer(&self, window: &Window, diffusivity: f64) -> Option<HeatTransfer> {
        let (count, fluxes, values) = (self.lengths.len(), self.fluxes.profile().values, self.values.profile().values);
        let mean = |weights: &[f64], f: &dyn Fn(usize) -> f64| {
            (0..count).map(|i| weights[i] * f(i)).sum::<f64>() / weights.iter().sum::<f64>()
        };
        let shares: Vec<f64> = (0..count).map(|i| self.lengths[i] * fluxes[i].abs()).collect();
        let flux = self.fluxes.estimate(|own| mean(&self.lengths, &|i| own[i] * fluxes[i].signum()));
        let gap = self
            .values
            .estimate(|own| mean(&shares, &|i| (own[i] - own[count]) * (values[i] - values[count]).signum()));
        let nusselt = flux.over(gap, 1).scaled(2.0 * window.flow.half_height / diffusivity);
        let is_distinct = gap.value > UNIFORM * (values[count] + window.record.averages.scalar_datum).abs();
        (is_distinct && nusselt.value.is_finite()).then(|| HeatTransfer {
            flux,
            value: mean(&shares, &|i| values[i]),
            nusselt,
        })
    }
}

impl Station {
    fn of(batch: &Batch, number: usize) -> Self {
        let size = size_of::<Self>() / size_of::<f64>();
        means(batch, &batch.stations[number * size..][..size])[0]
    }
}

impl HeatTransfer {
    /// Of a flow that is the same all along its stream.
    pub fn developed(window: &Window, heating: &Heating) -> Option<Self> {
        let mesh = &window.record.averages.section;
        let walls = match window.flow.is_plane() {
            true => HeatedWalls::of_planes(window, heating),
            false if window.flow.is_duct() && !is_stirred(window, mesh) => {
                HeatedWalls::of_section(window, heating, mesh)
            }
            false => return None,
        };
        walls.transfer(window, heating.diffusivity)
    }

    /// Along a developing flow, each with its position. A station without a flux, a gap or a stream has none.
    pub fn local(window: &Window, heating: &Heating) -> Vec<(f64, Self)> {
        let all: Vec<Station> = means(&window.total, &window.total.stations);
        let least_flow = LEAST_STREAM * window.largest_speed() * window.flow.half_height;
        let at = |number: usize| {
            let (position, walls) = HeatedWalls::of_station(window, &all, number);
            let is_stagnant = all[number].flow.abs() < least_flow * walls.lengths.iter().sum::<f64>();
            Some((position, walls.transfer(window, heating.diffusivity).filter(|_| !is_stagnant)?))
        };
        let stations: Vec<(f64, Self)> = (0..all.len()).filter_map(at).collect();
        let gap = |(_, own): &(f64, Self)| own.flux.value / own.nusselt.value;
        let least = SATURATED * stations.iter().map(gap).fold(0.0, f64::max);
        stations.into_iter().filter(|station| gap(station) > least).collect()
    }

    /// The mean over the length of such stations.
    pub fn along(stations: &[(f64, Self)]) -> Option<Self> {
        let (last, position) = (stations.len().checked_sub(1)?, |number: usize| stations[number].0);
        let length = |number: usize| position((number + 1).min(last)) - position(number.max(1) - 1) + f64::MIN_POSITIVE;
        let mean = |of: &dyn Fn(Self) -> Option<f64>| {
            let terms = (0..=last).map(|number| Some(length(number) * of(stations[number].1)?));
            Some(terms.sum::<Option<f64>>()? / (0..=last).map(length).sum::<f64>())
        };
        // Neighbouring stations fluctuate together, so their errors do not average out.
        let estimate = |of: fn(Self) -> Estimate| {
            Some(Estimate { value: mean(&|own| Some(of(own).value))?, error: mean(&|own| of(own).error) })
        };
        Some(Self {
            flux: estimate(|own| own.flux)?,
            value: mean(&|own| Some(own.value))?,
            nusselt: estimate(|own| own.nusselt)?,
        })
    }
}
