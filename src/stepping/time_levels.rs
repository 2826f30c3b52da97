//! The latest time levels, the first guess that they give for the next, and how smooth they are in time.
//!
//! All follows from the backward differences. Between uneven steps they are divided differences, scaled to the last
//! step.

use rayon::prelude::*;

use super::signals::Onset;
use crate::operator::{NEW, Sum};
use crate::parallel::profile::{self, Phase};
use crate::simd::{Simd, dispatch, kernel};
use crate::space::{Field, Form, NUMBERS_PER_TASK, Space};

pub const DEPTH: usize = 8;
/// A change that is fading or only setting in counts as at least this share of the flow, or of what is to come.
/// Otherwise a steady flow's harmless last ripples would count.
const LEAST_CHANGE: f64 = 1e-3;
/// Any other change that is this many times the solver's error may be a weak signal, and counts down to `FAINTEST`
/// times that error.
const DISTINCT: f64 = 10.0;
const FAINTEST: f64 = 100.0;
/// A change fades if in a step it falls by more than this share of its angle.
const FADING: f64 = 0.25;
/// Crank-Nicolson's ringing hides a change of this many times its amplitude. With fewer, a slowly fading one would warn.
const RINGING: f64 = 25.0;
/// Ringing of this share of a field is too much for the start of an adaptive run.
const LOUD: f64 = 2e-3;
/// A flow follows data that set in if it changes by no more than this many times what they do.
const FOLLOWING: f64 = 100.0;
/// A scalar whose range is below this share of its size is uniform.
const LEAST_RANGE: f64 = 1e-6;
/// The solver's own error puts up to this many times its tolerance into the third difference.
const SOLVER_NOISE: f64 = 2.0;

/// A flow whose squared norm has decayed below this is at rest.
const NOTHING: f64 = 1e-60;

/// Squared norms: of the differences of each order, then of the first and the third about one and the same time, and
/// of the first a step later.
type Norms = [f64; DEPTH + 3];
const FIRST: usize = DEPTH;
const THIRD: usize = DEPTH + 1;
const LATEST: usize = DEPTH + 2;

/// Of the solver.
#[derive(Clone, Copy)]
pub struct Accuracy {
    pub tolerance: f64,
    /// The norm of an error that does not fall with the field's own size.
    pub round_off: f64,
}

/// What one pass through the levels does.
struct Extrapolation {
    order: usize,
    /// `[difference][level]` and `[difference]`: what turns plain differences into divided ones, and those into terms
    /// of the guess. None between even steps, where all are one.
    uneven: Option<([[f64; DEPTH]; DEPTH], [f64; DEPTH])>,
    lag: f64,
}

pub struct TimeLevels {
    /// The newest first, each with the step that led to it. Those beyond `known` count for nothing.
    fields: Vec<Field>,
    steps: [f64; DEPTH],
    known: usize,
    /// The most levels that enter a guess.
    depth: usize,
    /// Smoothness is judged this share of a step behind each level. Midway, Crank-Nicolson's ringing drops out.
    lag: f64,
    /// Of the last guess, and so most likely of the next.
    order: usize,
    /// The order and the step for which the last survey left a guess, until that is taken.
    prepared: Option<(usize, f64)>,
    /// Of the whole mesh, and what each part of a field adds to them.
    norms: Norms,
    parts: Vec<Norms>,
    /// The mesh's, which is about the squared norm of a field of ones.
    cells: f64,
}

/// Writes the guess. No product is fused with a sum in it, so it is the same to the last bit on every processor.
#[inline(never)]
fn extrapolate<S: Simd<Real = f64>>(
    s: S,
    levels: [&[f64]; DEPTH],
    weights: &[f64],
    Extrapolation { order, uneven, lag }: &Extrapolation,
    guess: &mut [f64],
) -> Norms {
    let guess: &mut [S::Lanes] = bytemuck::cast_slice_mut(guess);
    let registers = |values| &bytemuck::cast_slice::<f64, S::Lanes>(values)[..guess.len()];
    let (levels, weights) = (levels.map(registers), registers(weights));
    let sums = kernel!(s, {
        let (mut sums, lag) = ([S::ZERO; DEPTH + 3], s.splat(*lag));
        for (index, guess) in guess.iter_mut().enumerate() {
            let mut table = [S::ZERO; DEPTH];
            for level in 0..DEPTH {
                table[level] = levels[level][index];
            }
            let (mut sum, weight) = (table[0], weights[index]);
            sums[0] = s.fma(s.mul(weight, sum), sum, sums[0]);
            for difference in 1..DEPTH {
                for level in 0..DEPTH - difference {
                    table[level] = s.sub(table[level], table[level + 1]);
                }
                let mut term = table[0];
                if let Some((scales, reaches)) = uneven {
                    for level in 0..DEPTH - difference {
                        table[level] = s.mul(s.splat(scales[difference][level]), table[level]);
                    }
                    term = s.mul(s.splat(reaches[difference]), table[0]);
                }
                sums[difference] = s.fma(s.mul(weight, table[0]), table[0], sums[difference]);
                if difference < *order {
                    sum = s.add(sum, term);
                }
                for (slot, of, level) in [(FIRST, 1, 1), (THIRD, 3, 0), (LATEST, 1, 0)] {
                    if difference == of {
                        let behind = s.fma(lag, s.sub(table[level + 1], table[level]), table[level]);
                        sums[slot] = s.fma(s.mul(weight, behind), behind, sums[slot]);
                    }
                }
            }
            *guess = sum;
        }
        sums
    });
    sums.map(|lanes| lanes.iter().sum())
}

impl TimeLevels {
    /// Starts from one or more levels, the newest first, each with the step that led to it.
    pub fn new(space: &Space, mut fields: Vec<Field>, steps: &[f64], depth: usize, lag: f64) -> Self {
        let known = fields.len().min(DEPTH);
        fields.resize(DEPTH, space.zeros(fields[0].form));
        Self {
            parts: vec![Norms::default(); fields[0].data.len().div_ceil(NUMBERS_PER_TASK)],
            fields,
            steps: std::array::from_fn(|level| steps[level.min(known - 1)]),
            known,
            depth,
            lag,
            order: known.min(depth),
            prepared: None,
            norms: Norms::default(),
            cells: space.cells as f64,
        }
    }

    pub fn all(&self) -> &[Field] {
        &self.fields[..self.known]
    }

    pub fn steps(&self) -> &[f64] {
        &self.steps[..self.known]
    }

    pub fn now(&self) -> &Field {
        &self.fields[0]
    }

    /// How many steps of length `next` each level lies behind the one to come.
    fn ages(&self, next: f64) -> [f64; DEPTH] {
        let mut ages = [1.0; DEPTH];
        (1..DEPTH).for_each(|level| ages[level] = ages[level - 1] + self.steps[level - 1] / next);
        ages
    }

    /// Each of the latest `count` levels, or of as many as there are, with the value of its Lagrange polynomial at
    /// `lag` steps before the one to come, and its own age.
    fn lagrange(&self, count: usize, next: f64, lag: f64) -> impl Iterator<Item = (&Field, f64, f64)> {
        let (levels, ages) = (&self.fields[..count.min(self.known)], self.ages(next));
        levels.iter().enumerate().map(move |(i, level)| {
            let others = (0..levels.len()).filter(|&j| j != i);
            (level, others.map(|j| (ages[j] - lag) / (ages[j] - ages[i])).product(), ages[i])
        })
    }

    /// The polynomial through the latest `count` levels, at `lag` steps before the end of the step `next`.
    pub fn extrapolated(&self, count: usize, next: f64, lag: f64) -> Sum<'_> {
        self.lagrange(count, next, lag).fold(Sum::default(), |sum, (level, weight, _)| sum + weight * level)
    }

    /// The backward difference of this order for the time derivative at the end of the step `next`.
    pub fn rate(&self, order: usize, next: f64) -> Sum<'_> {
        let terms = self.lagrange(order, next, 0.0).map(|(level, weight, age)| weight / age * (NEW - level));
        terms.fold(Sum::default(), |sum, term| sum + term) / next
    }

    /// Takes `new` as the newest level, and leaves an old one in its place.
    pub fn push(&mut self, new: &mut Field, step: f64) {
        self.fields.rotate_right(1);
        self.steps.rotate_right(1);
        std::mem::swap(&mut self.fields[0], new);
        (self.steps[0], self.known) = (step, (self.known + 1).min(DEPTH));
    }

    /// Forgets the newest level.
    pub fn pop(&mut self) {
        self.fields.rotate_left(1);
        self.steps.rotate_left(1);
        self.known -= 1;
    }

    fn usable(&self) -> usize {
        self.known.min(self.depth)
    }

    /// What each difference is multiplied by in the guess for a step of length `next`.
    fn reaches(&self, next: f64) -> [f64; DEPTH] {
        let (ages, mut reaches) = (self.ages(next), [1.0; DEPTH]);
        (1..DEPTH).for_each(|k| reaches[k] = reaches[k - 1] * ages[k - 1] / k as f64 * (next / self.steps[0]));
        reaches
    }

    /// One pass through all levels, at the present order.
    fn pass(&mut self, weights: &Field, next: f64, guess: &mut Field) {
        let _timer = profile::work(Phase::Vectors, 0, (DEPTH + 2) * size_of_val(&weights.data[..]));
        let uneven = self.steps[..self.usable() - 1].iter().any(|&step| step != next).then(|| {
            let ages = self.ages(self.steps[0]);
            let scale = |k: usize, level: usize| ages.get(level + k).map_or(0.0, |age| k as f64 / (age - ages[level]));
            (std::array::from_fn(|k| std::array::from_fn(|level| scale(k.max(1), level))), self.reaches(next))
        });
        // The oldest level that counts stands in for those that do not, since it is in cache.
        let oldest = self.usable() - 1;
        let (plan, Self { fields, parts, .. }) =
            (Extrapolation { order: self.order, uneven, lag: self.lag }, &mut *self);
        guess.data.par_chunks_mut(NUMBERS_PER_TASK).zip(parts).enumerate().for_each(|(part, (guess, norms))| {
            let levels = std::array::from_fn(|level| &fields[level.min(oldest)].data[part * NUMBERS_PER_TASK..]);
            *norms = dispatch!(f64, |s| extrapolate(s, levels, &weights.data[part * NUMBERS_PER_TASK..], &plan, guess));
        });
    }

    /// Measures the differences after any change of the levels. In the same pass, it leaves in `guess` what will most
    /// likely be the next one.
    pub fn survey(&mut self, space: &Space, weights: &Field, guess: &mut Field) {
        self.order = self.order.min(self.usable());
        self.pass(weights, self.steps[0], guess);
        self.prepared = Some((self.order, self.steps[0]));
        self.norms = std::array::from_fn(|slot| self.parts.iter().map(|norms| norms[slot]).sum());
        space.comm.sum_each(&mut self.norms);
    }

    /// The norm of the part that changes its sign in every step, as Crank-Nicolson leaves it.
    fn ringing(&self) -> f64 {
        (self.norms[3] - self.norms[THIRD]).max(0.0).sqrt() / 8.0
    }

    /// Whether that is a notable share of the field. It takes five levels to tell.
    pub fn rings(&self) -> bool {
        self.lag > 0.0 && self.known > 4 && self.ringing() > LOUD * self.norms[0].sqrt()
    }

    /// `√(‖∇³u‖ / ‖∇u‖)`, which for a flow of one frequency ω is ω Δt. It is zero while too few levels are known.
    /// A field whose zero is arbitrary gives the norm of its `range`, which stands in for its own.
    pub fn angle(&self, accuracy: Accuracy, range: Option<f64>, onsets: impl Iterator<Item = Onset>) -> f64 {
        if self.known < 4 + usize::from(self.lag > 0.0) || self.norms[0] <= NOTHING {
            return 0.0;
        }
        let [whole, latest, first, second] = [0, LATEST, FIRST, 2].map(|slot| self.norms[slot].sqrt());
        let size = range.map_or(whole, |range| range + LEAST_RANGE * whole);
        let error = accuracy.tolerance * size + accuracy.round_off;
        let third = (self.norms[THIRD] - (SOLVER_NOISE * error).powi(2)).max(0.0).sqrt();

        let hidden = RINGING * self.ringing();
        let is_signal = first > DISTINCT * error && (first / latest).ln() <= FADING * (third / (first + hidden)).sqrt();
        // The second difference stands in for the first where an oscillation turns back.
        let faint = FAINTEST * error + second;
        let least = (LEAST_CHANGE * size).min(if is_signal { faint } else { f64::MAX }).max(hidden);
        let followed = onsets.filter(|onset| first <= FOLLOWING * onset.change * self.cells.sqrt());
        let ahead = followed.map(|onset| first * onset.to_come / onset.change).fold(0.0, f64::max);
        (third / (first + least + LEAST_CHANGE * ahead)).sqrt()
    }

    /// Extrapolates over the step `next`, at the order that would have predicted the last step best. In a smooth flow
    /// each order gains about a digit, until the solver's own error, which each order doubles, takes over.
    pub fn guess(&mut self, space: &Space, weights: &Field, next: f64, guess: &mut Field) {
        let reaches = self.reaches(next);
        let error = |order: usize| self.norms[order] * reaches[order].powi(2);
        let best = (1..self.usable()).min_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(0);
        self.order = if best + 1 == self.usable() { best + 1 } else { best };
        if self.prepared.take() != Some((self.order, next)) {
            self.pass(weights, next, guess);
        }
        // A continuous pressure can have modes that no equation sees, and that would grow.
        if guess.form == Form::Reduced {
            let pressures = 3 * space.nodes.velocities..3 * space.nodes.list.len();
            guess.nodes_mut()[pressures.clone()].copy_from_slice(&self.now().nodes()[pressures]);
        }
    }
}
