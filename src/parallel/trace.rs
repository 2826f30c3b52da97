//! The critical path of a step, from each rank's work between messages on its own CPU clock.
//!
//! That clock stands still while a rank waits for a core, so many ranks can be traced on few cores. Their traces are
//! then replayed as if each had a core: a rank goes on when all that it waits for have arrived.

use std::cell::RefCell;

use rustix::time::{ClockId, clock_gettime};

use super::Comm;

/// The network of the model: seconds for a message, and bytes a second for a rank.
pub const LATENCY: f64 = 2e-6;
pub const BANDWIDTH: f64 = 1e9;

/// What a rank stops working for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Event {
    /// Of all ranks. The traffic is the larger of what this rank sends and what it receives.
    Collective {
        messages: usize,
        bytes: usize,
    },
    Send {
        to: usize,
        bytes: usize,
    },
    Receive {
        from: usize,
    },
}

/// Some seconds of work, and the event that ends them.
#[derive(Clone, Copy)]
struct Stretch {
    work: f64,
    event: Event,
}

/// One step of one rank.
#[derive(Default)]
pub struct Trace(Vec<Stretch>);

thread_local! {
    /// While a step is traced: the trace so far, and the clock when work last went on.
    static RUNNING: RefCell<Option<(Trace, f64)>> = const { RefCell::new(None) };
}

fn clock() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

/// Leaves the time until it is dropped out of the work.
#[must_use]
pub(super) struct Pause;

impl Drop for Pause {
    fn drop(&mut self) {
        RUNNING.with_borrow_mut(|running| running.iter_mut().for_each(|(_, since)| *since = clock()));
    }
}

pub(super) fn pause(event: Event) -> Pause {
    RUNNING.with_borrow_mut(|running| {
        running.iter_mut().for_each(|(trace, since)| trace.0.push(Stretch { work: clock() - *since, event }))
    });
    Pause
}

/// Seconds a step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Path {
    /// This rank's work.
    pub work: f64,
    /// Along the longest chain of work, without a network and with the modelled one.
    pub critical: f64,
    pub with_network: f64,
}

impl Trace {
    pub fn of<T>(step: impl FnOnce() -> T) -> (T, Self) {
        RUNNING.set(Some((Self(Vec::with_capacity(64)), clock())));
        let outcome = step();
        drop(pause(Event::Collective { messages: 0, bytes: 0 }));
        (outcome, RUNNING.take().map(|running| running.0).unwrap_or_default())
    }

    /// The number of collective events, which is the same on all ranks, and in all steps that did the same.
    fn kind(&self) -> usize {
        self.0.iter().filter(|stretch| matches!(stretch.event, Event::Collective { .. })).count()
    }

    fn replay(&self, comm: Comm) -> Path {
        let mut path = Path::default();
        let network = |messages: usize, bytes: usize| LATENCY * messages as f64 + bytes as f64 / BANDWIDTH;
        for &Stretch { work, event } in &self.0 {
            path.work += work;
            path.critical += work;
            path.with_network += work;
            match event {
                Event::Collective { messages, bytes } => {
                    let mut latest = [path.critical, path.with_network, network(messages, bytes)];
                    comm.max_each(&mut latest);
                    let [critical, with_network, transfer] = latest;
                    (path.critical, path.with_network) = (critical, with_network + transfer);
                }
                Event::Send { to, bytes } => {
                    path.with_network += network(1, bytes);
                    comm.send(to, &[path.critical, path.with_network]);
                }
                Event::Receive { from } => {
                    let mut sent = [0.0; 2];
                    comm.receive(from, &mut sent);
                    let [critical, with_network] = sent;
                    path.critical = path.critical.max(critical);
                    path.with_network = path.with_network.max(with_network);
                }
            }
        }
        path
    }
}

/// The mean over some steps. Among steps of one kind, each stretch of work counts with its shortest time, since
/// what disturbs a shared core only adds to that, and would pass for imbalance.
pub fn critical_path(comm: Comm, mut steps: Vec<Trace>) -> Path {
    let (mut mean, count) = (Path::default(), steps.len() as f64);
    steps.sort_by_key(Trace::kind);
    for alike in steps.chunk_by(|a, b| a.kind() == b.kind()) {
        let shortest = |(index, first): (usize, &Stretch)| {
            let times = alike.iter().filter_map(|step| Some(step.0.get(index)?.work));
            Stretch { work: times.fold(f64::INFINITY, f64::min), ..*first }
        };
        let path = Trace(alike[0].0.iter().enumerate().map(shortest).collect()).replay(comm);
        let share = alike.len() as f64 / count;
        mean.work += share * path.work;
        mean.critical += share * path.critical;
        mean.with_network += share * path.with_network;
    }
    mean
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_counts_with_its_shortest_time_and_the_network_by_its_model() {
        let exchange = Event::Collective { messages: 500, bytes: 2_000_000 };
        let steps = [3.0, 9.0, 2.0].map(|work| Trace(vec![Stretch { work, event: exchange }]));
        let path = critical_path(Comm::ALONE, steps.into());
        assert_eq!((path.work, path.critical), (2.0, 2.0));
        assert!((path.with_network - 2.003).abs() < 1e-12);
    }

    #[test]
    fn waiting_is_no_work() {
        let ((), trace) = Trace::of(|| std::thread::sleep(std::time::Duration::from_millis(200)));
        assert!(trace.replay(Comm::ALONE).work < 0.05);
    }
}
