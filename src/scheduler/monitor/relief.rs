//! The spare that runs declined jobs after a stall. It exits when it finds no more, or when there are
//! more such spares than waiters that decline.

use std::time::Duration;

use super::watch::STALL_TIME;
use crate::scheduler::job::TicketKind;
use crate::scheduler::registry::Registry;
use crate::scheduler::run::{self, Found};
use crate::scheduler::search::unrelated::{self, Search};
use crate::scheduler::sleep::Kinds;
use crate::scheduler::submit;
use crate::scheduler::worker::Worker;
use crate::sync::reached;

/// Why a spare is started.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::scheduler) enum Reason {
    Stall,
    /// A task's joiner is owed one, though other threads compute.
    ShortHanded,
}

/// Returns for how long no job must have started before the next spare does. This grows with the spares
/// that have outlived their waits, or each short wait beside a backlog of slow jobs would add a thread.
pub(super) fn delay(pool: &Registry) -> Duration {
    let outlived = pool.spares.relieving.get().saturating_sub(pool.spares.charged.get());
    Duration::from_millis(outlived as u64).min(STALL_TIME)
}

/// As `start_relief`, within the pool's allowance. rayon's waiters would have run these jobs
/// themselves, so each wait that declines them pays for one spare. Otherwise a backlog of slow jobs
/// would get a thread each.
pub(super) fn start_if_allowed(pool: &Registry, kinds: Kinds, reason: Reason) -> bool {
    if pool.spares.charged.increment_below(pool.sleep().decliners()).is_none() {
        return false;
    }
    // A wait that ended just now has missed the charge, and nothing else would take it off.
    let has_started = pool.sleep().decliners() > 0 && start_relief(pool, kinds, reason);
    if !has_started {
        pool.spares.charged.decrement();
    }
    has_started
}

/// Starts a spare for a queued job of these kinds. Returns whether it did.
pub(in crate::scheduler) fn start_relief(pool: &Registry, kinds: Kinds, reason: Reason) -> bool {
    if !unrelated::is_queued(pool, kinds) {
        return false;
    }
    pool.spares.relieving.increment();
    let has_started = pool.hire(Some(Box::new(move || relieve(kinds, reason)))) == Some(true);
    if has_started {
        reached("relief: stalled");
    } else {
        pool.spares.relieving.decrement();
    }
    has_started
}

fn relieve(first_kinds: Kinds, reason: Reason) {
    let worker = Worker::current().expect("a spare's job runs in a place");
    let pool = worker.registry();
    // What was queued may have been a spent ticket. Then nothing stalled, and no handler need run.
    if let Some(first) = find(worker, first_kinds) {
        if reason == Reason::Stall {
            pool.stalls.note_one();
        }
        if let Some(handler) = &pool.config.handlers.start {
            submit::contain(|| handler(worker.index()));
        }
        run::found(worker, first);
        while pool.spares.relieving.get() <= pool.sleep().decliners() {
            // The pool may be moving again, and then its own workers should have the forks.
            let Some(found) = find(worker, pool.sleep().declined().without_forks()) else { break };
            run::found(worker, found);
        }
        if let Some(handler) = &pool.config.handlers.exit {
            submit::contain(|| handler(worker.index()));
        }
    }
    reached("relief: leaves");
    pool.spares.relieving.decrement();
    pool.spares.charged.decrement();
}

fn find(worker: Worker<'_>, kinds: Kinds) -> Option<Found<'_>> {
    let left: &[TicketKind] = if kinds == Kinds::ALL { &[] } else { &[TicketKind::MovedFork] };
    let search = Search { worker, kinds, moves_forks: true, born_before: u64::MAX, left };
    std::iter::from_fn(|| search.find()).find_map(|found| match found {
        Found::Plain(job) => worker.registry().spent.filter(job).map(Found::Plain),
        found => Some(found),
    })
}
