//! This rank's part of a velocity field, and linear algebra on it.

use rayon::prelude::*;

use super::simd::{Isa, Lanes, dispatch};
use crate::parallel::profile::{self, Phase};
use crate::parallel::threads;

/// Entries that one task works through, few enough to stay in the first-level cache.
pub const BLOCK: usize = 256;
/// Entries below which a vector is not worth another thread.
pub const GRAIN: usize = 8 * BLOCK;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// The solver's unknowns: inside each cell, the bubbles and the cell's pressure.
    Reduced,
    /// Every velocity coefficient, with no constraint on the divergence.
    Full,
}

/// Shared nodes, then each batch's inner values, then the drive.
///
/// Every rank that shares a node holds the same value for it, to the last bit. A field that holds a load holds
/// instead this rank's share of it.
#[derive(Clone, Debug)]
pub struct Field {
    pub form: Form,
    nodes: usize,
    /// Inner values for each batch; never zero, so that there is always a chunk to hand out.
    stride: usize,
    pub data: Vec<Lanes>,
}

#[inline(always)]
fn accumulate(s: impl Isa, y: &mut [Lanes], keep: Option<f64>, factor: f64, x: &[Lanes]) {
    let factor = Lanes::splat(factor);
    match keep.map(Lanes::splat) {
        Some(keep) => {
            for (y, &x) in y.iter_mut().zip(x) {
                *y = s.fma(factor, x, s.mul(keep, *y));
            }
        }
        None => {
            for (y, &x) in y.iter_mut().zip(x) {
                *y = s.mul(factor, x);
            }
        }
    }
}

/// `y = keep y + factor x`. With no `keep`, what `y` held is not read.
pub fn combine(y: &mut [Lanes], keep: Option<f64>, factor: f64, x: &[Lanes]) {
    dispatch!(|s| accumulate(s, y, keep, factor, x));
}

#[inline(always)]
fn product(s: impl Isa, weights: Option<&[Lanes]>, a: &[Lanes], b: &[Lanes]) -> f64 {
    let (mut even, mut odd) = (Lanes::ZERO, Lanes::ZERO);
    for (i, (&a, &b)) in a.iter().zip(b).enumerate() {
        let a = if let Some(weights) = weights { s.mul(weights[i], a) } else { a };
        (even, odd) = (odd, s.fma(a, b, even));
    }
    s.add(even, odd).sum()
}

/// `Σ weights a b`.
pub fn inner_product(weights: Option<&[Lanes]>, a: &[Lanes], b: &[Lanes]) -> f64 {
    dispatch!(|s| product(s, weights, a, b))
}

impl Field {
    pub(super) fn zeros(form: Form, nodes: usize, batches: usize, inner: usize) -> Self {
        let stride = inner.max(1);
        Self { form, nodes, stride, data: vec![Lanes::ZERO; nodes + batches * stride + 1] }
    }

    pub fn nodes(&self) -> &[Lanes] {
        &self.data[..self.nodes]
    }

    pub fn nodes_mut(&mut self) -> &mut [Lanes] {
        &mut self.data[..self.nodes]
    }

    pub fn inner(&self, batch: usize) -> &[Lanes] {
        &self.data[self.nodes + batch * self.stride..][..self.stride]
    }

    pub fn inner_mut(&mut self, batch: usize) -> &mut [Lanes] {
        &mut self.data[self.nodes + batch * self.stride..][..self.stride]
    }

    /// The nodes, and every batch's inner values.
    pub fn split(&mut self) -> (&mut [Lanes], rayon::slice::ChunksExactMut<'_, Lanes>) {
        let end = self.data.len() - 1;
        let (nodes, inner) = self.data[..end].split_at_mut(self.nodes);
        (nodes, inner.par_chunks_exact_mut(self.stride))
    }

    /// The uniform force along x that holds the flow rate.
    pub fn drive(&self) -> f64 {
        self.data[self.data.len() - 1].0[0]
    }

    pub fn set_drive(&mut self, drive: f64) {
        self.data.last_mut().expect("the drive's place").0[0] = drive;
    }

    fn update<'a>(&mut self, keep: Option<f64>, terms: impl Iterator<Item = (f64, &'a Field)> + Clone + Sync) {
        debug_assert!(terms.clone().all(|(_, field)| field.form == self.form));
        let streams = terms.clone().count() + 1;
        let _timer = profile::work(Phase::Vectors, 0, streams * size_of_val(&self.data[..]));
        self.data.par_chunks_mut(BLOCK).enumerate().with_min_len(GRAIN / BLOCK).for_each(|(block, y)| {
            for (index, (factor, x)) in terms.clone().enumerate() {
                combine(y, if index == 0 { keep } else { Some(1.0) }, factor, &x.data[block * BLOCK..]);
            }
        });
    }

    /// Becomes a weighted sum of one or more fields.
    pub fn set<'a>(&mut self, terms: impl IntoIterator<Item = (f64, &'a Field), IntoIter: Clone + Sync>) {
        self.update(None, terms.into_iter());
    }

    /// Becomes `keep` times itself plus a weighted sum of one or more fields.
    pub fn blend<'a>(&mut self, keep: f64, terms: impl IntoIterator<Item = (f64, &'a Field), IntoIter: Clone + Sync>) {
        self.update(Some(keep), terms.into_iter());
    }

    pub fn add(&mut self, factor: f64, other: &Field) {
        self.blend(1.0, [(factor, other)]);
    }

    pub fn copy_from(&mut self, other: &Field) {
        self.set([(1.0, other)]);
    }

    /// This rank's share of up to `N` inner products, which are taken in one pass through memory.
    pub fn products<'a, const N: usize>(
        weights: Option<&Field>,
        pairs: impl IntoIterator<Item = (&'a Field, &'a Field), IntoIter: Clone + Sync>,
    ) -> [f64; N] {
        let pairs = pairs.into_iter();
        let length = pairs.clone().next().map_or(0, |(first, _)| first.data.len());
        let _timer = profile::work(Phase::Vectors, 0, (pairs.clone().count() + 1) * length * size_of::<Lanes>());
        threads::sum(length, GRAIN, |range| {
            let mut sums = [0.0; N];
            for start in range.clone().step_by(BLOCK) {
                let block = start..range.end.min(start + BLOCK);
                let weights = weights.map(|weights| &weights.data[block.clone()]);
                for (sum, (a, b)) in sums.iter_mut().zip(pairs.clone()) {
                    *sum += inner_product(weights, &a.data[block.clone()], &b.data[block.clone()]);
                }
            }
            sums
        })
    }
}
