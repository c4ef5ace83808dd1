//! A pool with no free worker: who gets an extra thread, and who does not.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;

use purloin::{current_thread_index, join, spawn};

use crate::stage::*;
use crate::support::{Gate, Log, builder, scaled};

fn log_index(log: &Log<Option<usize>>) -> impl FnOnce() + Send + use<> {
    let log = log.clone();
    move || log.push(current_thread_index())
}

#[track_caller]
fn assert_all_on_workers(indices: &[Option<usize>], workers: usize) {
    assert!(indices.iter().all(|it| it.is_some_and(|index| index < workers)), "{indices:?}");
}

#[test]
fn a_thief_that_computes_after_a_spawn_gets_no_extra_thread() {
    Cases::new().both_callers().run(|workers| {
        let indices = Log::new();
        in_stolen_half(workers, || (spawn(log_index(&indices)), compute_for(PAST_RELIEF)));
        assert_all_on_workers(&indices.wait_for(1), workers);
    });
}

/// Has every worker spawn a job and then call `work`, and returns when all have spawned.
fn spawn_and_then(workers: usize, indices: &Log<Option<usize>>, work: fn()) {
    let (started, spawned) = (Gate::after(workers), Gate::after(workers));
    for _ in 0..workers {
        let (started, spawned, job) = (started.clone(), spawned.clone(), log_index(indices));
        spawn(move || _ = (started.meet(), spawn(job), spawned.open(), work()));
    }
    spawned.wait();
}

#[test]
fn a_caller_gets_no_extra_place_while_the_workers_compute() {
    Cases::new().callers(&["works"]).run(|workers| {
        let indices = Log::new();
        spawn_and_then(workers, &indices, || compute_for(PAST_RELIEF));
        spawn(log_index(&indices));
        join(log_index(&indices), log_index(&indices));
        assert_all_on_workers(&indices.wait_for(workers + 3), workers);
    });
}

#[test]
fn a_pool_whose_workers_are_all_in_slow_io_gets_no_extra_thread() {
    Cases::new().both_callers().run(|workers| {
        let indices = Log::new();
        spawn_and_then(workers, &indices, || thread::sleep(PAST_RELIEF));
        spawn(log_index(&indices));
        assert_all_on_workers(&indices.wait_for(workers + 1), workers);
    });
}

#[test]
fn a_call_whose_last_item_is_in_slow_io_gets_no_extra_thread() {
    Cases::new().both_callers().run(|workers| {
        let indices = Log::new();
        in_stolen_half(workers, || {
            thread::scope(|threads| _ = threads.spawn(|| spawn(log_index(&indices))));
            thread::sleep(PAST_RELIEF);
        });
        assert_all_on_workers(&indices.wait_for(1), workers);
    });
}

#[test]
fn the_spare_that_relieves_a_stall_starts_no_job_from_outside() {
    Cases::new().both_callers().run(|workers| {
        let (indices, answered) = (Log::new(), Gate::new());
        in_stolen_half(workers, || {
            thread::scope(|threads| _ = threads.spawn(|| spawn(log_index(&indices))));
            spawn(answered.opener());
            answered.wait();
            settle();
        });
        assert_all_on_workers(&indices.wait_for(1), workers);
    });
}

#[test]
fn a_stall_is_relieved_beside_an_outside_loop_that_spawns_and_computes() {
    Cases::new().callers(&["works"]).run(|workers| {
        let (spawned, answered, is_over) = (Gate::new(), Gate::new(), AtomicBool::new(false));
        let item = |_| _ = (spawn(spawned.opener()), compute_until(|| is_over.load(SeqCst)));
        in_stolen_half(workers, || {
            thread::scope(|threads| {
                threads.spawn(|| for_each_item(2, &item));
                thread::sleep(PAST_RELIEF);
                spawn(answered.opener());
                answered.wait();
                is_over.store(true, SeqCst);
            });
        });
        spawned.wait();
    });
}

/// Cancelling tasks makes the pool sweep its inbox, which this never lets run empty.
#[test]
fn a_loop_gets_help_while_a_server_sheds_its_backlog() {
    Cases::new().sizes(&[2]).callers(&["works"]).run(|_| {
        let (is_full, is_over) = (Gate::new(), AtomicBool::new(false));
        let serve = || {
            let mut backlog = std::collections::VecDeque::new();
            while !is_over.load(SeqCst) {
                backlog.push_back(purloin::task(|| thread::sleep(PAST_RELIEF / 100)));
                if backlog.len() > 1000 {
                    is_full.open();
                    backlog.pop_front().unwrap().cancel();
                }
            }
            backlog.iter().for_each(|task| task.cancel());
        };
        thread::scope(|threads| {
            threads.spawn(serve);
            is_full.wait();
            let barrier = Barrier::new(2);
            for_each_item(2, &|_| _ = barrier.wait());
            is_over.store(true, SeqCst);
        });
    });
}

#[test]
fn waits_on_another_pool_start_no_more_jobs_than_there_are_threads() {
    Cases::new().run(|workers| {
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let (other, released) = (Threads::Plain.pool(1), Gate::new());
        let item = || (STARTED.fetch_add(1, SeqCst), other.install(|| released.wait()));
        let early = purloin::in_place_scope(|s| {
            (0..4 * workers).for_each(|_| s.spawn(|_| _ = item()));
            thread::sleep(PAST_RELIEF);
            settle();
            (STARTED.load(SeqCst), released.open()).0
        });
        assert_eq!((early, STARTED.load(SeqCst)), (workers, 4 * workers));
    });
}

#[test]
fn workers_that_come_free_help_a_loop_after_a_thousand_that_they_missed() {
    Cases::new().callers(&["works"]).run(|workers| {
        let (busy, runs) = (std::sync::Mutex::new(Some(keep_busy(workers))), AtomicUsize::new(0));
        for _ in 0..scaled(1100) {
            for_each_item(4, &|_| _ = runs.fetch_add(1, SeqCst));
        }
        assert_eq!(runs.into_inner(), 4 * scaled(1100));
        let barrier = Barrier::new(2);
        for_each_item(2, &|item| {
            if item == 0 {
                join(|| (drop(busy.lock().unwrap().take()), barrier.wait()), || barrier.wait());
            }
        });
    });
}

#[test]
#[cfg(target_os = "linux")]
fn native_a_pool_has_no_timer_once_its_stalls_are_over() {
    Cases::new().callers(&["works"]).run(|workers| {
        let answered = Gate::new();
        in_stolen_half(workers, || (spawn(answered.opener()), answered.wait()));
        let busy = keep_busy(workers);
        assert_eq!(join(|| 1, || 2), (1, 2));
        drop(busy);
        wait_for_rest();
    });
}

/// A last timer may still be due. If one keeps firing, the watchdog fails this.
#[cfg(target_os = "linux")]
fn wait_for_rest() {
    crate::support::wait_until(|| {
        settle();
        let before = sleeps_of_others();
        // The longest pause between a doubter's looks is a second.
        thread::sleep(4 * PAST_RELIEF);
        before.is_some() && before == sleeps_of_others()
    });
}

/// Without the barrier, so many joins lift the fence of a push, and the idle are then in doubt.
fn after_many_joins<R: Send>(body: impl FnOnce() -> R + Send) -> R {
    let joins = || (0..1000).for_each(|_| _ = join(|| (), || ()));
    let thieves = keep_busy(purloin::current_num_threads() - 1);
    join(|| (joins(), drop(thieves), body()).2, || ()).0
}

#[test]
fn a_half_is_stolen_after_a_long_run_of_joins() {
    Cases::new().both_callers().run(|workers| {
        for pause in [|| (), settle] {
            after_many_joins(|| (pause(), meet_in_halves(workers)));
        }
    });
}

#[test]
#[cfg(target_os = "linux")]
fn native_a_worker_that_computes_after_a_long_run_of_joins_keeps_no_stream_of_spares_coming() {
    Cases::new().sizes(&[1]).run(|_| {
        let started = std::sync::Arc::new(AtomicUsize::new(0));
        let count = started.clone();
        let pool = builder(1).start_handler(move |_| _ = count.fetch_add(1, SeqCst));
        let joins = || (0..1000).for_each(|_| _ = join(|| (), || ()));
        let first = || {
            let (stolen, ran) = (Gate::new(), Gate::new());
            // The only spare is busy in the half until the joins are over.
            let older = || (stolen.open(), ran.wait());
            let inner = || join(|| (joins(), ran.open(), compute_for(PAST_RELIEF)), || ());
            join(|| (stolen.wait(), inner()), older)
        };
        pool.build().unwrap().install(|| _ = purloin::blocking(first));
        assert!(started.load(SeqCst) <= 4, "{started:?} threads");
    });
}

#[test]
fn native_an_adopting_pool_ends_after_a_long_run_of_joins() {
    Cases::new().sizes(&[1, 2]).run(|workers| {
        let (pool, sum) =
            (builder(workers).use_current_thread().build().unwrap(), AtomicUsize::new(0));
        let add = || _ = sum.fetch_add(1, SeqCst);
        purloin::scope(|s| (s.spawn(|_| add()), (0..1000).for_each(|_| _ = join(add, add))));
        pool.shutdown();
        assert_eq!(sum.into_inner(), 2001);
    });
}

/// The fork beneath the joins is taken by a thief in one case, and by its owner in the other.
#[test]
#[cfg(target_os = "linux")]
fn native_an_adopting_pool_has_no_timer_after_a_long_run_of_joins() {
    Cases::new().sizes(&[2]).run(|workers| {
        let pool = builder(workers).use_current_thread().build().unwrap();
        type Code<'a> = &'a (dyn Fn() + Sync);
        let frames: [fn(Code<'_>, Code<'_>); 2] = [
            |body, fork| _ = join(body, fork),
            |body, fork| purloin::scope(|s| (s.spawn(|_| fork()), body()).1),
        ];
        for (frame, is_stolen) in frames.into_iter().flat_map(|it| [(it, false), (it, true)]) {
            let (busy, forked) = (std::sync::Mutex::new(Some(keep_busy(1))), Gate::new());
            let body = || {
                (0..1000).for_each(|_| _ = join(|| (), || ()));
                if is_stolen {
                    drop(busy.lock().unwrap().take());
                    forked.wait();
                }
            };
            frame(&body, &|| forked.open());
            drop(busy);
            wait_for_rest();
        }
        // Here the frame is a task of another thread's scope, which this one runs in a yield.
        let busy = keep_busy(1);
        thread::scope(|threads| {
            let owner = threads.spawn(|| {
                pool.in_place_scope(|s| {
                    s.spawn(|s| {
                        (s.spawn(|_| ()), (0..1000).for_each(|_| _ = join(|| (), || ()))).1
                    });
                });
            });
            compute_until(|| (purloin::yield_now(), owner.is_finished()).1);
        });
        drop(busy);
        wait_for_rest();
    });
}

#[test]
fn native_every_job_runs_when_another_thread_shuts_an_adopting_pool_down() {
    Cases::new().sizes(&[1, 2, 8]).run(|workers| {
        let (pool, log) = (builder(workers).use_current_thread().build().unwrap(), Log::new());
        settle();
        pool.spawn(log.pusher(1));
        pool.spawn_fifo(log.pusher(2));
        let from_outside = log.pusher(3);
        thread::spawn(move || _ = (pool.spawn(from_outside), pool.shutdown())).join().unwrap();
        assert_eq!(log.sorted(0), [1, 2, 3]);
    });
}
