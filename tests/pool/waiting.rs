//! What a waiting worker runs, and what it leaves alone. `two_pools` has waits on other pools.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;

use purloin::{Counter, Scope, ThreadPool, Waiting, join, scope, spawn};

use crate::support::*;

fn for_each_task(items: std::ops::Range<usize>, body: &(impl Fn(usize) + Sync)) {
    scope(|s| items.for_each(|item| s.spawn(move |_| body(item))));
}

type Loop = fn(usize, &(dyn Fn(usize) + Sync));

const LOOPS: [Loop; 2] =
    [|items, body| for_each(0..items, &body), |items, body| for_each_task(0..items, &body)];

/// Runs `body` with each kind of loop inside each kind.
fn nested_loops(pool: &ThreadPool, body: impl Fn(Loop, Loop) + Sync) {
    for outer in LOOPS {
        LOOPS.into_iter().for_each(|inner| pool.run(|| body(outer, inner)));
    }
}

#[test]
fn a_lock_may_be_held_across_a_parallel_loop() {
    with_pool(4, |pool| {
        nested_loops(pool, |outer, inner| {
            let (lock, steps) = (Mutex::new(()), Counter::new());
            outer(200, &|item| {
                let _held = (item % 4 == 0).then(|| lock.lock().unwrap());
                inner(16, &|_| {
                    thread::yield_now();
                    steps.increment();
                });
            });
            assert_eq!(steps.get(), 200 * 16);
        });
    });
}

#[test]
fn stack_depth_follows_the_programs_own_nesting() {
    thread_local!(static IN_ITEM: Cell<bool> = const { Cell::new(false) });
    with_pool(4, |pool| {
        nested_loops(pool, |outer, inner| {
            outer(scaled(300), &|_| {
                assert!(!IN_ITEM.replace(true), "an outer item ran on top of another");
                inner(8, &|_| thread::yield_now());
                IN_ITEM.set(false);
            });
        });
    });
}

/// A job that blocks until `returned` opens. A waiter that ran it would wait for itself.
fn trap(returned: &Gate) -> impl FnOnce() + Send + use<> {
    let returned = returned.clone();
    move || returned.wait()
}

#[test]
fn a_join_returns_though_an_unrelated_job_arrives_while_it_waits() {
    with_pool(2, |pool| {
        for _ in 0..scaled(5) {
            let returned = Gate::new();
            let stolen = || {
                thread::scope(|threads| _ = threads.spawn(|| pool.spawn(trap(&returned))));
                spawn(trap(&returned));
                dawdle();
            };
            pool.install(|| {
                join_stolen(|| (), stolen);
                returned.open();
            });
        }
    });
}

#[test]
fn join_and_scope_do_not_run_the_jobs_that_they_detach() {
    with_pool(1, |pool| {
        let log = Log::new();
        pool.install(|| {
            join(|| spawn(log.pusher("job")), || purloin::spawn_fifo(log.pusher("job")));
            scope(|s| s.spawn(|_| spawn(log.pusher("job"))));
            log.push("returned");
        });
        assert_eq!(log.wait_for(4), ["returned", "job", "job", "job"]);
    });
}

#[test]
fn join_and_scope_do_not_run_the_tasks_of_an_outer_scope() {
    with_pool(1, |pool| {
        let log = Log::new();
        pool.scope(|outer| {
            let task = || outer.spawn(|_| log.push("task"));
            task();
            join(task, task);
            scope(|inner| {
                inner.spawn(|_| task());
                task();
            });
            log.push("returned");
        });
        assert_eq!(log.take(), ["returned", "task", "task", "task", "task", "task"]);
    });
}

#[test]
fn a_waiter_does_not_take_an_outer_task_from_its_thief() {
    with_pool(2, |pool| {
        let returned = Gate::new();
        pool.scope(|outer| {
            join_stolen(
                || (),
                || {
                    outer.spawn(|_| returned.wait());
                    dawdle();
                },
            );
            returned.open();
        });
        assert!(returned.is_open());
    });
}

#[test]
fn a_waiter_does_not_take_the_half_of_an_unrelated_join() {
    with_pool(3, |pool| {
        let (all_busy, offered, returned) = (Gate::after(3), Gate::new(), Gate::new());
        let offer = || {
            join(
                || {
                    offered.open();
                    returned.wait();
                },
                trap(&returned),
            )
        };
        thread::scope(|threads| {
            threads.spawn(|| {
                pool.install(|| {
                    all_busy.meet();
                    offer();
                })
            });
            let stolen = || {
                all_busy.meet();
                offered.wait();
                dawdle();
            };
            pool.install(|| {
                join_stolen(|| all_busy.meet(), stolen);
                returned.open();
            });
        });
    });
}

#[test]
fn a_waiter_helps_its_thief_even_after_it_has_parked() {
    with_pool(2, |pool| {
        let id = || thread::current().id();
        let in_a_scope = || {
            let log = Log::new();
            scope(|s| {
                s.spawn(|_| log.push(id()));
                log.wait_for(1)[0]
            })
        };
        for pause in [|| (), dawdle] {
            let stolen = || {
                pause();
                let in_a_join = join_stolen(|| (), id).1;
                pause();
                [in_a_join, in_a_scope()]
            };
            let (waiter, helpers) = pool.run(|| join_stolen(id, stolen));
            assert_eq!(helpers, [waiter; 2]);
        }
    });
}

#[test]
fn a_waiter_helps_its_thiefs_thief() {
    with_pool(3, |pool| {
        let (all_busy, helped, id) = (Gate::after(3), Gate::new(), || thread::current().id());
        let grandchild = || {
            all_busy.meet();
            dawdle();
            join_stolen(
                || (),
                || {
                    helped.open();
                    id()
                },
            )
            .1
        };
        let child = || {
            join_stolen(
                || {
                    all_busy.meet();
                    helped.wait();
                },
                grandchild,
            )
            .1
        };
        let (waiter, helper) = pool.run(|| {
            join_stolen(
                || {
                    all_busy.meet();
                    id()
                },
                child,
            )
        });
        assert_eq!(waiter, helper);
    });
}

#[test]
fn a_scopes_owner_runs_the_tasks_that_its_thief_spawns() {
    with_pool(2, |pool| {
        let (stolen, log, id) = (Gate::new(), Log::new(), || thread::current().id());
        pool.scope(|s| {
            let (owner, stolen, log) = (id(), &stolen, &log);
            s.spawn(move |s| {
                stolen.open();
                dawdle();
                s.spawn(move |_| log.push(id()));
                assert_eq!(log.wait_for(1), [owner]);
            });
            stolen.wait();
        });
    });
}

#[test]
fn under_waiting_any_a_waiter_runs_an_unrelated_job() {
    watched(|| {
        let (pool, log) = (builder(2).waiting(Waiting::Any).build().unwrap(), Log::new());
        for pause in [|| (), dawdle] {
            let stolen = || {
                pause();
                spawn(log.pusher("inside"));
                thread::scope(|threads| _ = threads.spawn(|| pool.spawn(log.pusher("outside"))));
                log.sorted(2)
            };
            assert_eq!(pool.run(|| join_stolen(|| (), stolen)).1, ["inside", "outside"]);
        }
        pool.shutdown();
    });
}

#[test]
fn an_idle_worker_takes_the_second_half_while_the_first_blocks_or_computes() {
    with_pool(2, |pool| {
        for round in 0..scaled(100) {
            // Enough unstolen joins to bias the deque again, and at times a worker that has parked.
            let prepare = || {
                fib(14);
                if round % 10 == 0 {
                    dawdle();
                }
            };
            let taken = AtomicBool::new(false);
            let compute = || {
                while !taken.load(Relaxed) {
                    std::hint::spin_loop();
                }
            };
            pool.run(|| {
                prepare();
                join(compute, || taken.store(true, Relaxed));
            });
            let index = purloin::current_thread_index;
            let (first, second) = pool.install(|| {
                prepare();
                join_stolen(index, index)
            });
            assert_ne!(first, second);
        }
    });
}

/// Counts its runs, and spawns itself again until the gate opens.
fn respawn(spawner: fn(Box<dyn FnOnce() + Send>), runs: Arc<Counter>, stop: Gate) {
    runs.increment();
    if !stop.is_open() {
        spawner(Box::new(move || respawn(spawner, runs, stop)));
    }
}

#[test]
fn a_job_from_outside_starts_soon_among_jobs_that_respawn_themselves() {
    with_pool(1, |pool| {
        for spawner in [spawn, purloin::spawn_fifo] {
            let (runs, stop, log) = (Arc::new(Counter::new()), Gate::new(), Log::new());
            pool.install(|| respawn(spawner, runs.clone(), stop.clone()));
            wait_until(|| runs.get() > 100);
            let (seen, counter) = (log.clone(), runs.clone());
            pool.spawn(move || {
                seen.push(counter.get());
                stop.open()
            });
            let submitted = runs.get();
            let overtaken_by = log.wait_for(1)[0].saturating_sub(submitted);
            assert!(overtaken_by <= 100, "{overtaken_by} jobs went first");
        }
    });
}

#[test]
fn respawning_jobs_and_tasks_on_every_worker_starve_no_kind_of_call() {
    fn respawn_task<'s>(s: &Scope<'s>, stop: &'s Gate) {
        if !stop.is_open() {
            s.spawn(|s| respawn_task(s, stop));
        }
    }
    let call_in_every_way = |pool: &ThreadPool, stop: &Gate| {
        let other = crate::support::pool(1);
        assert_eq!(pool.install(|| fib(5)), 5);
        assert_eq!(pool.broadcast(|_| 1).len(), 3);
        assert_eq!(other.install(|| pool.install(|| fib(5))), 5);
        pool.in_place_scope(|s| s.spawn(|_| stop.open()));
        other.shutdown();
    };
    with_pool(3, move |pool| {
        let (runs, stop) = (Arc::new(Counter::new()), Gate::new());
        pool.broadcast(|_| respawn(spawn, runs.clone(), stop.clone()));
        call_in_every_way(pool, &stop);
        let stop = Gate::new();
        pool.in_place_scope(|s| {
            (0..3).for_each(|_| s.spawn(|s| respawn_task(s, &stop)));
            dawdle();
            call_in_every_way(pool, &stop);
        });
    });
}
