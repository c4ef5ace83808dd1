//! The parallel sorts.

use std::cell::Cell;
use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use proptest::prelude::*;
use purloin::prelude::*;

use crate::support::*;

/// Long enough for three runs, and for merges that fork.
const LEN: usize = 8200;

type Sort<T> = fn(&mut [T], &(dyn Fn(&T, &T) -> Ordering + Sync));

fn sorts<T: Send>() -> [Sort<T>; 2] {
    [|items, by| items.par_sort_by(by), |items, by| items.par_sort_unstable_by(by)]
}

/// The key at an index of a slice of some length.
const PATTERNS: [fn(usize, usize) -> usize; 8] = [
    |index, _| index,
    |index, len| len - index,
    |index, len| (len - index) / 2,
    |_, _| 7,
    |index, len| usize::from(index != len - 2),
    |index, _| index % 5,
    |index, len| index.min(len - index),
    |index, len| (index + 1) % len,
];

fn assert_sorts_like_std(keys: Vec<usize>) {
    let pairs: Vec<_> = keys.into_iter().zip(0..).collect();
    let (mut expected, mut stable, mut unstable) = (pairs.clone(), pairs.clone(), pairs);
    expected.sort_by_key(|it| it.0);
    stable.par_sort_by_key(|it| it.0);
    assert!(stable == expected);
    unstable.par_sort_unstable_by_key(|it| it.0);
    assert!(unstable.is_sorted_by_key(|it| it.0));
    unstable.par_sort_unstable();
    assert!(unstable == expected);
}

#[test]
fn sorts_agree_with_std_on_random_keys() {
    on_pools(|pool| {
        let lens = prop_oneof![0..5usize, 2040..2060usize, 0..20_000usize];
        check(8, (lens, 0..16, any::<u64>()), |(len, bits, seed)| {
            let mut rng = fastrand::Rng::with_seed(seed);
            pool.run(|| {
                assert_sorts_like_std((0..len).map(|_| rng.usize(..1usize << bits)).collect())
            });
        });
    });
}

#[test]
fn sorts_agree_with_std_on_patterns_and_stay_n_log_n() {
    with_pool(3, |pool| {
        for pattern in PATTERNS {
            let keys: Vec<_> = (0..2 * LEN).map(|index| pattern(index, 2 * LEN)).collect();
            for sort in sorts::<usize>() {
                let (mut keys, comparisons) = (keys.clone(), AtomicUsize::new(0));
                pool.run(|| {
                    sort(&mut keys, &|a, b| {
                        comparisons.fetch_add(1, Relaxed);
                        a.cmp(b)
                    })
                });
                assert!(comparisons.into_inner() < 2 * keys.len() * keys.len().ilog2() as usize);
            }
            pool.run(|| assert_sorts_like_std(keys));
        }
    });
}

#[test]
fn sorts_take_items_without_a_size() {
    with_pool(2, |pool| {
        for sort in sorts::<()>() {
            let calls = AtomicUsize::new(0);
            pool.run(|| sort(&mut [(); LEN], &|(), ()| calls.fetch_add(1, Relaxed).cmp(&1)));
            assert_eq!(calls.into_inner(), 0, "as in std, there is nothing to compare");
        }
    });
}

/// It is not `Sync`, and counts the comparisons that it has been in.
struct Item {
    tracked: Tracked,
    compared: Cell<usize>,
}

/// Sorts shuffled items with `compare`, which is told the number of its call and may panic. Checks
/// that no item and no change to one was lost, and returns the number of calls.
fn survive(sort: Sort<Item>, compare: impl Fn(usize, usize, usize) -> Ordering + Sync) -> usize {
    let (ledger, calls) = (Ledger::new(LEN), AtomicUsize::new(0));
    let item = |tracked| Item { tracked, compared: Cell::new(0) };
    let mut items: Vec<_> = ledger.values().map(item).collect();
    rng(0).shuffle(&mut items);
    let counted = |a: &Item, b: &Item| {
        a.compared.set(a.compared.get() + 1);
        b.compared.set(b.compared.get() + 1);
        compare(calls.fetch_add(1, Relaxed), a.tracked.id, b.tracked.id)
    };
    drop(catch_unwind(AssertUnwindSafe(|| sort(&mut items, &counted))));
    let calls = calls.into_inner();
    assert_eq!(items.iter().map(|it| it.compared.get()).sum::<usize>(), 2 * calls);
    assert_eq!(ledger.dropped(), 0);
    drop(items);
    ledger.assert_each_dropped_once();
    calls
}

#[test]
fn a_panic_anywhere_in_a_sort_loses_no_item() {
    // The merge tree has an even height on two threads, and an odd one on three.
    for threads in [2, 3] {
        with_pool(threads, |pool| {
            for sort in sorts() {
                let all = pool.run(|| survive(sort, |_, a, b| a.cmp(&b)));
                let mut rng = rng(1);
                // Partitions come first and merges last, so most panics are near the ends.
                let spread = (0..scaled(12)).map(|_| rng.usize(..all / 4));
                for at in spread.chain([0, 5, 70]).flat_map(|at| [at, all - 1 - at]) {
                    let fail_once = |call, a: usize, b: usize| {
                        if call == at {
                            raise("comparison");
                        }
                        a.cmp(&b)
                    };
                    assert!(pool.run(|| survive(sort, fail_once)) > at);
                }
            }
        });
    }
}

#[test]
fn a_panic_in_a_comparison_reaches_the_caller() {
    with_pool(2, |pool| {
        for sort in sorts::<usize>() {
            let mut keys: Vec<_> = (0..LEN).map(|index| index * 7919 % LEN).collect();
            let compare = |a: &usize, b: &usize| {
                if *a == LEN - 1 || *b == LEN - 1 {
                    raise("comparison");
                }
                a.cmp(b)
            };
            assert_eq!(panic_of(|| pool.run(|| sort(&mut keys, &compare))), "comparison");
        }
    });
}

#[test]
fn an_order_that_is_not_total_loses_no_item() {
    with_pool(3, |pool| {
        for sort in sorts() {
            let all = pool.run(|| survive(sort, |_, a, b| a.cmp(&b)));
            // std's sorts may notice and panic, so some of these lie only once those are over.
            for honest_calls in [0, 100, all * 3 / 4, all * 9 / 10] {
                let lies: [fn(usize) -> bool; 3] = [|_| true, |_| false, |it| it * 7919 % 13 < 6];
                for is_less in lies {
                    let compare = |call, a: usize, b: usize| match is_less(call) {
                        _ if call < honest_calls => a.cmp(&b),
                        true => Ordering::Less,
                        false => Ordering::Greater,
                    };
                    assert!(pool.run(|| survive(sort, compare)) < 10 * all);
                }
            }
        }
    });
}

/// Long enough to be partitioned in five chunks.
const LONG: usize = 83_001;

fn assert_sorts_unstably(mut keys: Vec<usize>) {
    let mut expected = keys.clone();
    expected.sort_unstable();
    keys.par_sort_unstable();
    assert!(keys == expected);
}

#[test]
fn a_partition_on_several_threads_agrees_with_std() {
    for threads in [2, 5] {
        with_pool(threads, |pool| {
            let mut rng = rng(2);
            for distinct in [2, 3, 40, usize::MAX] {
                let keys = (0..LONG).map(|_| rng.usize(..distinct)).collect();
                pool.run(|| assert_sorts_unstably(keys));
            }
            let organ_pipe = (0..LONG).map(|index| index.min(LONG - index)).collect();
            pool.run(|| assert_sorts_unstably(organ_pipe));
        });
    }
}

#[test]
fn a_long_run_at_either_end_is_not_sorted_again() {
    with_pool(3, |pool| {
        let mut rng = rng(3);
        for (others, falls, is_first) in
            (0..12).map(|it| ([1, 80, LEN / 8][it % 3], it & 1, it & 2))
        {
            let mut keys: Vec<_> = (0..LEN).map(|_| rng.usize(..LEN)).collect();
            let run = if is_first > 0 { 0..LEN - others } else { others..LEN };
            keys[run].sort_by_key(|&key| if falls > 0 { LEN - key } else { key });
            let (mut counted, comparisons) = (keys.clone(), AtomicUsize::new(0));
            pool.run(|| {
                counted.par_sort_unstable_by(|a, b| {
                    comparisons.fetch_add(1, Relaxed);
                    a.cmp(b)
                });
                assert_sorts_unstably(keys);
            });
            assert!(comparisons.into_inner() < 4 * LEN);
        }
    });
}

#[test]
fn a_merge_with_a_long_run_loses_no_item_to_a_lie_or_a_panic() {
    with_pool(2, |pool| {
        for (others, is_first) in (0..8).map(|it| ([1, 256, 257, LEN / 8][it / 2], it % 2 == 0)) {
            let is_other = |id: usize| if is_first { id >= LEN - others } else { id < others };
            let key = |id: usize| if is_other(id) { (id * 7919 + LEN / 2) % LEN } else { id };
            let lies: [fn(usize) -> Ordering; 4] = [
                |_| Ordering::Less,
                |_| Ordering::Greater,
                |call| (call * 7919 % 13).cmp(&6),
                |_| (raise("comparison"), Ordering::Equal).1,
            ];
            for lie in lies {
                let (ledger, calls) = (Ledger::new(LEN), AtomicUsize::new(0));
                let mut items: Vec<_> = ledger.values().collect();
                // Only the merge compares the run with the others, but for a few looks at the seam.
                let compare = |a: &Tracked, b: &Tracked| {
                    let call =
                        (is_other(a.id) != is_other(b.id)).then(|| calls.fetch_add(1, Relaxed));
                    call.filter(|&call| call > 4 + others).map_or(key(a.id).cmp(&key(b.id)), lie)
                };
                let sort = || pool.run(|| items.par_sort_unstable_by(compare));
                drop(catch_unwind(AssertUnwindSafe(sort)));
                assert!(calls.into_inner() > 5 + others);
                assert_eq!(ledger.dropped(), 0);
                drop(items);
                ledger.assert_each_dropped_once();
            }
        }
    });
}

#[test]
fn threads_of_one_partition_never_compare_the_same_item_and_survive_any_order() {
    with_pool(4, |pool| {
        for honest_calls in [0, 500, LONG, usize::MAX] {
            let mut rng = rng(4);
            let mut items: Vec<_> = (0..LONG).map(|_| (rng.u8(..), Cell::new(0))).collect();
            let (calls, sum) =
                (AtomicUsize::new(0), items.iter().map(|it| it.0 as usize).sum::<usize>());
            let compare = |a: &(u8, Cell<usize>), b: &(u8, Cell<usize>)| {
                [a, b].iter().for_each(|item| item.1.set(item.1.get() + 1));
                let call = calls.fetch_add(1, Relaxed);
                if call < honest_calls { a.0.cmp(&b.0) } else { (call * 7919 % 13).cmp(&6) }
            };
            // std's sorts may notice a lie, and panic.
            drop(catch_unwind(AssertUnwindSafe(|| {
                pool.run(|| items.par_sort_unstable_by(compare))
            })));
            assert_eq!(items.iter().map(|it| it.1.get()).sum::<usize>(), 2 * calls.into_inner());
            assert_eq!(items.iter().map(|it| it.0 as usize).sum::<usize>(), sum);
        }
    });
}
