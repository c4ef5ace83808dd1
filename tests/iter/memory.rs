//! What loops and sorts allocate.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use purloin::prelude::*;

use crate::allocator::{allocations_of, live_bytes};
use crate::support::*;

/// What the scheduler may allocate meanwhile.
const SLACK: usize = 32 << 10;

/// The most that is allocated, beyond what was before, whenever `work` calls its argument.
fn peak_of(work: impl FnOnce(&(dyn Fn() + Sync)) + Send) -> usize {
    let (pool, peak) = (pool(3), AtomicUsize::new(0));
    pool.broadcast(|_| ());
    let before = live_bytes();
    pool.run(|| work(&|| _ = peak.fetch_max(live_bytes(), Relaxed)));
    peak.into_inner().saturating_sub(before)
}

#[test]
fn a_stable_sort_needs_one_copy_and_an_unstable_one_none() {
    isolated(|| {
        let mut keys: Vec<_> = (0..40_000u64).collect();
        let copy = size_of_val(&*keys);
        rng(0).shuffle(&mut keys);
        let stable = peak_of(|look| keys.par_sort_by_key(|&key| (look(), key)));
        assert!((copy / 2..copy + SLACK).contains(&stable), "{stable}");
        rng(1).shuffle(&mut keys);
        assert!(peak_of(|look| keys.par_sort_unstable_by_key(|&key| (look(), key))) < SLACK);
    });
}

#[test]
fn a_known_length_is_collected_in_place() {
    isolated(|| {
        let mut collected = Vec::new();
        let peak = peak_of(|look| {
            let numbers = (0..100_000u64).into_par_iter().inspect(|_| look());
            collected = numbers.collect();
        });
        assert_eq!(collected.capacity(), 100_000);
        assert!(peak < size_of_val(&*collected) + SLACK);
    });
}

#[test]
fn a_loop_that_nobody_joins_allocates_nothing() {
    with_pool(1, |pool| {
        let sum = || (0..5000).into_par_iter().sum::<u32>();
        assert_eq!(pool.install(|| (sum(), allocations_of(sum))), (5000 * 4999 / 2, 0));
    });
}
