//! Origins, with the `tracing` feature.

use std::cell::Cell;
use std::panic::AssertUnwindSafe;
use std::ptr;

use tracing::Span;

thread_local! {
    /// Null, or an origin that a frame of this thread borrows.
    static NEAREST: Cell<*const Origin> = const { Cell::new(ptr::null()) };
}

/// The feature must not change which of our types are `UnwindSafe`.
pub(crate) struct Origin(AssertUnwindSafe<Span>);

impl Origin {
    #[inline]
    pub(crate) fn here() -> Self {
        Self(AssertUnwindSafe(Span::current()))
    }

    /// Runs `code`, which is in the span already, with this as the nearest origin.
    #[inline]
    pub(crate) fn mark<R>(&self, code: impl FnOnce() -> R) -> R {
        struct Restore(*const Origin);

        impl Drop for Restore {
            #[inline]
            fn drop(&mut self) {
                NEAREST.set(self.0);
            }
        }

        let _outer = Restore(NEAREST.replace(self));
        code()
    }

    /// Runs `code` inside the span.
    #[inline]
    pub(crate) fn enter<R>(&self, code: impl FnOnce() -> R) -> R {
        self.0.in_scope(|| self.mark(code))
    }
}

/// Makes `code` run in the span that is current now.
#[inline]
pub(crate) fn carry<R>(code: impl FnOnce() -> R) -> impl FnOnce() -> R {
    let origin = Origin::here();
    move || origin.enter(code)
}

#[inline]
pub(crate) fn carry_call<R>(code: impl FnOnce(bool) -> R) -> impl FnOnce(bool) -> R {
    let origin = Origin::here();
    move |from_outside| origin.enter(|| code(from_outside))
}

/// Makes the second half of a join run in the nearest origin, if it is run as a job.
///
/// # Safety
///
/// The result is run, if at all, before the caller returns.
#[inline(always)]
pub(crate) unsafe fn for_half<R>(code: impl FnOnce(bool) -> R) -> impl FnOnce(bool) -> R {
    // SAFETY: the frame that borrows the origin lies under the caller's.
    let origin = unsafe { NEAREST.get().as_ref() };
    move |is_job| match origin {
        Some(origin) if is_job => origin.enter(|| code(true)),
        _ => code(is_job),
    }
}
