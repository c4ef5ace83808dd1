//! `par_map_ordered`.

use std::cell::Cell;
use std::rc::Rc;

use purloin::prelude::*;

use crate::support::*;

#[test]
fn an_endless_source_is_read_only_a_window_ahead_and_stops_cleanly() {
    on_pools(|pool| {
        let (window, ledger) = (8 * pool.current_num_threads(), Ledger::new(2000));
        let read = pool.install(|| {
            let read = Cell::new(0);
            let source = (0..).inspect(|_| read.set(read.get() + 1));
            let results = source.par_map_ordered(|id| ledger.track(id));
            for (index, result) in results.take(1000).enumerate() {
                assert_eq!(result.id, index);
                assert!(read.get() <= index + window);
            }
            read.get()
        });
        assert_eq!(ledger.dropped(), read);
    });
}

#[test]
fn items_of_a_window_run_side_by_side() {
    with_pool(4, |pool| {
        let gates = [Gate::after(4), Gate::after(4)];
        let meet = |index: usize| {
            gates[index / 4].meet();
            index
        };
        assert!(pool.run(|| (0..8).par_map_ordered(meet).with_window(4).eq(0..8)));
    });
}

#[test]
fn one_worker_is_enough_from_inside_and_outside() {
    Child::new("one").env("PURLOIN_NUM_THREADS", "1").run(|| {
        let doubles = || {
            let unsendable = Rc::new(2);
            (0..100).map(|n| n * *unsendable).par_map_ordered(|n| n + 1).eq((1..200).step_by(2))
        };
        assert!(doubles());
        assert!(purloin::scope(|_| doubles()));
        assert!(purloin::in_place_scope(|_| doubles()));
    });
}

#[test]
fn a_panic_comes_after_the_earlier_results() {
    on_pools(|pool| {
        pool.run(|| {
            let mut results =
                (0..20).par_map_ordered(|n| (n == 5).then(|| raise("five")).map_or(n, |()| 0));
            assert!(results.by_ref().take(5).eq(0..5));
            assert_eq!(results.len(), 15);
            assert_eq!(panic_of(|| results.next()), "five");
            assert!(results.eq(6..20));
        });
    });
}

/// That is what makes it sound to leak the iterator while its closure borrows.
#[test]
fn nothing_runs_between_calls_of_next() {
    with_pool(4, |pool| {
        let log = Log::new();
        pool.run(|| {
            let mut results = (0..).par_map_ordered(|n| log.push(n)).with_window(16);
            results.next();
            assert_eq!(log.take().len(), 16);
            dawdle();
            assert!(log.take().is_empty());
        });
    });
}
