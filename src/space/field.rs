//! This rank's part of a field, and linear algebra on it.
//!
//! Nothing here fuses a product with a sum, so every instruction set gives the same bits. Ranks on unlike processors
//! thus keep equal copies of the nodes that they share.

use std::any::Any;

use arrayvec::ArrayVec;

use super::batch::{BATCH, Row};
use crate::element::Element;
use crate::parallel::profile::{self, Phase};
use crate::parallel::threads;
use crate::simd::{Aligned, Numbers, Real, dispatch, kernel, zeros};

/// Numbers that are worked through together, few enough to stay in the first-level cache.
const BLOCK: usize = 2048;
/// Numbers whose sums fit in registers. A field has a whole number of such stretches.
const STRETCH: usize = 2 * BATCH;
/// Numbers below which a vector is not worth another thread.
pub const NUMBERS_PER_TASK: usize = 8 * BLOCK;
/// The most terms in a sum of fields.
const MAX_TERMS: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// The solver's unknowns: inside each cell, the bubbles and the cell's pressure.
    Reduced,
    /// Every velocity coefficient, with no constraint on the divergence.
    Full,
    /// Every coefficient of a scalar.
    Scalar,
}

impl Form {
    /// The numbers at each shared node.
    pub const fn width(self) -> usize {
        if matches!(self, Self::Scalar) { 1 } else { 3 }
    }

    /// The numbers inside each cell.
    pub fn inner(self, element: &Element) -> usize {
        match self {
            Self::Reduced => element.private(),
            Self::Full => 3 * element.inner(),
            Self::Scalar => element.inner(),
        }
    }
}

/// The numbers of each shared node, then each batch's rows of inner values, then a row for the drive.
///
/// Every rank that shares a node holds the same value for it, to the last bit. A field that holds a load holds
/// instead this rank's share of it.
#[derive(Clone, Debug)]
pub struct Field<T = f64> {
    pub form: Form,
    /// Where the inner values start: in whole rows, and late enough that a quad can be read from the last node on.
    start: usize,
    /// Rows for each batch; never zero, so that there is always a chunk to hand out.
    stride: usize,
    pub data: Aligned<T>,
}

/// A field of either precision.
#[derive(Clone, Copy)]
pub struct AnyField<'a> {
    pub form: Form,
    pub numbers: Numbers<'a>,
    field: &'a (dyn Any + Sync),
}

impl<'a, T: Real> From<&'a Field<T>> for AnyField<'a> {
    fn from(field: &'a Field<T>) -> Self {
        Self { form: field.form, numbers: field.numbers(), field }
    }
}

impl<'a> AnyField<'a> {
    /// The field, if it has this precision.
    pub fn get<T: Real>(self) -> Option<&'a Field<T>> {
        (self.field as &dyn Any).downcast_ref()
    }

    pub fn is(self, other: Self) -> bool {
        std::ptr::addr_eq(self.field, other.field)
    }
}

/// `sums += factor x`.
#[inline(always)]
fn accumulate<T: Real>(sums: &mut [f64; STRETCH], factor: f64, x: &[T]) {
    let x: &[T; STRETCH] = x.first_chunk().expect("fields have whole stretches");
    for index in 0..STRETCH {
        sums[index] += factor * x[index].double();
    }
}

/// `y = keep y + Σ factor x[offset..]`, summed in double precision. With no `keep`, what `y` held is not read.
fn combine<T: Real>(y: &mut [T], keep: Option<f64>, terms: &[(f64, Numbers)], offset: usize) {
    dispatch!(f64, |s| kernel!(s, {
        for (stretch, y) in y.as_chunks_mut::<STRETCH>().0.iter_mut().enumerate() {
            let (mut sums, start) = ([0.0; STRETCH], offset + stretch * STRETCH);
            if let Some(keep) = keep {
                accumulate(&mut sums, keep, y);
            }
            for &(factor, x) in terms {
                match x {
                    Numbers::Single(x) => accumulate(&mut sums, factor, &x[start..]),
                    Numbers::Double(x) => accumulate(&mut sums, factor, &x[start..]),
                }
            }
            for index in 0..STRETCH {
                y[index] = T::nearest(sums[index]);
            }
        }
    }));
}

/// `Σ weights a b` over whole rows.
pub fn inner_product<A: Real, B: Real>(weights: Option<&[f64]>, a: &[A], b: &[B]) -> f64 {
    let (rows, mut sums) = (a.as_chunks::<BATCH>().0.iter().zip(b.as_chunks::<BATCH>().0), [0.0; BATCH]);
    dispatch!(f64, |s| kernel!(s, {
        if let Some(weights) = weights {
            for ((a, b), weights) in rows.zip(weights.as_chunks::<BATCH>().0) {
                for lane in 0..BATCH {
                    sums[lane] += weights[lane] * a[lane].double() * b[lane].double();
                }
            }
        } else {
            for (a, b) in rows {
                for lane in 0..BATCH {
                    sums[lane] += a[lane].double() * b[lane].double();
                }
            }
        }
    }));
    sums.iter().sum()
}

impl<T: Real> Field<T> {
    pub(super) fn zeros(form: Form, nodes: usize, batches: usize, inner: usize) -> Self {
        let stride = inner.max(1);
        let rows = BATCH * (batches * stride + 1);
        let length = (form.width() * nodes + (4 - form.width()) + rows).next_multiple_of(STRETCH);
        Self { form, start: length - rows, stride, data: zeros(length) }
    }

    /// Capacity for a field like this one, which takes no memory until `fill_like` makes it one.
    pub fn reserved(&self) -> Self {
        Self { data: Aligned::with_capacity(64, self.data.len()), ..*self }
    }

    pub fn fill_like(&mut self, other: &Self) {
        self.data.resize(other.data.len(), T::ZERO);
    }

    /// `[node][component]`, with some padding at the end.
    pub fn nodes(&self) -> &[T] {
        &self.data[..self.start]
    }

    pub fn nodes_mut(&mut self) -> &mut [T] {
        &mut self.data[..self.start]
    }

    /// Of a velocity.
    pub fn node_mut(&mut self, node: usize) -> &mut [T; 3] {
        &mut self.data.as_chunks_mut().0[node]
    }

    /// Where a batch's inner values start in `data`.
    pub fn inner_start(&self, batch: usize) -> usize {
        self.start + BATCH * batch * self.stride
    }

    pub fn inner(&self, batch: usize) -> &[Row<T>] {
        &self.data[self.inner_start(batch)..].as_chunks().0[..self.stride]
    }

    pub fn inner_mut(&mut self, batch: usize) -> &mut [Row<T>] {
        let start = self.inner_start(batch);
        &mut self.data[start..].as_chunks_mut().0[..self.stride]
    }

    /// The rows of each batch.
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The nodes, and the rows of all batches.
    pub fn parts(&mut self) -> (&mut [T], &mut [Row<T>]) {
        let end = self.data.len() - BATCH;
        let (nodes, inner) = self.data[..end].split_at_mut(self.start);
        (nodes, inner.as_chunks_mut().0)
    }

    /// The uniform force along the stream that holds the flow rate.
    pub fn drive(&self) -> f64 {
        self.data[self.data.len() - 1].double()
    }

    pub fn set_drive(&mut self, drive: f64) {
        *self.data.last_mut().expect("the drive's place") = T::nearest(drive);
    }

    pub fn numbers(&self) -> Numbers<'_> {
        T::numbers(&self.data)
    }

    /// Becomes `keep` times itself plus a weighted sum of one or more fields of its form, of any precision.
    fn update(&mut self, keep: Option<f64>, terms: &[(f64, Numbers)]) {
        let bytes = |x: Numbers| match x {
            Numbers::Single(x) => size_of_val(x),
            Numbers::Double(x) => size_of_val(x),
        };
        let moved = terms.iter().map(|term| bytes(term.1)).sum::<usize>() + bytes(self.numbers());
        let _timer = profile::work(Phase::Vectors, 0, moved);
        threads::for_parts(&mut self.data, NUMBERS_PER_TASK, &|first, y| combine(y, keep, terms, first));
    }

    fn listed<'a>(
        &self,
        terms: impl IntoIterator<Item = (f64, impl Into<AnyField<'a>>)>,
    ) -> ArrayVec<(f64, Numbers<'a>), MAX_TERMS> {
        let terms = terms.into_iter().map(|(factor, field)| (factor, field.into()));
        let terms = terms.inspect(|(_, field)| assert_eq!(field.form, self.form));
        terms.map(|(factor, field)| (factor, field.numbers)).collect()
    }

    /// Adds a multiple of a field of any form to the first `count` numbers, which must be those of shared nodes.
    pub fn add_at_nodes(&mut self, factor: f64, other: &Self, count: usize) {
        let (own, other, factor) = (&mut self.data[..count], &other.data[..count], T::nearest(factor));
        let _timer = profile::work(Phase::Vectors, 0, 2 * size_of_val(other));
        threads::for_parts(own, NUMBERS_PER_TASK, &|first, own| {
            dispatch!(T, |s| kernel!(
                s,
                own.iter_mut().zip(&other[first..]).for_each(|(own, &other)| *own += factor * other)
            ))
        });
    }

    /// Becomes a weighted sum of one or more fields.
    pub fn set<'a>(&mut self, terms: impl IntoIterator<Item = (f64, impl Into<AnyField<'a>>)>) {
        self.update(None, &self.listed(terms));
    }

    /// Becomes `keep` times itself plus a weighted sum of fields.
    pub fn blend<'a, U: Real>(&mut self, keep: f64, terms: impl IntoIterator<Item = (f64, &'a Field<U>)>) {
        self.update(Some(keep), &self.listed(terms));
    }

    pub fn scale(&mut self, factor: f64) {
        self.update(Some(factor), &[]);
    }

    pub fn add<U: Real>(&mut self, factor: f64, other: &Field<U>) {
        self.blend(1.0, [(factor, other)]);
    }

    pub fn copy_from<U: Real>(&mut self, other: &Field<U>) {
        self.set([(1.0, other)]);
    }

    /// This rank's share of the inner products of up to `N` fields with this one, in one pass through memory.
    pub fn products<'a, const N: usize, U: Real>(
        &self,
        weights: Option<&Field>,
        others: impl IntoIterator<Item = &'a Field<U>>,
    ) -> [f64; N] {
        let others: ArrayVec<&Field<U>, N> = others.into_iter().collect();
        let streamed = others.len() * size_of::<U>() + size_of::<T>() + weights.map_or(0, |_| size_of::<f64>());
        let _timer = profile::work(Phase::Vectors, 0, streamed * self.data.len());
        threads::sum(self.data.len() / BATCH, NUMBERS_PER_TASK / BATCH, |rows| {
            let (mut sums, end) = ([0.0; N], BATCH * rows.end);
            for start in (BATCH * rows.start..end).step_by(BLOCK) {
                let block = start..end.min(start + BLOCK);
                let weights = weights.map(|weights| &weights.data[block.clone()]);
                for (sum, other) in sums.iter_mut().zip(&others) {
                    *sum += inner_product(weights, &self.data[block.clone()], &other.data[block.clone()]);
                }
            }
            sums
        })
    }

    /// This rank's share of one inner product.
    pub fn product<U: Real>(&self, weights: Option<&Field>, other: &Field<U>) -> f64 {
        self.products::<1, U>(weights, [other])[0]
    }
}
