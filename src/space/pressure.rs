//! The full pressure, from the momentum residual of a solved step.

use rayon::prelude::*;

use super::batch::{BATCH, Row};
use super::kernels::MAX_POINTS;
use super::operands::{Formed, Operand, RotationOperands};
use super::pack::Pack;
use super::simd::{Register, Simd, Vector, dispatch, kernel};
use super::table::ScalarTable;
use super::{ByRegion, GRAIN, Scratch, Space};
use crate::element::{MAX_LOWER, MAX_PIECES, Piece, bernstein};
use crate::parallel::profile::{self, Phase};

/// The usual (kinematic) pressure: the solver's Bernoulli pressure less the projection of the head on the
/// polynomials of each piece. In a region without an outflow its mean is zero.
pub struct Pressure {
    stride: usize,
    /// `[batch][piece][coefficient]`, one degree below the velocity.
    values: Vec<Row<f64>>,
    /// For each piece, the solver's pressure functions at its quadrature points.
    at_points: Vec<ScalarTable<f64>>,
    /// What was taken off in each region.
    datums: ByRegion,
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
    pub(super) fn subtract_head(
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
        let datums = space.regions.iter().map(|_| 0.0).collect();
        let rules = element.quadrature.chunks(element.quadrature.len() / element.pieces.len());
        let at_points = rules.map(|rule| {
            ScalarTable::from_fn(rule.len(), pressures.len(), |q, j| bernstein::value(pressures[j], rule[q].at))
        });
        Self {
            stride,
            values: vec![[0.0; BATCH]; stride * space.batches.len()],
            at_points: at_points.collect(),
            datums,
        }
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

    /// What the pressure in a cell lies below that of the solved equation.
    pub(super) fn datum(&self, space: &Space, batch: usize, lane: usize) -> f64 {
        self.datums[usize::from(space.batches[batch].regions[lane])]
    }

    /// Recovers the pressure of a solved equation.
    pub fn recover(&mut self, space: &Space, formed: &Formed<f64>) {
        let _timer = profile::time(Phase::Statistics);
        let batches = self.values.par_chunks_mut(self.stride).enumerate().with_min_len(GRAIN);
        dispatch!(f64, |s| batches.for_each_init(Scratch::default, |scratch, (batch, rows)| {
            space.packs(s, batch).for_each(|pack| pack.recover_pressure(formed, &self.at_points, scratch, rows));
        }));
        if !space.is_open() {
            self.remove_means(space);
        }
    }

    fn remove_means(&mut self, space: &Space) {
        let integrals = space.sum_by_region(|integrals| {
            for (batch, lane) in space.own_cells() {
                let sum: f64 = self.values[batch * self.stride..][..self.stride].iter().map(|row| row[lane]).sum();
                let region = usize::from(space.batches[batch].regions[lane]);
                integrals[region] += sum / self.stride as f64 * space.shape(batch, lane).volume;
            }
        });
        let mean = |(integral, region): (f64, &super::Region)| if region.open { 0.0 } else { integral / region.volume };
        self.datums = integrals.into_iter().zip(&space.regions).map(mean).collect();
        for (rows, batch) in self.values.chunks_mut(self.stride).zip(&space.batches) {
            let datums = batch.regions.map(|region| self.datums[usize::from(region)]);
            rows.iter_mut().for_each(|row| row.iter_mut().zip(datums).for_each(|(value, datum)| *value -= datum));
        }
    }
}
