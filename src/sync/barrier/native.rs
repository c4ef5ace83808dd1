//! Making the system's barrier ready, when that is worth its cost.
//!
//! Registering takes microseconds in a process of one thread, and milliseconds in any other. Then it
//! is done on a thread of its own. Even so the process cannot exit meanwhile, so a pool starts that
//! thread only once the program has shown that it is not a short one.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicPtr, AtomicU8, AtomicU32, compiler_fence, fence};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use super::os;
use crate::sync::statistic::{Statistic, uptime};
use crate::sync::{Instant, fork};

const UNTRIED: u8 = 0;
/// It is left to a set-up thread that has not been started.
const PUT_OFF: u8 = 1;
const UNDER_WAY: u8 = 2;
/// Turned off, missing or refused.
const UNAVAILABLE: u8 = 3;
const READY: u8 = 4;

/// A program is not short once it has run this long since its first pool.
const LONG_RUN: Duration = Duration::from_millis(50);
/// Nor has it much to gain before it has reported fenced work this often.
const MUCH_WORK: u32 = 16;
/// A barrier takes microseconds, unless a sandbox emulates it. Then fences are cheaper.
const SLOW: Duration = Duration::from_micros(500);
const TRIES: u32 = 3;
/// A slow barrier is timed again after this, and after as long again as the program has run.
const FIRST_RETRY: Duration = Duration::from_millis(500);

static STATE: AtomicU8 = AtomicU8::new(UNTRIED);
/// The uptime, in milliseconds, before which no set-up thread starts.
static NOT_BEFORE: Statistic = Statistic::new();
/// The set-up thread's handle, boxed.
static SETUP: AtomicPtr<JoinHandle<()>> = AtomicPtr::new(ptr::null_mut());

fn advance(from: u8, to: u8) -> bool {
    STATE.load(Relaxed) == from && STATE.compare_exchange(from, to, Relaxed, Relaxed).is_ok()
}

/// Makes the barrier ready if that costs next to nothing, and otherwise puts it off.
pub(crate) fn prepare() {
    if STATE.load(Relaxed) != UNTRIED {
        return;
    }
    extern "C" fn in_child() {
        // The set-up thread is not in the child, which starts again.
        SETUP.store(ptr::null_mut(), Relaxed);
        // Not every system passes the registration on. With one thread, making sure is quick.
        if is_ready() && !os::register() {
            finish(UNAVAILABLE);
        }
        _ = advance(PUT_OFF, UNTRIED) || advance(UNDER_WAY, UNTRIED);
    }
    static FORKS: fork::Hook = fork::Hook::new();
    FORKS.in_child(in_child);
    if advance(UNTRIED, UNDER_WAY) {
        uptime();
        let is_off = std::env::var(super::VARIABLE).is_ok_and(|value| value.trim() == "0");
        finish(match () {
            () if is_off || !os::exists() => UNAVAILABLE,
            () if !os::registers_quickly() => PUT_OFF,
            () => register(),
        });
    }
}

/// As `prepare`, for a user of the barrier that may never report its work.
pub(crate) fn prepare_soon() {
    prepare();
    start_setup();
}

/// Call this after some fences that the barrier would have saved.
#[cold]
pub(crate) fn note_fenced_work() {
    static WORK: AtomicU32 = AtomicU32::new(0);
    prepare();
    if STATE.load(Relaxed) == PUT_OFF
        && WORK.fetch_add(1, Relaxed) >= MUCH_WORK
        && uptime() >= LONG_RUN
    {
        start_setup();
    }
}

fn start_setup() {
    let is_due = || uptime() >= Duration::from_millis(NOT_BEFORE.get());
    if STATE.load(Relaxed) == PUT_OFF && is_due() && advance(PUT_OFF, UNDER_WAY) {
        wait_for_setup();
        let starting = fork::Passage::begin();
        let setup = move || {
            drop(starting);
            finish(register());
            fork::Passage::until_thread_exit();
        };
        match Builder::new().name("purloin-setup".into()).spawn(setup) {
            // ORDERING: pairs with the swap in `wait_for_setup`.
            Ok(handle) => SETUP.store(Box::into_raw(Box::new(handle)), Release),
            Err(_) => finish(UNAVAILABLE),
        }
    }
}

/// Returns `READY` if the barrier works, and is fast. A slow one may be only a crowded host's.
fn register() -> u8 {
    let is_fast = || {
        let start = Instant::now();
        os::barrier().then(|| start.elapsed() < SLOW)
    };
    if !os::register() {
        return UNAVAILABLE;
    }
    for _ in 0..TRIES {
        match is_fast() {
            Some(true) => return READY,
            Some(false) => {}
            None => return UNAVAILABLE,
        }
    }
    NOT_BEFORE.set((2 * uptime() + FIRST_RETRY).as_millis() as u64);
    PUT_OFF
}

fn finish(state: u8) {
    // ORDERING: pairs with `is_ready`, so registration precedes any `heavy`.
    STATE.store(state, Release);
}

/// Returns once the set-up thread, if there is one, has exited.
pub(crate) fn wait_for_setup() {
    let handle = SETUP.swap(ptr::null_mut(), AcqRel);
    if !handle.is_null() {
        // SAFETY: it came from a box, which the swap made this thread's.
        _ = unsafe { Box::from_raw(handle) }.join();
    }
}

#[inline]
pub(crate) fn is_ready() -> bool {
    STATE.load(Acquire) == READY
}

#[inline(always)]
pub(crate) fn light() {
    compiler_fence(SeqCst);
}

/// Fences every running thread of the process, and returns whether it could. If the system refuses,
/// the barrier is never ready again.
pub(crate) fn heavy() -> bool {
    if !is_ready() {
        return false;
    }
    fence(SeqCst);
    let done = os::barrier();
    fence(SeqCst);
    if !done {
        advance(READY, UNAVAILABLE);
    }
    done
}
