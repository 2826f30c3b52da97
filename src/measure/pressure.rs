//! Recovery of the full pressure, from the momentum residual of a solved step.

use crate::element::{MAX_LOWER, MAX_PIECES, bernstein};
use crate::operator::{Operands, Scratch, pressures, subtract_heads};
use crate::parallel::profile::{self, Phase};
use crate::simd::{Register, ScalarMatrix, Simd, dispatch};
use crate::space::{ByRegion, CellValues, MAX_POINTS, Pack, Region, Row, Space};

/// The usual (kinematic) pressure: the solver's Bernoulli pressure less the projection of the head on the
/// polynomials of each piece. In a region without an outflow its mean is zero.
pub struct Pressure {
    /// `[piece][coefficient]`, one degree below the velocity.
    values: CellValues,
    /// For each piece, the solver's pressure functions at its quadrature points.
    at_points: Vec<ScalarMatrix<f64>>,
    /// What was taken off in each region.
    datums: ByRegion,
}

impl<S: Simd<Real = f64>> Pack<'_, S> {
    /// The pressure's coefficients on all pieces, but for its mean.
    fn recover_pressure(
        &self,
        operands: &Operands<f64>,
        matrices: &[ScalarMatrix<f64>],
        scratch: &mut Scratch<S>,
        rows: &mut [Row<f64>],
    ) {
        let (s, element) = (self.s, &self.space.element);
        let mut values = [S::ZERO; MAX_PIECES * MAX_LOWER];
        if element.has_cell_pressure() {
            self.momentum(operands, scratch);
            let per_volume = S::Lanes::from_fn(|lane| self.shape(lane).volume.recip());
            let inner = self.pull_inner_load(&scratch.load, &mut scratch.reducer);
            self.kernels.recovery.add(s, &per_volume, inner, &mut values);
        } else {
            self.load_sums(operands, scratch);
        }
        let pressures = pressures(self, operands.pressure.expect("a solved equation has a pressure"));
        for ((piece, matrix), values) in element.pieces.iter().zip(matrices).zip(values.chunks_mut(element.lower.len()))
        {
            let mut points = [S::ZERO; MAX_POINTS];
            matrix.apply(s, &pressures, &mut points);
            subtract_heads(self, operands, piece, scratch, &mut points);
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
            ScalarMatrix::from_fn(rule.len(), pressures.len(), |q, j| bernstein::value(pressures[j], rule[q].at))
        });
        Self { values: space.cell_values(stride), at_points: at_points.collect(), datums }
    }

    /// The Bernstein coefficients on one piece.
    pub fn on_piece(&self, batch: usize, piece: usize) -> &[Row<f64>] {
        let lower = self.values.stride / self.at_points.len();
        &self.values.of(batch)[piece * lower..][..lower]
    }

    pub fn value(&self, space: &Space, batch: usize, lane: usize, piece: usize, in_piece: [f64; 4]) -> f64 {
        let terms = self.on_piece(batch, piece).iter().zip(&space.element.lower);
        terms.map(|(coefficient, &index)| coefficient[lane] * bernstein::value(index, in_piece)).sum()
    }

    /// A weighted sum of a cell's coefficients, on all its pieces.
    pub(super) fn weighted(&self, (batch, lane): (usize, usize), weights: &[f64]) -> f64 {
        self.values.of(batch).iter().zip(weights).map(|(row, weight)| weight * row[lane]).sum()
    }

    /// What the pressure in a cell lies below that of the solved equation.
    pub(super) fn datum(&self, space: &Space, batch: usize, lane: usize) -> f64 {
        self.datums[usize::from(space.batches[batch].regions[lane])]
    }

    /// Recovers the pressure of a solved equation.
    pub fn recover(&mut self, space: &Space, operands: &Operands<f64>) {
        let _timer = profile::time(Phase::Statistics);
        let Self { values, at_points, .. } = self;
        dispatch!(f64, |s| space.for_packs(s, &mut values.rows, |scratch, pack, rows| {
            pack.recover_pressure(operands, at_points, scratch, rows)
        }));
        if !space.is_open() {
            self.remove_means(space);
        }
    }

    fn remove_means(&mut self, space: &Space) {
        let integrals = space.sum_by_region(|integrals| {
            for (batch, lane) in space.own_cells() {
                let sum: f64 = self.values.of(batch).iter().map(|row| row[lane]).sum();
                let region = usize::from(space.batches[batch].regions[lane]);
                integrals[region] += sum / self.values.stride as f64 * space.shape(batch, lane).volume;
            }
        });
        let mean = |(integral, region): (f64, &Region)| if region.open { 0.0 } else { integral / region.volume };
        self.datums = integrals.into_iter().zip(&space.regions).map(mean).collect();
        for (rows, batch) in self.values.rows.chunks_mut(self.values.stride).zip(&space.batches) {
            let datums = batch.regions.map(|region| self.datums[usize::from(region)]);
            rows.iter_mut().for_each(|row| row.iter_mut().zip(datums).for_each(|(value, datum)| *value -= datum));
        }
    }
}
