//! The thread that holds a place, and its access to that place's deques.

use std::marker::PhantomData;
use std::ptr;

use super::bell::Ringer;
use super::job::Job;
use super::lineage::{Lineage, OUTSIDER};
use super::place::{Place, Private};
use super::registry::Registry;
use super::timeline::{Activity, Track};
use crate::deque::{Deque, OwnerEnd, Steal, Word};
use crate::sync::{Cell, Relaxed, per_thread, reached};

per_thread! {
    /// The place that this thread holds, or null.
    static CURRENT: std::cell::Cell<*const Place> = std::cell::Cell::new(ptr::null());
}

per_thread! {
    /// The pool whose work this thread is doing though it found no place there, or null.
    static VOLUNTEERS_FOR: std::cell::Cell<*const Registry> = std::cell::Cell::new(ptr::null());
}

/// Runs `code`, which does not unwind, as a volunteer for `registry`. Workers may come to wait
/// for a volunteer's locks, so it never waits for a worker to come free.
pub(super) fn as_volunteer<R>(registry: &Registry, code: impl FnOnce() -> R) -> R {
    let before = VOLUNTEERS_FOR.with(|pool| pool.replace(registry));
    let result = code();
    VOLUNTEERS_FOR.with(|pool| pool.set(before));
    result
}

/// Returns whether the calling thread is a volunteer for `registry` that still has no place.
pub(super) fn is_volunteer(registry: &Registry) -> bool {
    Worker::current().is_none() && VOLUNTEERS_FOR.with(|pool| ptr::eq(pool.get(), registry))
}

/// Proof that the calling thread holds a place. It stays on that thread.
#[derive(Clone, Copy)]
pub(crate) struct Worker<'pool> {
    pub(super) place: &'pool Place,
    on_thread: PhantomData<*const ()>,
}

impl<'pool> Worker<'pool> {
    /// The calling thread's place, in any pool.
    ///
    /// A place passes to another thread only after every frame that could have called this has
    /// returned: an adopted thread's never does, and it keeps its pool until it exits. So the result is good until the calling function returns, and must not be kept longer.
    #[inline(always)]
    pub(crate) fn current() -> Option<Self> {
        let place = CURRENT.try_with(std::cell::Cell::get).unwrap_or(ptr::null());
        // SAFETY: `take_up` stored a place that outlives its entry here.
        unsafe { place.as_ref() }.map(|place| Self { place, on_thread: PhantomData })
    }

    /// The calling thread's place, if that is in `registry`.
    #[inline]
    pub(crate) fn current_in(registry: &'pool Registry) -> Option<Self> {
        Self::current().filter(|worker| ptr::eq(worker.registry(), registry))
    }

    /// Tries to make the calling thread, which has no place, the holder of `place`. It must call
    /// `let_go` before the borrow of the pool ends.
    #[inline]
    pub(super) fn take_up(registry: &'pool Registry, place: &'pool Place) -> Option<Self> {
        place.occupancy.claim().then(|| {
            let worker = Self { place, on_thread: PhantomData };
            worker.private().pool.set(ptr::from_ref(registry).cast());
            CURRENT.with(|current| current.set(place));
            worker
        })
    }

    /// Gives up a place whose deques are empty. Returns true if its own thread sleeps unlisted.
    #[inline]
    pub(super) fn let_go(self) -> bool {
        self.forks().shrink();
        self.owner(|place| &place.fifo).shrink();
        self.owner(|place| &place.lifo).shrink();
        Self::forget_current();
        self.place.occupancy.release()
    }

    /// Makes the calling thread an outsider from now on, whatever it holds.
    #[inline]
    pub(crate) fn forget_current() {
        // This fails only under loom, on a thread that is exiting.
        let _ = CURRENT.try_with(|current| current.set(ptr::null()));
    }

    /// Runs `code`, which does not unwind, as if the calling thread had no place.
    pub(super) fn as_outsider(code: impl FnOnce()) {
        let place = CURRENT.with(|current| current.replace(ptr::null()));
        code();
        CURRENT.with(|current| current.set(place));
    }

    #[inline]
    pub(crate) fn registry(self) -> &'pool Registry {
        // SAFETY: `take_up` stored the pool that owns the place.
        unsafe { &*self.private().pool.get().cast() }
    }

    /// Returns whether this is the thread that built its pool.
    pub(super) fn is_adopted(self) -> bool {
        self.registry().config.adopts_builder && self.index() == 0
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.place.index
    }

    #[inline(always)]
    pub(super) fn private(self) -> &'pool Private {
        // SAFETY: this thread holds the place.
        unsafe { self.place.private() }
    }

    /// The lineage of the running code. It is live.
    #[inline(always)]
    pub(super) fn context(self) -> Lineage<'pool> {
        // SAFETY: a context is null or a record of this pool.
        unsafe { Lineage::from_ptr(self.private().context.get()) }
    }

    /// The owner's end of one of this place's deques.
    #[inline(always)]
    pub(super) fn owner(self, deque: impl FnOnce(&Place) -> &Deque) -> OwnerEnd<'pool> {
        // SAFETY: the holder of a place is the owner of its deques (D1).
        unsafe { deque(self.place).owner() }
    }

    #[inline(always)]
    pub(super) fn forks(self) -> OwnerEnd<'pool> {
        self.owner(|place| &place.forks)
    }

    /// Returns whether any job waits in this worker's deques.
    pub(crate) fn has_jobs(self) -> bool {
        self.place.has_jobs()
    }

    /// Pushes a job that no `join` is about to take back unseen.
    #[inline]
    pub(super) fn push_fork(self, job: Job) {
        self.forks().push(job.into_word());
        self.forks().seal();
        self.announce_fork();
    }

    /// Pops the newest fork, whatever it is.
    #[inline]
    pub(super) fn pop_fork(self) -> Option<Job> {
        self.sealed(self.forks().pop())
    }

    /// Ends any pop but a join's own. The next item may not be the half that the innermost `join`
    /// pushed, so it is sealed against being taken back unseen.
    #[inline]
    pub(super) fn sealed(self, popped: Option<Word>) -> Option<Job> {
        self.forks().seal();
        // SAFETY: a place's deques hold jobs, and a pop hands each out once.
        popped.map(|word| unsafe { Job::from_word(word) })
    }

    /// Takes the newest job that was detached here in last-in, first-out order.
    #[inline]
    pub(super) fn pop_lifo(self) -> Option<Job> {
        // SAFETY: a place's deques hold jobs, and a pop hands each out once.
        self.owner(|place| &place.lifo).pop().map(|word| unsafe { Job::from_word(word) })
    }

    /// Call this after each push to the fork deque.
    #[inline(always)]
    pub(super) fn announce_fork(self) {
        if self.place.bell.needs_answer() {
            self.answer_bell();
        }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn answer_bell(self) {
        let rings = self.place.bell.answer();
        if rings.lost_barrier() {
            // No thief could force its way in if this thread went on to block.
            self.forks().give_up_bias();
        }
        if rings.from(Ringer::Waiters) && self.wake_waiter(self.place.label()) {
            reached("bell: woke a waiter");
            // One job wakes one waiter. There may be more for the next job.
            self.place.bell.ring(Ringer::Waiters);
        }
        if rings.from(Ringer::Idle) {
            reached("bell: woke the idle");
            self.registry().loud.insert(self.index());
            self.registry().notify();
        }
    }

    /// Wakes the nearest parked waiter that `lineage` descends from. Returns whether there was one.
    pub(super) fn wake_waiter(self, lineage: Lineage<'_>) -> bool {
        let registry = self.registry();
        registry.parked_waiters.load(Relaxed) > 0
            && lineage.ancestry().any(|(waiter, awaited)| {
                waiter != OUTSIDER
                    && !awaited.is_null()
                    && registry.place(waiter).wake_from(awaited)
            })
    }

    /// Notes what the holder starts to do.
    #[inline(always)]
    pub(super) fn mark(self, activity: Activity) {
        if cfg!(feature = "trace") {
            let track = if self.private().is_guest.get() { Track::Guest } else { Track::Own };
            self.place.tally.timeline.mark(track, activity);
        }
    }

    /// Parks the holder until its place's parker is unparked.
    pub(super) fn park(self) {
        if self.private().is_guest.get() {
            // The place's statistics count the sleep of its own thread, which overlaps this one.
            self.mark(Activity::Sleep);
            self.place.parker.park();
            self.mark(Activity::Search);
        } else {
            self.place.park_on(&self.place.parker);
        }
    }

    /// Leaves the loud places, with empty deques (S2).
    pub(super) fn go_quiet(self) {
        self.place.bell.ring(Ringer::Idle);
        self.registry().loud.remove(self.index());
    }
}

/// Takes the oldest job of one of a place's deques of detached jobs.
pub(super) fn take_oldest(deque: &Deque) -> Option<Job> {
    while !deque.is_empty() {
        match deque.steal() {
            // SAFETY: a place's deques hold jobs, and a steal hands each out once.
            Steal::Success(word) => return Some(unsafe { Job::from_word(word) }),
            Steal::Empty => break,
            Steal::Retry => {}
        }
    }
    None
}

/// Changes the vector in one of a holder's cells.
#[inline]
pub(super) fn edit<T, R>(cell: &Cell<Vec<T>>, change: impl FnOnce(&mut Vec<T>) -> R) -> R {
    let mut list = cell.take();
    let result = change(&mut list);
    // What comes back is the empty stand-in, which owns nothing.
    std::mem::forget(cell.replace(list));
    result
}
