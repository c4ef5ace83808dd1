//! The spare that runs declined jobs after a stall. It exits when it finds no more.

use crate::scheduler::job::TicketKind;
use crate::scheduler::registry::Registry;
use crate::scheduler::run::{self, Found};
use crate::scheduler::search::unrelated::{self, Search};
use crate::scheduler::sleep::{Kinds, Pool as _};
use crate::scheduler::submit;
use crate::scheduler::worker::Worker;
use crate::sync::{SeqCst, fence, reached};

/// The kinds of job that one more spare should run, if the pool stalled now.
///
/// rayon's waiters would have run these jobs themselves, so there is at most one spare for each
/// waiter that has declined. But if those are blocked too, it may be on a fork that was queued before
/// their jobs, and that was moved out of their way. So one more may run such forks.
pub(super) fn wanted_kinds(pool: &Registry) -> Kinds {
    let (decliners, spares) = (pool.sleep().decliners(), pool.spares.relieving().get());
    if decliners == 0 || spares > decliners {
        Kinds::NONE
    } else if spares == decliners {
        Kinds::MOVED_FORKS
    } else if spares > 0 {
        pool.sleep().declined() | Kinds::MOVED_FORKS
    } else {
        pool.sleep().declined()
    }
}

/// Starts a spare for a queued job of these kinds. Returns whether it did.
pub(in crate::scheduler) fn start_relief(pool: &Registry, kinds: Kinds) -> bool {
    if !unrelated::is_queued(pool, kinds) {
        return false;
    }
    pool.spares.relieving().increment();
    let has_started = pool.hire(Some(Box::new(move || relieve(kinds)))) == Some(true);
    if has_started {
        reached("relief: stalled");
        pool.stalls.note_one();
    } else {
        pool.spares.relieving().decrement();
    }
    has_started
}

fn relieve(first_kinds: Kinds) {
    let worker = Worker::current().expect("a job runs in a place");
    let pool = worker.registry();
    let handlers = &pool.config.handlers;
    // The handlers are the user's code, so they run only if a job does.
    let mut next = find(worker, first_kinds);
    let has_job = next.is_some();
    if let Some(handler) = handlers.start.as_ref().filter(|_| has_job) {
        submit::contain(|| handler(worker.index()));
    }
    while let Some(found) = next {
        run::found(worker, found);
        // The pool may be moving again, and then its own workers should have the forks.
        next = find(worker, pool.sleep().declined().without_forks());
    }
    if let Some(handler) = handlers.exit.as_ref().filter(|_| has_job) {
        submit::contain(|| handler(worker.index()));
    }
    reached("relief: leaves");
    pool.spares.relieving().decrement();
    // ORDERING: pairs with the fence in `Alarm::rest`. The monitor may have been resting because no
    // more spares were allowed.
    fence(SeqCst);
    if unrelated::is_queued(pool, wanted_kinds(pool)) {
        pool.alert_monitor();
    }
}

fn find(worker: Worker<'_>, kinds: Kinds) -> Option<Found<'_>> {
    let left: &[TicketKind] = if kinds == Kinds::ALL { &[] } else { &[TicketKind::MovedFork] };
    let search = Search { worker, kinds, moves_forks: true, born_before: u64::MAX, left };
    std::iter::from_fn(|| search.find()).find_map(|found| match found {
        Found::Plain(job) => worker.registry().spent.filter(job).map(Found::Plain),
        found => Some(found),
    })
}
