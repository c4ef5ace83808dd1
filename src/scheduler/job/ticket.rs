//! Work that is queued in the ordinary way, and that somebody may also take out of turn.
//!
//! A queue gives out only its ends, so nothing can be pulled from its middle. Such work is queued
//! as a [`Ticket`] instead. Whoever wins its [`Claim`] runs it, and any ticket that is left is
//! *spent*: a queue drops it unrun.

use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};
use std::sync::Arc;

use super::arena::{self, Source};
use super::{Header, Job, TICKET};
use crate::deque::Word;
use crate::sync::{AtomicBool, AtomicPtr, Relaxed, UnsafeCell};

/// Decides who gets a piece of work. It orders nothing: whatever leads a thread to the claim has
/// published the work too.
#[derive(Default)]
pub(crate) struct Claim(AtomicBool);

impl Claim {
    /// Returns true to one caller.
    #[inline]
    pub(crate) fn win(&self) -> bool {
        !self.0.swap(true, Relaxed)
    }

    #[inline]
    pub(crate) fn is_taken(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// What a ticket stands for. Queues drop spent tickets in the middle of their own steps, so that
/// must not run the user's code.
pub(crate) trait Claimable: Send + Sync {
    fn claim(&self) -> &Claim;

    /// Does the work, and does not unwind.
    ///
    /// # Safety
    ///
    /// The caller has won the claim, and calls this once.
    unsafe fn run(self: Arc<Self>);
}

/// A closure behind a claim.
pub(crate) struct Offer<F> {
    claim: Claim,
    code: UnsafeCell<Option<F>>,
}

// SAFETY: only the thread that wins the claim touches the code.
unsafe impl<F: Send> Sync for Offer<F> {}

impl<F: FnOnce() + Send> Offer<F> {
    pub(crate) fn new(code: F) -> Arc<Self> {
        Arc::new(Self { claim: Claim::default(), code: UnsafeCell::new(Some(code)) })
    }
}

impl<F: FnOnce() + Send> Claimable for Offer<F> {
    fn claim(&self) -> &Claim {
        &self.claim
    }

    unsafe fn run(self: Arc<Self>) {
        // SAFETY: the caller won the claim.
        let code = self.code.with_mut(|code| unsafe { (*code).take() });
        drop(self);
        if let Some(code) = code {
            code();
        }
    }
}

/// What a ticket stands for, and where it waits. All but the last kind are in a deque or the injector.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TicketKind {
    /// A task or a call.
    Plain,
    /// A scope's task that is queued as a detached job. It is in a mailbox too.
    ScopeTask,
    /// A fork that has been moved to a mailbox. The ticket keeps its place in the order.
    MovedFork,
    /// Any work, in a mailbox.
    Mailed,
}

#[repr(C)]
struct Node {
    header: Header,
    source: Source,
    kind: TicketKind,
    work: ManuallyDrop<Arc<dyn Claimable>>,
}

/// A job that has been found to be a ticket.
pub(crate) struct Ticket {
    pub(crate) work: Arc<dyn Claimable>,
    pub(crate) kind: TicketKind,
}

impl Ticket {
    pub(crate) fn into_job(self) -> Job {
        unsafe fn run(header: *const Header) {
            // SAFETY: the header starts a node, which is taken once (J1).
            let work = unsafe { Ticket::take(header) }.work;
            if work.claim().win() {
                // SAFETY: this thread has just won the claim.
                unsafe { work.run() };
            }
        }

        let header = Header { run, link: AtomicPtr::new(ptr::null_mut()) };
        let (node, source) = arena::allocate::<Node>();
        let work = ManuallyDrop::new(self.work);
        // SAFETY: the memory is fresh, and fits the type.
        unsafe { node.write(Node { header, source, kind: self.kind, work }) };
        Job(node.cast().map_addr(|address| address | TICKET))
    }

    /// # Safety
    ///
    /// `header` starts a node that is the caller's, and is not used again.
    unsafe fn take(header: *const Header) -> Self {
        // SAFETY: the caller owns the node.
        unsafe {
            let mut node = NonNull::new_unchecked(header.cast::<Node>().cast_mut());
            let work = ManuallyDrop::take(&mut node.as_mut().work);
            let (kind, source) = (node.as_ref().kind, node.as_ref().source);
            arena::free(node, source);
            Self { work, kind }
        }
    }

    /// Returns whether a job's word is a ticket's. The job need not be the caller's.
    #[inline]
    pub(crate) fn is_word(word: Word) -> bool {
        word.addr() & TICKET != 0
    }
}

impl Job {
    #[inline]
    fn node(&self) -> Option<&Node> {
        if !Ticket::is_word(self.address()) {
            return None;
        }
        // SAFETY: only `Ticket::into_job` sets the bit, and the job is alive (J1).
        Some(unsafe { &*self.header().cast() })
    }

    #[inline]
    pub(crate) fn into_ticket(self) -> Result<Ticket, Job> {
        // SAFETY: the job is a node, and is given up here.
        if self.node().is_some() { Ok(unsafe { Ticket::take(self.header()) }) } else { Err(self) }
    }

    #[inline]
    pub(crate) fn is_spent(&self) -> bool {
        self.node().is_some_and(|node| node.work.claim().is_taken())
    }

    #[inline]
    pub(crate) fn ticket_kind(&self) -> Option<TicketKind> {
        self.node().map(|node| node.kind)
    }
}
