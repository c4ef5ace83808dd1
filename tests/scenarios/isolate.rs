//! `isolate` gives one part of a program `Waiting::Related`, in a pool that has `Waiting::Any`.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Waker};
use std::thread::{self, ThreadId};

use purloin::{ThreadPool, ThreadPoolBuilder, Waiting, isolate};

use crate::stage::*;
use crate::support::{Gate, Log, isolated, occupy, panic_of, raise};

fn any_pool(workers: usize, caller_works: bool) -> Arc<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(workers).waiting(Waiting::Any);
    let pool = builder.caller_works(caller_works).build().unwrap();
    settle();
    Arc::new(pool)
}

/// Runs `body` on a worker of a pool of two, in a process of its own.
fn in_a_pool_of_two(body: fn(&Arc<ThreadPool>)) {
    isolated(move || {
        let pool = any_pool(2, false);
        pool.install(|| body(&pool));
    });
}

/// Waits for a stolen half, while a plain thread spawns an unrelated job. The half ends with
/// `look`, which gets a log of the thread that ran that job. The thief must be the only other worker
/// of `pool` that is not blocked.
fn offer_an_unrelated_job(
    pool: &ThreadPool,
    look: fn(&Log<ThreadId>) -> Vec<ThreadId>,
) -> Vec<ThreadId> {
    let runner = Log::new();
    let log = runner.clone();
    let job = move || log.push(thread::current().id());
    in_stolen_half(2, || {
        thread::scope(|threads| _ = threads.spawn(|| pool.spawn(job)));
        look(&runner)
    })
}

#[track_caller]
fn assert_isolated(pool: &ThreadPool) {
    let runner = offer_an_unrelated_job(pool, |runner| (settle(), runner.take()).1);
    assert!(!runner.contains(&thread::current().id()), "the waiter ran an unrelated job");
}

#[track_caller]
fn assert_not_isolated(pool: &ThreadPool) {
    let runner = offer_an_unrelated_job(pool, |runner| runner.wait_for(1));
    assert_eq!(runner, [thread::current().id()], "the waiter did not run an unrelated job");
}

/// Holds a lock across `call`, and waits there for the other worker, while jobs that take the lock
/// are queued: one from that worker, and one from outside.
fn hold_a_lock_across(call: Call) -> usize {
    let (count, both_started, finished) = (Arc::new(Mutex::new(1)), Gate::after(2), Gate::after(2));
    let spawn_a_rival = || {
        let (count, finish) = (count.clone(), finished.opener());
        purloin::spawn(move || {
            *count.lock().unwrap() += 1;
            finish();
        });
    };
    purloin::scope(|_| {
        let holder = thread::current().id();
        let item = |_| {
            both_started.meet();
            if thread::current().id() != holder {
                spawn_a_rival();
                thread::scope(|threads| _ = threads.spawn(spawn_a_rival));
                settle();
            }
        };
        isolate(|| {
            let mut count = count.lock().unwrap();
            call(2, &item);
            *count *= 10;
        });
    });
    finished.wait();
    *count.lock().unwrap()
}

#[test]
fn a_lock_may_be_held_across_a_join_a_scope_or_a_loop() {
    Cases::new().rules(&["any"]).both_callers().run(|workers| {
        let _others = keep_busy(workers - 2);
        for (name, call) in CALLS {
            assert_eq!(hold_a_lock_across(call), 12, "across {name}");
            settle();
        }
    });
}

#[test]
fn it_returns_the_closures_value_and_ends_there() {
    in_a_pool_of_two(|pool| {
        assert_not_isolated(pool);
        assert_eq!(isolate(|| (assert_isolated(pool), 42).1), 42);
        assert_not_isolated(pool);
    });
}

#[test]
fn it_ends_when_the_closure_panics() {
    in_a_pool_of_two(|pool| {
        assert_eq!(panic_of(|| isolate(|| (assert_isolated(pool), raise("inside")))), "inside");
        assert_not_isolated(pool);
    });
}

#[test]
fn it_nests_and_lasts_until_the_outermost_call_ends() {
    in_a_pool_of_two(|pool| {
        isolate(|| {
            isolate(|| assert_isolated(pool));
            assert_isolated(pool);
            assert_eq!(panic_of(|| isolate(|| raise("inner"))), "inner");
            assert_isolated(pool);
        });
        assert_not_isolated(pool);
    });
}

#[test]
fn a_stolen_half_inherits_it_and_the_thief_does_not_keep_it() {
    in_a_pool_of_two(|pool| {
        isolate(|| in_stolen_half(2, || assert_isolated(pool)));
        in_stolen_half(2, || assert_not_isolated(pool));
    });
}

#[test]
fn a_scope_task_on_another_worker_inherits_it() {
    in_a_pool_of_two(|pool| {
        let started = Gate::new();
        isolate(|| {
            purloin::scope(|s| {
                s.spawn(|_| _ = (started.open(), assert_isolated(pool)));
                started.wait();
            });
        });
    });
}

#[test]
fn a_task_that_is_joined_before_it_starts_inherits_it() {
    in_a_pool_of_two(|pool| {
        let (other_worker, pool) = (occupy(pool, 1), pool.clone());
        let task = move || {
            drop(other_worker);
            assert_isolated(&pool);
        };
        isolate(|| purloin::task(task).join().unwrap());
    });
}

#[test]
fn a_task_that_runs_on_another_worker_inherits_it_once_it_is_joined() {
    in_a_pool_of_two(|pool| {
        let (started, pool) = (Gate::new(), pool.clone());
        let tell = started.opener();
        let task = move || {
            tell();
            // Once the other worker is asleep, it has joined this task.
            settle();
            assert_isolated(&pool);
        };
        isolate(|| {
            let task = purloin::task(task);
            started.wait();
            task.join().unwrap();
        });
    });
}

#[test]
fn a_task_or_a_future_that_it_makes_is_isolated_before_it_is_joined() {
    isolated(|| {
        let pool = any_pool(2, false);
        for is_future in [false, true] {
            let (own, finished) = (pool.clone(), Gate::new());
            let finish = finished.opener();
            let body = move || (assert_isolated(&own), finish()).0;
            let task = isolate(|| match is_future {
                true => pool.spawn_future(async { body() }),
                false => pool.task(body),
            });
            finished.wait();
            task.join().unwrap();
            settle();
        }
    });
}

#[test]
fn an_older_task_inherits_it_once_it_is_awaited() {
    isolated(|| {
        let (pool, polled) = (any_pool(2, false), Gate::new());
        let (own, awaited) = (pool.clone(), polled.clone());
        let mut task = pool.task(move || (awaited.wait(), assert_isolated(&own)).1);
        let mut context = Context::from_waker(Waker::noop());
        assert!(isolate(|| Pin::new(&mut task).poll(&mut context)).is_pending());
        polled.open();
        task.join().unwrap();
    });
}

#[test]
fn a_try_scope_inherits_it() {
    in_a_pool_of_two(|pool| {
        let inside = || purloin::try_scope(|_| Err::<(), _>((assert_isolated(pool), 42).1));
        assert_eq!(isolate(inside), Err(42));
    });
}

#[test]
fn a_call_into_another_pool_inherits_it() {
    in_a_pool_of_two(|_| {
        let other = any_pool(2, false);
        isolate(|| other.install(|| assert_isolated(&other)));
        other.install(|| assert_not_isolated(&other));
    });
}

#[test]
fn a_job_that_it_detaches_does_not_inherit_it() {
    type Job = Box<dyn FnOnce() + Send>;
    let ways: [fn(Job); 2] = [purloin::spawn, purloin::spawn_fifo];
    isolated(move || {
        let pool = any_pool(3, false);
        for detach in ways {
            let (own, (sender, verdict)) = (pool.clone(), std::sync::mpsc::channel());
            let job = move || {
                assert_not_isolated(&own);
                sender.send("not isolated").unwrap();
            };
            let detach_and_block = move || (detach(Box::new(job)), verdict.recv()).1;
            assert_eq!(pool.install(|| isolate(detach_and_block)), Ok("not isolated"));
        }
    });
}

#[test]
fn on_a_thread_outside_any_pool_it_applies_to_that_threads_calls() {
    isolated(|| {
        for caller_works in [false, true] {
            let pool = any_pool(2, caller_works);
            isolate(|| {
                pool.install(|| assert_isolated(&pool));
                settle();
                pool.scope(|_| assert_isolated(&pool));
                settle();
                pool.join(|| assert_isolated(&pool), || ());
            });
            pool.install(|| assert_not_isolated(&pool));
        }
    });
}

#[test]
fn a_pools_method_runs_the_closure_in_that_pool_and_isolates_it() {
    isolated(|| {
        for caller_works in [false, true] {
            let pool = any_pool(2, caller_works);
            let index = pool.isolate(|| (assert_isolated(&pool), pool.current_thread_index()).1);
            assert!(index.is_some());
            pool.install(|| assert_not_isolated(&pool));
        }
    });
}

#[test]
fn a_stall_inside_it_is_relieved_by_a_thread_that_does_not_hold_the_lock() {
    Cases::new().rules(&["any"]).both_callers().run(|workers| {
        let (count, answered, finished) = (Arc::new(Mutex::new(1)), Gate::new(), Gate::new());
        let (shared, answer, finish) = (count.clone(), answered.opener(), finished.opener());
        let job = move || {
            answer();
            *shared.lock().unwrap() += 1;
            finish();
        };
        purloin::scope(|_| {
            isolate(|| {
                let mut count = count.lock().unwrap();
                in_stolen_half(workers, || (purloin::spawn(job), answered.wait()));
                *count *= 10;
            });
        });
        finished.wait();
        assert_eq!(*count.lock().unwrap(), 11);
    });
}
