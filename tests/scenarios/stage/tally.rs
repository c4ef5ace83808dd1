//! Counting what is held at once, and how many calls were slow.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use crate::support::wait_until;

/// Counts things that one job takes and another gives back, such as open files.
pub struct Tally {
    now: AtomicUsize,
    most: AtomicUsize,
}

/// Counts in its tally until it is dropped.
pub struct Held(&'static Tally);

impl Drop for Held {
    fn drop(&mut self) {
        self.0.now.fetch_sub(1, SeqCst);
    }
}

impl Tally {
    pub const fn new() -> Self {
        Self { now: AtomicUsize::new(0), most: AtomicUsize::new(0) }
    }

    pub fn hold(&'static self) -> Held {
        self.most.fetch_max(self.now.fetch_add(1, SeqCst) + 1, SeqCst);
        Held(self)
    }

    /// Waits until nothing is held, and returns the most that were since the last call.
    pub fn take_peak(&self) -> usize {
        wait_until(|| self.now.load(SeqCst) == 0);
        self.most.swap(0, SeqCst)
    }
}

/// Makes 40 calls, and fails if over a third take about as long as a stall takes to find. A busy
/// machine delays a few calls that much, but a pool that waits for each stall delays them all.
#[track_caller]
pub fn assert_few_are_slow(mut call: impl FnMut()) {
    const CALLS: usize = 40;
    let mut slow = 0;
    for _ in 0..CALLS {
        let start = Instant::now();
        call();
        if start.elapsed() > Duration::from_millis(50) {
            slow += 1;
        }
    }
    assert!(slow <= CALLS / 3, "{slow} of {CALLS} calls took over 50 ms");
}
