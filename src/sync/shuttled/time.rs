//! An execution's own clock, and parking with a timeout on it.
//!
//! No timeout passes by itself. The test calls [`expire_timer`], usually from a thread that its
//! scheduler runs only when no other can.

use std::cell::{Cell, RefCell};
use std::ops::{Add, Sub};
use std::rc::Rc;
use std::time::Duration;

use shuttle::thread::{self, Thread};

use super::AtomicBool;
use crate::sync::SeqCst;

/// How far the clock moves at each access to an atomic.
const STEP: Duration = Duration::from_nanos(50);

struct Timer {
    deadline: Instant,
    thread: Thread,
    has_expired: Cell<bool>,
}

thread_local! {
    /// How far expired timers have put the clock forward.
    static SKIPPED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
    /// For how much of that the threads have seemed to compute.
 static COMPUTED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
 static TIMERS: RefCell<Vec<Rc<Timer>>> = const { RefCell::new(Vec::new()) };
}

/// Forgets the last execution's clock and thread-locals.
///
/// # Safety
///
/// No execution is under way on this thread.
#[doc(hidden)]
pub unsafe fn between_executions() {
    SKIPPED.take();
    COMPUTED.take();
    TIMERS.take();
    super::atomic::restart();
    // SAFETY: the caller's promise is the same.
    unsafe { super::statics::forget_threads() }
}

/// Lets time pass until the first timeout, and wakes its thread. Returns false if there is none.
///
/// `computes` says whether every thread uses its processor meanwhile, or none does.
#[doc(hidden)]
pub fn expire_timer(computes: bool) -> bool {
    let first = TIMERS.with_borrow(|timers| {
        timers.iter().filter(|it| !it.has_expired.get()).min_by_key(|it| it.deadline).cloned()
    });
    let Some(timer) = first else { return false };
    let time = timer.deadline - Instant::now();
    SKIPPED.set(SKIPPED.get() + time);
    COMPUTED.set(COMPUTED.get() + time * u32::from(computes));
    timer.has_expired.set(true);
    timer.thread.unpark();
    true
}

/// The processor time that each thread has used.
pub(crate) fn computed() -> Duration {
    COMPUTED.get()
}

/// A time that depends on the schedule alone, so that a schedule can be replayed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Instant(Duration);

impl Instant {
    pub(crate) fn now() -> Self {
        Self(STEP * super::atomic::accesses() as u32 + SKIPPED.get())
    }

    pub(crate) fn elapsed(&self) -> Duration {
        Self::now() - *self
    }
}

impl Add<Duration> for Instant {
    type Output = Self;

    fn add(self, time: Duration) -> Self {
        Self(self.0.saturating_add(time))
    }
}

impl Sub for Instant {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }
}

/// `parker.rs` documents it.
#[derive(Default)]
pub(crate) struct Parker {
    notified: AtomicBool,
    sleeper: std::sync::Mutex<Option<Thread>>,
}

impl Parker {
    pub(crate) fn park(&self) {
        self.park_unless(|| false);
    }

    #[allow(dead_code, reason = "the other builds say whether it is used")]
    pub(crate) fn park_timeout(&self, timeout: Duration) -> bool {
        let (deadline, thread) = (Instant::now() + timeout, thread::current());
        let timer = Rc::new(Timer { deadline, thread, has_expired: Cell::new(false) });
        TIMERS.with_borrow_mut(|timers| timers.push(timer.clone()));
        let gave_up = self.park_unless(|| timer.has_expired.get());
        TIMERS.with_borrow_mut(|timers| timers.retain(|other| !Rc::ptr_eq(other, &timer)));
        gave_up
    }

    pub(crate) fn unpark(&self) {
        self.notified.store(true, SeqCst);
        if let Some(sleeper) = self.replace_sleeper(None) {
            sleeper.unpark();
        }
    }

    pub(crate) fn is_notified(&self) -> bool {
        self.notified.load(SeqCst)
    }

    fn park_unless(&self, gives_up: impl Fn() -> bool) -> bool {
        while !self.notified.swap(false, SeqCst) {
            if gives_up() {
                return true;
            }
            // No thread runs between the swap and the park.
            assert!(self.replace_sleeper(Some(thread::current())).is_none(), "two threads park");
            thread::park();
            self.replace_sleeper(None);
        }
        false
    }

    fn replace_sleeper(&self, sleeper: Option<Thread>) -> Option<Thread> {
        std::mem::replace(&mut self.sleeper.lock().unwrap(), sleeper)
    }
}
