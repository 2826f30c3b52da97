//! What a model does in each layer of a box: its force along the stream, and its work on the fluctuations.
//!
//! Both come from the model's load in the discrete equation, and so are known only in weak form: as moments with the
//! four Bernstein cubics across the layer, for each unit of a plane's area.

use super::flow::Flow;
use super::sample::{INTERVALS, Moment, PER_LAYER};
use crate::element::{Element, bernstein};
use crate::mesh::{Grid, Point, dot};
use crate::space::{CellReader, Excess, Field, Space};

/// `[node][cubic]`: the coefficients of the layer's cubics in a cell with these vertices on the upper plane.
fn cubics(element: &Element, is_upper: [bool; 4]) -> Vec<[f64; 4]> {
    let value = |at: &[f64; 4], k: usize| {
        let height: f64 = (0..4).map(|v| f64::from(is_upper[v]) * at[v]).sum();
        bernstein::value([3 - k, k, 0, 0], [1.0 - height, height, 0.0, 0.0])
    };
    let coefficient = |row: usize, k| {
        element.nodes.iter().enumerate().map(|(node, at)| element.interpolation[(row, node)] * value(at, k)).sum()
    };
    (0..element.nodes.len()).map(|row| [0, 1, 2, 3].map(|k| coefficient(row, k))).collect()
}

/// The Bernstein coefficients of the cubic with these values at even steps.
fn through([a, b, c, d]: [f64; 4]) -> [f64; 4] {
    [a, (-5.0 * a + 18.0 * b - 9.0 * c + 2.0 * d) / 6.0, (2.0 * a - 9.0 * b + 18.0 * c - 5.0 * d) / 6.0, d]
}

/// Where one of this rank's cells lies.
struct Place {
    layer: usize,
    /// A bit for each of its vertices, set if that lies on the upper plane.
    upper: usize,
}

pub struct Layers {
    /// By `Place::upper`.
    cubics: Vec<Vec<[f64; 4]>>,
    cells: Vec<Place>,
    stream: Point,
    area: f64,
}

impl Layers {
    pub fn new(space: &Space, grid: &Grid, flow: &Flow) -> Self {
        let normal = flow.normal();
        let place = |(batch, lane): (usize, usize)| {
            let cell = space.batches[batch].cells[lane] as usize;
            Place { layer: grid.box_of(cell)[normal], upper: grid.upper_vertices(cell, normal) }
        };
        Self {
            cubics: (0..16).map(|bits| cubics(&space.element, [0, 1, 2, 3].map(|v| bits >> v & 1 == 1))).collect(),
            cells: space.own_cells().map(place).collect(),
            stream: flow.directions[0],
            area: space.volume / grid.axes[normal].length(),
        }
    }

    /// `planes` are the same level's raw moments, whose mean velocity the fluctuations are taken about.
    pub fn sample(&self, space: &Space, u: &Field, excess: &Excess, planes: &[f64], sums: &mut [f64]) {
        sums.fill(0.0);
        let mut reader = CellReader::new(space, u);
        for ((batch, lane), &Place { layer, upper }) in space.own_cells().zip(&self.cells) {
            let at = |third: usize| planes[(3 * layer + third) * INTERVALS / 3 * Moment::COUNT + Moment::U as usize];
            let mean = through([0, 1, 2, 3].map(at));
            let (forces, works) = sums[layer * PER_LAYER..].split_at_mut(PER_LAYER / 2);
            for ((load, &velocity), cubics) in
                excess.of(batch, lane).zip(reader.cell(batch, lane).coefficients()).zip(&self.cubics[upper])
            {
                let force = dot(load, self.stream);
                let work = dot(load, velocity) - force * (0..4).map(|k| mean[k] * cubics[k]).sum::<f64>();
                for k in 0..4 {
                    forces[k] += cubics[k] * force / self.area;
                    works[k] += cubics[k] * work / self.area;
                }
            }
        }
        space.comm.sum_each(sums);
    }
}
