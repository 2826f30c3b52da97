//! Where a rank's time, messages and memory go. The counters belong to the thread that drives the time loop.

use std::cell::RefCell;
use std::sync::OnceLock;
use std::time::Instant;

use rustix::process::{Resource, getrlimit};

/// The parts of a step. A phase inside another stops the outer one's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Convection,
    Filter,
    Condensation,
    Transform,
    Factor,
    Exchange,
    Vectors,
    Integrals,
    Statistics,
}

impl Phase {
    /// In the order of the variants.
    pub const NAMES: [&str; 9] = [
        "convection",
        "filter",
        "condensation",
        "fft",
        "factor solves",
        "exchange",
        "vectors",
        "integrals",
        "statistics",
    ];
}

/// The time that a phase took, and the arithmetic and memory traffic that its kernels declared.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub seconds: f64,
    pub flops: f64,
    pub bytes: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub phases: [Cost; Phase::NAMES.len()],
    pub messages: usize,
    pub bytes_sent: usize,
    pub reductions: usize,
    running: Option<(Phase, Instant)>,
}

thread_local! {
    static PROFILE: RefCell<Profile> = RefCell::default();
}

fn switch(to: Option<Phase>) -> Option<Phase> {
    PROFILE.with_borrow_mut(|profile| {
        let now = Instant::now();
        let (from, since) = std::mem::replace(&mut profile.running, to.map(|phase| (phase, now)))?;
        profile.phases[from as usize].seconds += (now - since).as_secs_f64();
        Some(from)
    })
}

/// Charges time to a phase until it is dropped.
#[must_use]
pub struct Timer {
    outer: Option<Phase>,
}

impl Drop for Timer {
    fn drop(&mut self) {
        switch(self.outer);
    }
}

pub fn time(phase: Phase) -> Timer {
    Timer { outer: switch(Some(phase)) }
}

/// `time`, for a kernel that knows its flops and bytes.
pub fn work(phase: Phase, flops: usize, bytes: usize) -> Timer {
    PROFILE.with_borrow_mut(|profile| {
        profile.phases[phase as usize].flops += flops as f64;
        profile.phases[phase as usize].bytes += bytes as f64;
    });
    time(phase)
}

pub(super) fn count_message(bytes: usize) {
    PROFILE.with_borrow_mut(|profile| {
        profile.messages += 1;
        profile.bytes_sent += bytes;
    });
}

pub(super) fn count_reduction() {
    PROFILE.with_borrow_mut(|profile| profile.reductions += 1);
}

/// What was counted since the last call.
pub fn take() -> Profile {
    PROFILE.take()
}

/// A line of a `/proc` file that gives kilobytes, in bytes.
fn proc_bytes(file: &str, name: &str) -> Option<f64> {
    let text = std::fs::read_to_string(file).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(name))?;
    Some(1024.0 * rest.split_whitespace().next()?.parse::<f64>().ok()?)
}

/// The most memory that this rank has held; zero where the system does not tell.
pub fn peak_memory() -> f64 {
    proc_bytes("/proc/self/status", "VmHWM:").unwrap_or(0.0)
}

static MEMORY_AT_START: OnceLock<f64> = OnceLock::new();

pub(super) fn note_start() {
    MEMORY_AT_START.get_or_init(peak_memory);
}

/// The peak beyond what the program and the MPI library held on joining the job.
pub fn own_memory() -> f64 {
    peak_memory() - MEMORY_AT_START.get().unwrap_or(&0.0)
}

/// The memory of this machine, or the job's limit on it if that is lower.
pub fn machine_memory() -> Option<f64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = groups.lines().filter_map(|line| line.splitn(3, ':').nth(2)).flat_map(|group| {
        std::path::Path::new(group).ancestors().flat_map(|level| {
            let level = level.display();
            [format!("/sys/fs/cgroup{level}/memory.max"), format!("/sys/fs/cgroup/memory{level}/memory.limit_in_bytes")]
        })
    });
    let limits = limits.filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse::<f64>().ok());
    limits.chain(proc_bytes("/proc/meminfo", "MemTotal:")).reduce(f64::min)
}

/// A limit that the system sets on this process alone.
pub struct ProcessLimit {
    /// What sets it in a shell.
    pub command: &'static str,
    pub bytes: f64,
    pub used: f64,
}

pub fn process_limits() -> impl Iterator<Item = ProcessLimit> {
    let kinds = [(Resource::As, "ulimit -v", "VmSize:"), (Resource::Data, "ulimit -d", "VmData:")];
    kinds.into_iter().filter_map(|(resource, command, counter)| {
        let used = proc_bytes("/proc/self/status", counter).unwrap_or(0.0);
        Some(ProcessLimit { command, bytes: getrlimit(resource).current? as f64, used })
    })
}
