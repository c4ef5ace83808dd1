//! `spawn_urgent`, and `try_spawn` with `max_queued`.

use std::sync::{Arc, Mutex, mpsc};

use purloin::ThreadPool;

use crate::fixtures::*;
use crate::support::*;

fn bounded(threads: usize, max_queued: usize) -> ThreadPool {
    builder(threads).max_queued(max_queued).build().unwrap()
}

/// Fills the pool with empty jobs, and returns how many it took.
fn fill(pool: &ThreadPool) -> usize {
    (0..).take_while(|_| pool.try_spawn(|| ()).is_ok()).count()
}

#[test]
fn urgent_jobs_start_in_order_ahead_of_every_queue() {
    with_pool(1, |pool| {
        let (log, queued, release) = (Log::new(), Gate::new(), Gate::new());
        let (inner, gates) = (log.clone(), [queued.clone(), release.clone()]);
        pool.spawn(move || {
            purloin::spawn(inner.pusher(None));
            purloin::spawn_fifo(inner.pusher(None));
            purloin::spawn_urgent(inner.pusher(Some(0)));
            gates[0].open();
            gates[1].wait();
        });
        queued.wait();
        (0..100).for_each(|_| pool.spawn(log.pusher(None)));
        (1..20).for_each(|number| pool.spawn_urgent(log.pusher(Some(number))));
        release.open();
        assert!(log.wait_for(122)[..20].iter().copied().eq((0..20).map(Some)));
    });
}

#[test]
fn an_urgent_job_wakes_a_sleeping_pool() {
    on_pools(|pool| {
        wait_for_sleep(pool);
        let index = Log::new();
        let log = index.clone();
        pool.spawn_urgent(move || log.push(purloin::current_thread_index()));
        assert!(index.wait_for(1)[0].is_some());
    });
}

#[test]
fn a_full_pool_hands_the_job_back_intact() {
    watched(|| {
        let (pool, ledger) = (bounded(2, 5), Ledger::new(1));
        let occupied = occupy(&pool, 2);
        assert_eq!(fill(&pool), 5);
        let value = ledger.track(0);
        let Err(job) = pool.try_spawn(move || drop(value)) else { panic!("it was accepted") };
        assert_eq!(ledger.dropped(), 0);
        job();
        ledger.assert_each_dropped_once();
        drop(occupied);
        pool.shutdown();
    });
}

#[test]
fn the_limit_may_be_zero_or_absent_and_holds_inside_the_pool() {
    watched(|| {
        assert_eq!(fill(&bounded(1, 0)), 0);
        let accepted = || (0..5000).filter(|_| purloin::try_spawn(|| ()).is_ok()).count();
        assert_eq!(bounded(1, 3).install(accepted), 3);
        assert_eq!(pool(1).install(accepted), 5000);
    });
}

#[test]
fn other_detached_jobs_count_against_the_limit_but_are_never_refused() {
    watched(|| {
        let (pool, ran) = (bounded(1, 10), Gate::after(5));
        let occupied = occupy(&pool, 1);
        pool.spawn(ran.opener());
        pool.spawn_fifo(ran.opener());
        pool.spawn_urgent(ran.opener());
        drop(pool.task(ran.opener()));
        let unwanted = pool.task(|| ());
        assert_eq!(fill(&pool), 5);
        unwanted.cancel();
        assert_eq!(fill(&pool), 1);
        pool.spawn(ran.opener());
        drop(occupied);
        pool.shutdown();
        assert!(ran.is_open());
    });
}

#[test]
fn a_job_gives_its_room_back_however_it_ends() {
    watched(|| {
        let pool = bounded(1, 10);
        let occupied = occupy(&pool, 1);
        pool.spawn(|| raise("job"));
        pool.task(|| ()).cancel();
        drop(pool.spawn_future(pause()));
        drop(occupied);
        pool.run(|| join_all((0..3).map(|_| purloin::task(|| ()))));
        wait_until(|| pool.stats().queued == 0);
        wait_for_sleep(&pool);
        let occupied = occupy(&pool, 1);
        assert_eq!(fill(&pool), 10);
        drop(occupied);
        pool.shutdown();
    });
}

#[test]
fn racing_submitters_fill_the_pool_exactly() {
    watched(|| {
        let pool = bounded(1, 2000);
        let occupied = occupy(&pool, 1);
        let accepted: usize = on_threads(8, |_| fill(&pool)).into_iter().sum();
        assert_eq!((accepted, pool.stats().queued), (2000, 2000));
        drop(occupied);
        pool.shutdown();
    });
}

#[test]
fn a_flood_at_ten_times_the_service_rate_stays_bounded_and_loses_nothing() {
    const WORKERS: usize = 2;
    const LIMIT: usize = 16;
    watched(|| {
        let (pool, served) = (bounded(WORKERS, LIMIT), Log::new());
        // A job needs a ticket to finish, and there is one ticket for ten offers.
        let (issue, tickets) = mpsc::channel();
        let tickets = Arc::new(Mutex::new(tickets));
        let (ledger, mut accepted, mut finished) = (Ledger::new(10_000), Vec::new(), Vec::new());
        for value in ledger.values() {
            let (id, tickets, log) = (value.id, tickets.clone(), served.clone());
            let job = move || {
                _ = tickets.lock().unwrap().recv();
                log.push({ value }.id);
            };
            accepted.extend(pool.try_spawn(job).ok().map(|()| id));
            assert!(accepted.len() - finished.len() <= LIMIT + WORKERS);
            if id % 10 == 9 {
                issue.send(()).unwrap();
                finished.extend(served.wait_for(1));
            }
        }
        drop(issue);
        pool.shutdown();
        finished.extend(served.take());
        finished.sort_unstable();
        assert_eq!(finished, accepted);
        ledger.assert_each_dropped_once();
    });
}
