//! The most that a run has at once of some things, for the oracle to compare with rayon's.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// Detached jobs and scope tasks that have been spawned, and have not ended.
pub(super) static PENDING: Gauge = Gauge::new();
/// Resources that a step has taken, and whose job has not yet freed them.
pub(super) static HELD: Gauge = Gauge::new();
/// The most jobs that have been open on one thread.
pub(super) static DEEPEST: AtomicUsize = AtomicUsize::new(0);

/// A count that remembers its peak.
pub(super) struct Gauge {
    now: AtomicUsize,
    peak: AtomicUsize,
}

impl Gauge {
    const fn new() -> Self {
        Self { now: AtomicUsize::new(0), peak: AtomicUsize::new(0) }
    }

    pub(super) fn add(&self, count: usize) {
        let now = self.now.fetch_add(count, SeqCst) + count;
        self.peak.fetch_max(now, SeqCst);
    }

    pub(super) fn remove_one(&self) {
        self.now.fetch_sub(1, SeqCst);
    }
}

/// The peaks since the last call: of held resources, of pending jobs, and of nested jobs.
#[allow(dead_code, reason = "shuttle compares no peaks")]
pub fn take_peaks() -> [usize; 3] {
    [&HELD.peak, &PENDING.peak, &DEEPEST].map(|peak| peak.swap(0, SeqCst))
}
