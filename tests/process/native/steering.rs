//! Moving a woken worker off its waker's processor. Whether that happens is up to the kernel, so
//! these make many bursts, and check what must hold either way.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use core_affinity::{CoreId, get_core_ids, set_for_current};
use purloin::ThreadPool;

use super::linux::kill_for;
use crate::support::*;

/// Wakes a worker after each of many pauses, and checks the processors that its job may use.
fn assert_masks_in_bursts(pool: &ThreadPool, expected: &[CoreId]) {
    for _ in 0..150 {
        std::thread::sleep(Duration::from_millis(2));
        let is_stolen = AtomicBool::new(false);
        let compute = || {
            while !is_stolen.load(Relaxed) {
                std::hint::spin_loop();
            }
        };
        let look = || {
            let mask = get_core_ids().unwrap();
            is_stolen.store(true, Relaxed);
            mask
        };
        assert_eq!(pool.join(compute, look).1, expected);
    }
}

#[test]
fn no_job_sees_a_narrowed_mask_and_none_is_left() {
    Child::new("steered").env("PURLOIN_STEER", "1").run(|| {
        let (all, pool) = (get_core_ids().unwrap(), pool(2));
        assert_masks_in_bursts(&pool, &all);
        assert_eq!(pool.broadcast(|_| get_core_ids().unwrap()), [all.clone(), all]);
    });
}

#[test]
fn a_mask_that_a_worker_has_set_is_not_widened() {
    Child::new("steered").env("PURLOIN_STEER", "1").run(|| {
        let (all, pool) =
            (get_core_ids().unwrap(), builder(2).caller_works(false).build().unwrap());
        assert_masks_in_bursts(&pool, &all);
        pool.broadcast(|_| assert!(set_for_current(all[0])));
        assert_masks_in_bursts(&pool, &all[..1]);
    });
}

#[test]
fn a_filter_that_kills_for_a_change_of_mask_is_never_set_off() {
    Child::new("filter first").env("PURLOIN_STEER", "").run(|| {
        kill_for(libc::SYS_sched_setaffinity);
        assert_masks_in_bursts(&pool(2), &get_core_ids().unwrap());
    });
    Child::new("pool first").env("PURLOIN_STEER", "").run(|| {
        let (all, pool) = (get_core_ids().unwrap(), pool(2));
        assert_masks_in_bursts(&pool, &all);
        // A wake-up that is being steered just now would still finish.
        pool.broadcast(|_| ());
        kill_for(libc::SYS_sched_setaffinity);
        assert_masks_in_bursts(&pool, &all);
    });
}

#[test]
fn with_steering_off_a_later_filter_may_kill_for_any_of_its_calls() {
    Child::new("not steered").env("PURLOIN_STEER", "0").run(|| {
        let (all, pool) = (get_core_ids().unwrap(), pool(2));
        pool.broadcast(|_| ());
        kill_for(libc::SYS_sched_setaffinity);
        // Installing a filter takes this call too, so it comes last.
        kill_for(libc::SYS_prctl);
        assert_masks_in_bursts(&pool, &all);
    });
}
