//! Running a closure on every thread.

use std::collections::HashSet;
use std::thread;

use purloin::{BroadcastContext, Counter, broadcast, current_thread_index, spawn_broadcast};

use crate::support::*;

fn checked_index(context: BroadcastContext<'_>) -> usize {
    assert_eq!(Some(context.index()), current_thread_index());
    assert_eq!(context.num_threads(), purloin::current_num_threads());
    context.index()
}

fn indices(threads: usize) -> Vec<usize> {
    (0..threads).collect()
}

#[test]
fn broadcast_returns_a_result_for_each_index_in_order() {
    on_pools(|pool| {
        let expected = indices(pool.current_num_threads());
        assert_eq!(pool.broadcast(checked_index), expected);
        assert_eq!(pool.install(|| broadcast(checked_index)), expected);
        assert_eq!(pool.run(|| broadcast(checked_index)), expected);
    });
    watched(|| assert_eq!(broadcast(checked_index), indices(purloin::current_num_threads())));
}

#[test]
fn the_calls_run_at_once_on_different_threads() {
    on_pools(|pool| {
        let all = Gate::after(pool.current_num_threads());
        let ids = pool.broadcast(|_| {
            all.meet();
            thread::current().id()
        });
        assert_eq!(HashSet::<_>::from_iter(&ids).len(), pool.current_num_threads());
        assert!(!ids.contains(&thread::current().id()));
    });
}

#[test]
fn spawn_broadcast_reaches_every_index_without_waiting() {
    on_pools(|pool| {
        let (log, returned, threads) = (Log::new(), Gate::new(), pool.current_num_threads());
        let job = |(log, returned): (Log<_>, Gate)| {
            move |context: BroadcastContext<'_>| {
                returned.wait();
                log.push(checked_index(context));
            }
        };
        pool.spawn_broadcast(job((log.clone(), returned.clone())));
        returned.open();
        assert_eq!(log.sorted(threads), indices(threads));
        pool.run(|| spawn_broadcast(job((log.clone(), returned))));
        assert_eq!(log.sorted(threads), indices(threads));
    });
}

#[test]
fn each_thread_runs_broadcasts_in_the_order_they_were_made() {
    with_pool(3, |pool| {
        let logs = [(); 3].map(|()| Log::new());
        for round in 0..100 {
            let logs = logs.clone();
            pool.spawn_broadcast(move |context| logs[context.index()].push(round));
        }
        assert!(logs.iter().all(|log| log.wait_for(100).into_iter().eq(0..100)));
    });
}

#[test]
fn a_scope_waits_for_its_broadcasts_and_what_they_spawn() {
    on_pools(|pool| {
        let (log, expected) = (&Log::new(), indices(pool.current_num_threads()));
        pool.scope(|s| {
            s.spawn_broadcast(|s, context| {
                let index = checked_index(context);
                s.spawn(move |_| log.push(index));
            });
        });
        assert_eq!(log.sorted(0), expected);
        pool.in_place_scope_fifo(|s| {
            s.spawn_broadcast(|s, context| {
                let index = checked_index(context);
                s.spawn_fifo(move |_| log.push(index));
            });
        });
        assert_eq!(log.sorted(0), expected);
    });
}

#[test]
fn every_thread_may_broadcast_at_once() {
    on_pools(|pool| {
        let threads = pool.current_num_threads();
        let nested = pool.broadcast(|_| broadcast(checked_index));
        assert_eq!(nested, vec![indices(threads); threads]);
    });
}

#[test]
fn a_worker_that_waits_for_a_join_serves_broadcasts() {
    with_pool(2, |pool| {
        let both = || {
            join_stolen(
                || (),
                || {
                    dawdle();
                    broadcast(checked_index)
                },
            )
            .1
        };
        assert_eq!(pool.install(both), [0, 1]);
        assert_eq!(pool.run(both), [0, 1]);
    });
}

#[test]
fn a_broadcast_that_a_caller_leaves_behind_reaches_the_places_own_thread() {
    with_pool(1, |pool| {
        let log = Log::new();
        for round in 0..scaled(200) {
            let sender = log.clone();
            pool.run(|| spawn_broadcast(move |_| sender.push(round)));
            assert_eq!(log.wait_for(1), [round]);
        }
    });
}

#[test]
fn a_panic_resumes_after_every_call_has_ended_and_drops_the_results() {
    on_pools(|pool| {
        let threads = pool.current_num_threads();
        let (ledger, calls) = (Ledger::new(threads), Counter::new());
        let call = |context: BroadcastContext<'_>| {
            let result = ledger.track(context.index());
            if context.index() == 0 {
                raise("first")
            } else {
                dawdle()
            }
            (calls.increment(), result)
        };
        assert_eq!(panic_of(|| pool.broadcast(call)), "first");
        assert_eq!(calls.get(), threads - 1);
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_detached_broadcast_drops_its_closure_once_even_if_that_panics() {
    watched(|| {
        let ((pool, panics), ledger) = (reporting_panics(builder(3)), Ledger::new(1));
        let (captures, returned) = ((ledger.track(0), Bomb), Gate::new());
        let gate = returned.clone();
        pool.spawn_broadcast(move |_| {
            std::hint::black_box(&captures);
            gate.wait()
        });
        returned.open();
        pool.shutdown();
        ledger.assert_each_dropped_once();
        assert_eq!(panics.take(), ["bomb"]);
    });
}
