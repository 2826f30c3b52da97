//! What a model adds to Navier-Stokes, as a load on each cell.

use rayon::prelude::*;

use super::batch::{BATCH, Row};
use super::kernels::MAX_POINTS;
use super::pack::Pack;
use super::simd::{Simd, dispatch};
use super::{Constraint, Equation, Field, GRAIN, Operands, Scratch, Space};
use crate::element::{MAX_LOWER, MAX_PIECE};
use crate::mesh::Point;
use crate::parallel::profile::{self, Phase};

pub struct Excess {
    /// `[batch][3 node + component]`, not summed between cells.
    loads: Vec<Row<f64>>,
    stride: usize,
    operands: Operands<f64>,
}

impl<S: Simd<Real = f64>> Pack<'_, S> {
    /// Adds `(head, div v)` to the load of an equation, which then goes with the usual pressure.
    fn add_heads(&self, formed: &super::Formed<f64>, scratch: &mut Scratch<S>) {
        let (s, [_, factor]) = (self.s, self.negated(1.0));
        let ([mut heads, mut tested], mut moments) = ([[S::ZERO; MAX_LOWER]; 2], [S::NO_VECTOR; MAX_PIECE]);
        for piece in &self.space.element.pieces {
            let mut points = [S::ZERO; MAX_POINTS];
            formed.rotations.iter().for_each(|rotation| self.subtract_head(piece, rotation, scratch, &mut points));
            self.kernels.project_lower.apply(s, &points, &mut heads);
            self.kernels.lower_mass.apply(s, &heads, &mut tested);
            let tensor =
                tested.map(|head| [[head, S::ZERO, S::ZERO], [S::ZERO, head, S::ZERO], [S::ZERO, S::ZERO, head]]);
            self.test_gradient(piece, &tensor, &mut moments);
            self.add_from_piece(piece, &factor, &moments, &mut scratch.load);
        }
    }
}

impl Excess {
    pub fn new(space: &Space) -> Self {
        let stride = 3 * space.element.nodes.len();
        Self { loads: vec![[0.0; BATCH]; stride * space.batches.len()], stride, operands: Operands::new(space) }
    }

    /// Becomes the load of the `modelled` terms less that of the `plain` ones, both at the solution `u`.
    pub fn set(&mut self, space: &Space, modelled: &Equation, plain: &Equation, u: &Field) {
        let _timer = profile::time(Phase::Statistics);
        for (equation, is_plain) in [(modelled, false), (plain, true)] {
            let formed = &self.operands.form(space, equation, u, Constraint::None);
            let batches = self.loads.par_chunks_mut(self.stride).enumerate().with_min_len(GRAIN);
            dispatch!(f64, |s| batches.for_each_init(Scratch::default, |scratch, (batch, rows)| {
                for pack in space.packs(s, batch) {
                    pack.momentum(formed, scratch);
                    pack.add_heads(formed, scratch);
                    for (row, load) in rows.iter_mut().zip(scratch.load.as_flattened()) {
                        row[pack.first..]
                            .iter_mut()
                            .zip(load.iter())
                            .for_each(|(sum, load)| *sum = if is_plain { *sum - load } else { *load });
                    }
                }
            }));
        }
    }

    /// On each node of a cell.
    pub fn of(&self, batch: usize, lane: usize) -> impl Iterator<Item = Point> {
        self.loads[batch * self.stride..][..self.stride].chunks(3).map(move |rows| [0, 1, 2].map(|c| rows[c][lane]))
    }
}
