//! The error type, and the exit status that goes with each kind.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What went wrong, as far as a calling script needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A case, a mesh, a file or a flag is at fault.
    Input,
    /// The solution stopped being finite, or a solve did not converge.
    Diverged,
    /// Anything else, such as a full disk.
    Other,
    /// The calling program has [asked for it](crate::interrupt_when). A simulation can go on.
    Interrupted,
}

/// An error whose message says where, what, and what to do.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// Whether the message names the cause of a divergence, which otherwise has to be guessed.
    has_cause: bool,
}

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Input, message: message.into(), has_cause: false }
    }

    pub(crate) fn diverged(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Diverged, message: message.into(), has_cause: false }
    }

    pub(crate) fn other(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Other, message: message.into(), has_cause: false }
    }

    pub(crate) fn interrupted() -> Self {
        Self { kind: ErrorKind::Interrupted, ..Self::other("interrupted") }
    }

    pub(crate) fn with_cause(self) -> Self {
        Self { has_cause: true, ..self }
    }

    pub(crate) fn has_cause(&self) -> bool {
        self.has_cause
    }

    /// Puts a place, such as a file name, in front of the message.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    /// Puts a remedy or a consequence behind the message.
    pub(crate) fn and(self, more: impl fmt::Display) -> Self {
        Self { message: format!("{}; {more}", self.message), ..self }
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The status with which the `nschannel` program exits on this error.
    pub fn exit_status(&self) -> u8 {
        match self.kind {
            ErrorKind::Input => 2,
            ErrorKind::Diverged => 3,
            ErrorKind::Other | ErrorKind::Interrupted => 1,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<hdf5::Error> for Error {
    fn from(error: hdf5::Error) -> Self {
        Self::other(error.to_string())
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::other(error.to_string())
    }
}
