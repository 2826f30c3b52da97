//! Time averages at the points of the whole mesh: means and covariances, and the stress and the heat flux on the walls.
//!
//! Each sample moves them by its share of the time so far (West, 1979), so no digits are lost to a large mean.

use serde::{Deserialize, Serialize};

use super::nodal_loads::NodalLoads;
use super::solved_step::Measured;
use crate::element::{Element, Family};
use crate::mesh::Mesh;
use crate::space::{CellReader, Lattice, Space};
use crate::stepping::Fields;

/// With their components. A stress is in VTK's order for a symmetric tensor. The last four need a scalar.
const ARRAYS: [(&str, usize); 9] = [
    ("velocity", 3),
    ("pressure", 1),
    ("reynolds_stress", 6),
    ("pressure_variance", 1),
    ("wall_stress", 3),
    ("scalar", 1),
    ("scalar_variance", 1),
    ("scalar_flux", 3),
    ("wall_heat_flux", 1),
];
/// Among those components, the places of a sample's u, v, w, p, its wall stress, its scalar and its heat flux.
const MEANS: [usize; 9] = [0, 1, 2, 3, 11, 12, 13, 14, 19];
/// The place of each covariance, and those of its two factors in a sample.
const COVARIANCES: [[usize; 3]; 11] = [
    [4, 0, 0],
    [5, 1, 1],
    [6, 2, 2],
    [7, 0, 1],
    [8, 1, 2],
    [9, 0, 2],
    [10, 3, 3],
    [15, 7, 7],
    [16, 7, 0],
    [17, 7, 1],
    [18, 7, 2],
];

/// What has been averaged.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct MeanSpan {
    /// Of the first and the last sample.
    pub times: [f64; 2],
    pub samples: u64,
    duration: f64,
}

pub struct MeanFields {
    /// Of whole cells, of the velocity's degree along their edges.
    pub lattice: Lattice,
    pub span: MeanSpan,
    /// `[point][component]`, for the points that belong to this rank's cells, in the order of those.
    pub values: Vec<f64>,
    /// The place of each cell's first point among them.
    starts: Vec<usize>,
    has_scalar: bool,
    loads: NodalLoads,
}

impl MeanFields {
    pub fn new(space: &Space, mesh: &Mesh, has_scalar: bool) -> Self {
        let (element, sectors) = (&space.element, mesh.sectors());
        let lattice =
            Lattice::new(space, mesh, Element::new(Family::TaylorHood, element.dim, element.shared[0][0]), &sectors);
        let start = |next: &mut usize, cell: usize| Some(std::mem::replace(next, *next + lattice.owned(cell).count()));
        let mut means = Self {
            starts: (0..lattice.cells.len()).scan(0, start).collect(),
            lattice,
            span: MeanSpan::default(),
            values: Vec::new(),
            has_scalar,
            loads: NodalLoads::new(space, &sectors),
        };
        means.values = vec![0.0; means.width() * means.points().count()];
        means
    }

    pub fn arrays_with(has_scalar: bool) -> &'static [(&'static str, usize)] {
        &ARRAYS[..if has_scalar { 9 } else { 5 }]
    }

    pub fn arrays(&self) -> &'static [(&'static str, usize)] {
        Self::arrays_with(self.has_scalar)
    }

    /// The components at a point.
    pub fn width(&self) -> usize {
        self.arrays().iter().map(|array| array.1).sum()
    }

    /// The numbers in the whole mesh of the points of `values`.
    pub fn points(&self) -> impl Iterator<Item = usize> {
        (0..self.starts.len()).flat_map(|cell| self.lattice.owned(cell)).map(|(_, point)| point)
    }

    /// At a node that belongs to its cell.
    pub fn at(&self, cell: usize, node: usize) -> &[f64] {
        let place = self.starts[cell] + self.lattice.owned(cell).take_while(|owned| owned.0 < node).count();
        &self.values[place * self.width()..][..self.width()]
    }

    /// Adds a level, which stands for some `duration`.
    pub fn add(&mut self, space: &Space, (time, duration): (f64, f64), (u, scalar): Fields, measured: &Measured) {
        self.loads.take(space, &measured.pressure, Some(&measured.fluxes));
        let (width, Self { lattice, span, values, loads, .. }) = (self.width(), self);
        *span = MeanSpan {
            times: [if span.samples == 0 { time } else { span.times[0] }, time],
            samples: span.samples + 1,
            duration: span.duration + duration,
        };
        let (share, mut rows) = (duration / span.duration, values.chunks_mut(width));
        let (mut velocity, mut scalar) = (CellReader::new(space, u), scalar.map(|field| CellReader::new(space, field)));
        for (cell, (batch, lane)) in space.own_cells().enumerate() {
            for ((node, _), row) in lattice.owned(cell).zip(&mut rows) {
                let read = |reader: &mut CellReader| reader.cell(batch, lane).value(&lattice.values[node]);
                let ([u, v, w], [scalar, ..]) = (read(&mut velocity), scalar.as_mut().map_or([0.0; 3], read));
                let pressure = loads.pressure(cell, &lattice.outer_values[node]);
                let [x, y, z, heat] = if node < space.element.outer { loads.on_wall(cell, node) } else { [0.0; 4] };
                update(row, [u, v, w, pressure, x, y, z, scalar, heat], share);
            }
        }
    }
}

fn update(row: &mut [f64], mut sample: [f64; MEANS.len()], share: f64) {
    let width = row.len();
    for (value, place) in sample.iter_mut().zip(MEANS).filter(|(_, place)| *place < width) {
        *value -= row[place];
        row[place] += share * *value;
    }
    for [place, a, b] in COVARIANCES.into_iter().filter(|[place, ..]| *place < width) {
        row[place] = (1.0 - share) * (row[place] + share * sample[a] * sample[b]);
    }
}
