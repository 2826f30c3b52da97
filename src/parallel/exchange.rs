//! An all-to-all exchange that is planned once and then repeated without allocating.

use std::ops::Range;

use bytemuck::Pod;
use mpi::ffi;

use super::comm::{Comm, count};
use super::profile::{self, Phase};
use super::trace::{self, Event};

type Word = u32;
/// Keeps these messages apart from those of `Comm::send`.
const TAG: i32 = 1;

/// Consecutive items dealt evenly to the ranks. With few items, some ranks get none.
#[derive(Clone, Copy, Debug)]
pub struct Distribution {
    pub items: usize,
    pub ranks: usize,
}

impl Distribution {
    pub fn of(self, rank: usize) -> Range<usize> {
        (rank * self.items).div_ceil(self.ranks)..((rank + 1) * self.items).div_ceil(self.ranks)
    }

    pub fn owner(self, item: usize) -> usize {
        item * self.ranks / self.items
    }
}

/// What one end exchanges with another rank, as a range of its buffer in words.
struct Message {
    rank: i32,
    words: Range<usize>,
}

/// One end of an exchange: a buffer in rank order.
struct End<T> {
    buffer: Vec<T>,
    /// The items that stay on this rank.
    own: Range<usize>,
    /// One for each other rank that has items here. They begin at the next rank, so that not all send to one at once.
    runs: Vec<Message>,
}

/// A message on its way.
#[repr(transparent)]
struct Request(ffi::MPI_Request);

// SAFETY: a request is a plain handle, which is used only within one call on the thread that drives MPI.
unsafe impl Send for Request {}
// SAFETY: as for `Send`; a shared reference gives no access to it.
unsafe impl Sync for Request {}

impl<T: Pod> End<T> {
    fn new(comm: Comm, items: &[usize]) -> Self {
        let mut starts = vec![0];
        items.iter().enumerate().for_each(|(rank, count)| starts.push(starts[rank] + count));
        let words = |items: usize| items * size_of::<T>() / size_of::<Word>();
        let others = (1..comm.size).map(|ahead| (comm.rank + ahead) % comm.size).filter(|&rank| items[rank] > 0);
        let run = |rank: usize| Message { rank: rank as i32, words: words(starts[rank])..words(starts[rank + 1]) };
        Self {
            buffer: vec![T::zeroed(); items.iter().sum()],
            own: starts[comm.rank]..starts[comm.rank + 1],
            runs: others.map(run).collect(),
        }
    }

    fn bytes(&self) -> usize {
        (self.buffer.len() - self.own.len()) * size_of::<T>()
    }

    /// Moves the buffer's contents to the other end, and may leave anything in it. Only ranks that have something
    /// for each other exchange a message, and what stays on this rank is copied while those travel.
    fn move_to(&mut self, comm: Comm, other: &mut Self, requests: &mut Vec<Request>) {
        if comm.size == 1 {
            return std::mem::swap(&mut self.buffer, &mut other.buffer);
        }
        let _timer = profile::time(Phase::Exchange);
        let (messages, bytes) = (self.runs.len().max(other.runs.len()), self.bytes().max(other.bytes()));
        let _pause = trace::pause(Event::Collective { messages, bytes });
        self.runs.iter().for_each(|run| profile::count_message(run.words.len() * size_of::<Word>()));
        assert_eq!(self.own.len(), other.own.len());

        let (source, target) = (self.buffer.as_ptr(), other.buffer.as_mut_ptr());
        // SAFETY: the runs and the own range of each end are disjoint parts of its buffer. Both buffers stay borrowed,
        // and nothing else touches them, until `MPI_Waitall` has ended every request.
        unsafe {
            let (word, world, mut request) = (ffi::RSMPI_UINT32_T, ffi::RSMPI_COMM_WORLD, ffi::RSMPI_REQUEST_NULL);
            requests.clear();
            for Message { rank, words } in &other.runs {
                let start = target.cast::<Word>().add(words.start).cast();
                ffi::MPI_Irecv(start, count(words.len()), word, *rank, TAG, world, &mut request);
                requests.push(Request(request));
            }
            for Message { rank, words } in &self.runs {
                let start = source.cast::<Word>().add(words.start).cast();
                ffi::MPI_Isend(start, count(words.len()), word, *rank, TAG, world, &mut request);
                requests.push(Request(request));
            }
            source.add(self.own.start).copy_to_nonoverlapping(target.add(other.own.start), self.own.len());
            ffi::MPI_Waitall(count(requests.len()), requests.as_mut_ptr().cast(), ffi::RSMPI_STATUSES_IGNORE);
        }
    }
}

/// Moves items made of words from `near` buffers to `far` ones, and back along the same routes.
pub struct Exchange<T> {
    comm: Comm,
    near: End<T>,
    far: End<T>,
    requests: Vec<Request>,
}

impl<T: Pod> Exchange<T> {
    /// `near[r]` items go to rank r, and `far[r]` arrive from it.
    pub fn new(comm: Comm, near: &[usize], far: &[usize]) -> Self {
        let (near, far) = (End::new(comm, near), End::new(comm, far));
        Self { comm, requests: Vec::with_capacity(near.runs.len() + far.runs.len()), near, far }
    }

    pub fn near(&mut self) -> &mut [T] {
        &mut self.near.buffer
    }

    pub fn far(&mut self) -> &mut [T] {
        &mut self.far.buffer
    }

    /// Sends the near buffer, and returns the far one.
    pub fn forward(&mut self) -> &[T] {
        self.near.move_to(self.comm, &mut self.far, &mut self.requests);
        &self.far.buffer
    }

    /// Sends the far buffer, and returns the near one.
    pub fn backward(&mut self) -> &[T] {
        self.far.move_to(self.comm, &mut self.near, &mut self.requests);
        &self.near.buffer
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_lies_in_its_owners_share() {
        for (items, ranks) in [(1, 1), (5, 64), (64, 5), (210, 3), (7, 7)] {
            let share = Distribution { items, ranks };
            assert!((0..items).all(|item| share.of(share.owner(item)).contains(&item)));
            assert_eq!((0..ranks).map(|rank| share.of(rank).len()).sum::<usize>(), items);
        }
    }
}
