//! The memory that this rank holds, and the limits that the machine, the job and the process set.

use std::sync::OnceLock;

use rustix::process::{Resource, getrlimit};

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
