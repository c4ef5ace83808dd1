//! Who runs a loop's items, and when.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use purloin::prelude::*;

use crate::support::*;

#[test]
fn as_many_slow_items_as_workers_run_side_by_side() {
    for threads in [2, 3, 8] {
        with_pool(threads, move |pool| {
            for _ in 0..scaled(200) {
                let all = Gate::after(threads);
                pool.run(|| (0..threads).into_par_iter().for_each(|_| all.meet()));
            }
        });
    }
}

#[test]
fn a_slow_run_stays_shareable_wherever_it_lies() {
    for threads in [2, 4] {
        with_pool(threads, move |pool| {
            for first in (0..=3800).step_by(95) {
                // No slow item ends until every worker has started one.
                let all = Gate::after(threads);
                let slow = (0..4000).into_par_iter().filter(|it| (first..first + 200).contains(it));
                pool.run(|| slow.for_each(|_| all.meet()));
            }
        });
    }
}

#[test]
fn with_max_len_one_leaves_no_item_behind_a_slow_one() {
    with_pool(2, |pool| {
        for slow in [0, 300, 999] {
            let others = Gate::after(999);
            let items = (0..1000).into_par_iter().with_max_len(1);
            pool.run(|| {
                items.for_each(|it| if it == slow { others.wait() } else { others.open() })
            });
        }
    });
}

#[test]
fn items_that_block_get_spare_threads() {
    with_pool(2, |pool| {
        let all = Gate::after(40);
        pool.run(|| (0..40).into_par_iter().for_each(|_| purloin::blocking(|| all.meet())));
    });
}

#[test]
fn a_reproducible_sum_has_the_same_bits_on_any_pool() {
    watched(|| {
        for len in [3, 100, 5000, 300_000] {
            let mut rng = rng(len);
            let terms: Vec<_> =
                (0..len).map(|_| (rng.f64() - 0.5) * 2f64.powi(rng.i32(0..40))).collect();
            let sums = || {
                let terms = || terms.par_iter().reproducible();
                let folded = terms().fold(|| 0.0, |sum, term| sum + term).sum::<f64>();
                [terms().sum(), terms().copied().reduce(|| 0.0, |a, b| a + b), folded]
                    .map(f64::to_bits)
            };
            let expected = sums();
            for threads in [1, 2, 3, 8] {
                assert_eq!(pool(threads).run(sums), expected);
            }
        }
    });
}

#[test]
fn each_worker_initialises_once() {
    for threads in [1, 2, 8] {
        with_pool(threads, move |pool| {
            let (inits, sum) = (AtomicUsize::new(0), AtomicUsize::new(0));
            let init = || (inits.fetch_add(1, Relaxed), thread::current().id());
            pool.run(|| {
                (0..4000).into_par_iter().for_each_init(init, |(_, maker), item| {
                    assert_eq!(*maker, thread::current().id());
                    sum.fetch_add(item, Relaxed);
                    thread::yield_now();
                });
            });
            assert_eq!(sum.into_inner(), 4000 * 3999 / 2);
            // A worker that found nothing left, just as another was moving some, may come back.
            assert!((1..2 * threads).contains(&inits.into_inner()));
        });
    }
}

#[test]
fn an_initialised_value_may_hold_a_lock() {
    on_pools(|pool| {
        let count = Mutex::new(0);
        let add = |count: &mut std::sync::MutexGuard<'_, i32>, _| {
            **count += 1;
            thread::yield_now();
        };
        pool.run(|| (0..500).into_par_iter().for_each_init(|| count.lock().unwrap(), add));
        assert_eq!(count.into_inner().unwrap(), 500);
    });
}

#[test]
fn an_item_that_yields_does_not_share_its_value() {
    on_pools(|pool| {
        let items = (0..300).into_par_iter().map_init(Vec::new, |stack, item| {
            stack.push(item);
            purloin::yield_now();
            assert_eq!(stack.len(), 1);
            stack.pop()
        });
        assert_eq!(pool.run(|| items.collect::<Option<Vec<_>>>()), Some((0..300).collect()));
    });
}

#[test]
fn a_lock_may_be_held_across_an_inner_loop() {
    with_pool(4, |pool| {
        let total = Mutex::new(0);
        let inner = || (0..50).into_par_iter().inspect(|_| thread::yield_now()).count();
        pool.run(|| {
            (0..200).into_par_iter().for_each(|item| {
                if item % 3 == 0 {
                    let mut total = total.lock().unwrap();
                    *total += inner();
                } else {
                    inner();
                }
            });
        });
        assert_eq!(total.into_inner().unwrap(), 67 * 50);
    });
}

#[test]
fn searches_errors_and_panics_end_a_loop_that_would_never_finish() {
    on_pools(|pool| {
        let endless = || (0..usize::MAX).into_par_iter();
        let fail = |n| if n < 5000 { Ok(n) } else { Err(n) };
        pool.run(|| {
            assert_eq!(endless().find_first(|&n| n >= 5000), Some(5000));
            assert_eq!(endless().find_any(|&n| n == 5000), Some(5000));
            assert!(!endless().all(|n| n != 5000));
            assert_eq!(endless().try_for_each(|n| fail(n).map(drop)), Err(5000));
            assert_eq!(endless().map(fail).collect::<Result<Vec<_>, _>>(), Err(5000));
            let explode = || endless().filter(|&n| n == 5000).for_each(|_| raise("found"));
            assert_eq!(panic_of(explode), "found");
        });
    });
}

/// Runs `body` in a process whose global pool's two workers are busy until the gate is opened.
fn with_busy_pool(body: fn(Gate)) {
    Child::new("busy").env("PURLOIN_NUM_THREADS", "2").run(move || {
        let (busy, release) = (Gate::after(2), Gate::new());
        for (busy, release) in [(); 2].map(|()| (busy.clone(), release.clone())) {
            purloin::spawn(move || {
                busy.open();
                release.wait();
            });
        }
        busy.wait();
        body(release);
    });
}

#[test]
fn a_loop_runs_on_its_caller_while_every_worker_is_busy() {
    with_busy_pool(|_| {
        let caller = thread::current().id();
        let inner = |_| (0..9).into_par_iter().map(|_| thread::current().id()).collect::<Vec<_>>();
        let threads: HashSet<_> = (0..2000).into_par_iter().flat_map_iter(inner).collect();
        assert_eq!(threads, [caller].into());
        assert!((0..50).par_map_ordered(|n| n).eq(0..50));
        assert_eq!(
            (0..50).into_par_iter().map(|_| "a").reproducible().collect::<String>().len(),
            50
        );
        assert_eq!(panic_of(|| (0..9).into_par_iter().for_each(|_| raise("alone"))), "alone");
    });
}

#[test]
fn a_worker_that_comes_free_joins_a_caller_without_a_place() {
    with_busy_pool(|release| {
        let both = Gate::after(2);
        let items = (0..2).into_par_iter().inspect(|_| release.open()).inspect(|_| both.meet());
        assert_eq!(
            panic_of(|| items.filter(|&it| it == 1).for_each(|_| raise("helper"))),
            "helper"
        );
    });
}

#[test]
fn a_caller_without_a_place_takes_one_that_comes_free() {
    with_busy_pool(|release| {
        // So many short loops use up the invitations, and thus no worker comes to help.
        (0..5000).for_each(|_| assert_eq!((0..2).into_par_iter().count(), 2));
        assert!((0..usize::MAX).into_par_iter().any(|item| {
            if item == 0 {
                assert_eq!(purloin::current_thread_index(), None);
                release.open();
            }
            purloin::current_thread_index().is_some()
        }));
    });
}

#[test]
fn a_pool_with_special_threads_runs_every_item_on_them() {
    isolated(|| {
        builder(2).thread_name(|_| "special".into()).start_handler(drop).build_global().unwrap();
        let is_special = || thread::current().name() == Some("special");
        let items = (0..1000).into_par_iter().map(|_| is_special()).reproducible();
        assert!(items.reduce(|| true, |a, b| a && b && is_special()));
    });
}
