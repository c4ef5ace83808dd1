//! Spinning, in a normal build.

use std::cell::Cell;
use std::thread;
use std::time::Duration;

use super::portable::Instant;

/// A yield that takes this long has given another thread a whole time slice.
const SLOW_YIELD: Duration = Duration::from_micros(500);
/// A thread's processor is crowded if so many yields were slow, each soon after the last.
const SLOW_YIELDS: u32 = 2;
/// Soon is within this many yields.
const SOON: u32 = 8;
/// It then parks instead of yielding, for this many times as long as the last yield took.
const RESPITE: u32 = 32;
const LONGEST_RESPITE: Duration = Duration::from_millis(250);

/// What a thread has learnt from its yields.
///
/// Beside a thread that computes without end, a yield costs milliseconds, while a parked thread that
/// is woken gets the processor at once.
#[derive(Clone, Copy)]
struct Yields {
    slow: u32,
    /// How many quick ones have followed the last slow one.
    quick: u32,
    crowded_until: Option<Instant>,
}

thread_local! {
    static YIELDS: Cell<Yields> = const { Cell::new(Yields { slow: 0, quick: 0, crowded_until: None }) };
}

/// Yields, unless the processor is crowded. Returns whether it did.
fn yield_unless_crowded(now: Instant) -> bool {
    let mut yields = YIELDS.get();
    if yields.crowded_until.is_some_and(|until| now < until) {
        return false;
    }
    thread::yield_now();
    let took = now.elapsed();
    if took >= SLOW_YIELD {
        yields.slow = if yields.quick < SOON { yields.slow.saturating_add(1) } else { 1 };
        yields.quick = 0;
        if yields.slow >= SLOW_YIELDS {
            yields.crowded_until = Some(now + LONGEST_RESPITE.min(took.saturating_mul(RESPITE)));
        }
    } else {
        yields.quick = yields.quick.saturating_add(1);
    }
    YIELDS.set(yields);
    true
}

/// A busy wait of bounded length. Time bounds it because the cost of a pause instruction varies
/// tenfold between processors.
pub(crate) struct Spin {
    budget: Duration,
    start: Option<Instant>,
    is_idle: bool,
}

impl Spin {
    /// Past this, the awaited thread may need this core, so each step offers it.
    const POLITE_AFTER: Duration = Duration::from_micros(1);
    /// Each look at a shared line costs its writer a cache miss, so looks thin out to this gap.
    const LONGEST_STEP: Duration = Duration::from_micros(1);

    pub(crate) fn new(budget: Duration) -> Self {
        Self { budget, start: None, is_idle: false }
    }

    /// For a worker with nothing to wait for, which yields even on a crowded processor. The crowd may
    /// be the pool's own caller, who would otherwise have to wake it for every fork.
    pub(crate) fn idle(budget: Duration) -> Self {
        Self { budget, start: None, is_idle: true }
    }

    /// Polls with no gaps, for so short a time that it is not worth yielding. Returns whether `done`.
    pub(crate) fn tightly(budget: Duration, done: impl Fn() -> bool) -> bool {
        let mut start = None;
        while !done() {
            let now = Instant::now();
            if now - *start.get_or_insert(now) >= budget {
                return false;
            }
            std::hint::spin_loop();
        }
        true
    }

    /// Pauses for a moment. Returns false, at once, when it is time to park.
    pub(crate) fn step(&mut self) -> bool {
        let now = Instant::now();
        let spent = now - *self.start.get_or_insert(now);
        if spent >= self.budget {
            return false;
        }
        if spent >= Self::POLITE_AFTER {
            if self.is_idle {
                thread::yield_now();
            } else if !yield_unless_crowded(now) {
                return false;
            }
        }
        let until = now + (spent / 2).min(Self::LONGEST_STEP);
        loop {
            std::hint::spin_loop();
            if Instant::now() >= until {
                return true;
            }
        }
    }
}
