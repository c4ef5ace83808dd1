//! Work that blocks on an older job, where that job is not simply next in its thief's deque.

use std::sync::{Arc, Mutex, mpsc};
use std::task::Poll;

use purloin::prelude::*;
use purloin::{ThreadPoolBuilder, Waiting, join, scope, spawn, spawn_fifo, task};

use crate::stage::*;
use crate::support::{Gate, scaled};

/// Two halves that both block until `gate` opens.
fn block_twice(gate: &Gate) {
    join(|| gate.wait(), || gate.wait());
}

#[test]
fn a_stolen_halfs_forks_may_block_on_a_job_that_its_waiter_spawned() {
    Cases::new().run(|workers| {
        let _others = keep_busy(workers - 2);
        let (stolen, spawned, ran) = (Gate::new(), Gate::new(), Gate::new());
        join(
            || (stolen.wait(), spawn(ran.opener()), spawned.open(), settle()),
            || (stolen.open(), spawned.wait(), block_twice(&ran)),
        );
    });
}

#[test]
fn tasks_in_a_mailbox_may_block_on_a_job_that_was_spawned_before_them() {
    Cases::new().run(|workers| {
        let (_others, ran) = (keep_busy(workers - 2), Gate::new());
        in_stolen_half(2, || {
            spawn(ran.opener());
            scope(|outer| scope(|_| (0..2).for_each(|_| outer.spawn(|_| ran.wait()))));
        });
    });
}

#[test]
fn a_call_that_comes_back_may_block_on_a_job_that_its_caller_spawned() {
    Cases::new().sizes(&[2]).run(|_| {
        let ([a, b], ran) = ([(); 2].map(|()| Threads::Plain.pool(1)), Gate::new());
        a.install(|| (spawn(ran.opener()), b.install(|| a.install(|| ran.wait()))));
    });
}

#[test]
fn an_unrelated_call_may_block_on_a_job_that_its_waiter_spawned() {
    Cases::new().sizes(&[2]).run(|_| {
        let ([a, b, c], ran) = ([(); 3].map(|()| Threads::Plain.pool(1)), Gate::new());
        let call = || c.install(|| a.install(|| ran.wait()));
        let from_a_thread = || std::thread::scope(|threads| _ = threads.spawn(call));
        a.install(|| (spawn(ran.opener()), b.install(from_a_thread)));
    });
}

#[test]
fn a_call_that_comes_back_may_block_on_a_job_that_the_other_pool_spawned() {
    Cases::new().sizes(&[2]).run(|_| {
        let ([a, b], ran) = ([(); 2].map(|()| Threads::Plain.pool(1)), Gate::new());
        a.install(|| b.install(|| (a.spawn(ran.opener()), a.install(|| ran.wait()))));
    });
}

#[test]
fn a_stolen_half_may_block_on_a_job_that_a_stand_in_left_behind() {
    Cases::new().sizes(&[2]).run(|_| {
        let (pool, ran) = (Threads::Plain.pool(2), Gate::new());
        pool.install(|| {
            let (has_spawned, has_ended) = (Gate::new(), Gate::new());
            let (gates, opener) = ([has_spawned.clone(), has_ended.clone()], ran.opener());
            in_stolen_half(2, || {
                spawn(move || _ = (gates[0].open(), gates[1].wait(), spawn(opener)));
                has_spawned.wait();
            });
            in_stolen_half(2, || (has_ended.open(), ran.wait()));
        });
    });
}

#[test]
fn a_waiter_with_no_spare_runs_no_job_from_outside_that_is_behind_the_detached_one() {
    Cases::new().sizes(&[2]).run(|_| {
        let (a, b) = (Threads::FromHandler.pool(2), Threads::Plain.pool(1));
        let (lock, ran) = (Arc::new(Mutex::new(())), Gate::new());
        a.install(|| {
            let _held = lock.lock().unwrap();
            in_stolen_half(2, || {
                let (shared, a) = (lock.clone(), &a);
                let from_outside = move || {
                    b.install(|| a.spawn(ran.opener()));
                    a.spawn(move || drop(shared.lock()));
                    ran.wait();
                    settle();
                };
                std::thread::scope(|threads| _ = threads.spawn(from_outside));
            });
        });
        a.shutdown();
    });
}

#[test]
fn an_old_thief_does_not_get_ahead_of_tasks_that_were_moved_to_a_mailbox() {
    Cases::new().sizes(&[2]).run(|_| {
        for searches in 0..70 {
            // A worker searches in another order now and then, so this brings it to each turn.
            (0..searches % 3).for_each(|_| on_a_worker(|| ()));
            let (thief, ran) = (keep_busy(1), Gate::new());
            on_a_worker(move || {
                scope(|s| {
                    s.spawn(|_| ran.open());
                    s.spawn(|_| _ = (drop(thief), ran.wait()));
                    for ran in std::iter::repeat_n(ran.clone(), 40) {
                        spawn(move || ran.wait());
                    }
                });
            });
        }
    });
}

#[test]
fn a_broadcast_may_block_on_a_job_that_its_worker_spawned() {
    Cases::new().sizes(&[1, 2, 8]).run(|workers| {
        let (others, ran) = (keep_busy(workers - 1), Gate::new());
        let others = Mutex::new(Some(others));
        on_a_worker(move || {
            spawn(ran.opener());
            purloin::broadcast(|_| (others.lock().unwrap().take().map(drop), ran.wait()));
        });
    });
}

#[test]
fn a_call_that_was_taken_back_gets_no_help_that_an_older_job_needs() {
    Cases::new().run(|workers| {
        let _others = keep_busy(workers - 1);
        for in_a_scope in [false, true] {
            let (thief, ran) = (keep_busy(1), Gate::new());
            spawn(ran.opener());
            let call = || _ = join(|| (drop(thief), ran.wait()), || ran.wait());
            if in_a_scope { purloin::in_place_scope(|s| s.spawn(|_| call())) } else { call() }
        }
    });
}

#[test]
fn a_call_that_comes_back_may_block_on_its_callers_older_half() {
    Cases::new().sizes(&[2]).run(|_| {
        let (a, b, ran) = (Threads::Plain.pool(2), Threads::Plain.pool(1), Gate::new());
        let (is_busy, release) = (Gate::new(), Gate::new());
        let gates = [is_busy.clone(), release.clone()];
        a.spawn(move || _ = (gates[0].open(), gates[1].wait()));
        is_busy.wait();
        let call_back = || join(|| (release.open(), ran.wait()), || ran.wait());
        a.install(|| join(|| b.install(|| a.install(call_back)), || ran.open()));
    });
}

#[test]
fn many_detached_jobs_do_not_get_ahead_of_the_tasks_beneath_them() {
    Cases::new().run(|workers| {
        let (_others, thief, ran) = (keep_busy(workers - 2), keep_busy(1), Gate::new());
        scope(|s| {
            s.spawn(|_| ran.open());
            s.spawn(|_| _ = (drop(thief), ran.wait()));
            for ran in std::iter::repeat_n(ran.clone(), 100) {
                spawn(move || ran.wait());
            }
        });
    });
}

#[test]
fn tasks_beneath_many_detached_jobs_do_not_get_ahead_of_an_older_one() {
    Cases::new().run(|workers| {
        let (_others, ran) = (keep_busy(workers - 2), Gate::new());
        let thief = keep_busy(1);
        scope(|s| {
            spawn(ran.opener());
            s.spawn(|_| ran.wait());
            s.spawn(|_| _ = (drop(thief), ran.wait()));
            (0..40).for_each(|_| spawn(|| ()));
        });
    });
}

#[test]
fn fifo_jobs_keep_their_order_around_buried_tasks() {
    Cases::new().sizes(&[1]).run(|_| {
        let (log, order) = mpsc::channel();
        let note = move |at| {
            let log = log.clone();
            spawn_fifo(move || log.send(at).unwrap());
        };
        on_a_worker(move || {
            note(0);
            scope(|s| {
                (0..2).for_each(|_| s.spawn(|_| ()));
                (1..=40).for_each(&note);
            });
        });
        assert_eq!(Vec::from_iter(order), Vec::from_iter(0..=40));
    });
}

#[test]
fn a_waiter_that_runs_anything_takes_its_buried_half_before_an_older_job() {
    Cases::new().sizes(&[1]).run(|_| {
        let pool = ThreadPoolBuilder::new().num_threads(1).waiting(Waiting::Any).build().unwrap();
        let (ran, (answer, answered)) = (Gate::new(), mpsc::channel());
        let gate = ran.clone();
        pool.install(|| {
            spawn(move || (gate.wait(), answer.send(42).unwrap()).1);
            let bury = || scope(|s| (s.spawn(|_| ()), (0..40).for_each(|_| spawn(|| ()))));
            join(bury, || ran.open());
        });
        assert_eq!(answered.recv(), Ok(42));
    });
}

/// A scheduler that searched the tasks for each of them would meet the watchdog.
#[test]
fn a_scope_runs_its_tasks_from_under_detached_jobs() {
    Cases::new().sizes(&[2]).run(|workers| {
        let (_others, tasks) = (keep_busy(workers - 1), scaled(50_000));
        for spawns_each_time in [false, true] {
            let ran = purloin::Counter::new();
            let job = || _ = (ran.increment(), spawns_each_time.then(|| spawn(|| ())));
            scope(|s| ((0..tasks).for_each(|_| s.spawn(|_| job())), spawn(|| ())));
            assert_eq!(ran.get(), tasks);
        }
    });
}

#[test]
fn a_loop_gets_help_though_the_inbox_is_never_empty() {
    Cases::new().run(|workers| {
        let restless = || {
            purloin::spawn_future(std::future::poll_fn(|context| {
                context.waker().wake_by_ref();
                Poll::<()>::Pending
            }))
        };
        let futures = Vec::from_iter((0..2 * workers).map(|_| restless()));
        (0..1).into_par_iter().for_each(|_| meet_in_halves(2));
        futures.iter().for_each(purloin::Task::cancel);
    });
}

#[test]
fn a_chain_of_tasks_may_wait_for_a_job_that_is_queued_behind_it() {
    Cases::new().run(|workers| {
        let (sender, receiver) = mpsc::channel();
        let first = task(move || receiver.recv().unwrap());
        let last = (0..workers + 1).fold(first, |before, _| task(|| before.join().unwrap()));
        spawn(move || sender.send(7).unwrap());
        assert_eq!(last.join().unwrap(), 7);
    });
}

#[test]
fn a_waiter_with_no_spare_runs_no_detached_job_under_its_lock_while_its_thief_computes() {
    Cases::new().sizes(&[2]).run(|workers| {
        let (pool, lock) = (Threads::FromHandler.pool(workers), Arc::new(Mutex::new(())));
        let (shared, helped) = (lock.clone(), Gate::new());
        pool.install(|| {
            let _held = lock.lock().unwrap();
            in_stolen_half(2, || {
                spawn(move || drop(shared.lock()));
                join(|| compute_until(|| helped.is_open()), || helped.open());
            });
        });
        pool.shutdown();
    });
}

#[test]
fn a_stand_in_does_not_get_ahead_of_a_half_that_was_moved_to_a_mailbox() {
    Cases::new().sizes(&[2]).run(|_| {
        let [a, b] = [(); 2].map(|()| Threads::Plain.pool(1));
        let (half_ran, job_ran) = (Gate::new(), Gate::new());
        let gates = [half_ran.clone(), job_ran.clone()];
        let first = || {
            spawn(move || _ = (gates[0].wait(), gates[1].open()));
            b.install(|| a.install(|| job_ran.wait()));
        };
        a.install(|| join(first, || half_ran.open()));
    });
}

#[test]
fn a_loops_buried_items_do_not_get_ahead_of_an_older_job_from_outside() {
    Cases::new().run(|workers| {
        let (_others, ran) = (keep_busy(workers - 1), Gate::new());
        let thief = Mutex::new(Some(keep_busy(1)));
        spawn(ran.opener());
        (0..2).into_par_iter().for_each(|item| match item {
            0 => scope(|s| {
                s.spawn(|_| ());
                s.spawn(|_| _ = (thief.lock().unwrap().take().map(drop), ran.wait()));
                (0..40).for_each(|_| spawn(|| ()));
            }),
            _ => ran.wait(),
        });
    });
}

#[test]
fn a_stand_in_leaves_another_places_newer_half_alone() {
    Cases::new().sizes(&[2]).run(|_| {
        let (a, b) = (Threads::Plain.pool(2), Threads::Plain.pool(1));
        let (ran, helped) = (Gate::new(), Gate::new());
        let call_back = || (helped.open(), b.install(|| a.install(|| ran.wait())));
        a.install(|| {
            in_stolen_half(2, || {
                spawn(ran.opener());
                let first = || (compute_until(|| helped.is_open()), ran.wait());
                join(first, || join(call_back, || ran.wait()));
            })
        });
    });
}

#[test]
fn fifo_jobs_that_a_caller_leaves_behind_keep_their_order() {
    Cases::new().run(|workers| {
        let (_others, (log, order)) = (keep_busy(workers - 1), mpsc::channel());
        let note = |at| {
            let log = log.clone();
            spawn_fifo(move || log.send(at).unwrap());
        };
        settle();
        join(|| (0..5).for_each(note), || ());
        assert!(order.iter().take(5).eq(0..5));
    });
}

#[test]
fn fifo_jobs_around_buried_tasks_keep_their_order_when_their_caller_leaves() {
    Cases::new().run(|workers| {
        let (_others, (log, order)) = (keep_busy(workers - 1), mpsc::channel());
        let note = |at| {
            let log = log.clone();
            spawn_fifo(move || log.send(at).unwrap());
        };
        settle();
        scope(|s| (note(0), (0..2).for_each(|_| s.spawn(|_| ())), (1..40).for_each(note)));
        assert!(order.iter().take(40).eq(0..40));
    });
}

#[test]
fn a_job_that_a_waiter_passes_stays_behind_an_older_one() {
    Cases::new().sizes(&[2]).run(|_| {
        let (older_ran, newer_ran, helped) = (Gate::new(), Gate::new(), Gate::new());
        let gates = [older_ran.clone(), newer_ran.clone()];
        in_stolen_half(2, || {
            spawn(older_ran.opener());
            let inner = || {
                spawn(move || _ = (gates[0].wait(), gates[1].open()));
                let first = || (compute_until(|| helped.is_open()), newer_ran.wait());
                join(first, || (helped.open(), newer_ran.wait()));
            };
            join(inner, || ());
        });
    });
}

/// The spare seems able to run the second job, but is stuck on it. The stand-in blocks in the first.
#[test]
fn a_stand_in_that_blocks_is_replaced_though_a_spare_seems_able() {
    Cases::new().sizes(&[2]).run(|_| {
        let (pool, is_blocked, answer) = (Threads::Plain.pool(2), Gate::new(), Gate::new());
        let (signal, awaited) = (is_blocked.clone(), answer.clone());
        pool.spawn(move || purloin::blocking(|| (signal.open(), awaited.wait()).1));
        is_blocked.wait();
        pool.install(|| {
            in_stolen_half(2, || {
                let awaited = answer.clone();
                spawn(move || purloin::blocking(|| awaited.wait()));
                spawn(answer.opener());
                answer.wait();
            });
        });
        pool.shutdown();
    });
}

/// The spare is stuck until the future has ended, so only a stand-in can poll that again.
#[test]
fn a_stall_is_relieved_for_a_future_that_a_worker_has_woken() {
    Cases::new().sizes(&[2]).run(|_| {
        let (pool, is_stuck, has_ended) = (Threads::Plain.pool(2), Gate::new(), Gate::new());
        let (signal, awaited) = (is_stuck.clone(), has_ended.clone());
        let (sender, receiver) = tokio::sync::oneshot::channel();
        let future = pool.spawn_future(receiver);
        settle();
        pool.install(|| {
            in_stolen_half(2, || {
                purloin::blocking(|| {
                    spawn(move || (signal.open(), awaited.wait()).1);
                    is_stuck.wait();
                    sender.send(7).unwrap();
                    assert_eq!(purloin::block_on(future).unwrap(), Ok(7));
                    has_ended.open();
                });
            });
        });
        pool.shutdown();
    });
}
