//! Timers for the phases of a step, and message counters. They belong to the thread that drives the time loop.

use std::cell::RefCell;
use std::time::Instant;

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
    Stars,
    Transfer,
}

impl Phase {
    /// In the order of the variants.
    pub const NAMES: [&str; 11] = [
        "convection",
        "filter",
        "condensation",
        "fft",
        "factor solves",
        "exchange",
        "vectors",
        "integrals",
        "statistics",
        "stars",
        "coarse transfer",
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
