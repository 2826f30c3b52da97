//! Interruption of long calls by the program that hosts the library, such as Python's Ctrl-C.

use std::sync::OnceLock;

use super::comm::Comm;
use crate::error::{Error, Result};

static IS_ASKED: OnceLock<fn() -> bool> = OnceLock::new();

/// Leaves all signals to the caller. Between their steps, long calls ask `is_asked` whether to end, and if it says so
/// on any rank, they fail with [`ErrorKind::Interrupted`](crate::ErrorKind). A [`run`](crate::run) stops with a
/// checkpoint instead. Every rank must call this, or none; only the first call counts.
pub fn interrupt_when(is_asked: fn() -> bool) {
    IS_ASKED.get_or_init(|| is_asked);
}

/// Whether a host sees to the signals.
pub(super) fn is_hosted() -> bool {
    IS_ASKED.get().is_some()
}

pub(super) fn is_asked() -> bool {
    IS_ASKED.get().is_some_and(|is_asked| is_asked())
}

pub fn check(comm: Comm) -> Result<()> {
    if is_hosted() && comm.max(f64::from(is_asked())) > 0.0 { Err(Error::interrupted()) } else { Ok(()) }
}
