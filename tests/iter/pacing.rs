//! Limits on a loop's threads and groups, and the order in which searches work.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use purloin::prelude::*;

use crate::support::*;

#[test]
fn with_max_threads_is_reached_and_never_passed() {
    with_pool(6, |pool| {
        for (most, form) in
            [1, 2, 3].into_iter().flat_map(|most| (0..7).map(move |form| (most, form)))
        {
            let (peak, all) = (Peak::default(), Gate::after(most));
            let work = || peak.during(|| (all.meet(), std::thread::yield_now()).0);
            let items = || (0..300).into_par_iter();
            pool.run(|| match form {
                0 => items().with_max_threads(most).for_each(|_| work()),
                1 => items().map(|_| work()).with_max_threads(most).zip(0..300).for_each(drop),
                2 => items().with_max_threads(most).flat_map(|_| 0..9).for_each(|_| work()),
                3 => (0..300).par_bridge().with_max_threads(most).for_each(|_| work()),
                4 => assert!(
                    items()
                        .with_max_threads(most)
                        .try_for_each(|_| Some(()).map(|()| work()))
                        .is_some()
                ),
                5 => items().with_max_threads(most).chain(items()).for_each(|_| work()),
                _ => items().map(|_| work()).with_max_threads(most).for_each_ordered(drop),
            });
            assert_eq!(peak.get(), most, "form {form}");
        }
    });
}

#[test]
fn calls_inside_a_limited_loop_are_not_limited() {
    with_pool(4, |pool| {
        let all = Gate::after(4);
        let inner = |_| (0..4).into_par_iter().for_each(|_| all.meet());
        pool.run(|| (0..2).into_par_iter().with_max_threads(1).for_each(inner));
        assert!(panic_of(|| (0..2).into_par_iter().with_max_threads(0)).contains("zero"));
    });
}

#[test]
fn with_max_len_makes_batches() {
    on_pools(|pool| {
        let items = (0..10_000).into_par_iter().with_max_len(100);
        let sizes: Vec<_> = pool.run(|| items.fold(|| 0, |size, _| size + 1).collect());
        assert_eq!(sizes, [100; 100]);
        let items = (0..10_000).into_par_iter().with_min_len(30).with_max_len(7);
        let sizes: Vec<_> = pool.run(|| items.fold(|| 0, |size, _| size + 1).collect());
        assert!(sizes.iter().all(|size| (30..60).contains(size)));
        assert_eq!(sizes.iter().sum::<u32>(), 10_000);
    });
}

#[test]
fn ranges_may_be_longer_than_an_index() {
    on_pools(|pool| {
        pool.run(|| {
            assert_eq!((0..=u64::MAX).into_par_iter().find_any(|&n| n == 5000), Some(5000));
            assert_eq!(
                (i128::MIN..=i128::MAX).into_par_iter().find_last(|n| n % 2 == 0),
                Some(i128::MAX - 1)
            );
            assert_eq!((0..u128::MAX).into_par_iter().find_first(|&n| n > 9), Some(10));
            assert!(
                panic_of(|| (0..=u64::MAX).into_par_iter().enumerate().count()).contains("at most")
            );
        });
    });
}

#[test]
fn few_items_start_after_the_first_failure() {
    for threads in [2, 4] {
        with_pool(threads, move |pool| {
            let (has_failed, late) = (AtomicBool::new(false), AtomicUsize::new(0));
            let result = pool.run(|| {
                (0..2000).into_par_iter().try_for_each(|item| {
                    late.fetch_add(has_failed.load(SeqCst).into(), SeqCst);
                    std::thread::sleep(Duration::from_micros(100));
                    has_failed.fetch_or(item >= 1000, SeqCst);
                    if item < 1000 { Ok(()) } else { Err(item) }
                })
            });
            assert_eq!(result, Err(1000));
            // At worst, each other thread has just taken a block of the greatest length.
            assert!(late.into_inner() <= 16 * threads);
        });
    }
}

#[test]
fn searches_share_slow_items_and_get_spare_threads() {
    with_pool(2, |pool| {
        let all = Gate::after(12);
        let block = |_| purloin::blocking(|| Some(()).inspect(|()| all.meet()));
        assert_eq!(pool.run(|| (0..12).into_par_iter().try_for_each(block)), Some(()));
    });
}

#[test]
fn items_that_yield_do_not_nest() {
    on_pools(|pool| {
        let give_way = |_| purloin::yield_now().map(drop);
        assert_eq!(
            pool.install(|| (0..30_000).into_par_iter().with_max_len(1).try_for_each(give_way)),
            Some(())
        );
        assert_eq!(pool.install(|| (0..30_000).par_bridge().try_for_each(give_way)), Some(()));
    });
}

#[test]
fn skipped_items_are_made_and_untaken_ones_are_not() {
    on_pools(|pool| {
        let made = AtomicUsize::new(0);
        let items = (0..1000).into_par_iter().inspect(|_| _ = made.fetch_add(1, SeqCst));
        assert_eq!(pool.run(|| items.skip(300).take(100).count()), 100);
        assert_eq!(made.into_inner(), 400);
        assert_eq!(pool.run(|| (0..usize::MAX).into_par_iter().skip(usize::MAX - 2).count()), 2);
    });
}

/// The digests are those that version 0.1.0 gives.
#[test]
fn reproducible_results_stay_the_same_between_versions() {
    with_pool(3, |pool| {
        for (len, digest) in [
            (0, 0x8004000000000),
            (3, 0x6d84a586a61df69b),
            (700, 0x94d5458fec425380),
            (5000, 0x34d92575f9c78aa8),
            (2500000, 0xb0ebc806c50a52c1),
        ] {
            let term = |n: usize| (n % 1000) as f64 / 7.0 - 70.0 + 1.0 / (n + 1) as f64;
            let (terms, add) = (|| (0..len).into_par_iter().map(term).reproducible(), |a, b| a + b);
            let few = || terms().filter(|&term| term > 60.0);
            let sums: [f64; 5] = pool.run(|| {
                [
                    terms().sum(),
                    terms().with_min_len(9).with_max_len(5).sum(),
                    terms().with_max_len(3).fold(|| 0.0, add).sum(),
                    few().reduce(|| 0.0, add),
                    few().fold(|| 0.0, add).reduce(|| 0.0, add),
                ]
            });
            assert_eq!(
                sums.iter().fold(0u64, |all, sum| all.rotate_left(13) ^ sum.to_bits()),
                digest
            );
        }
    });
}

/// By the last round the loop's blocks are as long as they get.
#[test]
fn a_loop_that_has_been_cheap_still_shares_what_follows_its_first_item() {
    let (pool, second_ran) = (pool(2), Gate::new());
    for is_last in (0..200).map(|round| round == 199) {
        let item = |at: u32| match at {
            0 if is_last => (second_ran.wait(), at).1,
            1 if is_last => (second_ran.open(), at).1,
            _ => at,
        };
        let all: Vec<_> = pool.run(|| (0..1000).into_par_iter().map(item).collect());
        assert!(all.into_iter().eq(0..1000));
    }
}
