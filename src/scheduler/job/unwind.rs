//! Containing panics. The scheduler's own frames never unwind.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What a panic carries.
pub(crate) type Payload = Box<dyn Any + Send>;

/// Runs user code whose panic the caller will pass on, which is why no state needs guarding.
#[inline(always)]
pub(crate) fn catch<R>(code: impl FnOnce() -> R) -> Result<R, Payload> {
    catch_unwind(AssertUnwindSafe(code))
}

/// Drops a value that has nowhere to go, even if its destructor panics.
pub(crate) fn discard<T>(value: T) {
    if let Err(payload) = catch(|| drop(value)) {
        // A destructor that panics with more of its own kind would never end, so the third is leaked.
        if let Err(payload) = catch(|| drop(payload)) {
            std::mem::forget(payload);
        }
    }
}

/// Returns the value or resumes the panic.
#[inline]
pub(crate) fn resume<R>(result: Result<R, Payload>) -> R {
    result.unwrap_or_else(|payload| std::panic::resume_unwind(payload))
}

/// Aborts if dropped. It guards scheduler code that must not unwind past a borrowed job.
pub(crate) struct NoUnwind;

impl NoUnwind {
    #[inline(always)]
    pub(crate) fn defuse(self) {
        std::mem::forget(self);
    }
}

impl Drop for NoUnwind {
    fn drop(&mut self) {
        // Under loom the panic is the model's verdict, and must reach the test.
        if cfg!(not(purloin_loom)) {
            std::process::abort();
        }
    }
}
