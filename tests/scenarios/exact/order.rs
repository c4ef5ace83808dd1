//! A lone worker runs jobs in the order that rayon's does.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};

use crate::names::api;
use crate::stage::*;
use crate::support::{Gate, Log};

#[test]
fn the_code_after_a_join_may_block_on_a_job_that_its_first_half_spawned() {
    Cases::exact().sizes(&[1]).run(|_| {
        let events = on_a_worker(|| {
            let log = Log::new();
            api::join(|| api::spawn(log.pusher("job")), log.pusher("second half"));
            log.wait_for(2)
        });
        assert_eq!(events, ["job", "second half"]);
    });
}

#[test]
fn a_call_from_outside_may_block_on_the_end_of_a_chain_of_respawns() {
    fn respawn(left: usize, log: Log<usize>) {
        log.push(left);
        if left > 1 {
            api::spawn(move || respawn(left - 1, log));
        }
    }
    Cases::exact().sizes(&[1]).run(|_| {
        let (log, started) = (Log::new(), Gate::new());
        let (chain, start) = (log.clone(), started.opener());
        api::spawn(move || {
            start();
            // Once the test's thread is asleep, its call is queued.
            settle();
            respawn(1000, chain);
        });
        started.wait();
        let links = api::scope(|_| log.wait_for(1000));
        assert!(links.into_iter().eq((1..=1000).rev()));
    });
}

#[test]
fn forty_detached_broadcasts_may_meet_in_another_pool() {
    const BROADCASTS: usize = 40;
    Cases::exact().sizes(&[1]).run(|_| {
        let other = Arc::new(Threads::Plain.pool(BROADCASTS));
        let (barrier, log) = (Arc::new(Barrier::new(BROADCASTS)), Log::new());
        for number in 0..BROADCASTS {
            let (other, barrier, log) = (other.clone(), barrier.clone(), log.clone());
            api::spawn_broadcast(move |_| {
                other.install(|| barrier.wait());
                log.push(number);
            });
        }
        assert!(log.sorted(BROADCASTS).into_iter().eq(0..BROADCASTS));
    });
}

/// A job gets a turn out of order only if it has starved, however many jobs the worker has run.
#[test]
fn the_newer_of_two_jobs_runs_first_in_every_frame_of_a_long_run() {
    const FRAMES: usize = 750_000;
    static NEWER_RAN: AtomicUsize = AtomicUsize::new(0);
    fn frame(number: usize, last: Log<usize>) {
        api::spawn(move || match NEWER_RAN.load(SeqCst) {
            FRAMES => last.push(number),
            ran if ran == number => api::spawn(move || frame(number + 1, last)),
            _ => last.push(number),
        });
        api::spawn(move || NEWER_RAN.store(number, SeqCst));
    }
    Cases::exact().sizes(&[1]).run(|_| {
        let last = Log::new();
        let log = last.clone();
        api::spawn(move || frame(1, log));
        assert_eq!(last.wait_for(1), [FRAMES]);
    });
}
