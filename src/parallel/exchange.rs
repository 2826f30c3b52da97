//! An all-to-all exchange that is planned once and then repeated without allocating.

use std::ops::Range;

use bytemuck::Pod;
use mpi::datatype::{Partition, PartitionMut};
use mpi::traits::CommunicatorCollectives;

use super::Comm;
use super::comm::{count, offsets, world};
use super::profile::{self, Phase};

type Word = u32;

/// Consecutive items dealt evenly to the ranks. With few items, some ranks get none.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    pub items: usize,
    pub ranks: usize,
}

impl Share {
    pub fn of(self, rank: usize) -> Range<usize> {
        (rank * self.items).div_ceil(self.ranks)..((rank + 1) * self.items).div_ceil(self.ranks)
    }

    pub fn owner(self, item: usize) -> usize {
        item * self.ranks / self.items
    }
}

/// One end of an exchange: a buffer in rank order, with its runs counted in words of four bytes.
struct End<T> {
    buffer: Vec<T>,
    counts: Vec<i32>,
    offsets: Vec<i32>,
}

impl<T: Pod> End<T> {
    fn new(items: &[usize]) -> Self {
        let counts: Vec<i32> = items.iter().map(|n| count(n * size_of::<T>() / size_of::<Word>())).collect();
        Self { buffer: vec![T::zeroed(); items.iter().sum()], offsets: offsets(&counts), counts }
    }

    /// Moves the buffer's contents to the other end, and may leave anything in it.
    fn move_to(&mut self, comm: Comm, other: &mut Self) {
        if comm.size == 1 {
            return std::mem::swap(&mut self.buffer, &mut other.buffer);
        }
        let _timer = profile::time(Phase::Exchange);
        for (_, &words) in self.counts.iter().enumerate().filter(|&(rank, &n)| rank != comm.rank && n > 0) {
            profile::count_message(words as usize * size_of::<Word>());
        }
        let source: &[Word] = bytemuck::cast_slice(&self.buffer);
        let target: &mut [Word] = bytemuck::cast_slice_mut(&mut other.buffer);
        world().all_to_all_varcount_into(
            &Partition::new(source, &self.counts[..], &self.offsets[..]),
            &mut PartitionMut::new(target, &other.counts[..], &other.offsets[..]),
        );
    }
}

/// Moves items made of words from `near` buffers to `far` ones, and back along the same routes.
pub struct Exchange<T> {
    comm: Comm,
    near: End<T>,
    far: End<T>,
}

impl<T: Pod> Exchange<T> {
    /// `near[r]` items go to rank r, and `far[r]` arrive from it.
    pub fn new(comm: Comm, near: &[usize], far: &[usize]) -> Self {
        Self { comm, near: End::new(near), far: End::new(far) }
    }

    /// Plans from a list of `(source, address)` for each rank. Returns too the source of each item of the near
    /// buffer, and the address of each item of the far one.
    pub fn routed(comm: Comm, routes: Vec<Vec<(u32, u32)>>) -> (Self, Vec<u32>, Vec<u32>) {
        let near: Vec<usize> = routes.iter().map(Vec::len).collect();
        let sources = routes.iter().flatten().map(|route| route.0).collect();
        let addresses = comm.all_to_all(routes.iter().map(|to| to.iter().map(|route| route.1).collect()).collect());
        let far: Vec<usize> = addresses.iter().map(Vec::len).collect();
        (Self::new(comm, &near, &far), sources, addresses.concat())
    }

    pub fn near(&mut self) -> &mut [T] {
        &mut self.near.buffer
    }

    pub fn far(&mut self) -> &mut [T] {
        &mut self.far.buffer
    }

    /// Sends the near buffer, and returns the far one.
    pub fn forward(&mut self) -> &[T] {
        self.near.move_to(self.comm, &mut self.far);
        &self.far.buffer
    }

    /// Sends the far buffer, and returns the near one.
    pub fn backward(&mut self) -> &[T] {
        self.far.move_to(self.comm, &mut self.near);
        &self.near.buffer
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_lies_in_its_owners_share() {
        for (items, ranks) in [(1, 1), (5, 64), (64, 5), (210, 3), (7, 7)] {
            let share = Share { items, ranks };
            assert!((0..items).all(|item| share.of(share.owner(item)).contains(&item)));
            assert_eq!((0..ranks).map(|rank| share.of(rank).len()).sum::<usize>(), items);
        }
    }
}
