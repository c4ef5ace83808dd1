//! Loops within loops: `flat_map`, `chain`, and the sources that are halved.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use purloin::iter::{once, repeat, walk_tree};
use purloin::prelude::*;

use crate::support::*;

#[test]
fn inner_items_run_side_by_side() {
    for threads in [2, 4] {
        with_pool(threads, move |pool| {
            let meet = || {
                let all = Gate::after(threads);
                move || all.meet()
            };
            pool.run(|| {
                let all = meet();
                (0..1).into_par_iter().flat_map(|_| 0..threads).for_each(|_| all());
                let all = meet();
                once(0).chain(1..threads).for_each(|_| all());
                let all = meet();
                "x\n".repeat(threads).par_lines().for_each(|_| all());
                let all = meet();
                let tree = walk_tree(0, |&node| 1..if node == 0 { threads + 1 } else { 0 });
                tree.filter(|&node| node > 0).for_each(|_| all());
            });
        });
    }
}

#[test]
fn a_long_inner_loop_gets_help_when_the_outer_one_runs_out() {
    with_pool(2, |pool| {
        let threads = Mutex::new(std::collections::HashSet::new());
        let inner = |outer| 0..if outer == 0 { usize::MAX } else { 0 };
        assert!(pool.run(|| {
            (0..1000).into_par_iter().flat_map(inner).any(|_| {
                let mut threads = threads.lock().unwrap();
                threads.insert(std::thread::current().id());
                threads.len() == 2
            })
        }));
    });
}

#[test]
fn endless_inner_loops_are_not_buffered_and_stop() {
    on_pools(|pool| {
        let endless = || {
            (0..9u64)
                .into_par_iter()
                .flat_map(|a| (0..=u64::MAX).into_par_iter().map(move |b| (a, b)))
        };
        pool.run(|| {
            assert_eq!(endless().find_first(|it| it.1 >= 5000), Some((0, 5000)));
            assert_eq!(endless().find_last(|it| it.1 % 5000 == 0).map(|it| it.0), Some(8));
            assert!(endless().any(|it| it.1 == 5000));
            assert_eq!(endless().take_any(5000).count(), 5000);
            assert_eq!(
                endless().try_for_each_ordered(|it| if it.1 < 5000 { Ok(()) } else { Err(it) }),
                Err((0, 5000))
            );
            assert_eq!(
                panic_of(|| endless().filter(|it| it.1 == 5000).for_each(|_| raise("in"))),
                "in"
            );
        });
    });
}

#[test]
fn take_any_stops_only_what_is_before_it() {
    on_pools(|pool| {
        pool.run(|| {
            assert_eq!(repeat(()).take_any(5).flat_map(|()| 0..3000).count(), 15_000);
            assert_eq!(repeat(1).take_any(5).chain(repeat(2).take(3000)).sum::<u32>(), 6005);
            assert_eq!((0..50).into_par_iter().flat_map(|_| repeat(()).take_any(7)).count(), 350);
            assert_eq!(repeat(1).take_any(5).fold(|| 0, |a, b| a + b).sum::<u32>(), 5);
        });
    });
}

#[test]
fn an_initialised_value_may_hold_a_lock_across_inner_loops() {
    on_pools(|pool| {
        let count = Mutex::new(0);
        let items = (0..5).into_par_iter().flat_map(|_| 0..100).chain(0..100);
        pool.run(|| {
            items.for_each_init(
                || count.lock().unwrap(),
                |count, _| {
                    **count += 1;
                    std::thread::yield_now();
                },
            );
        });
        assert_eq!(count.into_inner().unwrap(), 600);
    });
}

#[test]
fn one_thread_initialises_once_for_all_inner_loops() {
    with_pool(1, |pool| {
        let inits = AtomicUsize::new(0);
        let items = (0..50).into_par_iter().flat_map(|n| 0..n).chain(0..9);
        pool.run(|| items.for_each_init(|| inits.fetch_add(1, Relaxed), |_, _| ()));
        assert_eq!(inits.into_inner(), 1);
    });
}

#[test]
fn nested_reproducible_sums_have_the_same_bits_on_any_pool() {
    watched(|| {
        let text: String = (1..5000).map(|n| format!("{}\n", 1.0 / f64::from(n))).collect();
        let term = |n: u32| f64::from(n).sin() * 1e3;
        let sums = || {
            let nested = (0..40).into_par_iter().flat_map(|n| 0..n * n * 3).chain(0..999).map(term);
            let lines = text.par_lines().map(|line| line.parse::<f64>().unwrap());
            let tree = walk_tree(1, |&n| (2 * n..2 * n + 2).filter(|&n| n < 9000)).map(term);
            let bridged = (0..3000).par_bridge().map(term);
            let tried = (0..9000).into_par_iter().map(term).map(Some).reproducible();
            [
                nested.clone().reproducible().sum(),
                nested.fold(|| 0.0, |a, b| a + b).reproducible().sum(),
                lines.reproducible().sum(),
                tree.reproducible().sum(),
                bridged.reproducible().sum(),
                tried.try_reduce(|| 0.0, |a, b| Some(a + b)).unwrap(),
                (0..9000).into_par_iter().map(term).prefix_scan(|a, b| a + b)[8999],
            ]
            .map(f64::to_bits)
        };
        let expected = sums();
        for threads in [1, 2, 3, 8, 2, 3] {
            assert_eq!(pool(threads).run(sums), expected);
        }
    });
}
