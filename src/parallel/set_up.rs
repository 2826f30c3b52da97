//! The phase that a long set-up is in, which a thread of the first rank reports while the others are busy.

use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::signals;
use crate::text;

const INTERVAL: Duration = Duration::from_secs(5);

/// With the share that is done, if it knows that.
static PHASE: Mutex<(&str, Option<f64>)> = Mutex::new(("", None));

/// Notes what this rank does from now on.
pub fn phase(name: &'static str, done: Option<f64>) {
    PHASE.lock().into_iter().for_each(|mut phase| *phase = (name, done));
}

/// Prints a line now and then, until it is dropped.
pub struct Reporter(Option<(Sender<()>, JoinHandle<()>)>);

impl Reporter {
    pub fn start(first_phase: &'static str, is_shown: bool) -> Self {
        phase(first_phase, None);
        let ((sender, receiver), began) = (channel(), Instant::now());
        let report = move || {
            while receiver.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                let Ok((name, done)) = PHASE.lock().map(|phase| *phase) else { return };
                let done = done.map_or(String::new(), |done| format!(", {:.0}%", 100.0 * done));
                text::say(format_args!("set-up, {} s: {name}{done}", began.elapsed().as_secs()));
            }
        };
        let thread = is_shown.then(|| signals::blocked(|| std::thread::Builder::new().spawn(report)).ok());
        Self(thread.flatten().map(|thread| (sender, thread)))
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.0.take() {
            drop(sender);
            drop(thread.join());
        }
    }
}
