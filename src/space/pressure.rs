//! The full pressure and the force on a body, both from the momentum residual of a solved step.

use rayon::prelude::*;

use super::batch::{BATCH, Row};
use super::kernels::MAX_POINTS;
use super::operands::{Formed, Operand, RotationOperands};
use super::pack::Pack;
use super::simd::{Register, Simd, Vector, dispatch, kernel};
use super::table::ScalarTable;
use super::{GRAIN, Scratch, Space};
use crate::element::{MAX_LOWER, Piece, bernstein};
use crate::mesh::Point;
use crate::parallel::profile::{self, Phase};
use crate::parallel::threads;

/// The most pieces in a cell.
const MAX_PIECES: usize = 4;

/// The usual (kinematic) pressure: the solver's Bernoulli pressure less the projection of the head on the
/// polynomials of each piece. Without an outflow its mean is zero.
pub struct Pressure {
    stride: usize,
    /// `[batch][piece][coefficient]`, one degree below the velocity.
    values: Vec<Row<f64>>,
    /// For each piece, the solver's pressure functions at its quadrature points.
    at_points: Vec<ScalarTable<f64>>,
}

impl<S: Simd<Real = f64>> Pack<'_, S> {
    /// The sum of an operand at the quadrature points of a piece.
    fn at_points(&self, piece: &Piece, operand: &Operand, scratch: &mut Scratch<S>) -> [Vector<S>; MAX_POINTS] {
        let (mut polynomial, mut values) = ([S::NO_VECTOR; _], [S::NO_VECTOR; MAX_POINTS]);
        self.on_piece(piece, scratch.sum(operand), &mut polynomial);
        self.kernels.at_points.apply(self.s, polynomial.as_flattened(), values.as_flattened_mut());
        values
    }

    /// Takes a rotation's head off the values at the quadrature points of a piece.
    fn subtract_head(
        &self,
        piece: &Piece,
        rotation: &RotationOperands,
        scratch: &mut Scratch<S>,
        points: &mut [S::Lanes],
    ) {
        #[inline(always)]
        fn value<S: Simd>(s: S, Operand { factor, constant: [x, y, z], .. }: &Operand, sum: &Vector<S>) -> Vector<S> {
            s.axpy(s.constant(*factor), sum, &[s.constant(*x), s.constant(*y), s.constant(*z)])
        }
        let (s, RotationOperands { velocity, carrier, .. }) = (self.s, rotation);
        let (a, b) = (self.at_points(piece, velocity, scratch), self.at_points(piece, carrier, scratch));
        kernel!(s, {
            for ((point, a), b) in points.iter_mut().zip(&a).zip(&b) {
                *point = s.fms(s.constant(0.5), s.dot(&value(s, velocity, a), &value(s, carrier, b)), *point);
            }
        });
    }

    /// The pressure's coefficients on all pieces, but for its mean.
    fn recover_pressure(
        &self,
        formed: &Formed<f64>,
        tables: &[ScalarTable<f64>],
        scratch: &mut Scratch<S>,
        rows: &mut [Row<f64>],
    ) {
        let (s, element) = (self.s, &self.space.element);
        let (mut values, mut pressures) = ([S::ZERO; MAX_PIECES * MAX_LOWER], [S::ZERO; MAX_LOWER]);
        if element.has_cell_pressure() {
            self.momentum(formed, scratch);
            let per_volume = S::Lanes::from_fn(|lane| self.shape(lane).volume.recip());
            self.kernels.recovery.add(
                s,
                &per_volume,
                self.pull_inner_load(&scratch.load, &mut scratch.reducer),
                &mut values,
            );
        } else {
            self.load_sums(formed, scratch);
        }
        self.pressures(formed.pressure.expect("a solved equation has a pressure"), &mut pressures);
        for ((piece, table), values) in element.pieces.iter().zip(tables).zip(values.chunks_mut(element.lower.len())) {
            let mut points = [S::ZERO; MAX_POINTS];
            table.apply(s, &pressures, &mut points);
            formed.rotations.iter().for_each(|rotation| self.subtract_head(piece, rotation, scratch, &mut points));
            self.kernels.project_lower.add(s, &S::Lanes::from_fn(|_| 1.0), &points, values);
        }
        self.write_rows(&values, rows);
    }
}

impl Pressure {
    pub fn new(space: &Space) -> Self {
        let (element, pressures) = (&space.element, space.element.pressures());
        let stride = element.pieces.len() * element.lower.len();
        let rules = element.quadrature.chunks(element.quadrature.len() / element.pieces.len());
        let at_points = rules.map(|rule| {
            ScalarTable::from_fn(rule.len(), pressures.len(), |q, j| bernstein::value(pressures[j], rule[q].at))
        });
        Self { stride, values: vec![[0.0; BATCH]; stride * space.batches.len()], at_points: at_points.collect() }
    }

    /// The Bernstein coefficients on one piece.
    pub fn on_piece(&self, batch: usize, piece: usize) -> &[Row<f64>] {
        let lower = self.stride / self.at_points.len();
        &self.values[batch * self.stride + piece * lower..][..lower]
    }

    pub fn value(&self, space: &Space, batch: usize, lane: usize, piece: usize, in_piece: [f64; 4]) -> f64 {
        let terms = self.on_piece(batch, piece).iter().zip(&space.element.lower);
        terms.map(|(coefficient, &index)| coefficient[lane] * bernstein::value(index, in_piece)).sum()
    }

    /// Recovers the pressure of a solved equation, and returns the mean that it took off.
    pub fn recover(&mut self, space: &Space, formed: &Formed<f64>) -> f64 {
        let _timer = profile::time(Phase::Statistics);
        let batches = self.values.par_chunks_mut(self.stride).enumerate().with_min_len(GRAIN);
        dispatch!(f64, |s| batches.for_each_init(Scratch::default, |scratch, (batch, rows)| {
            space.packs(s, batch).for_each(|pack| pack.recover_pressure(formed, &self.at_points, scratch, rows));
        }));
        if space.open {
            return 0.0;
        }
        let integral = space.own_cells().map(|(batch, lane)| {
            let sum: f64 = self.values[batch * self.stride..][..self.stride].iter().map(|row| row[lane]).sum();
            sum / self.stride as f64 * space.shape(batch, lane).volume
        });
        let mean = space.comm.sum(integral.sum()) / space.volume;
        self.values.as_flattened_mut().iter_mut().for_each(|value| *value -= mean);
        mean
    }
}

impl Space {
    fn residual_on_body<S: Simd<Real = f64>>(
        &self,
        s: S,
        formed: &Formed<f64>,
        batches: std::ops::Range<usize>,
    ) -> Point {
        let (mut scratch, mut force) = (Scratch::default(), [0.0; 3]);
        for pack in batches.flat_map(|batch| self.packs(s, batch)) {
            let node = |local: usize, lane: usize| self.nodes_of(pack.batch)[local][pack.first + lane] as usize;
            let places = (0..self.element.outer).flat_map(|local| (0..pack.real()).map(move |lane| (local, lane)));
            let mut places = places.filter(|&(local, lane)| self.nodes.list[node(local, lane)].on_body).peekable();
            if places.peek().is_some() {
                pack.residual(formed, &mut scratch);
            }
            places.for_each(|(local, lane)| (0..3).for_each(|a| force[a] += scratch.load[local][a][lane]));
        }
        force
    }

    /// The force of the fluid on the body, by volume integrals: the residual, tested with a field that is a unit
    /// vector on the body and zero at all other shared nodes. `datum` is taken off the pressure.
    pub fn body_force(&self, formed: &Formed<f64>, datum: f64) -> Point {
        let _timer = profile::time(Phase::Statistics);
        let on_body = |batches| dispatch!(f64, |s| self.residual_on_body(s, formed, batches));
        let mut force = threads::sum(self.batches.len(), 8 * GRAIN, on_body);
        for node in self.nodes.list.iter().filter(|node| node.on_body && node.owned) {
            (0..3).for_each(|a| force[a] -= datum * node.normal[a]);
        }
        self.comm.sum_each(&mut force);
        force
    }
}
