//! `for_each_fed`.

use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};

use crate::support::*;

#[test]
fn every_seed_and_every_pushed_item_is_done_once() {
    on_pools(|pool| {
        let visits = Vec::from_iter((0..scaled(30_000)).map(|_| AtomicU8::new(0)));
        pool.for_each_fed(3..6, |node: usize, feed| {
            visits[node].fetch_add(1, Relaxed);
            for child in (2 * node..2 * node + 2).filter(|&child| child < visits.len()) {
                feed.push(child);
            }
        });
        assert!(
            visits.iter().enumerate().all(|(node, it)| it.load(Relaxed) == u8::from(node >= 3))
        );
        pool.for_each_fed(0..0, |_, _| unreachable!("there is no item"));
    });
}

#[test]
fn a_long_chain_uses_no_stack() {
    with_pool(2, |pool| {
        let (length, calls) = (scaled(1_000_000), AtomicUsize::new(0));
        pool.for_each_fed([1], |link, feed| {
            calls.fetch_add(1, Relaxed);
            if link < length {
                feed.push(link + 1);
            }
        });
        assert_eq!(calls.into_inner(), length);
    });
}

#[test]
fn a_pushed_item_does_not_wait_for_the_call_that_pushed_it() {
    for workers in [2, 8] {
        with_pool(workers, move |pool| {
            // No call ends until every worker is in one. A worker may come free after the push.
            let (all, occupied) =
                (Gate::after(workers), std::sync::Mutex::new(Some(occupy(pool, 1))));
            pool.for_each_fed([0], |item, feed| {
                if item == 0 {
                    (1..workers).for_each(|item| feed.push(item));
                    drop(occupied.lock().unwrap().take());
                }
                all.meet();
            });
            assert!(all.is_open());
        });
    }
}

#[test]
fn every_item_is_dropped_once_whatever_panics() {
    on_pools(|pool| {
        let ledger = Ledger::new(1000);
        let item = |id: usize| (ledger.track(id), (id % 100 == 99).then(|| Bomb));
        let message = panic_of(|| {
            pool.for_each_fed([item(0)], |(value, _bomb), feed| {
                if value.id == 0 {
                    (1..1000).for_each(|id| feed.push(item(id)));
                    raise("call");
                }
            });
        });
        assert!(["call", "bomb"].contains(&message.as_str()));
        ledger.assert_each_dropped_once();
    });
}
