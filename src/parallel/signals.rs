//! Signal handlers that stop a run, and their protection from libraries that would replace them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{mem, ptr};

use libc::{SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ, c_int};

use super::interrupt;
use crate::error::Result;

const STOPPING: [c_int; 5] = [SIGUSR1, SIGUSR2, SIGTERM, SIGINT, SIGXCPU];

/// Whether one of the signals has come. However many do, they no longer end the process.
pub struct Listener(Arc<AtomicBool>);

impl Listener {
    pub fn new() -> Result<Self> {
        let raised = Arc::new(AtomicBool::new(false));
        if interrupt::is_hosted() {
            return Ok(Self(raised));
        }
        for signal in STOPPING {
            signal_hook::flag::register(signal, Arc::clone(&raised))?;
        }
        // With this one caught, a limit on file size is an ordinary failure to write.
        signal_hook::flag::register(SIGXFSZ, Arc::default())?;
        Ok(Self(raised))
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed) || interrupt::is_asked()
    }
}

/// This thread's mask and the process's handlers, which come back when it is dropped.
struct Saved {
    mask: libc::sigset_t,
    actions: [libc::sigaction; STOPPING.len()],
}

impl Drop for Saved {
    fn drop(&mut self) {
        // SAFETY: the actions and the mask are those that the system gave in `blocked`.
        unsafe {
            for (signal, action) in STOPPING.into_iter().zip(&self.actions) {
                libc::sigaction(signal, action, ptr::null_mut());
            }
            libc::pthread_sigmask(libc::SIG_SETMASK, &self.mask, ptr::null_mut());
        }
    }
}

/// Runs a task while the signals wait, and then undoes what it did to their handlers. Threads that it starts never
/// take these signals, so every thread must be started in here.
///
/// METIS takes SIGTERM for its own errors and puts back a handler that fires only once; some MPI libraries take SIGUSR1.
pub fn blocked<T>(task: impl FnOnce() -> T) -> T {
    // SAFETY: all zeros is a value of these plain C structures, and each call gets valid signals and live pointers.
    let _saved = unsafe {
        let (mut blocked, mut saved): (libc::sigset_t, Saved) = mem::zeroed();
        libc::sigemptyset(&mut blocked);
        for (signal, action) in STOPPING.into_iter().zip(&mut saved.actions) {
            libc::sigaddset(&mut blocked, signal);
            libc::sigaction(signal, ptr::null(), action);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut saved.mask);
        saved
    };
    task()
}
