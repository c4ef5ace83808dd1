//! Why a pool could not be built.

use std::error::Error;
use std::{fmt, io};

/// The error of [`ThreadPoolBuilder::build`](crate::ThreadPoolBuilder::build) and its variants.
#[derive(Debug)]
pub struct ThreadPoolBuildError {
    pub(super) cause: Cause,
    /// Programs for rayon can tell its errors apart only by their text, so they get the same.
    pub(super) is_patched: bool,
}

#[derive(Debug)]
pub(super) enum Cause {
    GlobalPoolExists,
    ThreadInPool,
    Variable { name: &'static str, value: String, expected: &'static str },
    Spawn { index: usize, stack_size: Option<usize>, source: io::Error },
}

impl fmt::Display for ThreadPoolBuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Cause::GlobalPoolExists => {
                f.write_str("The global thread pool has already been initialized.")
            }
            Cause::ThreadInPool if self.is_patched => {
                f.write_str("The current thread is already part of another thread pool.")
            }
            Cause::Spawn { source, .. } if self.is_patched => source.fmt(f),
            Cause::ThreadInPool => {
                f.write_str("the current thread already belongs to a thread pool")
            }
            Cause::Variable { name, value, expected } => {
                write!(f, "{name} is {value:?}, but must be {expected}")
            }
            Cause::Spawn { index, stack_size, source } => {
                write!(f, "could not start worker thread {index}")?;
                if let Some(bytes) = stack_size {
                    write!(f, " with a stack size of {bytes} bytes")?;
                }
                write!(f, ": {source}")
            }
        }
    }
}

impl Error for ThreadPoolBuildError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match &self.cause {
            Cause::Spawn { source, .. } => Some(source),
            _ => None,
        }
    }
}

impl From<Cause> for ThreadPoolBuildError {
    fn from(cause: Cause) -> Self {
        Self { cause, is_patched: false }
    }
}
