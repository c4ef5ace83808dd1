//! Which unrelated jobs a wait must see to, and when.
//!
//! | the wait | at once | after a stall |
//! |---|---|---|
//! | a half or a scope | | detached jobs |
//! | work in another pool | calls from other pools, unless it is in a task | those too |
//! | a task | the same, if it is in another pool | any job |
//! | a blocked one, when no spare can come | any job but a fork | forks too, in `block_on` |
//!
//! After a stall a stand-in runs them. Only if there can be none does the waiter. A stranger might
//! join a task that it runs on top of, so there it takes only calls from other pools, without which
//! two pools could wait for each other; and of their tasks, first those that are older than its own.

use super::Wait;
use crate::scheduler::config::Waiting;
use crate::scheduler::lineage::Lineage;
use crate::scheduler::places::{Place, Role};
use crate::scheduler::registry::Registry;
use crate::scheduler::run::Found;
use crate::scheduler::search;
use crate::scheduler::sleep::Kinds;
use crate::scheduler::watch::Subject;
use crate::scheduler::worker::Worker;

/// A job that runs for want of a spare may block in turn, so a whole backlog of such jobs would
/// start. This many blocked waits on one stack run strangers.
pub(in crate::scheduler) const OPEN_WAITS: u32 = 64;
/// For this many stalls, a waiter in a task leaves newer tasks to others, who may have older ones.
const CAREFUL_STALLS: u32 = 3;

/// A caller in an extra place is no worker, and runs only its own work.
fn runs_strangers(worker: Worker<'_>) -> bool {
    !matches!(worker.role(), Role::Caller | Role::Hidden)
}

pub(super) fn takes_anything(worker: Worker<'_>, wait: Wait<'_>) -> bool {
    worker.registry().config.waiting == Waiting::Any
        && matches!(wait, Wait::Work(..))
        && runs_strangers(worker)
}

pub(super) fn other_pool<'a>(worker: Worker<'_>, wait: Wait<'a>) -> Option<&'a Registry> {
    let (Wait::Work(_, pool) | Wait::Task(_, pool)) = wait else { return None };
    (!pool.owns(&worker.place.member)).then_some(pool)
}

/// Returns whether the wait has opened a vacancy, which the waiter may have to fill itself.
pub(super) fn is_blocked(worker: Worker<'_>, wait: Wait<'_>) -> bool {
    match wait {
        Wait::Event | Wait::Future => true,
        Wait::Work(..) => {
            other_pool(worker, wait).is_some()
                && worker.place.blocked_callees.get() > 0
                && !worker.private().trail.is_in_task()
        }
        Wait::Task(..) | Wait::Signal | Wait::Dismissal(_) => false,
    }
}

pub(super) fn no_spare_can_come(registry: &Registry) -> bool {
    registry.spares.are_exhausted() || registry.places.have_no_threads() || registry.has_ended()
}

fn fills_own_vacancy(worker: Worker<'_>, wait: Wait<'_>) -> bool {
    is_blocked(worker, wait)
        && worker.private().open_waits.get() < OPEN_WAITS
        && no_spare_can_come(worker.registry())
}

pub(super) fn at_once(worker: Worker<'_>, wait: Wait<'_>) -> Kinds {
    match () {
        () if !runs_strangers(worker) => Kinds::NONE,
        () if fills_own_vacancy(worker, wait) => Kinds::ALL_BUT_FORKS,
        // Otherwise two pools could wait for each other.
        () if other_pool(worker, wait).is_some() && !worker.private().trail.is_in_task() => {
            Kinds::CALLS
        }
        () => Kinds::NONE,
    }
}

/// Returns whether the wait leaves calls from other pools to a stand-in.
pub(super) fn expects_stall(worker: Worker<'_>, wait: Wait<'_>) -> bool {
    other_pool(worker, wait).is_some()
        && worker.private().trail.is_in_task()
        && worker.registry().mail.with_jobs().any(|mailbox| mailbox.is_call())
}

fn calls(worker: Worker<'_>, wait: Wait<'_>) -> Kinds {
    if other_pool(worker, wait).is_some() { Kinds::CALLS } else { Kinds::NONE }
}

/// What a stand-in for this wait would run.
pub(super) fn of_stand_in(worker: Worker<'_>, wait: Wait<'_>) -> Kinds {
    match wait {
        Wait::Work(..) => Kinds::DETACHED | calls(worker, wait),
        Wait::Task(..) => Kinds::ALL,
        Wait::Future | Wait::Event | Wait::Signal => Kinds::NONE,
        Wait::Dismissal(duty) => duty.kinds(),
    }
}

/// What the waiter itself would run after a stall.
fn of_waiter(worker: Worker<'_>, wait: Wait<'_>) -> Kinds {
    match wait {
        _ if !runs_strangers(worker) => Kinds::NONE,
        Wait::Event if fills_own_vacancy(worker, wait) => Kinds::ALL,
        Wait::Work(..) | Wait::Task(..) if worker.private().trail.is_in_task() => {
            calls(worker, wait)
        }
        Wait::Task(..) => Kinds::ALL_BUT_FORKS,
        _ => of_stand_in(worker, wait),
    }
}

fn relieves_itself(worker: Worker<'_>, wait: Wait<'_>) -> bool {
    matches!(wait, Wait::Dismissal(_)) || no_spare_can_come(worker.registry())
}

pub(super) fn after_stall(worker: Worker<'_>, wait: Wait<'_>) -> Kinds {
    if relieves_itself(worker, wait) { of_waiter(worker, wait) } else { of_stand_in(worker, wait) }
}

/// Returns whether relief would find one of these `kinds` of job.
pub(super) fn would_relieve(worker: Worker<'_>, wait: Wait<'_>, kinds: Kinds) -> bool {
    let taker = if relieves_itself(worker, wait) { worker.role() } else { Role::StandIn };
    search::sees_stranger(worker, kinds, taker)
}

/// Returns whether what a waiter has found might block on a job that was detached before it, which
/// rayon's waiter would have run first. A fork has passed no such job of its own place, and a
/// broadcast comes before those of other places.
pub(super) fn may_pass_older_job(worker: Worker<'_>, found: &Found<'_>) -> bool {
    match found {
        Found::Fork(..) | Found::Broadcast(_) => worker.place.queues.has_spawned_jobs(),
        Found::Plain(_) => {
            let registry = worker.registry();
            registry.inbox.has_detached()
                || registry.places.all().any(|it| it.queues.has_spawned_jobs())
        }
    }
}

/// Returns whether a waiter that is held back, and can have no stand-in, runs the job that holds it
/// back though nothing has stalled. A program for rayon counts on that, and any other on its locks.
pub(super) fn clears_own_way(worker: Worker<'_>, wait: Wait<'_>) -> bool {
    worker.registry().config.is_patched && of_waiter(worker, wait).has(Kinds::DETACHED)
}

pub(super) fn subject<'a>(worker: Worker<'a>, wait: Wait<'a>) -> Subject<'a> {
    let (pool, own) = (worker.registry(), Some(worker.index()));
    let call = match wait {
        Wait::Work(address, _) | Wait::Task(address, _) => {
            other_pool(worker, wait).map(|other| (other, &raw const worker.place.member, address))
        }
        Wait::Dismissal(duty) => duty.call(pool),
        Wait::Future | Wait::Event | Wait::Signal => None,
    };
    Subject { pool, own, call, only_detached: of_stand_in(worker, wait) == Kinds::DETACHED }
}

/// Returns whether every thread of both pools is parked in a wait, so that waiting longer is no use.
/// A caller in an extra place counts only while it runs work that somebody else may wait for.
pub(super) fn is_deadlocked(worker: Worker<'_>, wait: Wait<'_>) -> bool {
    let pools = other_pool(worker, wait).into_iter().chain([worker.registry()]);
    let mut held = pools.flat_map(|pool| {
        let counts = move |place: &Place| {
            !pool.places.is_for_callers(place.index()) || place.member.label() != Lineage::NONE
        };
        pool.places.all().filter(move |place| place.is_held() && counts(place))
    });
    held.all(|place| match std::ptr::eq(place, worker.place) {
        true => !place.sleeper.parking.parker().is_notified(),
        false => place.sleeper.parking.is_dormant(),
    })
}

/// Finds a stranger that the waiter itself must run. If it `is_relieving`, it has found so many
/// `stalls` since its last job.
pub(super) fn find<'pool>(
    worker: Worker<'pool>,
    wait: Wait<'_>,
    is_relieving: bool,
    stalls: u32,
) -> Option<Found<'pool>> {
    let after_stall = if is_relieving { of_waiter(worker, wait) } else { Kinds::NONE };
    let kinds = at_once(worker, wait) | after_stall;
    let is_careful =
        kinds == Kinds::CALLS && !(stalls > CAREFUL_STALLS && is_deadlocked(worker, wait));
    let born_before = if is_careful { worker.private().trail.oldest_task() } else { u64::MAX };
    // A scope's task is a fork wherever it is queued. Only a worker's stall can call for one.
    let takes_tasks =
        is_relieving && matches!(wait, Wait::Work(..) | Wait::Dismissal(_) | Wait::Event);
    (kinds != Kinds::NONE).then_some(())?;
    std::iter::from_fn(|| search::stranger(worker, kinds, born_before)).find_map(
        |found| match found {
            Found::Plain(job) if job.is_ticket_of_fork() && !takes_tasks => {
                worker.registry().spent.discard(job);
                None
            }
            found => Some(found),
        },
    )
}
