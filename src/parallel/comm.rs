//! The MPI communicator: reductions, broadcasts and messages. One rank alone needs no MPI.

use std::cell::RefCell;
use std::sync::OnceLock;

use bytemuck::Pod;
use mpi::datatype::{Partition, PartitionMut};
use mpi::point_to_point::send_receive_into;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::profile::{self, Phase};
use super::trace::{self, Event};
use crate::error::Result;

/// About the most that a rank sends or receives in one round of `all_to_all`. It bounds the copies, and keeps the counts
/// within MPI's 32 bits.
const BYTES_PER_ROUND: usize = 1 << 20;

thread_local! {
    /// What a reduction receives. It grows to the longest, and then allocates no more.
    static INCOMING: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// All ranks of the job. Every method but `send` and `receive` is collective.
#[derive(Clone, Copy, Debug)]
pub struct Comm {
    pub rank: usize,
    pub size: usize,
}

/// A duplicate of `MPI_COMM_WORLD`, so that the messages of a program around the library never meet ours.
struct Duplicate(SimpleCommunicator);

// SAFETY: a communicator is a handle that no call changes, and only the thread that joined the job makes calls.
unsafe impl Send for Duplicate {}
// SAFETY: as above.
unsafe impl Sync for Duplicate {}

static DUPLICATE: OnceLock<Duplicate> = OnceLock::new();

/// The first call is collective.
pub(super) fn world() -> &'static SimpleCommunicator {
    &DUPLICATE.get_or_init(|| Duplicate(SimpleCommunicator::world().duplicate())).0
}

/// Where each of consecutive runs starts.
fn offsets(counts: &[i32]) -> Vec<i32> {
    counts.iter().scan(0, |next, &count| Some(std::mem::replace(next, *next + count))).collect()
}

pub(super) fn count(length: usize) -> i32 {
    i32::try_from(length).expect("a message fits in 2^31 items")
}

/// Sends `source[r]` to rank r, and fills `target[r]` from it.
fn exchange_parts(source: &[&[u8]], target: Vec<&mut [u8]>) {
    let sent: Vec<i32> = source.iter().map(|part| count(part.len())).collect();
    let received: Vec<i32> = target.iter().map(|part| count(part.len())).collect();
    // Each buffer has a byte to spare. An empty one would lie at address 1, which is Open MPI's `MPI_IN_PLACE`.
    let source = [source, &[&[0]]].concat().concat();
    let (starts, mut joined) = (offsets(&received), vec![0; target.iter().map(|part| part.len()).sum::<usize>() + 1]);
    world().all_to_all_varcount_into(
        &Partition::new(&source[..], &sent[..], offsets(&sent)),
        &mut PartitionMut::new(&mut joined[..], &received[..], &starts[..]),
    );
    for (part, start) in target.into_iter().zip(starts) {
        part.copy_from_slice(&joined[start as usize..][..part.len()]);
    }
}

impl Comm {
    /// A job of one rank.
    pub const ALONE: Self = Self { rank: 0, size: 1 };

    pub fn is_root(self) -> bool {
        self.rank == 0
    }

    /// By recursive doubling, in an order that depends on nothing but the number of ranks. That of MPI's own reduction
    /// follows the layout of the nodes, so a resumed run would differ in its last bits. `combine` must commute.
    fn reduce(self, values: &mut [f64], combine: fn(f64, f64) -> f64) {
        if self.size == 1 || values.is_empty() {
            return;
        }
        let (_timer, rounds) = (profile::time(Phase::Exchange), self.size.ilog2());
        let messages = rounds as usize + 2 * usize::from(!self.size.is_power_of_two());
        let _pause = trace::pause(Event::Collective { messages, bytes: messages * size_of_val(values) });
        profile::count_reduction();

        // The ranks beyond a power of two leave their part to those below.
        let (world, paired) = (world(), 1 << rounds);
        let process = |rank: usize| world.process_at_rank(rank as i32);
        if self.rank >= paired {
            process(self.rank - paired).send(values);
            process(self.rank - paired).receive_into(values);
            return;
        }
        let guest = (self.rank + paired < self.size).then(|| process(self.rank + paired));
        INCOMING.with_borrow_mut(|incoming| {
            incoming.resize(values.len(), 0.0);
            let take_in = |values: &mut [f64], incoming: &[f64]| {
                values.iter_mut().zip(incoming).for_each(|(own, &other)| *own = combine(*own, other));
            };
            if let Some(guest) = &guest {
                guest.receive_into(&mut incoming[..]);
                take_in(values, incoming);
            }
            for partner in (0..rounds).map(|round| process(self.rank ^ (1 << round))) {
                send_receive_into(values, &partner, &mut incoming[..], &partner);
                take_in(values, incoming);
            }
        });
        guest.inspect(|guest| guest.send(values));
    }

    pub fn sum_each(self, values: &mut [f64]) {
        self.reduce(values, |a, b| a + b);
    }

    pub fn sum(self, value: f64) -> f64 {
        let mut values = [value];
        self.sum_each(&mut values);
        values[0]
    }

    pub fn max_each(self, values: &mut [f64]) {
        self.reduce(values, f64::max);
    }

    pub fn max(self, value: f64) -> f64 {
        let mut values = [value];
        self.max_each(&mut values);
        values[0]
    }

    pub fn min(self, value: f64) -> f64 {
        -self.max(-value)
    }

    /// Overwrites `items` with those of rank `from`.
    pub fn broadcast<T: Pod>(self, from: usize, items: &mut [T]) {
        if self.size > 1 {
            world().process_at_rank(from as i32).broadcast_into(bytemuck::cast_slice_mut::<T, u8>(items));
        }
    }

    /// The first rank's items, on every rank.
    pub fn list_of_root<T: Pod>(self, items: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut items: Vec<T> = items.into_iter().collect();
        let mut length = [items.len()];
        self.broadcast(0, &mut length);
        items.resize(length[0], T::zeroed());
        self.broadcast(0, &mut items);
        items
    }

    /// A hash of some bytes, if all ranks have the same ones.
    pub fn common_hash(self, bytes: &[u8]) -> Option<u64> {
        // A double holds 53 bits.
        let hash = xxhash_rust::xxh3::xxh3_64(bytes) >> 11;
        let mut bounds = [hash as f64, -(hash as f64)];
        self.max_each(&mut bounds);
        (bounds[0] == -bounds[1]).then_some(hash)
    }

    /// The value that rank `from` holds. Only that rank's `value` is looked at.
    fn value_of<T: Serialize + DeserializeOwned>(self, from: usize, value: Option<T>) -> T {
        if self.size == 1 {
            return value.expect("the only rank has the value");
        }
        let mut bytes = serde_json::to_vec(&value).expect("plain data serialises");
        let mut length = [bytes.len()];
        self.broadcast(from, &mut length);
        bytes.resize(length[0], 0);
        self.broadcast(from, &mut bytes);
        serde_json::from_slice(&bytes).expect("ranks run the same program")
    }

    /// Runs `task` on the first rank alone, and gives every rank its outcome.
    pub fn on_root<T: Serialize + DeserializeOwned>(self, task: impl FnOnce() -> Result<T>) -> Result<T> {
        self.value_of(0, self.is_root().then(task))
    }

    /// Turns a failure on any rank into the same failure on all, so that none is left waiting.
    pub fn agree<T>(self, result: Result<T>) -> Result<T> {
        let own = if result.is_err() { self.rank } else { self.size };
        let first = self.min(own as f64) as usize;
        if first == self.size { result } else { Err(self.value_of(first, result.err())) }
    }

    /// Sends `outgoing[r]` to rank r, and returns what each rank sent here. It allocates: not for the time loop.
    pub fn all_to_all<T: Pod>(self, outgoing: Vec<Vec<T>>) -> Vec<Vec<T>> {
        if self.size == 1 {
            return outgoing;
        }
        let sent: Vec<u64> = outgoing.iter().map(|items| items.len() as u64).collect();
        let mut received = vec![0_u64; self.size];
        world().all_to_all_into(&sent[..], &mut received[..]);
        let most = sent.iter().sum::<u64>().max(received.iter().sum()) as usize * size_of::<T>();
        let rounds = self.max(most.div_ceil(BYTES_PER_ROUND) as f64) as usize;

        let mut incoming: Vec<Vec<T>> = received.iter().map(|&length| vec![T::zeroed(); length as usize]).collect();
        for round in 0..rounds {
            let part = |length: usize| length * round / rounds..length * (round + 1) / rounds;
            let source: Vec<&[u8]> =
                outgoing.iter().map(|items| bytemuck::cast_slice(&items[part(items.len())])).collect();
            let target = incoming.iter_mut().map(|items| {
                let part = part(items.len());
                bytemuck::cast_slice_mut(&mut items[part])
            });
            exchange_parts(&source, target.collect());
        }
        incoming
    }

    /// Every rank's item, on every rank.
    pub fn all_gather<T: Pod>(self, item: T) -> Vec<T> {
        let mut all = vec![item; self.size];
        if self.size > 1 {
            world().all_gather_into(bytemuck::bytes_of(&item), bytemuck::cast_slice_mut::<T, u8>(&mut all));
        }
        all
    }

    /// Every rank's items, on the first rank; nothing on the others.
    pub fn gather<T: Pod>(self, items: Vec<T>) -> Vec<Vec<T>> {
        let mut outgoing = vec![Vec::new(); self.size];
        outgoing[0] = items;
        let incoming = self.all_to_all(outgoing);
        if self.is_root() { incoming } else { Vec::new() }
    }

    pub fn send<T: Pod>(self, to: usize, items: &[T]) {
        let _timer = profile::time(Phase::Exchange);
        let _pause = trace::pause(Event::Send { to, bytes: size_of_val(items) });
        profile::count_message(size_of_val(items));
        world().process_at_rank(to as i32).send(bytemuck::cast_slice::<T, u8>(items));
    }

    pub fn receive<T: Pod>(self, from: usize, items: &mut [T]) {
        let _timer = profile::time(Phase::Exchange);
        let _pause = trace::pause(Event::Receive { from });
        world().process_at_rank(from as i32).receive_into(bytemuck::cast_slice_mut::<T, u8>(items));
    }

    /// The items of every rank on this rank's machine, one after the other.
    pub fn gather_on_machine(self, items: &[u8]) -> Vec<u8> {
        if self.size == 1 {
            return items.to_vec();
        }
        let machine = world().split_shared(0);
        let mut all = vec![0; items.len() * machine.size() as usize];
        machine.all_gather_into(items, &mut all[..]);
        all
    }

    /// How many ranks run on this rank's machine.
    pub fn ranks_on_machine(self) -> usize {
        self.gather_on_machine(&[0]).len()
    }
}
