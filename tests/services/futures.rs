//! `spawn_future` and `block_on`.

use std::future::poll_fn;
use std::task::{Poll, Waker};
use std::thread;

use purloin::{ThreadPool, block_on, spawn_future, task};
use tokio::sync::oneshot;

use crate::fixtures::*;
use crate::support::*;

/// The limit that the documentation of `block_on` states.
const OPEN_WAITS: usize = 64;

/// A pool of one that can start no spare thread.
fn pool_without_spares() -> ThreadPool {
    let start = |it: purloin::ThreadBuilder| thread::Builder::new().spawn(|| it.run()).map(drop);
    builder(1).spawn_handler(start).build().unwrap()
}

#[test]
fn a_future_may_await_tasks_and_futures_and_may_fork() {
    on_pools(|pool| {
        let sum = pool.spawn_future(async {
            let (closure, future) = (task(|| 1), spawn_future(async { (pause().await, 2).1 }));
            closure.await.unwrap() + future.await.unwrap() + fib(10)
        });
        assert_eq!(sum.join().unwrap(), 58);
    });
}

#[test]
fn a_pending_future_holds_no_worker_and_resumes_in_its_own_pool() {
    with_pool(1, |ours| {
        let (sender, receiver) = oneshot::channel();
        let future = ours.spawn_future(async { (receiver.await, purloin::current_num_threads()) });
        ours.install(|| ());
        assert!(!future.is_finished());
        pool(2).install(|| sender.send(7)).unwrap();
        assert_eq!(future.join().unwrap(), (Ok(7), 1));
    });
}

#[test]
fn the_only_worker_can_wait_for_a_future() {
    watched(|| {
        for pool in [pool(1), pool_without_spares()] {
            let nested = || async { (pause().await, task(|| 7).await.unwrap()).1 };
            assert_eq!(pool.install(|| spawn_future(nested()).join()).unwrap(), 7);
            assert_eq!(pool.run(|| spawn_future(nested()).join()).unwrap(), 7);
            assert_eq!(pool.install(|| block_on(nested())), 7);
            assert_eq!(pool.install(|| block_on(async { block_on(nested()) })), 7);
            pool.shutdown();
        }
    });
}

#[test]
fn block_on_polls_a_borrowing_future_on_the_calling_thread() {
    watched(|| {
        let ((sender, receiver), mut seen) = (oneshot::channel(), Vec::new());
        block_on(async {
            seen.push(thread::current().id());
            thread::spawn(|| (dawdle(), sender.send(())));
            receiver.await.unwrap();
            seen.push(thread::current().id());
        });
        assert_eq!(seen, [thread::current().id(); 2]);
    });
}

#[test]
fn futures_that_keep_waking_themselves_starve_nothing() {
    on_pools(|pool| {
        let count = 2 * pool.current_num_threads();
        let polled = Gate::after(count);
        (0..count).for_each(|_| drop(pool.spawn_future(restless((), polled.clone()))));
        polled.wait();

        let ran = Gate::after(2);
        pool.install(|| (purloin::spawn(ran.opener()), purloin::spawn_fifo(ran.opener())));
        ran.wait();
        assert_eq!(pool.task(|| fib(10)).join().unwrap(), 55);
        pool.spawn_future(pause()).join().unwrap();
        assert_eq!(pool.broadcast(|_| ()).len(), pool.current_num_threads());
        assert_eq!(crate::support::pool(1).install(|| pool.install(|| 7)), 7);
    });
}

#[test]
fn a_future_that_panics_is_dropped_and_reports_the_panic() {
    with_pool(1, |pool| {
        let ledger = Ledger::new(1);
        let value = ledger.track(0);
        let future = pool.spawn_future(async move {
            let _held = value;
            pause().await;
            raise("poll");
        });
        assert_eq!(panic_in(future.join()), "poll");
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_panic_in_a_futures_destructor_is_reported_unless_one_came_first() {
    with_pool(1, |pool| {
        let holding_a_bomb = |poll: fn()| {
            let bomb = Bomb;
            pool.spawn_future(poll_fn(move |_| {
                std::hint::black_box(&bomb);
                poll();
                Poll::Ready(())
            }))
        };
        assert_eq!(panic_in(holding_a_bomb(|| ()).join()), "bomb");
        assert_eq!(panic_in(holding_a_bomb(|| raise("poll")).join()), "poll");
    });
}

#[test]
fn shutdown_drops_pending_and_self_waking_futures() {
    watched(|| {
        for threads in [1, 3] {
            let (pool, ledger, polled) = (pool(threads), Ledger::new(300), Gate::after(300));
            let start = |value: Tracked| {
                // Finished futures between the pending ones make the pool sweep its list.
                drop(pool.spawn_future(async {}));
                match value.id % 30 {
                    0 => pool.spawn_future(restless(value, polled.clone())),
                    _ => pool.spawn_future(stuck(value, polled.clone())),
                }
            };
            let handles: Vec<_> = ledger.values().map(start).collect();
            polled.wait();
            assert_eq!(ledger.dropped(), 0);
            pool.shutdown();
            ledger.assert_each_dropped_once();
            handles.into_iter().for_each(|handle| assert_cancelled(handle.join()));
        }
    });
}

#[test]
fn dropping_the_pool_lets_ready_futures_finish_and_cancels_the_rest() {
    watched(|| {
        let pool = pool(1);
        let occupied = occupy(&pool, 1);
        let ready = pool.spawn_future(async { 7 });
        let pending = pool.spawn_future(stuck((), Gate::new()));
        let explosive = pool.spawn_future(stuck(Bomb, Gate::new()));
        let born_late = pool.task(|| spawn_future(stuck((), Gate::new())));
        drop(pool);
        drop(occupied);
        assert_eq!(ready.join().unwrap(), 7);
        assert_cancelled(pending.join());
        assert_eq!(panic_in(explosive.join()), "bomb");
        assert_cancelled(born_late.join().unwrap().join());
    });
}

#[test]
fn shutdown_releases_a_worker_that_waits_for_a_pending_future() {
    watched(|| {
        let (pool, polled) = (pool(1), Gate::new());
        let future = stuck((), polled.clone());
        let waiter = pool.task(|| spawn_future(future).join());
        polled.wait();
        pool.shutdown();
        assert_cancelled(waiter.join().unwrap());
    });
}

#[test]
fn wakes_may_race_with_shutdown_and_outlive_the_pool() {
    watched(|| {
        for _ in 0..scaled(200) {
            let (pool, ledger, wakers) = (pool(1), Ledger::new(1), Log::<Waker>::new());
            let (value, log) = (ledger.track(0), wakers.clone());
            let future = pool.spawn_future(poll_fn(move |context| {
                std::hint::black_box(&value);
                log.push(context.waker().clone());
                Poll::<()>::Pending
            }));
            let waker = wakers.wait_for(1).remove(0);
            thread::scope(|threads| {
                threads.spawn(|| (0..20).for_each(|_| waker.wake_by_ref()));
                pool.shutdown();
            });
            assert_cancelled(future.join());
            waker.wake();
            ledger.assert_each_dropped_once();
        }
    });
}

#[test]
fn a_worker_gives_a_new_future_its_first_poll_where_it_joins_it() {
    with_pool(1, |pool| {
        let id = || thread::current().id();
        let (joiner, poller) = pool.install(|| (id(), spawn_future(async move { id() }).join()));
        assert_eq!(poller.unwrap(), joiner);
    });
}

#[test]
fn native_waits_far_beyond_the_cap_on_spares_do_not_overflow_a_stack() {
    isolated(|| {
        for (pool, spares) in [(pool_without_spares(), 0), (pool(1), MAX_SPARES)] {
            let (senders, receivers): (Vec<_>, Vec<_>) =
                (0..40_000).map(|_| oneshot::channel()).unzip();
            let waiting = (1 + spares) * (1 + OPEN_WAITS);
            let started = Gate::after(waiting);
            let start = |receiver| {
                let open = started.opener();
                pool.task(|| (open(), block_on(receiver)).1)
            };
            let tasks = Vec::from_iter(receivers.into_iter().map(start));
            started.wait();
            dawdle();
            assert_eq!(pool.stats().queued, tasks.len() - waiting);
            senders.into_iter().for_each(|sender| sender.send(()).unwrap());
            assert!(join_all(tasks).iter().all(Result::is_ok));
            pool.shutdown();
        }
    });
}

#[test]
fn a_backlog_of_tasks_that_wait_for_their_own_jobs_drains_without_spares() {
    isolated(|| {
        let pool = pool_without_spares();
        let occupied = occupy(&pool, 1);
        let wait = || {
            let closures: u32 = (0..10).map(|_| block_on(task(|| 1)).unwrap()).sum();
            closures + spawn_future(async { 2 }).join().unwrap()
        };
        let tasks = Vec::from_iter((0..scaled(5000)).map(|_| pool.task(wait)));
        drop(occupied);
        assert!(join_all(tasks).iter().all(|&sum| sum == 12));
    });
}
