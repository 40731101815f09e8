//! The library's one error type.

use std::io;
use std::path::{Path, PathBuf};

/// Why seatone could not do what was asked. Every message names the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A profile or golden manifest is malformed.
    #[error("{file}:{line}: {message}")]
    #[non_exhaustive]
    Syntax {
        /// The file, as the user named it.
        file: String,
        /// The line at fault, counted from 1.
        line: usize,
        /// What is wrong there.
        message: String,
    },
    /// A name, value or combination of values makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The signal asked for would break its rule, and that was not allowed.
    #[error("{0}")]
    Noncompliant(String),
    /// The input is not audio that seatone can read.
    #[error("{0}")]
    Unreadable(String),
    /// A sound device or keying line failed.
    #[error("{0}")]
    Device(String),
    /// A signal from the user or the system ended the work.
    #[error("interrupted")]
    Interrupted,
    /// The operating system refused to read or write.
    #[error("cannot {action} {}: {cause}{}", path.display(), remedy(cause))]
    #[non_exhaustive]
    Io {
        /// `read` or `write`.
        action: &'static str,
        /// The file concerned.
        path: PathBuf,
        /// The system's reason.
        cause: io::Error,
    },
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn reading(path: impl AsRef<Path>) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action: "read", path: path.as_ref().into(), cause }
    }

    pub(crate) fn writing(path: impl AsRef<Path>) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action: "write", path: path.as_ref().into(), cause }
    }
}

fn remedy(cause: &io::Error) -> &'static str {
    use io::ErrorKind::*;
    match cause.kind() {
        NotFound | NotADirectory => "; check the path, and that its folder exists",
        PermissionDenied | ReadOnlyFilesystem => "; check its permissions or use another folder",
        StorageFull | QuotaExceeded | FileTooLarge => "; free some space or write elsewhere",
        IsADirectory => "; name a file, not a folder",
        _ => "",
    }
}

/// Returns early with [`Error::Invalid`].
macro_rules! invalid {
    ($($message:tt)*) => { return Err($crate::error::Error::Invalid(format!($($message)*))) };
}
pub(crate) use invalid;
