//! Closures as one-word jobs.
//!
//! - **J1** A [`Job`] is the only handle to a closure that has not run. It may run once, on any
//!   thread, and everything it borrows stays alive until then. Running it never unwinds.
//! - **J2** Setting a job's latch is the last touch of the job: its waiter may free it at once.

use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};

use super::arena::{self, Source};
use super::unwind::{self, NoUnwind, Payload};
use crate::deque::Word;
use crate::sync::{Acquire, AtomicPtr, Relaxed, Release, UnsafeCell};

/// The link of a stack job that has run. No aligned pointer has this address.
const FINISHED: *mut () = ptr::without_provenance_mut(2);

/// The start of every job.
#[repr(C)]
pub(super) struct Header {
    run: unsafe fn(*const Header),
    /// In a fork deque, the job's lineage. In the inbox, the next job. At the end, its latch.
    /// In a deque of detached jobs, a mark.
    link: AtomicPtr<()>,
}

/// A job that has not run (J1). Dropping it leaks the closure.
#[must_use]
pub(crate) struct Job(NonNull<Header>);

// SAFETY: every constructor demands a `Send` closure.
unsafe impl Send for Job {}

impl Job {
    /// Moves a closure to the heap. The process aborts if it unwinds.
    pub(crate) fn new(code: impl FnOnce() + Send + 'static) -> Self {
        // SAFETY: the closure borrows nothing.
        unsafe { Self::borrowing(code) }
    }

    /// As `new`, for a closure that borrows.
    ///
    /// # Safety
    ///
    /// What the closure borrows must outlive the job's run.
    #[inline]
    pub(crate) unsafe fn borrowing<F: FnOnce() + Send>(code: F) -> Self {
        #[repr(C)]
        struct HeapJob<F>(Header, Source, UnsafeCell<ManuallyDrop<F>>);

        unsafe fn run<F: FnOnce()>(header: *const Header) {
            // SAFETY: the header starts the job made below, which runs once (J1).
            let code = unsafe {
                let job = NonNull::new_unchecked(header.cast::<HeapJob<F>>().cast_mut());
                let code = job.as_ref().2.with_mut(|code| ManuallyDrop::take(&mut *code));
                arena::free(job, job.as_ref().1);
                code
            };
            code();
        }

        let header = Header { run: run::<F>, link: AtomicPtr::new(ptr::null_mut()) };
        let (job, source) = arena::allocate::<HeapJob<F>>();
        // SAFETY: the memory is fresh, and fits the type.
        unsafe { job.write(HeapJob(header, source, UnsafeCell::new(ManuallyDrop::new(code)))) };
        Self(job.cast())
    }

    /// Lets `Worker::pop_marked` recognise a job that a worker detaches.
    pub(crate) fn marked(self, mark: *const ()) -> Self {
        self.set_link(mark.cast_mut());
        self
    }

    #[inline]
    pub(crate) fn run(self) {
        let guard = NoUnwind;
        // SAFETY: the job is alive and has not run (J1), and `run` was made for its type.
        unsafe { (self.0.as_ref().run)(self.0.as_ptr()) };
        guard.defuse();
    }

    #[inline(always)]
    pub(super) fn address(&self) -> Word {
        self.0.as_ptr().cast()
    }

    #[inline(always)]
    pub(super) fn into_word(self) -> Word {
        self.address()
    }

    /// # Safety
    ///
    /// `word` came from `into_word`, and is taken back once.
    #[inline(always)]
    pub(super) unsafe fn from_word(word: Word) -> Self {
        // SAFETY: a job's address is not null.
        Self(unsafe { NonNull::new_unchecked(word.cast()) })
    }

    /// The link travels with the job, so whatever hands the job over also orders this.
    #[inline]
    pub(super) fn link(&self) -> *mut () {
        // SAFETY: the job is alive (J1).
        unsafe { self.0.as_ref() }.link.load(Relaxed)
    }

    #[inline]
    pub(super) fn set_link(&self, link: *mut ()) {
        // SAFETY: the job is alive (J1).
        unsafe { self.0.as_ref() }.link.store(link, Relaxed);
    }
}

/// The job of a [`StackJob`], whose frame stays until the latch is set.
#[must_use]
pub(crate) struct Awaited(pub(super) Job);

impl Awaited {
    /// Runs the job without its latch, for an owner that does so itself or is told some other way.
    pub(super) fn run_here(self) {
        self.0.run();
    }

    /// Lets `run` run the job, then sets the latch. The caller then wakes the waiter.
    pub(super) fn run_and_finish(self, run: impl FnOnce(Job)) {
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
    pub(super) fn is_set(self) -> bool {
        // ORDERING: pairs with the store in `run_and_finish`.
        self.0.link.load(Acquire) == FINISHED
    }

    pub(super) fn address(self) -> Word {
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
    pub(super) fn linked(code: F, link: *mut ()) -> Self {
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
    pub(super) unsafe fn take_code(&self) -> F {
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
