//! When to write a checkpoint and when to stop: by signal, by wall time, or at SLURM's end time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};

use crate::case::Interval;
use crate::error::Result;
use crate::parallel::Comm;

/// Until a write has been timed, the disk is taken to be this slow, in bytes a second.
const ASSUMED_RATE: f64 = 20e6;

/// The start of the job, and whether it has been told to stop.
pub struct Signals {
    pub started: Instant,
    raised: Arc<AtomicBool>,
}

impl Signals {
    pub fn listen() -> Result<Self> {
        let raised = Arc::new(AtomicBool::new(false));
        for signal in [SIGUSR1, SIGTERM, SIGINT] {
            signal_hook::flag::register(signal, Arc::clone(&raised))?;
        }
        // With this one caught, a limit on file size is an ordinary failure to write.
        signal_hook::flag::register(SIGXFSZ, Arc::default())?;
        Ok(Self { started: Instant::now(), raised })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Continue,
    Save,
    OutOfTime,
    Signalled,
}

pub struct Clock<'a> {
    signals: &'a Signals,
    /// Seconds from the start to the limit.
    limit: f64,
    interval: Interval,
    last_save: Instant,
    /// Seconds that a slow step and a write take.
    step: f64,
    write: f64,
}

impl<'a> Clock<'a> {
    /// `bytes` is roughly a checkpoint's size.
    pub fn new(signals: &'a Signals, wall_time: Option<Duration>, interval: Interval, bytes: f64) -> Self {
        let slurm =
            std::env::var("SLURM_JOB_END_TIME").ok().and_then(|end| end.parse::<f64>().ok()).filter(|&end| end > 0.0);
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let slurm = slurm.map(|end| end - now + signals.started.elapsed().as_secs_f64());
        let limit = slurm.into_iter().chain(wall_time.map(|limit| limit.as_secs_f64())).fold(f64::INFINITY, f64::min);
        Self { signals, limit, interval, last_save: Instant::now(), step: 0.0, write: bytes / ASSUMED_RATE }
    }

    pub fn saved(&mut self, took: Duration) {
        (self.last_save, self.write) = (Instant::now(), took.as_secs_f64());
    }

    /// What all ranks do after a step that took this long.
    pub fn verdict(&mut self, comm: Comm, step: u64, took: Duration) -> Verdict {
        self.step = took.as_secs_f64().max(0.999 * self.step);
        // The last part is for the launcher, to start the job and to end it.
        let margin = 2.0 * self.step + 2.0 * self.write + (0.02 * self.limit).clamp(0.5, 30.0);
        let due = match self.interval {
            Interval::Steps(every) => step.is_multiple_of(every),
            Interval::WallTime(every) => self.last_save.elapsed() >= every,
        };
        let reasons = [
            (Verdict::Continue, true),
            (Verdict::Save, due),
            (Verdict::OutOfTime, self.signals.started.elapsed().as_secs_f64() + margin >= self.limit),
            (Verdict::Signalled, self.signals.raised.load(Ordering::Relaxed)),
        ];
        reasons[comm.max(reasons.iter().rposition(|reason| reason.1).unwrap_or(0) as f64) as usize].0
    }
}
