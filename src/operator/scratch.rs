//! A thread's working memory for the momentum residual, with the operands on all nodes of one pack.

use bytemuck::Zeroable;

use super::operands::{MAX_SLOTS, Operand, Operands, Part};
use crate::mesh::{Geometry, Point};
use crate::simd::{Real, Simd, kernel};
use crate::space::{Gradient, Local, Pack, Polynomial, ProductScratch, Reducer};

#[derive(Zeroable)]
#[zeroable(bound = "")]
pub struct Scratch<S: Simd> {
    /// The sums of an equation, on all nodes.
    pub sums: [Local<S>; MAX_SLOTS],
    /// What `momentum` and `residual` leave.
    pub load: Local<S>,
    pub reducer: Reducer<S>,
    pub spare: Local<S>,
    pub pieces: [Polynomial<S>; 2],
    pub terms: ProductScratch<S>,
    pub gradient: Gradient<S>,
}

impl<S: Simd> Scratch<S> {
    /// One cell's value of an operand, at the point where the basis functions have these values.
    pub fn value(&self, operand: &Operand, values: &[f64], lane: usize) -> Point {
        let terms = || values.iter().zip(&self.sums[operand.slot]);
        [0, 1, 2]
            .map(|c| operand.constant[c] + operand.factor * terms().map(|(v, u)| v * u[c][lane].double()).sum::<f64>())
    }

    /// `[component][direction]`, where the basis functions have these reference gradients.
    pub fn gradient(&self, operand: &Operand, cell: &Geometry, gradients: &[Point], lane: usize) -> [Point; 3] {
        let terms = || gradients.iter().zip(&self.sums[operand.slot]);
        let reference =
            |c: usize, r: usize| operand.factor * terms().map(|(g, u)| g[r] * u[c][lane].double()).sum::<f64>();
        [0, 1, 2].map(|c| cell.gradient([0, 1, 2].map(|r| reference(c, r))))
    }
}

impl<S: Simd> Pack<'_, S> {
    /// Reads every sum of an equation on all nodes.
    pub fn load_sums(&self, operands: &Operands<S::Real>, scratch: &mut Scratch<S>) {
        let (s, Scratch { sums, spare, reducer, .. }) = (self.s, scratch);
        for (slot, parts) in operands.slots.iter().enumerate() {
            let (earlier, [sum, ..]) = sums.split_at_mut(slot) else { unreachable!("every slot has a sum") };
            let mut parts = parts.iter().flatten().peekable();
            match parts.next_if(|part| part.0 == 1.0) {
                Some(&(_, field)) => self.load(field, reducer, sum),
                None => sum.fill(S::NO_VECTOR),
            }
            for &(weight, field) in parts {
                let holds = |parts: &[Option<Part<_>>; 2]| matches!(*parts, [None, Some((1.0, only))] if std::ptr::eq(only, field));
                let part = match operands.slots[..slot].iter().position(holds) {
                    Some(slot) => &earlier[slot],
                    None => {
                        self.load(field, reducer, spare);
                        &*spare
                    }
                };
                kernel!(s, {
                    for (sum, part) in sum[..self.space.element.nodes.len()].iter_mut().zip(part) {
                        *sum = s.axpy(s.constant(weight), part, sum);
                    }
                });
            }
        }
    }
}
