//! Assembly of the cells' loads at the nodes, in an order that does not depend on the threads.

use bytemuck::Zeroable;
use rayon::prelude::*;

use crate::parallel::threads;
use crate::simd::{Real, Simd};
use crate::space::{BATCH, Contribution, Field, Form, Pack, Row, Space};

/// A lone thread sums the shares of this many batches at a time, while they are in its cache.
const ROUND: usize = 8;

/// `[batch][shared node of the element][lane]`.
type Contributions<T> = [Row<Contribution<T>>];
/// Takes the number of a batch, and the inner values and the shares from there on.
type Task<'a, T> = dyn Fn(usize, &mut [Row<T>], &mut Contributions<T>) + Sync + 'a;

pub struct Assembly<T> {
    /// Of one round.
    shares: Vec<Row<Contribution<T>>>,
}

/// Adds the shares of the batches from `first` on, to nodes of `W` numbers. Each thread takes one range of those.
fn add<T: Real, const W: usize>(space: &Space, first: usize, shares: &Contributions<T>, nodes: &mut [[T; W]]) {
    threads::for_parts(nodes, nodes.len().div_ceil(rayon::current_num_threads()), &|start, nodes| {
        for (shares, batch) in shares.chunks(space.element.shared.len()).zip(first..) {
            for (shares, numbers) in shares.iter().zip(space.nodes_of(batch)) {
                // A scalar's shares have no padding between them.
                let shares = shares.as_flattened().chunks_exact(W.next_power_of_two());
                for (share, &number) in shares.zip(&numbers[..space.batches[batch].real]) {
                    if let Some(node) = nodes.get_mut((number as usize).wrapping_sub(start)) {
                        *node = std::array::from_fn(|c| node[c] + share[c]);
                    }
                }
            }
        }
    });
}

fn on_threads<T: Real>(batches: usize, inner: &mut [Row<T>], shares: &mut Contributions<T>, task: &Task<T>) {
    let size = batches.div_ceil(threads::tasks());
    let parts =
        inner.par_chunks_mut(inner.len() / batches * size).zip(shares.par_chunks_mut(shares.len() / batches * size));
    parts.enumerate().for_each(|(part, (inner, shares))| task(part * size, inner, shares));
}

impl<T: Real> Assembly<T> {
    pub fn new(space: &Space) -> Self {
        let round = if rayon::current_num_threads() == 1 { ROUND } else { space.batches.len().max(1) };
        Self { shares: vec![[[T::ZERO; 4]; BATCH]; round * space.element.shared.len()] }
    }

    /// Makes `load` this rank's share of a load. `cells(scratch, pack, inner, shares)` writes a pack's lanes of its
    /// batch's inner values and shares.
    pub fn run<S: Simd<Real = T>, W: Zeroable>(
        &mut self,
        s: S,
        space: &Space,
        load: &mut Field<T>,
        cells: impl Fn(&mut W, Pack<S>, &mut [Row<T>], &mut Contributions<T>) + Sync,
    ) {
        let (shared, stride, form) = (space.element.shared.len(), load.stride(), load.form);
        let ((nodes, inner), round) = (load.parts(), self.shares.len() / shared);
        let on_batches = |scratch: &mut W, first: usize, inner: &mut [Row<T>], shares: &mut Contributions<T>| {
            for ((inner, shares), batch) in inner.chunks_mut(stride).zip(shares.chunks_mut(shared)).zip(first..) {
                space.packs(s, batch).for_each(|pack| cells(scratch, pack, inner, shares));
            }
        };
        nodes.fill(T::ZERO);
        let mut lone = (rayon::current_num_threads() == 1).then(W::zeroed);
        for (inner, first) in inner.chunks_mut(round * stride).zip((0..).step_by(round)) {
            let shares = &mut self.shares[..inner.len() / stride * shared];
            match &mut lone {
                Some(scratch) => on_batches(scratch, first, inner, shares),
                None => on_threads(round, inner, shares, &|first, a, b| on_batches(&mut W::zeroed(), first, a, b)),
            }
            match form {
                Form::Scalar => add::<T, 1>(space, first, shares, nodes.as_chunks_mut().0),
                _ => add::<T, 3>(space, first, shares, nodes.as_chunks_mut().0),
            }
        }
    }
}
