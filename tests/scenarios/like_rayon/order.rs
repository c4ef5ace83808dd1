//! Thieves take the oldest job, and owners the newest, whatever its kind.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};

use crate::names::api::{self, Scope, Yield};
use crate::stage::*;
use crate::support::{Gate, Log, Peak, on_threads, rng, scaled, wait_until};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Half,
    Task,
    FifoTask,
    /// A task of a scope that was opened before every job of the sequence.
    OuterTask,
    Spawn,
    SpawnFifo,
}

/// Every sequence of up to three kinds, and some longer ones.
fn sequences() -> Vec<Vec<Kind>> {
    use Kind::*;
    const KINDS: [Kind; 6] = [Half, Task, FifoTask, OuterTask, Spawn, SpawnFifo];
    let nth = |len, n: usize| (0..len).map(|at| KINDS[n / 6usize.pow(at) % 6]).collect();
    let short = (1..=3).flat_map(|len| (0..6usize.pow(len)).map(move |n| nth(len, n)));
    let mut rng = rng(0);
    let long = (0..scaled(30)).map(|_| (0..12).map(|_| KINDS[rng.usize(..6)]).collect());
    short.chain(long).collect()
}

/// Queues a job of each kind, which logs its position, and calls `then` while all are queued.
fn queue(kinds: &[Kind], log: &Log<usize>, then: impl FnOnce() + Send) {
    type Then<'a> = Box<dyn FnOnce() + Send + 'a>;
    fn from(at: usize, kinds: &[Kind], log: &Log<usize>, outer: &Scope<'_>, then: Then<'_>) {
        let Some(kind) = kinds.get(at) else { return then() };
        let (job, rest) = (log.pusher(at), || from(at + 1, kinds, log, outer, then));
        match kind {
            Kind::Half => _ = api::join(rest, job),
            Kind::Task => _ = api::scope(|s| (s.spawn(|_| job()), rest())),
            Kind::FifoTask => _ = api::scope_fifo(|s| (s.spawn_fifo(|_| job()), rest())),
            Kind::OuterTask => _ = (outer.spawn(|_| job()), rest()),
            Kind::Spawn => _ = (api::spawn(job), rest()),
            Kind::SpawnFifo => _ = (api::spawn_fifo(job), rest()),
        }
    }
    api::scope(|outer| from(0, kinds, log, outer, Box::new(then)));
}

#[test]
fn a_thief_takes_the_oldest_job_of_any_kind() {
    Cases::new().both_callers().run(|workers| {
        let _others = keep_busy(workers - 2);
        for kinds in sequences() {
            let (thief, log, mut order) = (keep_busy(1), Log::new(), Vec::new());
            queue(&kinds, &log, || {
                drop(thief);
                order = log.wait_for(kinds.len());
            });
            assert_eq!(order, Vec::from_iter(0..kinds.len()), "{kinds:?}");
        }
    });
}

/// Newest first, except that the jobs from `spawn_fifo` fill their turns oldest first.
fn owners_order(kinds: &[Kind]) -> Vec<usize> {
    let is_fifo = |at: &usize| kinds[*at] == Kind::SpawnFifo;
    let mut fifo = (0..kinds.len()).filter(is_fifo);
    (0..kinds.len()).rev().map(|at| if is_fifo(&at) { fifo.next().unwrap() } else { at }).collect()
}

#[test]
fn a_yield_takes_the_newest_job_of_any_kind() {
    Cases::new().both_callers().run(|workers| {
        let _others = keep_busy(workers - 1);
        for kinds in sequences() {
            for step in [api::yield_local, api::yield_now] {
                let log = Log::new();
                queue(&kinds, &log, || {
                    kinds.iter().for_each(|_| assert_eq!(step(), Some(Yield::Executed)));
                });
                assert_eq!(log.take(), owners_order(&kinds), "{kinds:?}");
            }
        }
    });
}

#[test]
fn items_that_yield_until_their_own_job_has_run_do_not_nest() {
    thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
    Cases::new().both_callers().run(|_| {
        for (name, call) in CALLS {
            let deepest = AtomicUsize::new(0);
            call(1000, &|_| {
                deepest.fetch_max(DEPTH.replace(DEPTH.get() + 1) + 1, SeqCst);
                let ran = Gate::new();
                api::spawn(ran.opener());
                wait_until(|| (api::yield_local(), ran.is_open()).1);
                DEPTH.set(DEPTH.get() - 1);
            });
            assert_eq!(deepest.into_inner(), 1, "in {name}");
            settle();
        }
    });
}

#[test]
fn jobs_from_outside_do_not_nest_in_yield_local() {
    Cases::new().run(|workers| {
        let (open, done) = (Arc::new(Peak::default()), Gate::after(500));
        for _ in 0..500 {
            let (open, done) = (open.clone(), done.clone());
            api::spawn(move || {
                let start = Instant::now();
                let is_over = || start.elapsed() > Duration::from_micros(200);
                open.during(|| compute_until(|| (api::yield_local(), is_over()).1));
                done.open();
            });
        }
        done.wait();
        assert!(open.get() <= workers, "{} jobs were open at once", open.get());
    });
}

#[test]
fn a_caller_does_not_keep_passing_over_a_workers_job() {
    Cases::new().both_callers().run(|workers| {
        let _others = keep_busy(workers - 2);
        let (started, is_calling, spawned) = (Gate::new(), Gate::new(), Gate::new());
        let ran = Arc::new(AtomicBool::new(false));
        let shared = (started.clone(), is_calling.clone(), spawned.clone(), ran.clone());
        api::spawn(move || {
            let (started, is_calling, spawned, ran) = shared;
            started.open();
            is_calling.wait();
            let flag = ran.clone();
            api::spawn(move || flag.store(true, SeqCst));
            spawned.open();
            compute_until(|| ran.load(SeqCst));
        });
        started.wait();
        settle();
        api::join(|| (is_calling.open(), spawned.wait()), || ());
        let calls = (0..200).take_while(|_| !api::join(|| ran.load(SeqCst), || ()).0).count();
        assert!(calls <= 3, "the job was passed over {calls} times");
    });
}

#[test]
fn a_caller_does_not_overtake_a_job_from_outside() {
    Cases::new().both_callers().run(|workers| {
        let _others = keep_busy(workers - 1);
        for round in 0..20 {
            settle();
            let log = Log::new();
            api::spawn(log.pusher("job"));
            match round % 2 {
                0 => api::join(log.pusher("call"), || ()).0,
                _ => api::scope(|_| log.push("call")),
            }
            assert_eq!(log.wait_for(2), ["job", "call"]);
        }
    });
}

#[test]
fn all_workers_see_broadcasts_in_one_order() {
    Cases::new().both_callers().run(|workers| {
        let (rounds, seen) = (scaled(1000), Vec::from_iter((0..workers).map(|_| Log::new())));
        on_threads(2, |thread| {
            let barrier = Barrier::new(workers);
            for _ in 0..rounds {
                api::broadcast(|context| (seen[context.index()].push(thread), barrier.wait()));
            }
        });
        let orders = Vec::from_iter(seen.iter().map(Log::take));
        assert!(orders.iter().all(|order| order.len() == 2 * rounds && *order == orders[0]));
    });
}
