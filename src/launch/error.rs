//! Why a pool could not be built.

use std::error::Error;
use std::{fmt, io};

/// The error of [`ThreadPoolBuilder::build`](crate::ThreadPoolBuilder::build) and its variants.
#[derive(Debug)]
pub struct ThreadPoolBuildError(pub(super) Cause);

#[derive(Debug)]
pub(super) enum Cause {
    GlobalPoolExists,
    ThreadInPool,
    Variable { name: &'static str, value: String, expected: &'static str },
    Spawn { index: usize, stack_size: Option<usize>, source: io::Error },
}

impl fmt::Display for ThreadPoolBuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Cause::GlobalPoolExists => {
                f.write_str("the global thread pool has already been initialized")
            }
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
        match &self.0 {
            Cause::Spawn { source, .. } => Some(source),
            _ => None,
        }
    }
}

impl From<Cause> for ThreadPoolBuildError {
    fn from(cause: Cause) -> Self {
        Self(cause)
    }
}
