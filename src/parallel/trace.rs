//! A trace of a rank's work between messages, on its own CPU clock.
//!
//! That clock stands still while a rank waits for a core, so many ranks can be traced on few cores.

use std::cell::{Cell, RefCell};

use rustix::time::{ClockId, clock_gettime};

/// What a rank stops working for. The traffic of a collective is the larger of what this rank sends and receives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Event {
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
    /// The start or the end of a coarse solve.
    Mark,
}

/// Some seconds of work, and the event that ends them.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub work: f64,
    pub event: Event,
    pub is_coarse: bool,
}

/// One step of one rank.
#[derive(Default)]
pub struct Trace(pub(super) Vec<Segment>);

thread_local! {
    /// While a step is traced: the trace so far, and the clock when work last went on.
    static RUNNING: RefCell<Option<(Trace, f64)>> = const { RefCell::new(None) };
    static IS_COARSE: Cell<bool> = const { Cell::new(false) };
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
        if let Some((trace, since)) = running {
            trace.0.push(Segment { work: clock() - *since, event, is_coarse: IS_COARSE.get() });
        }
    });
    Pause
}

/// Marks the work and the messages of a task as those of the coarse problem.
pub fn as_coarse_solve(task: impl FnOnce()) {
    let mark = |is_coarse: bool| {
        drop(pause(Event::Mark));
        IS_COARSE.set(is_coarse);
    };
    mark(true);
    task();
    mark(false);
}

impl Trace {
    pub fn of<T>(step: impl FnOnce() -> T) -> (T, Self) {
        RUNNING.set(Some((Self(Vec::with_capacity(64)), clock())));
        let outcome = step();
        drop(pause(Event::Collective { messages: 0, bytes: 0 }));
        (outcome, RUNNING.take().map(|running| running.0).unwrap_or_default())
    }
}
