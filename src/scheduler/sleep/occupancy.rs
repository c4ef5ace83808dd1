//! Who holds a place, and whether its threads are idle.
//!
//! A place has its own thread, but anyone may *hold* it: only the holder runs jobs there. The own
//! thread lets go whenever it runs out of work, so an outside caller can step in.

use crate::sync::{AcqRel, Acquire, AtomicU32, Relaxed};

/// Somebody holds the place.
const HELD: u32 = 1;
/// The own thread is parked or about to park. Whoever clears this unparks it.
const ASLEEP: u32 = 1 << 1;
/// The place is on the stack of idle workers, or its lister is about to push it.
const LISTED: u32 = 1 << 2;
/// The own thread was woken to search, and already counts as a searcher.
const WOKEN_TO_SEARCH: u32 = 1 << 3;
/// The holder is parked in a wait, and will take any job.
const IDLE_WAIT: u32 = 1 << 4;
/// As `WOKEN_TO_SEARCH`, for a holder that was in an idle wait.
const HOLDER_WOKEN: u32 = 1 << 5;

/// Whom a waker must unpark.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parked {
    OwnThread,
    Holder,
    Nobody,
}

/// ORDERING: every change is a read-modify-write, so the changes form one chain. `release` and `claim`
/// hand the place's private state along it, and `update` shows a thread the work it was woken for.
pub(crate) struct Occupancy(AtomicU32);

impl Occupancy {
    /// A free place whose own thread is awake.
    pub(crate) fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    /// Returns the state that `next` was applied to.
    fn update(&self, next: impl Fn(u32) -> u32) -> u32 {
        let mut state = self.0.load(Acquire);
        while let Err(current) = self.0.compare_exchange_weak(state, next(state), AcqRel, Acquire) {
            state = current;
        }
        state
    }

    #[inline]
    pub(crate) fn claim(&self) -> bool {
        self.0.fetch_or(HELD, Acquire) & HELD == 0
    }

    /// Lets go. Returns true if the own thread sleeps unlisted; the caller then calls `list`.
    #[inline]
    pub(crate) fn release(&self) -> bool {
        self.0.fetch_sub(HELD, AcqRel) & (ASLEEP | LISTED) == ASLEEP
    }

    /// Returns true if the caller must now push the place on the idle stack.
    pub(crate) fn list(&self) -> bool {
        self.0.fetch_or(LISTED, Relaxed) & LISTED == 0
    }

    #[inline]
    pub(crate) fn is_held(&self) -> bool {
        self.0.load(Acquire) & HELD != 0
    }

    /// As `is_held`, but if it returns false, the last holder's writes are visible to the caller,
    /// and the caller's to the next holder.
    pub(crate) fn is_held_now(&self) -> bool {
        self.0.fetch_add(0, AcqRel) & HELD != 0
    }

    /// Returns whether taking the place would disturb nobody.
    #[inline]
    pub(crate) fn is_vacant(&self) -> bool {
        self.0.load(Acquire) & (HELD | ASLEEP) == ASLEEP
    }

    /// The own thread is going to sleep. Returns true if it must push the place on the idle stack.
    pub(crate) fn fall_asleep(&self) -> bool {
        let listed = |state| if state & HELD == 0 { LISTED } else { 0 };
        self.update(|state| state & !WOKEN_TO_SEARCH | ASLEEP | listed(state)) & (HELD | LISTED)
            == 0
    }

    /// Returns `None` while the own thread is to sleep, and then whether it was woken to search.
    pub(crate) fn awakening(&self) -> Option<bool> {
        let state = self.0.load(Acquire);
        if state & ASLEEP == 0 { Some(state & WOKEN_TO_SEARCH != 0) } else { None }
    }

    /// The holder is going to park. Returns true if it must push the place on the idle stack.
    pub(crate) fn start_idle_wait(&self) -> bool {
        self.0.fetch_or(IDLE_WAIT | LISTED, Relaxed) & LISTED == 0
    }

    pub(crate) fn is_in_idle_wait(&self) -> bool {
        self.0.load(Acquire) & IDLE_WAIT != 0
    }

    /// Returns whether the holder was woken to search.
    pub(crate) fn end_idle_wait(&self) -> bool {
        self.0.fetch_and(!(IDLE_WAIT | HOLDER_WOKEN), Acquire) & HOLDER_WOKEN != 0
    }

    /// The place was popped from the idle stack. Turns its sleeper, if any, into a searcher.
    pub(crate) fn wake_to_search(&self) -> Parked {
        let parked = |state| match state & (HELD | ASLEEP) {
            _ if state & IDLE_WAIT != 0 => Parked::Holder,
            ASLEEP => Parked::OwnThread,
            _ => Parked::Nobody,
        };
        parked(self.update(|state| match parked(state) {
            Parked::OwnThread => state & !(LISTED | ASLEEP) | WOKEN_TO_SEARCH,
            Parked::Holder => state & !(LISTED | IDLE_WAIT) | HOLDER_WOKEN,
            Parked::Nobody => state & !LISTED,
        }))
    }

    /// There is work for this place alone. Wakes the own thread, unless somebody holds the place.
    pub(crate) fn wake_place(&self) -> Parked {
        let before = self.update(|state| if state & HELD == 0 { state & !ASLEEP } else { state });
        match before & (HELD | ASLEEP) {
            0 => Parked::Nobody,
            ASLEEP => Parked::OwnThread,
            _ => Parked::Holder,
        }
    }
}
