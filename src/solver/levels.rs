//! The latest time levels, and the first guess that they give for the next.

use rayon::prelude::*;

use crate::parallel::profile::{self, Phase};
use crate::space::field::GRAIN;
use crate::space::simd::{Simd, dispatch, kernel};
use crate::space::{Field, Form, Space};

pub const DEPTH: usize = 8;

pub struct Levels {
    /// The newest first. Those beyond `known` are zero.
    fields: Vec<Field>,
    known: usize,
    /// Of the last guess, and so most likely of the next.
    order: usize,
    /// What each part of a field adds to the norms of the differences.
    norms: Vec<[f64; DEPTH]>,
}

/// Writes the sum of the backward differences below `order`, and returns the squared norms of those of every order.
/// Only sums and differences enter the guess, so it is the same to the last bit on every processor.
#[inline(never)]
fn extrapolate<S: Simd<Real = f64>>(
    s: S,
    levels: [&[f64]; DEPTH],
    weights: &[f64],
    order: usize,
    guess: &mut [f64],
) -> [f64; DEPTH] {
    let guess: &mut [S::Lanes] = bytemuck::cast_slice_mut(guess);
    let registers = |values| &bytemuck::cast_slice::<f64, S::Lanes>(values)[..guess.len()];
    let (levels, weights) = (levels.map(registers), registers(weights));
    let sums = kernel!(s, {
        let mut sums = [S::ZERO; DEPTH];
        for (index, guess) in guess.iter_mut().enumerate() {
            let mut table = [S::ZERO; DEPTH];
            for level in 0..DEPTH {
                table[level] = levels[level][index];
            }
            let mut sum = table[0];
            for difference in 1..DEPTH {
                for level in 0..DEPTH - difference {
                    table[level] = s.sub(table[level], table[level + 1]);
                }
                sums[difference] = s.fma(s.mul(weights[index], table[0]), table[0], sums[difference]);
                if difference < order {
                    sum = s.add(sum, table[0]);
                }
            }
            *guess = sum;
        }
        sums
    });
    sums.map(|lanes| lanes.iter().sum())
}

impl Levels {
    /// Starts from one or more levels, the newest first.
    pub fn new(space: &Space, mut fields: Vec<Field>) -> Self {
        let known = fields.len().min(DEPTH);
        fields.resize(DEPTH, space.zeros(Form::Reduced));
        Self { norms: vec![[0.0; DEPTH]; fields[0].data.len().div_ceil(GRAIN)], fields, known, order: known }
    }

    pub fn all(&self) -> &[Field] {
        &self.fields[..self.known]
    }

    pub fn now(&self) -> &Field {
        &self.fields[0]
    }

    /// At the start, the level before is the first one again.
    pub fn before(&self) -> &Field {
        &self.fields[1.min(self.known - 1)]
    }

    /// Takes `new` as the newest level, and leaves an old one in its place.
    pub fn push(&mut self, new: &mut Field) {
        self.fields.rotate_right(1);
        std::mem::swap(&mut self.fields[0], new);
        self.known = (self.known + 1).min(DEPTH);
    }

    /// One pass through all levels, at the present order. Returns this rank's share of the norms.
    fn pass(&mut self, weights: &Field, guess: &mut Field) -> [f64; DEPTH] {
        let _timer = profile::work(Phase::Vectors, 0, (DEPTH + 2) * size_of_val(&weights.data[..]));
        let Self { fields, order, norms, .. } = self;
        guess.data.par_chunks_mut(GRAIN).zip(&mut *norms).enumerate().for_each(|(part, (guess, norms))| {
            let levels = std::array::from_fn(|level| &fields[level].data[part * GRAIN..]);
            *norms = dispatch!(f64, |s| extrapolate(s, levels, &weights.data[part * GRAIN..], *order, guess));
        });
        std::array::from_fn(|difference| norms.iter().map(|norms| norms[difference]).sum())
    }

    /// Extrapolates at the order that would have predicted the last step best. In a smooth flow each order gains
    /// about a digit, until the solver's own error, which each order doubles, takes over.
    pub fn guess(&mut self, space: &Space, weights: &Field, guess: &mut Field) {
        let mut errors = self.pass(weights, guess);
        space.comm.sum_each(&mut errors);
        let best = (1..self.known).min_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or(0);
        let order = if best + 1 == self.known { self.known } else { best };
        if std::mem::replace(&mut self.order, order) != order {
            self.pass(weights, guess);
        }
        // A continuous pressure can have modes that no equation sees, and that would grow.
        let pressures = 3 * space.nodes.velocities..3 * space.nodes.list.len();
        guess.nodes_mut()[pressures.clone()].copy_from_slice(&self.now().nodes()[pressures]);
    }
}
