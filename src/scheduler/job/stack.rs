//! A job in the frame of the thread that waits for it.

use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};

use super::unwind::{self, Payload};
use super::{Header, Job};
use crate::deque::Word;
use crate::sync::{Acquire, AtomicPtr, Release, UnsafeCell};

/// The link of a stack job that has run. No aligned pointer has this address.
const FINISHED: *mut () = ptr::without_provenance_mut(2);

/// The job of a [`StackJob`], whose frame stays until the latch is set.
#[must_use]
pub(crate) struct Awaited(pub(crate) Job);

impl Awaited {
    /// Runs the job without its latch, for an owner that does so itself or is told some other way.
    pub(crate) fn run_here(self) {
        self.0.run();
    }

    /// Lets `run` run the job, then sets the latch. The caller then wakes the waiter.
    pub(crate) fn run_and_finish(self, run: impl FnOnce(Job)) {
        let header = self.0.0;
        run(self.0);
        // SAFETY: the frame lives until this store, which is the last touch (J2).
        // ORDERING: pairs with `Latch::is_set`, and publishes the result.
        unsafe { (*header.as_ptr()).link.store(FINISHED, Release) };
    }
}

/// A waiter's view of its stack job.
#[derive(Clone, Copy)]
pub(crate) struct Latch<'a>(&'a Header);

impl Latch<'_> {
    pub(crate) fn is_set(self) -> bool {
        // ORDERING: pairs with the store in `run_and_finish`.
        self.0.link.load(Acquire) == FINISHED
    }

    pub(crate) fn address(self) -> Word {
        ptr::from_ref(self.0).cast_mut().cast()
    }
}

union Stage<F, R> {
    code: ManuallyDrop<F>,
    result: ManuallyDrop<Result<R, Payload>>,
}

/// A job in its waiter's frame. The closure's argument tells whether it was run as a job.
#[repr(C)]
pub(crate) struct StackJob<F, R> {
    header: Header,
    stage: UnsafeCell<Stage<F, R>>,
}

impl<F: FnOnce(bool) -> R + Send, R: Send> StackJob<F, R> {
    #[inline(always)]
    pub(crate) fn new(code: F) -> Self {
        Self::linked(code, ptr::null_mut())
    }

    #[inline(always)]
    pub(crate) fn linked(code: F, link: *mut ()) -> Self {
        Self {
            header: Header { run: Self::run, link: AtomicPtr::new(link) },
            stage: UnsafeCell::new(Stage { code: ManuallyDrop::new(code) }),
        }
    }

    unsafe fn run(header: *const Header) {
        // SAFETY: the header starts a live `Self` that has not run (J1), and its waiter keeps off
        // the stage until the latch is set.
        unsafe {
            let job = &*header.cast::<Self>();
            let code = job.take_code();
            let result = ManuallyDrop::new(unwind::catch(|| code(true)));
            job.stage.with_mut(|stage| (*stage).result = result);
        }
    }

    /// # Safety
    ///
    /// Call this once. `self` must then stay where it is until the job has run on this thread, or
    /// has come back unrun, or its latch is set.
    #[inline(always)]
    pub(crate) unsafe fn job(&self) -> Awaited {
        Awaited(Job(NonNull::from(self).cast()))
    }

    #[inline(always)]
    pub(crate) fn latch(&self) -> Latch<'_> {
        Latch(&self.header)
    }

    /// # Safety
    ///
    /// The job has not run and never will, and this is called once.
    #[inline(always)]
    pub(crate) unsafe fn take_code(&self) -> F {
        // SAFETY: the stage still holds the closure, and no other thread can reach it.
        self.stage.with_mut(|stage| unsafe { ManuallyDrop::take(&mut (*stage).code) })
    }

    /// # Safety
    ///
    /// The job ran on this thread or its latch is set, and this is called once.
    #[inline(always)]
    pub(crate) unsafe fn take_result(&self) -> Result<R, Payload> {
        // SAFETY: the stage holds the result, and its writer is done with it.
        self.stage.with_mut(|stage| unsafe { ManuallyDrop::take(&mut (*stage).result) })
    }
}
