//! Wall-time limits, signals and requests: when to write a checkpoint, and when to stop.

use std::time::{Duration, Instant, SystemTime};

use crate::case::SaveInterval;
use crate::error::Result;
use crate::parallel::Comm;
use crate::parallel::signals::Listener;
use crate::text;

/// Until a write has been timed, the disk is taken to be this slow, in bytes a second.
const ASSUMED_RATE: f64 = 20e6;
const SLURM_END: &str = "SLURM_JOB_END_TIME";
/// Seconds by which a node's clock may be ahead of SLURM's.
const CLOCK_SKEW: f64 = 5.0;
/// What is remembered of a slow step after each further one.
const FADING: f64 = 0.999;

/// The start of the job, and whether it has been told to stop.
pub struct Signals {
    pub started: Instant,
    listener: Listener,
}

impl Signals {
    pub fn listen() -> Result<Self> {
        Ok(Self { started: Instant::now(), listener: Listener::new()? })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Continue,
    Save,
    OutOfTime,
    Requested,
    Signalled,
}

/// Seconds from the start to the end of the SLURM job. An end before the start is left from another job.
fn slurm_limit(started: Instant) -> Option<f64> {
    let end = std::env::var(SLURM_END).ok()?.parse::<f64>().ok().filter(|&end| end > 0.0)?;
    let limit = end - SystemTime::UNIX_EPOCH.elapsed().ok()?.as_secs_f64() + started.elapsed().as_secs_f64();
    if limit < -CLOCK_SKEW {
        text::warn(format!("{SLURM_END} lies in the past, so it is that of an earlier job; it is ignored"));
        return None;
    }
    Some(limit)
}

pub struct WallClock<'a> {
    signals: &'a Signals,
    /// Seconds from the start to the limit.
    limit: f64,
    /// What set it.
    source: &'static str,
    interval: SaveInterval,
    last_save: Instant,
    /// Seconds that a slow step and a write take.
    step: f64,
    write: f64,
}

impl<'a> WallClock<'a> {
    /// `bytes` is roughly a checkpoint's size.
    pub fn new(comm: Comm, signals: &'a Signals, limit: Option<Duration>, interval: SaveInterval, bytes: f64) -> Self {
        let limits = [
            ("--wall-time", limit.map(|limit| limit.as_secs_f64())),
            (SLURM_END, comm.is_root().then(|| slurm_limit(signals.started)).flatten()),
        ];
        let given = limits.into_iter().filter_map(|(source, limit)| Some((source, limit?)));
        let (source, limit) = given.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or(("", f64::INFINITY));
        Self { signals, limit, source, interval, last_save: Instant::now(), step: 0.0, write: bytes / ASSUMED_RATE }
    }

    /// Why a run stops, to follow the word "stopped".
    pub fn reason(&self, action: Action) -> String {
        match action {
            Action::Signalled => "on a signal".to_owned(),
            Action::Requested => "on request".to_owned(),
            _ => format!("before the time limit ({})", self.source),
        }
    }

    pub fn saved(&mut self, took: Duration) {
        (self.last_save, self.write) = (Instant::now(), took.as_secs_f64());
    }

    /// What all ranks do after a step that took this long.
    pub fn action(&mut self, comm: Comm, step: u64, took: Duration, requested: bool) -> Action {
        self.step = took.as_secs_f64().max(FADING * self.step);
        // The last part is for the launcher, to start the job and to end it.
        let margin = 2.0 * self.step + 2.0 * self.write + (0.02 * self.limit).clamp(0.5, 30.0);
        let due = match self.interval {
            SaveInterval::Steps(every) => step.is_multiple_of(every),
            SaveInterval::WallTime(every) => self.last_save.elapsed() >= every,
        };
        let reasons = [
            (Action::Continue, true),
            (Action::Save, due),
            (Action::OutOfTime, self.signals.started.elapsed().as_secs_f64() + margin >= self.limit),
            (Action::Requested, requested),
            (Action::Signalled, self.signals.listener.is_raised()),
        ];
        // A later reason overrules an earlier one, on whichever rank it holds.
        let last = reasons.iter().rposition(|&(_, holds)| holds).unwrap_or(0);
        reasons[comm.max(last as f64) as usize].0
    }
}
