//! The model's stress in each layer of a box: its force along the stream, and its work on the fluctuations.
//!
//! Both come from the model's load in the discrete equation, and so are known only in weak form: as moments with the
//! four Bernstein cubics across the layer, for each unit of a plane's area.

use super::flow_geometry::FlowGeometry;
use super::moments::{INTERVALS, Moment, PER_LAYER};
use crate::element::{Element, MAX_LOWER, MAX_PIECE, bernstein};
use crate::mesh::{Grid, Point, dot};
use crate::operator::{Constraint, Equation, OperandBuffer, Operands, Scratch, Sum, subtract_heads};
use crate::parallel::profile::{self, Phase};
use crate::simd::{Simd, dispatch};
use crate::space::{CellReader, CellValues, Field, MAX_POINTS, Pack, Space};
use crate::stepping::Solved;

pub struct ModelLoad {
    /// `[3 node + component]`, not summed between cells.
    loads: CellValues,
    buffer: OperandBuffer<f64>,
}

impl<S: Simd<Real = f64>> Pack<'_, S> {
    /// Adds `(head, div v)` to the load of an equation, which then goes with the usual pressure.
    fn add_heads(&self, operands: &Operands<f64>, scratch: &mut Scratch<S>) {
        let (s, [_, factor]) = (self.s, self.negated(1.0));
        let ([mut heads, mut tested], mut moments) = ([[S::ZERO; MAX_LOWER]; 2], [S::NO_VECTOR; MAX_PIECE]);
        for piece in &self.space.element.pieces {
            let mut points = [S::ZERO; MAX_POINTS];
            subtract_heads(self, operands, piece, scratch, &mut points);
            self.kernels.project_lower.apply(s, &points, &mut heads);
            self.kernels.lower_mass.apply(s, &heads, &mut tested);
            let tensor =
                tested.map(|head| [[head, S::ZERO, S::ZERO], [S::ZERO, head, S::ZERO], [S::ZERO, S::ZERO, head]]);
            self.test_gradient(piece, &tensor, &mut moments);
            self.add_from_piece(piece, &factor, &moments, &mut scratch.load);
        }
    }
}

impl ModelLoad {
    pub fn new(space: &Space) -> Self {
        Self { loads: space.cell_values(3 * space.element.nodes.len()), buffer: OperandBuffer::new(space) }
    }

    /// Becomes the load of a solved equation's terms, less that of the terms of Navier-Stokes.
    pub fn set(&mut self, space: &Space, &Solved { model, unforced, velocity: u, new, .. }: &Solved) {
        let _timer = profile::time(Phase::Statistics);
        let plain = Equation::new(Sum::default(), model.nu * u).convection(model.relative(u), model.relative(u));
        for (equation, is_plain) in
            [(Equation { mass: Sum::default(), ..unforced.clone() }, false), (model.with_coriolis(u, plain), true)]
        {
            let operands = &self.buffer.form(space, &equation, new, Constraint::None);
            dispatch!(f64, |s| space.for_packs(s, &mut self.loads.rows, |scratch, pack, rows| {
                pack.momentum(operands, scratch);
                pack.add_heads(operands, scratch);
                for (row, load) in rows.iter_mut().zip(scratch.load.as_flattened()) {
                    let sums = row[pack.first..].iter_mut().zip(load.iter());
                    sums.for_each(|(sum, load)| *sum = if is_plain { *sum - load } else { *load });
                }
            }));
        }
    }

    /// On each node of a cell.
    pub fn of(&self, batch: usize, lane: usize) -> impl Iterator<Item = Point> {
        self.loads.of(batch).chunks(3).map(move |rows| [0, 1, 2].map(|c| rows[c][lane]))
    }
}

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

pub struct ModelStress {
    /// By `Place::upper`.
    cubics: Vec<Vec<[f64; 4]>>,
    cells: Vec<Place>,
    stream: Point,
    area: f64,
}

impl ModelStress {
    pub fn new(space: &Space, grid: &Grid, flow: &FlowGeometry) -> Self {
        let normal = flow.normal();
        let place = |(batch, lane): (usize, usize)| {
            let cell = space.cell_number(batch, lane);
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
    pub fn sample(&self, space: &Space, u: &Field, model_load: &ModelLoad, planes: &[f64], sums: &mut [f64]) {
        sums.fill(0.0);
        let mut reader = CellReader::new(space, u);
        for ((batch, lane), &Place { layer, upper }) in space.own_cells().zip(&self.cells) {
            let at = |third: usize| planes[(3 * layer + third) * INTERVALS / 3 * Moment::COUNT + Moment::U as usize];
            let mean = through([0, 1, 2, 3].map(at));
            let (forces, works) = sums[layer * PER_LAYER..].split_at_mut(PER_LAYER / 2);
            for ((load, &velocity), cubics) in
                model_load.of(batch, lane).zip(reader.cell(batch, lane).coefficients()).zip(&self.cubics[upper])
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
