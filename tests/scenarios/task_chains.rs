//! Waits for tasks end, at any length of chain and across any pools.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use purloin::{Task, ThreadPool};

use crate::stage::*;
use crate::support::{Gate, scaled};

/// Makes tasks that each join the one before, in each of `pools` in turn. The first waits for `go`.
fn chain(pools: &[ThreadPool], length: usize, go: &Gate) -> Task<usize> {
    let go = go.clone();
    let first = pools[0].task(move || (go.wait(), 1).1);
    let link = |before: Task<usize>, at: usize| {
        pools[at % pools.len()].task(move || before.join().unwrap() + 1)
    };
    (1..length).fold(first, link)
}

#[derive(Clone, Copy)]
enum Maker {
    Outsider,
    /// A worker of the first pool, which also joins the last task.
    Worker,
}

fn finish_chain(maker: Maker, threads: Threads, pools: usize, length: usize) {
    finish_slow_chain(maker, threads, pools, length, Duration::ZERO);
}

/// The first task ends when every thread has gone as far as it can, and `delay` has then passed.
fn finish_slow_chain(maker: Maker, threads: Threads, pools: usize, length: usize, delay: Duration) {
    Cases::new().run(move |workers| {
        let pools = Vec::from_iter((0..pools).map(|_| threads.pool(workers)));
        let (made, go) = (Gate::new(), Gate::new());
        let make_and_join = || (chain(&pools, length, &go), made.open()).0.join().unwrap();
        let last = thread::scope(|threads| {
            threads.spawn(|| (made.wait(), settle_if_possible(), thread::sleep(delay), go.open()));
            match maker {
                Maker::Outsider => make_and_join(),
                Maker::Worker => pools[0].install(make_and_join),
            }
        });
        assert_eq!(last, length);
        pools.into_iter().for_each(ThreadPool::shutdown);
    });
}

#[test]
fn a_thousand_tasks_from_outside_may_each_join_the_one_before() {
    finish_chain(Maker::Outsider, Threads::Plain, 1, scaled(1000));
}

#[test]
fn three_tasks_may_each_join_the_one_before_with_no_spare() {
    finish_chain(Maker::Outsider, Threads::FromHandler, 1, 3);
}

#[test]
fn a_thousand_tasks_from_outside_may_each_join_the_one_before_with_no_spare() {
    finish_chain(Maker::Outsider, Threads::FromHandler, 1, scaled(1000));
}

#[test]
fn ten_thousand_tasks_of_a_worker_may_each_join_the_one_before() {
    finish_chain(Maker::Worker, Threads::Plain, 1, scaled(10_000));
}

#[test]
fn ten_thousand_tasks_of_a_worker_may_each_join_the_one_before_with_no_spare() {
    finish_chain(Maker::Worker, Threads::FromHandler, 1, scaled(10_000));
}

#[test]
fn a_chain_from_outside_may_alternate_between_two_pools() {
    finish_chain(Maker::Outsider, Threads::Plain, 2, scaled(3000));
}

#[test]
fn a_chain_from_outside_may_alternate_between_two_pools_with_no_spare() {
    finish_chain(Maker::Outsider, Threads::FromHandler, 2, scaled(3000));
}

#[test]
fn a_workers_chain_may_alternate_between_two_pools() {
    finish_chain(Maker::Worker, Threads::Plain, 2, scaled(3000));
}

#[test]
fn a_workers_chain_may_alternate_between_two_pools_with_no_spare() {
    finish_chain(Maker::Worker, Threads::FromHandler, 2, scaled(3000));
}

/// Long enough for one stall after another to be relieved.
const MANY_STALLS: Duration = Duration::from_secs(1);

#[test]
fn a_chain_from_outside_may_alternate_behind_a_task_that_sleeps() {
    finish_slow_chain(Maker::Outsider, Threads::Plain, 2, scaled(3000), MANY_STALLS);
}

#[test]
fn a_chain_from_outside_may_alternate_behind_a_task_that_sleeps_with_no_spare() {
    finish_slow_chain(Maker::Outsider, Threads::FromHandler, 2, scaled(3000), MANY_STALLS);
}

#[test]
fn a_workers_chain_may_alternate_behind_a_task_that_sleeps() {
    finish_slow_chain(Maker::Worker, Threads::Plain, 2, scaled(3000), MANY_STALLS);
}

#[test]
fn a_workers_chain_may_alternate_behind_a_task_that_sleeps_with_no_spare() {
    finish_slow_chain(Maker::Worker, Threads::FromHandler, 2, scaled(3000), MANY_STALLS);
}

#[test]
fn a_worker_that_joins_a_task_runs_that_tasks_halves() {
    Cases::new().with_spawn_handler().run(|workers| {
        let (_others, started) = (keep_busy(workers - 2), Gate::new());
        let gate = started.clone();
        let sum = on_a_worker(move || {
            let task = purloin::task(move || (gate.open(), settle(), meet_in_halves(2), 42).3);
            started.wait();
            task.join().unwrap()
        });
        assert_eq!(sum, 42);
    });
}

/// B calls A, which calls a slow C. Meanwhile a global worker calls A, which joins a task of B.
fn call_a_pool_that_waits_for_a_third(threads: Threads) {
    Cases::new().run(move |_| {
        let [a, b, c] = [(); 3].map(|()| Arc::new(threads.pool(1)));
        let (in_c, calling, released) = (Gate::new(), Gate::new(), Gate::new());
        let slow = || (in_c.open(), released.wait(), 1).2;
        let answers = thread::scope(|threads| {
            let first = threads.spawn(|| b.install(|| a.install(|| c.install(slow))));
            in_c.wait();
            let (a, b, tell) = (a.clone(), b.clone(), calling.opener());
            let second = purloin::task(move || (tell(), a.install(|| b.task(|| 2).join())).1);
            calling.wait();
            settle();
            released.open();
            (first.join().unwrap(), second.join().unwrap().unwrap())
        });
        assert_eq!(answers, (1, 2));
    });
}

#[test]
fn a_call_that_joins_a_task_does_not_bury_the_wait_that_the_task_is_behind() {
    call_a_pool_that_waits_for_a_third(Threads::Plain);
}

#[test]
fn a_call_that_joins_a_task_does_not_bury_the_wait_that_the_task_is_behind_with_no_spare() {
    call_a_pool_that_waits_for_a_third(Threads::FromHandler);
}

/// B's other worker is free, but can do nothing for a call that lies beneath a broadcast.
#[test]
fn a_task_whose_callee_is_buried_still_lets_calls_into_its_pool() {
    Cases::new().sizes(&[2]).run(|_| {
        let (a, b) = (Arc::new(Threads::Plain.pool(1)), Arc::new(Threads::Plain.pool(2)));
        let (home, is_buried) = (a.clone(), Gate::new());
        let callee = move || {
            let (own, signal) = (purloin::current_thread_index(), is_buried.clone());
            let bury = || {
                purloin::spawn_broadcast(move |it| {
                    if Some(it.index()) == own {
                        signal.open();
                        home.install(|| ());
                    }
                });
                is_buried.wait();
            };
            in_stolen_half(2, bury);
        };
        a.task(move || b.install(callee)).join().unwrap();
    });
}
