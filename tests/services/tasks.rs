//! `task` and its handle.

use std::panic::resume_unwind;
use std::task::{Poll, Waker};
use std::thread;

use purloin::{TaskError, block_on, task};

use crate::fixtures::*;
use crate::support::*;

#[test]
fn a_task_can_be_joined_from_any_thread() {
    on_pools(|ours| {
        let [here, plain, worker, guest, foreign] = [0, 1, 2, 3, 4].map(|n| ours.task(move || n));
        assert_eq!(here.join().unwrap(), 0);
        assert_eq!(thread::spawn(|| plain.join()).join().unwrap().unwrap(), 1);
        assert_eq!(ours.install(|| worker.join()).unwrap(), 2);
        assert_eq!(ours.run(|| guest.join()).unwrap(), 3);
        assert_eq!(pool(1).install(|| foreign.join()).unwrap(), 4);
    });
}

#[test]
fn a_panic_goes_to_the_handle_and_not_to_the_panic_handler() {
    watched(|| {
        let (pool, handled) = reporting_panics(builder(1));
        assert_eq!(panic_in(pool.task(|| raise("queued")).join()), "queued");
        assert_eq!(panic_in(pool.install(|| task(|| raise("inline")).join())), "inline");
        pool.shutdown();
        assert!(handled.take().is_empty());
    });
}

#[test]
fn errors_say_what_happened() {
    let texts = |error: TaskError| [format!("{error}"), format!("{error:?}")];
    assert_eq!(texts(TaskError::Cancelled), ["the task was cancelled", "Cancelled"]);
    for error in [Box::new("oh") as _, Box::new("oh".to_owned()) as _].map(TaskError::Panicked) {
        assert_eq!(texts(error), ["the task panicked: oh", "Panicked(\"oh\")"]);
    }
    assert_eq!(texts(TaskError::Panicked(Box::new(7))), ["the task panicked", "Panicked(..)"]);
}

#[test]
fn a_worker_runs_an_unstarted_task_where_it_joins_it() {
    with_pool(1, |pool| {
        let id = || thread::current().id();
        pool.install(|| {
            // Oldest first, so that only the last is on top of the worker's queue.
            assert_eq!(join_all((0..10).map(|_| task(id))), [id(); 10]);
        });
        assert_eq!(pool.stats().spares.jobs_run, 0);
    });
}

#[test]
fn joining_a_task_runs_no_other() {
    with_pool(1, |pool| {
        let log = Log::new();
        pool.install(|| {
            let wanted = task(log.pusher("wanted"));
            purloin::spawn(log.pusher("other"));
            wanted.join().unwrap();
            log.push("joined");
        });
        assert_eq!(log.wait_for(3), ["wanted", "joined", "other"]);
    });
}

#[test]
fn a_worker_does_not_run_the_task_of_another_pool() {
    with_pool(1, |ours| {
        let theirs = pool(3);
        let occupied = occupy(&theirs, 3);
        let size = theirs.task(purloin::current_num_threads);
        let size = ours.install(|| {
            // This runs only once the join below has begun to wait.
            purloin::spawn(|| drop(occupied));
            size.join()
        });
        assert_eq!(size.unwrap(), 3);
    });
}

#[test]
fn tasks_that_join_tasks_finish() {
    fn fib_of_tasks(n: u32) -> u64 {
        if n < 2 {
            return n.into();
        }
        join_all([1, 2].map(|less| task(move || fib_of_tasks(n - less)))).into_iter().sum()
    }
    on_pools(|pool| assert_eq!(pool.task(|| fib_of_tasks(14)).join().unwrap(), 377));
}

#[test]
fn is_finished_turns_true_when_the_task_returns() {
    with_pool(1, |pool| {
        let (started, release) = (Gate::after(2), Gate::new());
        let gates = [started.clone(), release.clone()];
        let task = pool.task(move || (gates[0].open(), gates[1].wait()));
        started.meet();
        assert!(!task.is_finished());
        release.open();
        wait_until(|| task.is_finished());
        task.join().unwrap();
    });
}

#[test]
fn a_task_outlives_its_pool() {
    watched(|| {
        let pool = pool(1);
        let occupied = occupy(&pool, 1);
        let task = pool.task(|| 7);
        drop(pool);
        drop(occupied);
        assert_eq!(task.join().unwrap(), 7);
    });
}

#[test]
fn a_result_is_dropped_once_whenever_its_handle_goes() {
    let ledger = Ledger::new(3);
    let [early, late, joined] = [0, 1, 2].map(|id| ledger.track(id));
    with_pool(1, |pool| {
        let (occupied, ran) = (occupy(pool, 1), Gate::new());
        let open = ran.opener();
        drop(pool.task(|| (open(), early)));
        drop(occupied);
        ran.wait();
        let late = pool.task(|| late);
        wait_until(|| late.is_finished());
        assert_eq!(pool.task(|| joined).join().unwrap().id, 2);
    });
    ledger.assert_each_dropped_once();
}

#[test]
fn the_pool_survives_unwanted_results_whose_destructors_panic() {
    with_pool(1, |pool| {
        let occupied = occupy(pool, 1);
        drop(pool.task(|| Bomb));
        drop(pool.task(|| resume_unwind(Box::new(Bomb))));
        drop(pool.spawn_future(async { Bomb }));
        drop(pool.spawn_future(async { resume_unwind(Box::new(Bomb)) }));
        drop(occupied);
        assert_eq!(pool.task(|| 7).join().unwrap(), 7);
    });
}

#[test]
fn only_the_latest_waker_is_woken_and_none_is_kept() {
    with_pool(1, |pool| {
        let (occupied, woken, ledger) = (occupy(pool, 1), Log::new(), Ledger::new(3));
        let mut task = pool.task(|| 7);
        for value in ledger.values() {
            let woken = woken.clone();
            let waker = waker(move || woken.push({ &value }.id));
            assert!(poll(&mut task, &waker).is_pending());
        }
        drop(occupied);
        pool.install(|| ());
        assert_eq!(woken.take(), [2]);
        ledger.assert_each_dropped_once();
        assert!(matches!(poll(&mut task, Waker::noop()), Poll::Ready(Ok(7))));
    });
}

#[test]
fn a_waker_that_panics_costs_neither_the_result_nor_the_worker() {
    with_pool(1, |pool| {
        let bomb = Bomb;
        for waker in [waker(|| raise("wake")), waker(move || _ = std::hint::black_box(&bomb))] {
            let occupied = occupy(pool, 1);
            let mut task = pool.task(|| 7);
            assert!(poll(&mut task, &waker).is_pending());
            drop(waker);
            drop(occupied);
            pool.install(|| ());
            assert_eq!(task.join().unwrap(), 7);
        }
    });
}

#[test]
fn polling_a_spent_handle_panics() {
    with_pool(1, |pool| {
        let mut task = pool.task(|| 7);
        assert_eq!(block_on(&mut task).unwrap(), 7);
        assert!(panic_of(|| task.join()).contains("after it gave its result"));
    });
}

#[test]
fn every_submitter_gets_its_own_results() {
    with_pool(3, |pool| {
        on_threads(8, |submitter| {
            for value in (0..scaled(500)).map(|round| (submitter, round)) {
                assert_eq!(pool.task(move || value).join().unwrap(), value);
            }
        });
    });
}
