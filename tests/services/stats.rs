//! `stats`.

use std::thread;
use std::time::Instant;

use purloin::{Stats, ThreadPool, WorkerStats};

use crate::fixtures::*;
use crate::support::*;

fn total(stats: &Stats, count: fn(&WorkerStats) -> u64) -> u64 {
    stats.workers.iter().chain([&stats.spares]).map(count).sum()
}

fn jobs_run(pool: &ThreadPool) -> u64 {
    total(&pool.stats(), |worker| worker.jobs_run)
}

#[test]
fn a_new_pool_has_run_nothing() {
    on_pools(|pool| {
        let stats = pool.stats();
        assert_eq!((stats.workers.len(), stats.queued), (pool.current_num_threads(), 0));
        assert_eq!(total(&stats, |it| it.jobs_run + it.steals + it.failed_steals), 0);
        assert_eq!(stats.spares, WorkerStats::default());
        assert_eq!(pool.run(purloin::stats).workers.len(), stats.workers.len());
    });
}

#[test]
fn every_kind_of_job_counts_once() {
    on_pools(|pool| {
        let counts = |kind: &str, expected: usize, work: &dyn Fn(&Gate)| {
            let (before, ran) = (jobs_run(pool), Gate::new());
            work(&ran);
            ran.wait();
            wait_for_sleep(pool);
            assert_eq!(jobs_run(pool) - before, expected as u64, "{kind}");
        };
        counts("spawn", 1, &|ran| pool.spawn(ran.opener()));
        counts("spawn_fifo", 1, &|ran| pool.spawn_fifo(ran.opener()));
        counts("spawn_urgent", 1, &|ran| pool.spawn_urgent(ran.opener()));
        counts("try_spawn", 1, &|ran| assert!(pool.try_spawn(ran.opener()).is_ok()));
        counts("task", 1, &|ran| drop(pool.task(ran.opener())));
        counts("install", 1, &|ran| pool.install(ran.opener()));
        counts("two polls", 2, &|ran| {
            pool.spawn_future(pause()).join().unwrap();
            ran.open();
        });
        counts("a call and the tasks that it joins", 11, &|ran| {
            pool.install(|| join_all((0..10).map(|_| purloin::task(ran.opener()))));
        });
        counts("a call and its scope tasks", 1001, &|ran| {
            pool.install(|| purloin::scope(|it| (0..1000).for_each(|_| it.spawn(|_| ran.open()))));
        });
        counts("a call and its fifo scope tasks", 101, &|ran| {
            pool.install(|| {
                purloin::scope_fifo(|it| (0..100).for_each(|_| it.spawn_fifo(|_| ran.open())));
            });
        });
        counts("broadcast", pool.current_num_threads(), &|ran| _ = pool.broadcast(|_| ran.open()));
    });
}

#[test]
fn a_cancelled_task_and_unstolen_joins_count_nowhere() {
    with_pool(1, |pool| {
        pool.install(|| (fib(15), purloin::task(|| ()).cancel()));
        wait_until(|| pool.stats().queued == 0);
        wait_for_sleep(pool);
        assert_eq!((jobs_run(pool), pool.stats().workers[0].steals), (1, 0));
    });
}

#[test]
fn a_steal_is_charged_to_the_thief() {
    with_pool(2, |pool| {
        let index = || purloin::current_thread_index().unwrap();
        let (victim, thief) = pool.install(|| join_stolen(index, index));
        let workers = pool.stats().workers;
        assert_eq!((workers[victim].jobs_run, workers[victim].steals), (1, 0));
        assert_eq!((workers[thief].jobs_run, workers[thief].steals), (1, 1));
        assert_eq!(workers[victim].barrier_rescues, 0);
        assert!(workers[thief].barrier_rescues <= u64::from(!is_fenced()));
    });
}

#[test]
fn steals_equal_the_halves_that_migrated() {
    fn migrations(depth: u32) -> u64 {
        if depth == 0 {
            return 0;
        }
        let (a, b) = purloin::join_context(
            |_| migrations(depth - 1),
            |half| u64::from(half.migrated()) + migrations(depth - 1),
        );
        a + b
    }
    with_pool(4, |pool| {
        let moved: u64 = (0..10).map(|_| pool.install(|| migrations(13))).sum();
        assert_eq!(total(&pool.stats(), |worker| worker.steals), moved);
        assert_eq!(jobs_run(pool), moved + 10);
    });
}

#[test]
fn queued_counts_the_jobs_in_every_queue() {
    with_pool(1, |pool| {
        let queued = || pool.stats().queued;
        pool.install(|| {
            purloin::spawn(|| ());
            purloin::spawn_fifo(|| ());
            purloin::spawn_urgent(|| ());
            purloin::spawn_broadcast(|_| ());
            thread::scope(|threads| _ = threads.spawn(|| (0..10).for_each(|_| pool.spawn(|| ()))));
            assert_eq!(queued(), 14);
            assert_eq!(purloin::join(queued, queued), (15, 14));
        });
        wait_until(|| jobs_run(pool) == 15);
        assert_eq!(queued(), 0);
    });
}

#[test]
fn time_parked_runs_only_while_a_worker_sleeps() {
    watched(|| {
        let (start, pool) = (Instant::now(), pool(1));
        let worker = || pool.stats().workers.remove(0);
        wait_for_sleep(&pool);
        let asleep = worker();
        assert!(asleep.parks >= 1);

        let occupied = occupy(&pool, 1);
        let busy = worker();
        dawdle();
        assert_eq!(worker(), busy);
        assert!(asleep.time_parked <= busy.time_parked && busy.time_parked <= start.elapsed());
        drop(occupied);
        wait_for_sleep(&pool);
        assert!(worker().parks > busy.parks);
        pool.shutdown();
    });
}

#[test]
fn a_busy_pool_can_be_read_from_outside_and_its_counts_never_fall() {
    with_pool(3, |pool| {
        let rounds = scaled(200);
        let work = pool.task(move || {
            for _ in 0..rounds {
                purloin::scope(|scope| (0..50).for_each(|_| scope.spawn(|_| ())));
            }
        });
        let mut last = 0;
        wait_until(|| {
            let stats = pool.stats();
            let now = total(&stats, |worker| worker.jobs_run);
            assert!(now >= std::mem::replace(&mut last, now) && stats.queued <= 3 * 50);
            work.is_finished()
        });
        assert_eq!(jobs_run(pool), 1 + 50 * rounds as u64);
    });
}
