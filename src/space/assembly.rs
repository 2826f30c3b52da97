//! Sums the cells' shares of a load at the nodes, in an order that does not depend on the threads.

use rayon::prelude::*;

use super::batch::{BATCH, Row};
use super::pack::Share;
use super::simd::Real;
use super::{Field, Form, GRAIN, Space};

/// A lone thread sums the shares of this many batches at a time, while they are in its cache.
const ROUND: usize = 8;

pub struct Assembly<T> {
    /// `[batch of a round][shared node of the element][lane]`.
    shares: Vec<Row<Share<T>>>,
}

/// Adds the shares of the batches from `first` on, to nodes of `W` numbers. Each thread takes one range of those.
fn add<T: Real, const W: usize>(space: &Space, first: usize, shares: &[Row<Share<T>>], nodes: &mut [[T; W]]) {
    let range = nodes.len().div_ceil(rayon::current_num_threads());
    nodes.par_chunks_mut(range).enumerate().for_each(|(part, nodes)| {
        for (shares, batch) in shares.chunks(space.element.shared.len()).zip(first..) {
            for (shares, numbers) in shares.iter().zip(space.nodes_of(batch)) {
                // A scalar's shares have no padding between them.
                let shares = shares.as_flattened().chunks_exact(W.next_power_of_two());
                for (share, &number) in shares.zip(&numbers[..space.batches[batch].real]) {
                    if let Some(node) = nodes.get_mut((number as usize).wrapping_sub(part * range)) {
                        *node = std::array::from_fn(|c| node[c] + share[c]);
                    }
                }
            }
        }
    });
}

impl<T: Real> Assembly<T> {
    pub fn new(space: &Space) -> Self {
        let round = if rayon::current_num_threads() == 1 { ROUND } else { space.batches.len().max(1) };
        Self { shares: vec![[[T::ZERO; 4]; BATCH]; round * space.element.shared.len()] }
    }

    /// Makes `load` this rank's share of a load. `cells(room, batch, inner, shares)` writes a batch's inner values and
    /// its shares, with working memory from `room`.
    pub fn run<Room: Default + Send>(
        &mut self,
        space: &Space,
        load: &mut Field<T>,
        cells: impl Fn(&mut Room, usize, &mut [Row<T>], &mut [Row<Share<T>>]) + Sync,
    ) {
        let (shared, stride, form) = (space.element.shared.len(), load.stride(), load.form);
        let ((nodes, inner), round) = (load.parts(), self.shares.len() / shared);
        nodes.fill(T::ZERO);
        let mut lone = (rayon::current_num_threads() == 1).then(Room::default);
        for (inner, first) in inner.chunks_mut(round * stride).zip((0..).step_by(round)) {
            let shares = &mut self.shares[..inner.len() / stride * shared];
            if let Some(room) = &mut lone {
                let batches = inner.chunks_mut(stride).zip(shares.chunks_mut(shared)).enumerate();
                batches.for_each(|(batch, (inner, shares))| cells(room, first + batch, inner, shares));
            } else {
                let batches = inner.par_chunks_mut(stride).zip(shares.par_chunks_mut(shared)).enumerate();
                batches.with_min_len(GRAIN).for_each_init(Room::default, |room, (batch, (inner, shares))| {
                    cells(room, first + batch, inner, shares);
                });
            }
            match form {
                Form::Scalar => add::<T, 1>(space, first, shares, nodes.as_chunks_mut().0),
                _ => add::<T, 3>(space, first, shares, nodes.as_chunks_mut().0),
            }
        }
    }
}
