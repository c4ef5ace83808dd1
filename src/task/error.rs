//! Why a task has no value.

use std::any::Any;
use std::fmt;

/// Why a [`Task`](crate::Task) has no value.
#[non_exhaustive]
pub enum TaskError {
    /// It was cancelled before it started, or it was a future that was dropped unfinished.
    Cancelled,
    /// It panicked with this payload, which [`std::panic::resume_unwind`] can pass on.
    Panicked(Box<dyn Any + Send>),
}

fn message(payload: &(dyn Any + Send)) -> Option<&str> {
    payload
        .downcast_ref::<&str>()
        .copied()
        .or_else(|| payload.downcast_ref::<String>().map(|it| &**it))
}

impl fmt::Debug for TaskError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cancelled => f.write_str("Cancelled"),
            Self::Panicked(payload) => match message(&**payload) {
                Some(message) => f.debug_tuple("Panicked").field(&message).finish(),
                None => f.debug_tuple("Panicked").finish_non_exhaustive(),
            },
        }
    }
}

impl fmt::Display for TaskError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cancelled => f.write_str("the task was cancelled"),
            Self::Panicked(payload) => match message(&**payload) {
                Some(message) => write!(f, "the task panicked: {message}"),
                None => f.write_str("the task panicked"),
            },
        }
    }
}

impl std::error::Error for TaskError {}

/// Lets `?` pass a task's failure on. The new error has the panic's message, but not its payload,
/// which is not `Sync`. Its kind is `Other`.
///
/// ```
/// fn answer() -> std::io::Result<u32> {
///     Ok(purloin::task(|| -> u32 { panic!("no answer") }).join()?)
/// }
/// assert!(answer().unwrap_err().to_string().contains("no answer"));
/// ```
impl From<TaskError> for std::io::Error {
    fn from(error: TaskError) -> Self {
        Self::other(error.to_string())
    }
}
