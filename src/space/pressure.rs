//! The full pressure and the force on a body, both from the momentum residual of a solved step.

use rayon::prelude::*;

use super::kernels::{self, MAX_POINTS, NO_VECTOR};
use super::residual::Loader;
use super::simd::{Lanes, lane_of};
use super::table::ScalarTable;
use super::{Equation, Field, GRAIN, Scratch, Space};
use crate::element::{MAX_NODES, bernstein};
use crate::mesh::{Point, dot};
use crate::parallel::profile::{self, Phase};
use crate::parallel::threads;

/// The usual (kinematic) pressure: the solver's Bernoulli pressure less the projection of the head on the
/// polynomials of each piece. Without an outflow its mean is zero.
pub struct Pressure {
    stride: usize,
    /// `[batch][piece][coefficient]`, one degree below the velocity.
    values: Vec<Lanes>,
    /// For each piece, the solver's pressure functions at its quadrature points.
    at_points: Vec<ScalarTable>,
}

impl Pressure {
    pub fn new(space: &Space) -> Self {
        let (element, pressures) = (&space.element, space.element.pressures());
        let stride = element.pieces.len() * element.lower.len();
        let rules = element.quadrature.chunks(element.quadrature.len() / element.pieces.len());
        let at_points = rules.map(|rule| {
            ScalarTable::from_fn(rule.len(), pressures.len(), |q, j| bernstein::value(pressures[j], rule[q].at))
        });
        Self { stride, values: vec![Lanes::ZERO; stride * space.batches.len()], at_points: at_points.collect() }
    }

    /// The Bernstein coefficients on one piece.
    pub fn on_piece(&self, batch: usize, piece: usize) -> &[Lanes] {
        let lower = self.stride / self.at_points.len();
        &self.values[batch * self.stride + piece * lower..][..lower]
    }

    pub fn value(&self, space: &Space, batch: usize, lane: usize, piece: usize, in_piece: [f64; 4]) -> f64 {
        let terms = self.on_piece(batch, piece).iter().zip(&space.element.lower);
        terms.map(|(coefficient, &index)| coefficient.0[lane] * bernstein::value(index, in_piece)).sum()
    }

    /// Recovers the pressure with which `solution` solves `equation`, and returns the mean that it took off.
    pub fn recover(&mut self, space: &Space, equation: &Equation, solution: &Field) -> f64 {
        let _timer = profile::time(Phase::Statistics);
        let (element, tables) = (&space.element, &space.kernels);
        let batches = self.values.par_chunks_mut(self.stride).enumerate().with_min_len(GRAIN);
        batches.for_each_init(Scratch::default, |scratch, (batch, values)| {
            let frame = space.frame(batch);
            values.fill(Lanes::ZERO);
            if element.has_cell_pressure() {
                space.momentum(equation, solution, batch, scratch);
                tables.recovery.apply(tables.pull_inner_load(frame, &scratch.load).as_flattened(), values);
                values
                    .iter_mut()
                    .for_each(|value| *value = Lanes::from_fn(|lane| value.0[lane] / frame.volume.0[lane]));
            }
            let (mut points, pressures) = ([[Lanes::ZERO; MAX_POINTS]; 4], space.pressures(solution, batch));
            self.at_points.iter().zip(&mut points).for_each(|(table, points)| table.apply(&pressures, points));
            let mut loader = Loader::new(space, batch, solution);
            for rotation in &equation.rotations {
                loader.factors(rotation, scratch);
                for (piece, points) in element.pieces.iter().zip(&mut points) {
                    let [a, b] = [&scratch.a, &scratch.b].map(|local| {
                        let mut values = [NO_VECTOR; MAX_POINTS];
                        kernels::on_piece(piece, local, &mut scratch.pieces[0]);
                        tables.at_points.apply(scratch.pieces[0].as_flattened(), values.as_flattened_mut());
                        values
                    });
                    for ((point, a), b) in points.iter_mut().zip(&a).zip(&b) {
                        *point = Lanes::from_fn(|lane| point.0[lane] - dot(lane_of(a, lane), lane_of(b, lane)) / 2.0);
                    }
                }
            }
            for (values, points) in values.chunks_mut(element.lower.len()).zip(&points) {
                tables.project_lower.add(points, values);
            }
        });
        if space.open {
            return 0.0;
        }
        let integral = space.own_cells().map(|(batch, lane)| {
            let sum: f64 = self.values[batch * self.stride..][..self.stride].iter().map(|value| value.0[lane]).sum();
            sum / self.stride as f64 * space.frame(batch).volume.0[lane]
        });
        let mean = space.comm.sum(integral.sum()) / space.volume;
        self.values.iter_mut().for_each(|value| *value = Lanes(value.0.map(|p| p - mean)));
        mean
    }
}

impl Space {
    /// The force of the fluid on the body, by volume integrals: the residual, tested with a field that is a unit
    /// vector on the body and zero at all other shared nodes. `datum` is taken off the pressure.
    pub fn body_force(&self, equation: &Equation, solution: &Field, datum: f64) -> Point {
        let _timer = profile::time(Phase::Statistics);
        let node =
            |batch: usize, local: usize, lane: usize| &self.nodes.list[self.nodes_of(batch)[local][lane] as usize];
        let mut force = threads::sum(self.batches.len(), 8 * GRAIN, |batches| {
            let (mut scratch, mut cell, mut force) = (Scratch::default(), [NO_VECTOR; MAX_NODES], [0.0; 3]);
            for batch in batches {
                let places = (0..self.element.outer)
                    .flat_map(|local| (0..self.batches[batch].real).map(move |lane| (local, lane)));
                let mut places = places.filter(|&(local, lane)| node(batch, local, lane).on_body).peekable();
                if places.peek().is_some() {
                    self.residual(equation, solution, batch, &mut scratch, cell.as_flattened_mut());
                }
                places.for_each(|(local, lane)| (0..3).for_each(|a| force[a] += cell[local][a].0[lane]));
            }
            force
        });
        for node in self.nodes.list.iter().filter(|node| node.on_body && node.owned) {
            (0..3).for_each(|a| force[a] -= datum * node.normal[a]);
        }
        self.comm.sum_each(&mut force);
        force
    }
}
