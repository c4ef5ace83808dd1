//! Dropping and stopping pools.

use std::cell::RefCell;
use std::sync::Arc;

use purloin::{Counter, ThreadPool};

use crate::support::*;

/// Runs a closure when the calling thread exits.
fn at_thread_exit(action: impl FnOnce() + 'static) {
    struct AtExit(Option<Box<dyn FnOnce()>>);
    impl Drop for AtExit {
        fn drop(&mut self) {
            self.0.take().into_iter().for_each(|action| action());
        }
    }
    thread_local!(static ACTIONS: RefCell<Vec<AtExit>> = const { RefCell::new(Vec::new()) });
    ACTIONS.with_borrow_mut(|actions| actions.push(AtExit(Some(Box::new(action)))));
}

/// A gate that opens when all of the pool's threads are exiting.
fn exits_of(pool: &ThreadPool) -> Gate {
    let exited = Gate::after(pool.current_num_threads());
    pool.broadcast(|_| at_thread_exit(exited.opener()));
    exited
}

#[test]
fn dropping_a_pool_does_not_block_and_its_queued_jobs_still_run() {
    watched(|| {
        let (pool, ledger) = (pool(2), Ledger::new(100));
        let (exited, busy) = (exits_of(&pool), occupy(&pool, 2));
        ledger.values().for_each(|value| pool.spawn(|| purloin::spawn(|| drop(value))));
        drop(pool);
        assert_eq!(ledger.dropped(), 0);
        drop(busy);
        exited.wait();
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_job_of_a_dropped_pool_still_has_all_its_workers() {
    watched(|| {
        let (pool, dropped, log) = (pool(3), Gate::new(), Log::new());
        let (gate, results) = (dropped.clone(), log.clone());
        pool.spawn(move || {
            gate.wait();
            dawdle();
            results.push((join_stolen(|| 1, || 2), purloin::broadcast(|it| it.index())));
        });
        drop(pool);
        dropped.open();
        assert_eq!(log.wait_for(1), [((1, 2), vec![0, 1, 2])]);
    });
}

#[test]
fn shutdown_finishes_the_queued_jobs_and_those_they_spawn() {
    fn relay(left: Arc<Counter>) {
        if left.decrement().is_some() {
            purloin::spawn(|| relay(left));
        }
    }
    watched(|| {
        for threads in [1, 2, 8] {
            let (pool, left) = (pool(threads), Arc::new(Counter::from(1000)));
            let relayed = left.clone();
            pool.spawn(|| relay(relayed));
            pool.shutdown();
            assert_eq!((left.get(), Arc::strong_count(&left)), (0, 1));
        }
    });
}

#[test]
fn shutdown_returns_after_the_workers_thread_locals_are_destroyed() {
    watched(|| {
        let (pool, ledger) = (pool(4), Ledger::new(4));
        pool.broadcast(|context| {
            let value = ledger.track(context.index());
            at_thread_exit(|| {
                dawdle();
                drop(value);
            });
        });
        pool.shutdown();
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn shutdown_drops_the_handlers() {
    watched(|| {
        let ledger = Ledger::new(3);
        let [a, b, c] = [0, 1, 2].map(|id| Arc::new(ledger.track(id)));
        let builder = builder(2)
            .start_handler(move |_| drop(a.clone()))
            .exit_handler(move |_| drop(b.clone()));
        let pool = builder.panic_handler(move |_| drop(c.clone())).build().unwrap();
        pool.shutdown();
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_job_may_drop_or_stop_its_own_pool() {
    watched(|| {
        for stop in [drop, ThreadPool::shutdown] {
            for threads in [1, 3] {
                let (pool, parcel, log) = (pool(threads), Log::new(), Log::new());
                let (exited, inbox, results) = (exits_of(&pool), parcel.clone(), log.clone());
                pool.spawn(move || {
                    inbox.wait_for(1).into_iter().for_each(stop);
                    purloin::spawn(results.pusher(fib(10)));
                });
                parcel.push(pool);
                exited.wait();
                assert_eq!(log.take(), [55]);
            }
        }
    });
}

#[test]
fn a_workers_thread_local_may_stop_another_pool() {
    watched(|| {
        let (pool, stopped) = (pool(2), Gate::new());
        let (other, done) = (crate::support::pool(2), stopped.opener());
        pool.install(|| {
            at_thread_exit(|| {
                other.shutdown();
                done()
            })
        });
        pool.shutdown();
        assert!(stopped.is_open());
    });
}

#[test]
fn a_job_racing_the_start_or_the_end_of_its_pool_is_not_lost() {
    watched(|| {
        let rounds = scaled(300);
        let ledger = Ledger::new(rounds);
        for value in ledger.values() {
            let (pool, id) = (pool(1 + value.id % 3), value.id);
            match id % 4 {
                0 => pool.spawn(|| drop(value)),
                1 => pool.run(|| purloin::spawn(|| drop(value))),
                2 => pool.install(|| purloin::spawn_fifo(|| drop(value))),
                _ => pool.spawn_broadcast(move |_| _ = std::hint::black_box(&value)),
            }
            pool.shutdown();
            assert_eq!(ledger.dropped(), id + 1);
        }
    });
}
