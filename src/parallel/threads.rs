//! Threads inside a rank.

use std::ops::Range;
use std::sync::Once;

use rayon::prelude::*;
use rustix::thread::{CpuSet, sched_getaffinity};

use super::comm::Comm;
use super::launch::first_number;
use super::signals;

/// With fewer cells than this for each, more threads only add waiting.
pub const CELLS_PER_THREAD: usize = 128;

/// One byte for each processor: whether this rank may run on it.
fn allowed_processors() -> Vec<u8> {
    let set = sched_getaffinity(None).ok();
    (0..CpuSet::MAX_CPU).map(|cpu| set.as_ref().map_or(cpu == 0, |set| set.is_set(cpu)).into()).collect()
}

/// This rank's share of the processors that it may run on, given the masks of all ranks on its machine.
fn free_cores(own: &[u8], all: &[u8]) -> usize {
    let users = |cpu: usize| all.chunks(own.len()).filter(|mask| mask[cpu] == 1).count() as f64;
    let share: f64 = (0..own.len()).filter(|&cpu| own[cpu] == 1).map(|cpu| 1.0 / users(cpu)).sum();
    ((share + 1e-9) as usize).max(1)
}

/// The cores that are free for this rank: its share of those allowed, within the system's quota and SLURM's grant.
fn usable_cores(comm: Comm) -> usize {
    let own = allowed_processors();
    let all = comm.gather_on_machine(&own);
    let ranks_here = all.len() / own.len();
    let quota = std::thread::available_parallelism().map_or(1, usize::from);
    // SLURM may leave a job free to run on cores that are not its own.
    let granted =
        first_number(&["SLURM_CPUS_PER_TASK"]).or_else(|| Some(first_number(&["SLURM_CPUS_ON_NODE"])? / ranks_here));
    free_cores(&own, &all).min(quota).min(granted.unwrap_or(usize::MAX).max(1))
}

/// Starts the threads, once for the process, and returns how many cores are free for this rank.
pub fn start(comm: Comm, requested: Option<usize>, cells: usize) -> usize {
    static START: Once = Once::new();
    let free = usable_cores(comm);
    let threads = requested.unwrap_or(free.min(cells / comm.size / CELLS_PER_THREAD).max(1));
    START.call_once(|| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        // The main thread works too, which saves waking another for every loop. Any other caller might end early.
        let pool = if rustix::thread::gettid() == rustix::process::getpid() { pool.use_current_thread() } else { pool };
        // This fails only in a program that has its own pool already, which then serves.
        drop(signals::blocked(|| pool.build_global()));
    });
    free
}

/// How many tasks to cut a loop into. More tasks than threads even out the work.
pub fn tasks() -> usize {
    4 * rayon::current_num_threads() - 3
}

/// Calls `work(first, part)` on all threads, for parts of `items` that begin at multiples of `grain`.
pub fn for_parts<T: Send>(items: &mut [T], grain: usize, work: &(dyn Fn(usize, &mut [T]) + Sync)) {
    let size = items.len().div_ceil(tasks()).max(1).next_multiple_of(grain.max(1));
    items.par_chunks_mut(size).enumerate().for_each(|(part, items)| work(part * size, items));
}

/// Combines `part` over blocks of at most `grain` items, in an order that does not depend on the thread count.
pub fn reduce<T: Send>(
    items: Range<usize>,
    grain: usize,
    part: &(impl Fn(Range<usize>) -> T + Sync),
    combine: &(impl Fn(T, T) -> T + Sync),
) -> T {
    if items.len() <= grain {
        return part(items);
    }
    let middle = items.start + items.len() / 2;
    let (left, right) = rayon::join(
        || reduce(items.start..middle, grain, part, combine),
        || reduce(middle..items.end, grain, part, combine),
    );
    combine(left, right)
}

/// `reduce` for sums.
pub fn sum<const N: usize>(items: usize, grain: usize, part: impl Fn(Range<usize>) -> [f64; N] + Sync) -> [f64; N] {
    reduce(0..items, grain, &part, &|a: [f64; N], b| std::array::from_fn(|i| a[i] + b[i]))
}

#[cfg(test)]
mod tests {

    use super::*;

    #[test]
    fn ranks_share_the_cores_that_they_have_in_common() {
        assert_eq!(free_cores(&[1, 1, 1, 1], &[1, 1, 1, 1]), 4);
        assert_eq!(free_cores(&[1; 6], &[1; 18]), 2);
        assert_eq!(free_cores(&[1, 1, 0, 0], &[1, 1, 0, 0, 0, 0, 1, 1]), 2);
        assert_eq!(free_cores(&[1, 1], &[1; 128]), 1);
    }
}
