//! Closures as one-word jobs.
//!
//! - **J1** A [`Job`] is the only handle to a closure that has not run. It may run once, on any
//!   thread, and everything it borrows stays alive until then. Running it never unwinds.
//! - **J2** Setting a job's latch is the last touch of the job: its waiter may free it at once.

mod arena;
mod stack;
mod ticket;
pub(crate) mod unwind;

use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};

use arena::Source;
pub(crate) use stack::{Awaited, Latch, StackJob};
pub(crate) use ticket::{Claim, Claimable, Offer, Ticket, TicketKind};
use unwind::NoUnwind;

use crate::deque::Word;
use crate::sync::{AtomicPtr, Relaxed, UnsafeCell};

/// Set in the word of a job that is a [`Ticket`]. The bits beside it are left to the queues.
const TICKET: usize = 2;

/// The start of every job.
#[repr(C, align(8))]
struct Header {
    run: unsafe fn(*const Header),
    /// For a fork, its lineage. In an injector, the next job. At the end, its latch.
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

    #[inline(always)]
    fn header(&self) -> *const Header {
        self.0.as_ptr().map_addr(|address| address & !TICKET)
    }

    #[inline]
    pub(crate) fn run(self) {
        let guard = NoUnwind;
        // SAFETY: the job is alive and has not run (J1), and `run` was made for its type.
        unsafe { ((*self.header()).run)(self.header()) };
        guard.defuse();
    }

    #[inline(always)]
    pub(crate) fn address(&self) -> Word {
        self.0.as_ptr().cast()
    }

    #[inline(always)]
    pub(crate) fn into_word(self) -> Word {
        self.address()
    }

    /// # Safety
    ///
    /// `word` came from `into_word`, and is taken back once.
    #[inline(always)]
    pub(crate) unsafe fn from_word(word: Word) -> Self {
        // SAFETY: a job's address is not null.
        Self(unsafe { NonNull::new_unchecked(word.cast()) })
    }

    /// The link travels with the job, so whatever hands the job over also orders this.
    #[inline]
    pub(crate) fn link(&self) -> *mut () {
        // SAFETY: the job is alive (J1).
        unsafe { &*self.header() }.link.load(Relaxed)
    }

    #[inline]
    pub(crate) fn set_link(&self, link: *mut ()) {
        // SAFETY: the job is alive (J1).
        unsafe { &*self.header() }.link.store(link, Relaxed);
    }
}
