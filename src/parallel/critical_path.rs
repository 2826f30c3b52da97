//! The critical path of a step. The ranks' traces are replayed as if each had a core: a rank goes on when all that it
//! waits for have arrived.

use super::comm::Comm;
use super::trace::{Event, Segment, Trace};

/// The network of the model: seconds for a message, and bytes a second for a rank.
pub const LATENCY: f64 = 2e-6;

pub const BANDWIDTH: f64 = 1e9;

/// Seconds a step.
#[derive(Clone, Copy, Debug, Default)]
pub struct CriticalPath {
    /// This rank's work.
    pub work: f64,
    /// Along the longest chain of work, without a network and with the modelled one.
    pub critical: f64,
    pub with_network: f64,
    /// By how much that would be shorter without the coarse solves.
    pub coarse: f64,
}

impl Trace {
    /// The number of collective events, which is the same on all ranks, and in all steps that did the same.
    fn kind(&self) -> usize {
        self.0.iter().filter(|stretch| matches!(stretch.event, Event::Collective { .. })).count()
    }

    fn replay(&self, comm: Comm) -> CriticalPath {
        let mut path = CriticalPath::default();
        let network = |messages: usize, bytes: usize| LATENCY * messages as f64 + bytes as f64 / BANDWIDTH;
        for &Segment { work, event, .. } in &self.0 {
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
                Event::Mark => (),
            }
        }
        path
    }
}

/// The mean over some steps. Among steps of one kind, each stretch of work counts with its shortest time, since
/// what disturbs a shared core only adds to that, and would pass for imbalance.
pub fn critical_path(comm: Comm, mut steps: Vec<Trace>) -> CriticalPath {
    let (mut mean, count) = (CriticalPath::default(), steps.len() as f64);
    steps.sort_by_key(Trace::kind);
    for alike in steps.chunk_by(|a, b| a.kind() == b.kind()) {
        let shortest = |(index, first): (usize, &Segment)| {
            let times = alike.iter().filter_map(|step| Some(step.0.get(index)?.work));
            Segment { work: times.fold(f64::INFINITY, f64::min), ..*first }
        };
        let mut trace = Trace(alike[0].0.iter().enumerate().map(shortest).collect());
        let (path, share) = (trace.replay(comm), alike.len() as f64 / count);
        trace.0.retain(|segment| !segment.is_coarse);
        mean.coarse += share * (path.with_network - trace.replay(comm).with_network);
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
        let steps = [3.0, 9.0, 2.0].map(|work| Trace(vec![Segment { work, event: exchange, is_coarse: false }]));
        let path = critical_path(Comm::ALONE, steps.into());
        assert_eq!((path.work, path.critical), (2.0, 2.0));
        assert!((path.with_network - 2.003).abs() < 1e-12);
    }

    #[test]
    fn a_coarse_solve_counts_with_what_it_adds_to_the_path() {
        let segments = [(2.0, false), (0.5, true), (1.0, false)];
        let trace = Trace(segments.map(|(work, is_coarse)| Segment { work, event: Event::Mark, is_coarse }).into());
        let path = critical_path(Comm::ALONE, vec![trace]);
        assert_eq!((path.with_network, path.coarse), (3.5, 0.5));
    }

    #[test]
    fn waiting_is_no_work() {
        let ((), trace) = Trace::of(|| std::thread::sleep(std::time::Duration::from_millis(200)));
        assert!(trace.replay(Comm::ALONE).work < 0.05);
    }
}
