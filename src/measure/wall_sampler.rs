//! Samples the boundaries' fluxes and the balances, for the statistics.

use super::balance::{Balance, Passage};
use super::moments::Batch;
use super::section_walls::SectionWalls;
use super::solved_step::Measured;
use super::stations::{Station, Stations};
use super::wall_lines::{WallLines, WallStation};
use crate::mesh::axis_of;
use crate::space::{Field, Side, Space};

/// A face lies on a plane if it is nearer than this share of the domain's length.
const ON_PLANE: f64 = 1e-9;

fn numbers<T>(count: usize) -> Vec<f64> {
    vec![0.0; count * size_of::<T>() / size_of::<f64>()]
}

pub struct WallSampler {
    /// For each of the space's sides: whether it lies on the lowest or the highest plane of the statistics, if on either.
    ends: Vec<Option<usize>>,
    section: Option<SectionWalls>,
    stations: Option<Stations>,
    lines: Option<WallLines>,
}

impl WallSampler {
    /// For planes that are normal to an axis. It makes room in `sample`.
    pub fn new(space: &Space, normal: usize, measured: &Measured, sample: &mut Batch) -> Self {
        let heights = || space.sides.iter().flat_map(|side| space.facet(side).corners).map(|corner| corner[normal]);
        let planes =
            [space.comm.min(heights().fold(f64::MAX, f64::min)), space.comm.max(heights().fold(f64::MIN, f64::max))];
        let end = |side: &Side| {
            let facet = Some(space.facet(side)).filter(|facet| axis_of(facet.normal) == Some(normal))?;
            let end = usize::from(facet.normal[normal] > 0.0);
            ((facet.corners[0][normal] - planes[end]).abs() < ON_PLANE * space.length).then_some(end)
        };
        (sample.balance, sample.ends) = (numbers::<Balance>(1), numbers::<Passage>(2));
        sample.boundaries = numbers::<Passage>(measured.passages.len());
        Self { ends: space.sides.iter().map(end).collect(), section: None, stations: None, lines: None }
    }

    pub fn add_section(&mut self, walls: SectionWalls, edges: usize, sample: &mut Batch) {
        (self.section, sample.section_walls) = (Some(walls), numbers::<[[f64; 4]; 4]>(edges));
    }

    pub fn add_stations(&mut self, stations: Stations, sample: &mut Batch) {
        sample.stations = numbers::<Station>(stations.positions.len());
        self.stations = Some(stations);
    }

    pub fn add_lines(&mut self, lines: WallLines, sample: &mut Batch) {
        sample.wall_lines = numbers::<WallStation>(lines.stations());
        self.lines = Some(lines);
    }

    pub fn sample(
        &self,
        space: &Space,
        (u, scalar): (&Field, Option<&Field>),
        measured: &Measured,
        sample: &mut Batch,
    ) {
        sample.balance.copy_from_slice(bytemuck::cast_slice(&[measured.balance.expect("a sample has a balance")]));
        sample.boundaries.copy_from_slice(bytemuck::cast_slice(&measured.passages));

        let mut ends = [Passage::default(); 2];
        for ((side, face), end) in measured.fluxes.faces(space).zip(&self.ends) {
            end.inspect(|&end| ends[end].add(space, side, face));
        }
        sample.ends.copy_from_slice(bytemuck::cast_slice(&ends));
        space.comm.sum_each(&mut sample.ends);

        if let Some(section) = &self.section {
            section.sample(space, &measured.fluxes, &mut sample.section_walls);
        }
        if let Some(lines) = &self.lines {
            lines.sample(space, &measured.fluxes, &mut sample.wall_lines);
        }
        if let Some((stations, scalar)) = self.stations.as_ref().zip(scalar) {
            stations.sample(space, [u, scalar], &measured.fluxes, &mut sample.stations);
        }
    }
}
