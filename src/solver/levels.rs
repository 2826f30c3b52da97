//! The latest time levels, and the first guess that they give for the next.

use crate::parallel::profile::{self, Phase};
use crate::parallel::threads;
use crate::space::field::GRAIN;
use crate::space::simd::{Isa, Lanes, dispatch};
use crate::space::{Field, Form, Space};

const DEPTH: usize = 8;

pub struct Levels {
    /// The newest first. Those beyond `known` are zero.
    fields: Vec<Field>,
    known: usize,
}

/// The squared norms of the backward differences of every order.
#[inline(always)]
fn differences(s: impl Isa, weights: &[Lanes], levels: [&[Lanes]; DEPTH]) -> [f64; DEPTH] {
    let mut sums = [Lanes::ZERO; DEPTH];
    for (index, &weight) in weights.iter().enumerate() {
        let mut table = [Lanes::ZERO; DEPTH];
        for level in 0..DEPTH {
            table[level] = levels[level][index];
        }
        for order in 1..DEPTH {
            for level in 0..DEPTH - order {
                table[level] = s.sub(table[level], table[level + 1]);
            }
            sums[order] = s.fma(s.mul(weight, table[0]), table[0], sums[order]);
        }
    }
    sums.map(Lanes::sum)
}

impl Levels {
    /// Starts from one or more levels, the newest first.
    pub fn new(space: &Space, mut fields: Vec<Field>) -> Self {
        let known = fields.len().min(DEPTH);
        fields.resize(DEPTH, space.zeros(Form::Reduced));
        Self { fields, known }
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

    /// Extrapolates at the order that would have predicted the last step best. In a smooth flow each order gains
    /// about a digit, until the solver's own error, which each order doubles, takes over.
    pub fn guess(&self, space: &Space, weights: &Field, guess: &mut Field) {
        let timer = profile::work(Phase::Vectors, 0, (DEPTH + 1) * size_of_val(&weights.data[..]));
        let mut errors = threads::sum(weights.data.len(), GRAIN, |range| {
            let levels = std::array::from_fn(|level| &self.fields[level].data[range.clone()]);
            dispatch!(|s| differences(s, &weights.data[range], levels))
        });
        drop(timer);
        space.comm.sum_each(&mut errors);
        let best = (1..self.known).min_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or(0);
        let order = if best + 1 == self.known { self.known } else { best };
        let binomials = (1..=order).scan(-1.0, move |binomial, k| {
            *binomial *= -((order + 1 - k) as f64) / k as f64;
            Some(*binomial)
        });
        guess.set(binomials.zip(&self.fields));
        // A continuous pressure can have modes that no equation sees, and that would grow.
        let pressures = space.nodes.velocities..space.nodes.list.len();
        guess.nodes_mut()[pressures.clone()].copy_from_slice(&self.now().nodes()[pressures]);
    }
}
