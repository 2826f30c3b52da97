//! The library's errors and panics as exceptions, and Ctrl-C as one of those.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use nschannel::ErrorKind;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(nschannel.errors, Error);
import_exception!(nschannel.errors, InputError);
import_exception!(nschannel.errors, DivergedError);

thread_local! {
    /// What a signal's handler has raised during this call.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
    /// When other threads last had their turn.
    static RELEASED: Cell<Instant> = Cell::new(Instant::now());
}

/// A thread asks for the interpreter only once it has waited 5 ms on end. With shorter turns it might never get one.
const TURN: Duration = Duration::from_millis(10);

/// Lets other threads and the handlers of signals run, and returns whether one of the latter has raised an exception.
fn is_interrupted() -> bool {
    let raised = Python::attach(|py| {
        if RELEASED.get().elapsed() > TURN {
            py.detach(|| ());
            RELEASED.set(Instant::now());
        }
        py.check_signals().err()
    });
    RAISED.with_borrow_mut(|first| {
        *first = first.take().or(raised);
        first.is_some()
    })
}

/// Makes a call into the library.
pub fn guarded<T>(call: impl FnOnce() -> nschannel::Result<T>) -> PyResult<T> {
    nschannel::interrupt_when(is_interrupted);
    match (catch_unwind(AssertUnwindSafe(call)), RAISED.take()) {
        (Ok(Err(error)), raised) => Err(match error.kind() {
            ErrorKind::Input => InputError::new_err(error.to_string()),
            ErrorKind::Diverged => DivergedError::new_err(error.to_string()),
            // Without one here, another rank had the signal.
            ErrorKind::Interrupted => raised.unwrap_or_else(|| PyKeyboardInterrupt::new_err(())),
            _ => Error::new_err(error.to_string()),
        }),
        (Ok(Ok(value)), raised) => raised.map_or(Ok(value), Err),
        (Err(panic), _) => {
            let words = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            Err(Error::new_err(format!("nschannel has a fault of its own: {}", words.unwrap_or("a panic"))))
        }
    }
}
