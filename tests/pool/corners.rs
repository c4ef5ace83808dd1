//! Features in combination, where one could leave another's job with no thread to run it.

use std::sync::mpsc;

use purloin::{ThreadPool, Yield, block_on, blocking, join, spawn_future, task};

use crate::support::*;

#[test]
fn a_blocked_spare_has_a_stand_in_after_its_worker_is_back() {
    with_pool(1, |pool| {
        let (stolen, back) = (Gate::new(), Gate::new());
        let first = || {
            blocking(|| stolen.wait());
            back.open();
        };
        let second = || {
            stolen.open();
            back.wait();
            block_on(task(|| 1)).unwrap()
        };
        assert_eq!(pool.install(|| join(first, second)), ((), 1));
    });
}

#[test]
fn halves_that_wait_for_futures_finish_on_one_worker() {
    with_pool(1, |pool| {
        let sum = || (0..3).map(|_| block_on(spawn_future(async { 1 })).unwrap()).sum::<u32>();
        for _ in 0..scaled(200) {
            assert_eq!(pool.install(|| join(|| join(sum, sum), sum)), ((3, 3), 3));
        }
    });
}

#[test]
fn a_task_is_run_for_a_pool_that_all_of_its_workers_wait_on() {
    watched(|| {
        let (a, b) = (pool(1), pool(1));
        assert_eq!(a.install(|| b.install(|| a.task(|| 1).join().unwrap())), 1);
        assert_eq!(a.install(|| b.install(|| a.spawn_future(async { 2 }).join().unwrap())), 2);
    });
}

#[test]
fn a_cancelled_task_stops_counting_as_queued() {
    watched(|| {
        builder(1).max_queued(2).build().unwrap().install(|| {
            let tasks = [task(|| ()), task(|| ())];
            assert!(purloin::try_spawn(|| ()).is_err());
            tasks[0].cancel();
            assert!(purloin::try_spawn(|| ()).is_ok());
        });
    });
}

#[test]
fn a_scope_that_delivers_its_own_mail_leaves_nothing_queued() {
    with_pool(1, |pool| {
        pool.install(|| {
            purloin::scope(|outer| {
                purloin::scope(|inner| join(|| inner.spawn(|_| ()), || ()));
                join(|| outer.spawn(|_| ()), || ());
            });
            assert_eq!(pool.stats().queued, 0);
        });
    });
}

#[test]
fn callers_in_a_row_do_not_starve_a_queued_job() {
    with_pool(1, |pool| {
        for _ in 0..scaled(200) {
            let ran = Gate::new();
            pool.run(|| purloin::spawn(ran.opener()));
            pool.run(|| assert!(ran.is_open()));
        }
    });
}

#[test]
fn shutdown_does_not_wait_for_a_job_that_waits_for_it_through_another_pool() {
    watched(|| {
        let ((a, b), returned) = ((pool(1), pool(1)), Gate::new());
        let ((give, take), open) = (mpsc::channel::<ThreadPool>(), returned.opener());
        a.spawn(move || {
            let a = take.recv().unwrap();
            b.install(|| a.shutdown());
            open();
        });
        give.send(a).unwrap();
        returned.wait();
    });
}

fn adopting(threads: usize) -> ThreadPool {
    builder(threads).use_current_thread().build().unwrap()
}

#[test]
fn an_adopted_thread_may_shut_its_pool_down_from_a_stolen_half() {
    watched(|| {
        let (pool, forked, joined) = (adopting(2), Gate::new(), Gate::new());
        let (give, take) = mpsc::channel::<ThreadPool>();
        let (open_forked, open_joined) = (forked.opener(), joined.opener());
        pool.spawn(move || {
            let (pool, stolen) = (take.recv().unwrap(), Gate::new());
            join(|| (open_forked(), stolen.wait()), || (stolen.open(), pool.shutdown()));
            open_joined();
        });
        give.send(pool).unwrap();
        forked.wait();
        wait_until(|| purloin::yield_now() == Some(Yield::Executed));
        joined.wait();
    });
}

#[test]
fn a_broadcast_finishes_after_the_adopted_thread_has_left() {
    watched(|| {
        let (pool, started, left, log) = (adopting(2), Gate::new(), Gate::new(), Log::new());
        let (open, has_left, results) = (started.opener(), left.clone(), log.clone());
        pool.spawn(move || {
            open();
            has_left.wait();
            results.push(purloin::broadcast(|context| context.index()));
        });
        started.wait();
        drop(pool);
        left.open();
        assert_eq!(log.wait_for(1), [[0, 1]]);
    });
}

#[test]
fn an_adopted_thread_runs_its_own_jobs_once_its_pool_has_ended() {
    watched(|| {
        let (pool, ran) = (adopting(2), Gate::new());
        std::thread::spawn(move || pool.shutdown()).join().unwrap();
        assert_eq!(purloin::broadcast(|context| context.index()), [0, 1]);
        purloin::spawn(ran.opener());
        assert!(ran.is_open());
    });
}

#[test]
fn an_exit_handler_can_use_its_pool() {
    watched(|| {
        let log = Log::new();
        let results = log.clone();
        let on_exit = move |_| {
            results.push(block_on(task(|| 1)).unwrap());
            results.push(purloin::broadcast(|_| 2)[0]);
            purloin::spawn_urgent(results.pusher(3));
        };
        builder(1).exit_handler(on_exit).build().unwrap().shutdown();
        assert_eq!(log.take(), [1, 2, 3]);
    });
}

#[test]
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn native_a_task_is_awaited_though_the_system_refuses_a_spare() {
    isolated(|| {
        let pool = builder(1).stack_size(4 << 30).build().unwrap();
        let limit = libc::rlimit { rlim_cur: 7 << 30, rlim_max: 7 << 30 };
        // SAFETY: the pointer is to a valid limit.
        assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
        let run_by = || block_on(task(purloin::current_thread_index)).unwrap();
        assert_eq!(pool.install(run_by), Some(0));
    });
}

#[test]
#[cfg(target_os = "linux")]
fn native_a_child_forked_while_the_global_pool_starts_gets_its_own() {
    isolated(|| {
        let (starting, forked) = (Gate::new(), Gate::new());
        let (open, has_forked) = (starting.clone(), forked.clone());
        let starter = std::thread::spawn(move || {
            let name = move |_| {
                open.open();
                has_forked.wait();
                "worker".into()
            };
            builder(1).thread_name(name).build_global()
        });
        starting.wait();
        let mut status = -1;
        // SAFETY: the child only uses purloin and the allocator, which survive a fork, and exits.
        unsafe {
            match libc::fork() {
                0 => libc::_exit(i32::from(join(|| 1, || 2) != (1, 2))),
                child => libc::waitpid(child, &mut status, 0),
            };
        }
        forked.open();
        assert_eq!(status, 0);
        starter.join().unwrap().unwrap();
    });
}

#[test]
fn a_pool_without_spares_runs_a_task_that_its_callee_joins() {
    watched(|| {
        let spawn = |thread: purloin::ThreadBuilder| {
            std::thread::Builder::new().spawn(|| thread.run()).map(drop)
        };
        let (a, b) = (builder(1).spawn_handler(spawn).build().unwrap(), pool(1));
        let joined = a.install(|| {
            let task = task(|| 1);
            b.install(|| task.join().unwrap())
        });
        assert_eq!(joined, 1);
    });
}

#[test]
fn blocking_in_another_pool_gets_the_caller_a_stand_in_too() {
    watched(|| {
        let (a, b, ran) = (pool(1), pool(1), Gate::new());
        a.install(|| {
            purloin::spawn(ran.opener());
            b.install(|| blocking(|| ran.wait()));
        });
    });
}

/// A spare spawns a job after its pool's only thread has left. `get_a_spare` must block a worker
/// until the gate shows that the spare has started.
fn a_spare_outlasts_the_only_thread(get_a_spare: fn(&ThreadPool, Gate)) {
    watched(move || {
        let (pool, started, left, ran) = (adopting(1), Gate::new(), Gate::new(), Gate::new());
        let (open, has_left, last) = (started.opener(), left.clone(), ran.opener());
        pool.spawn(move || {
            open();
            has_left.wait();
            purloin::spawn(last);
        });
        get_a_spare(&pool, started);
        drop(pool);
        left.open();
        ran.wait();
    });
}

#[test]
fn a_spare_finishes_the_jobs_of_a_pool_whose_only_thread_has_left() {
    a_spare_outlasts_the_only_thread(|_, started| blocking(|| started.wait()));
}

#[test]
fn a_spare_hired_while_its_pool_is_dropped_finishes_its_jobs() {
    a_spare_outlasts_the_only_thread(|pool, started| {
        pool.spawn(move || blocking(|| started.wait()))
    });
}

/// Starts a global pool of one worker, which stays blocked until the returned gate opens.
fn busy_global_pool() -> Gate {
    builder(1).build_global().unwrap();
    let (busy, release) = (Gate::new(), Gate::new());
    let (open, released) = (busy.opener(), release.clone());
    purloin::spawn(move || {
        open();
        released.wait();
    });
    busy.wait();
    release
}

#[test]
fn a_loop_without_a_place_may_hold_a_lock_across_a_parallel_call() {
    use purloin::prelude::*;

    isolated(|| {
        let (release, contending) = (busy_global_pool(), Gate::new());
        let total = std::sync::Mutex::new(0);
        (0..2).into_par_iter().for_each(|item| {
            if item == 1 {
                contending.open();
                return *total.lock().unwrap() += 1;
            }
            let mut total = total.lock().unwrap();
            release.open();
            contending.wait();
            let (mut outer, mut inner) = (0, 0);
            purloin::scope(|s| {
                s.spawn(|s| {
                    outer = fib(10);
                    s.spawn(|_| inner = fib(5));
                });
            });
            *total += outer + inner;
        });
        assert_eq!(total.into_inner().unwrap(), 55 + 5 + 1);
    });
}

#[test]
fn native_an_adopted_pool_in_a_thread_local_runs_its_jobs_at_thread_exit() {
    thread_local!(static POOL: std::cell::Cell<Option<ThreadPool>> = const { std::cell::Cell::new(None) });
    watched(|| {
        let ran = Gate::new();
        let job = ran.opener();
        std::thread::spawn(|| {
            // Touching it first makes it the last to be dropped.
            POOL.take();
            POOL.set(Some(adopting(1)));
            purloin::spawn(job);
        });
        ran.wait();
    });
}

#[test]
fn a_reduction_without_a_place_does_not_wait_for_a_worker() {
    use purloin::prelude::*;

    isolated(|| {
        let release = busy_global_pool();
        let add = |a, b| join(|| a, || ()).0 + b;
        assert_eq!((0..5000u64).into_par_iter().reproducible().reduce(|| 0, add), 12_497_500);
        release.open();
    });
}
