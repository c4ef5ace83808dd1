//! A pool's mailboxes: awaited work that a waiter finds by its lineage (L5).
//!
//! A mailbox is reused but not freed while its pool exists, so anybody may look into any of them.

use std::ptr;

use super::record::{Lineage, Record};
use crate::deque::Steal;
use crate::scheduler::job::Job;
use crate::scheduler::queues::{Injector, Spent};
use crate::sync::{
    Acquire, AtomicPtr, AtomicU32, AtomicU64, Relaxed, Release, reached, relax, tunable,
};

/// The fields are written before a job is pushed, which publishes them to whoever sees that job.
pub(crate) struct Mailbox {
    jobs: Injector,
    lineage: AtomicPtr<Record>,
    /// Zero unless a worker of another pool waits for these jobs. Then one more than the birth of the
    /// task that is here, where other work counts as born at zero.
    call: AtomicU64,
    page: *const Page,
    bit: u32,
}

// SAFETY: the page outlives the mailbox, and all else is `Sync`.
unsafe impl Send for Mailbox {}
// SAFETY: as above.
unsafe impl Sync for Mailbox {}

impl Mailbox {
    pub(crate) fn lineage(&self) -> Lineage<'_> {
        // SAFETY: it is null or a record.
        // ORDERING: pairs with the store in `Mailboxes::open`, as a label does.
        unsafe { Lineage::from_ptr(self.lineage.load(Acquire)) }
    }

    pub(crate) fn is_call(&self) -> bool {
        self.is_call_born_before(u64::MAX)
    }

    pub(crate) fn is_call_born_before(&self, birth: u64) -> bool {
        (1..=birth).contains(&self.call.load(Acquire))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    pub(crate) fn push(&self, job: Job) {
        self.jobs.push(job);
    }

    /// Takes the oldest job that is not spent, if `wanted` agrees while that job is here. The
    /// mailbox cannot have been reused meanwhile.
    pub(crate) fn pop_if(&self, wanted: impl Fn(&Self) -> bool, spent: &Spent) -> Option<Job> {
        let oldest = || self.jobs.pop_if(|| wanted(self)).success();
        std::iter::from_fn(oldest).find_map(|job| spent.filter(job))
    }

    /// Call this when a ticket here may have been spent.
    pub(crate) fn tidy(&self, spent: &Spent) {
        self.jobs.tidy(spent);
    }

    /// Gives the mailbox up. All that is left in it must be spent.
    pub(crate) fn close(&self, spent: &Spent) {
        loop {
            match self.jobs.pop_if(|| true) {
                Steal::Success(job) => spent.discard(job),
                // Another thread is moving them.
                Steal::Retry => relax(),
                Steal::Empty => break,
            }
        }
        // SAFETY: the page owns this mailbox.
        // ORDERING: pairs with `Page::take`, to hand the mailbox on.
        unsafe { &*self.page }.open.fetch_and(!self.bit, Release);
    }
}

/// Up to 32 mailboxes, each a box. All but the first are made by their first users.
struct Page {
    open: AtomicU32,
    /// ORDERING: each pointer here and in `next` is released when it is set, and acquired.
    boxes: Box<[AtomicPtr<Mailbox>]>,
    next: AtomicPtr<Page>,
}

impl Page {
    /// Its first mailbox is made already.
    fn allocate() -> *mut Self {
        let size = tunable("mailboxes", if cfg!(purloin_loom) { 2 } else { u32::BITS });
        let page = Box::into_raw(Box::<Self>::new_uninit()).cast::<Self>();
        let made = |number| if number == 0 { Self::new_mailbox(page, 1) } else { ptr::null_mut() };
        let boxes = (0..size).map(|number| AtomicPtr::new(made(number))).collect();
        // SAFETY: the allocation is fresh, and fits the type.
        unsafe { page.write(Self { open: AtomicU32::new(0), boxes, next: AtomicPtr::default() }) };
        page
    }

    fn new_mailbox(page: *const Self, bit: u32) -> *mut Mailbox {
        let (jobs, lineage, call) = (Injector::new(), AtomicPtr::default(), AtomicU64::new(0));
        Box::into_raw(Box::new(Mailbox { jobs, lineage, call, page, bit }))
    }

    fn take(&self) -> Option<&Mailbox> {
        let mut open = self.open.load(Relaxed);
        let (slot, bit) = loop {
            let number = open.trailing_ones();
            let (slot, bit) = (self.boxes.get(number as usize)?, 1 << number);
            open = self.open.fetch_or(bit, Acquire);
            if open & bit == 0 {
                break (slot, bit);
            }
        };
        if slot.load(Relaxed).is_null() {
            slot.store(Self::new_mailbox(self, bit), Release);
        }
        // SAFETY: a mailbox is freed only with its page.
        unsafe { slot.load(Relaxed).as_ref() }
    }

    fn in_use(&self) -> impl Iterator<Item = &Mailbox> {
        let mut rest = self.open.load(Relaxed);
        let numbers = std::iter::from_fn(move || {
            if rest == 0 {
                return None;
            }
            let number = rest.trailing_zeros();
            rest &= rest - 1;
            Some(number as usize)
        });
        // SAFETY: a mailbox is freed only with its page.
        numbers.filter_map(|number| unsafe { self.boxes[number].load(Acquire).as_ref() })
    }
}

impl Drop for Page {
    fn drop(&mut self) {
        let made = self.boxes.iter().map(|slot| slot.load(Relaxed));
        for mailbox in made.filter(|mailbox| !mailbox.is_null()) {
            // SAFETY: it is a box that no thread uses any more.
            drop(unsafe { Box::from_raw(mailbox) });
        }
    }
}

pub(crate) struct Mailboxes {
    /// It never changes, and is not null.
    first: AtomicPtr<Page>,
}

impl Mailboxes {
    pub(crate) fn new() -> Self {
        Self { first: AtomicPtr::new(Page::allocate()) }
    }

    /// Returns an empty mailbox for work of this lineage, which the caller must `close`. If a
    /// worker of another pool waits for it, `call` is the birth of that task, or zero for other work.
    pub(crate) fn open(&self, lineage: Lineage<'_>, call: Option<u64>) -> &Mailbox {
        let mut link = &self.first;
        let mailbox = loop {
            let page = Self::page_at(link);
            match page.take() {
                Some(mailbox) => break mailbox,
                None => link = &page.next,
            }
        };
        // ORDERING: whoever sees either value sees that the last user's jobs have gone.
        mailbox.lineage.store(lineage.as_ptr(), Release);
        mailbox.call.store(call.map_or(0, |birth| birth + 1), Release);
        mailbox
    }

    fn page_at(link: &AtomicPtr<Page>) -> &Page {
        let mut page = link.load(Acquire);
        if page.is_null() {
            reached("mailbox: no page");
            let new = Page::allocate();
            page = match link.compare_exchange(ptr::null_mut(), new, Release, Acquire) {
                Ok(_) => new,
                Err(theirs) => {
                    reached("mailbox: page made twice");
                    // SAFETY: `new` was never shared.
                    drop(unsafe { Box::from_raw(new) });
                    theirs
                }
            };
        }
        // SAFETY: pages are freed only with the list.
        unsafe { &*page }
    }

    #[inline]
    fn in_use(&self) -> impl Iterator<Item = &Mailbox> {
        // SAFETY: pages are freed only with the list.
        let page = |link: &AtomicPtr<Page>| unsafe { link.load(Acquire).as_ref() };
        let pages = std::iter::successors(page(&self.first), move |it| page(&it.next));
        pages.flat_map(Page::in_use)
    }

    #[inline]
    pub(crate) fn with_jobs(&self) -> impl Iterator<Item = &Mailbox> {
        self.in_use().filter(|mailbox| !mailbox.is_empty())
    }
}

impl Drop for Mailboxes {
    fn drop(&mut self) {
        let mut next = self.first.load(Relaxed);
        while !next.is_null() {
            // SAFETY: each page is a box that no thread uses any more.
            next = unsafe { Box::from_raw(next) }.next.load(Relaxed);
        }
    }
}
