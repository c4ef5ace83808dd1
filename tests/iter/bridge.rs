//! `par_bridge`.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;

use purloin::prelude::*;

use crate::support::*;

#[test]
fn an_endless_source_is_read_no_further_than_needed() {
    on_pools(|pool| {
        let (read, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let source = (0u64..).inspect(|_| {
            assert!(read.fetch_add(1, SeqCst) - done.load(SeqCst) <= pool.current_num_threads());
        });
        let items = source.par_bridge().inspect(|_| _ = done.fetch_add(1, SeqCst));
        assert_eq!(pool.run(|| items.find_any(|&n| n == 5000)), Some(5000));
        assert_eq!(pool.run(|| (0..).par_bridge().take_any(999).count()), 999);
    });
}

#[test]
fn a_source_may_wait_for_each_result() {
    on_pools(|pool| {
        let (requests, source) = mpsc::channel();
        requests.send(0).unwrap();
        let items = source.into_iter().take(300).par_bridge();
        let sum: u32 = pool.run(|| items.inspect(|n| _ = requests.send(n + 1)).sum());
        assert_eq!(sum, (0..300).sum::<u32>());
    });
}

#[test]
fn the_source_and_the_items_may_make_parallel_calls() {
    on_pools(|pool| {
        let inner = |n: usize| (purloin::yield_now(), (0..n % 9).into_par_iter().count() + n).1;
        let outer = |n| (0..n % 4).par_bridge().count() + inner(n);
        let expected: usize = (0..300).map(|n| n % 9 + n).map(|n| n % 4 + n % 9 + n).sum();
        assert_eq!(
            pool.run(|| (0..300).map(inner).par_bridge().map(outer).sum::<usize>()),
            expected
        );
    });
}

#[test]
fn bridged_items_run_side_by_side() {
    with_pool(5, |pool| {
        let all = Gate::after(5);
        pool.run(|| (0..5).par_bridge().for_each(|_| all.meet()));
    });
}

#[test]
fn a_panic_in_the_source_or_an_item_loses_nothing() {
    on_pools(|pool| {
        for in_source in [true, false] {
            let ledger = Ledger::new(500);
            let trip =
                |here: bool| move |it: &Tracked| _ = (here && it.id == 200).then(|| raise("trip"));
            let source = Vec::from_iter(ledger.values()).into_iter().inspect(trip(in_source));
            let items = source.par_bridge().inspect(trip(!in_source));
            assert_eq!(panic_of(|| pool.run(|| items.collect::<Vec<_>>())), "trip");
            ledger.assert_each_dropped_once();
        }
    });
}

#[test]
fn a_job_spawned_earlier_may_feed_the_source() {
    fn sum() -> u32 {
        let (sender, receiver) = mpsc::channel();
        purloin::spawn(move || (0..100).for_each(|n| sender.send(n).unwrap()));
        receiver.into_iter().par_bridge().sum()
    }
    for threads in [2, 4, 8] {
        with_pool(threads, |pool| {
            dawdle();
            assert_eq!((pool.install(sum), pool.run(sum)), (4950, 4950));
        });
    }
    Child::new("outside")
        .env("PURLOIN_NUM_THREADS", "2")
        .run(|| assert_eq!([sum(), sum()], [4950; 2]));
}

#[test]
fn batches_give_each_item_once_and_keep_a_streams_order() {
    on_pools(|pool| {
        for len in [0, 1, 2, 3, 20_000] {
            let mut all: Vec<_> = pool.run(|| (0..len).par_bridge().batched().collect());
            all.sort_unstable();
            assert!(all.into_iter().eq(0..len));
            let mut ordered = Vec::new();
            pool.run(|| (0..len).par_bridge().batched().for_each_ordered(|it| ordered.push(it)));
            assert!(ordered.into_iter().eq(0..len));
        }
        assert!(pool.run(|| (0u64..).par_bridge().batched().any(|item| item == 5000)));
    });
}

#[test]
fn a_panic_in_a_batch_drops_each_item_once() {
    on_pools(|pool| {
        let ledger = Ledger::new(5000);
        let items = Vec::from_iter(ledger.values()).into_iter().par_bridge().batched();
        let fail = |item: Tracked| assert!(item.id != 3000, "item");
        assert_eq!(panic_of(|| pool.run(|| items.for_each(fail))), "item");
        ledger.assert_each_dropped_once();
    });
}
