//! Finding a job.
//!
//! This file has the search for any job, which is rayon's: own jobs, broadcasts, other places' jobs,
//! and then jobs from outside. `related` and `unrelated` have the searches of `Waiting::Related`.

pub(super) mod related;
pub(super) mod unrelated;
mod victims;

use super::config::Waiting;
use super::lineage::Mailbox;
use super::observe::status::Stacked;
use super::places::{Place, Role};
use super::queues::{Periods, Queued, Turn};
use super::run::{self, Found};
use super::worker::Worker;

/// Runs one job from anywhere in the pool, on top of the caller. Returns whether there was one.
pub(crate) fn yield_now(worker: Worker<'_>) -> bool {
    let next = || urgent(worker).or_else(|| in_order(worker));
    std::iter::from_fn(next).any(|found| run::nested(worker, found, Some(Stacked::Yield)))
}

/// As `yield_now`, for a job that is queued at this place.
pub(crate) fn yield_local(worker: Worker<'_>) -> bool {
    std::iter::from_fn(|| local(worker))
        .any(|found| run::nested(worker, found, Some(Stacked::Yield)))
}

/// As `yield_now`, for all the urgent jobs that are queued now.
#[inline]
pub(crate) fn yield_urgent(worker: Worker<'_>) -> bool {
    !worker.registry().urgent.is_empty() && run_urgent_jobs(worker)
}

#[cold]
fn run_urgent_jobs(worker: Worker<'_>) -> bool {
    // If urgent jobs yielded to each other, the oldest would finish last.
    if worker.role() == Role::Hidden || worker.private().is_yielding_urgent.replace(true) {
        return false;
    }
    // Those that keep coming must not keep the caller here for ever.
    let (queued, mut has_run) = (worker.registry().urgent.len(), false);
    for found in (0..queued).map_while(|_| urgent(worker)) {
        has_run |= run::nested(worker, found, Some(Stacked::Yield));
    }
    worker.private().is_yielding_urgent.set(false);
    has_run
}

/// The next job of a worker that takes any.
pub(super) fn any(worker: Worker<'_>) -> Option<Found<'_>> {
    urgent(worker).or_else(|| neglected(worker)).or_else(|| in_order(worker))
}

/// As `any`, for a spare that fills a vacancy. What the blocked worker waits for is seldom a fork,
/// and a spare that takes part in a loop must stay until its part is done.
pub(super) fn for_spare(worker: Worker<'_>) -> Option<Found<'_>> {
    if !worker.has_jobs() && worker.registry().injector.has_detached() {
        return urgent(worker).or_else(|| from_outside(worker, || true)).or_else(|| any(worker));
    }
    any(worker)
}

#[inline]
fn urgent(worker: Worker<'_>) -> Option<Found<'_>> {
    worker.registry().urgent.pop().map(Found::Plain)
}

/// Work that has begun comes before work from outside.
fn in_order(worker: Worker<'_>) -> Option<Found<'_>> {
    local(worker)
        .or_else(|| steal(worker))
        .or_else(|| from_outside(worker, || true))
        .or_else(|| leftover_mail(worker))
}

/// Mail has a ticket in a deque or the injector, unless relief has dropped it. Taking it from its
/// mailbox while those have jobs could start it before an older job that it blocks on (Q1, Q2).
#[inline]
fn leftover_mail(worker: Worker<'_>) -> Option<Found<'_>> {
    let registry = worker.registry();
    mail(worker, |_| {
        registry.injector.is_empty() && registry.places.all().all(|place| place.queues.is_empty())
    })
}

/// A job that those which keep respawning would starve.
fn neglected(worker: Worker<'_>) -> Option<Found<'_>> {
    let turn = worker.private().turn.get().wrapping_add(1);
    worker.private().turn.set(turn);
    if worker.has_kept_jobs_waiting() {
        worker.private().fairness.reset();
        let outside = || from_outside(worker, || true);
        // Either kind may keep coming, so a hash of the turn chooses between them.
        let found = match turn.wrapping_mul(0x9E37_79B9) >> 31 {
            0 => broadcast(worker).or_else(outside),
            _ => outside().or_else(|| broadcast(worker)),
        };
        if found.is_some() {
            return found;
        }
    }
    let periods = Periods::of(worker.registry().config.waiting);
    match worker.private().fairness.turn(periods, worker.place.queues.len()) {
        Turn::Newest => None,
        Turn::Oldest => worker.place.queues.take_before_main(|| true).map(Found::Plain),
        Turn::OtherPlace => steal(worker),
    }
}

/// The newest job at this place, or else its next broadcast.
#[inline]
fn local(worker: Worker<'_>) -> Option<Found<'_>> {
    newest(worker).or_else(|| broadcast(worker))
}

#[inline]
pub(super) fn newest(worker: Worker<'_>) -> Option<Found<'_>> {
    worker.queues().pop().map(|queued| found_at(worker.place, queued))
}

fn found_at(place: &Place, queued: Queued) -> Found<'_> {
    match queued {
        Queued::Fork(job) => Found::Fork(job, place),
        Queued::Detached(job) => Found::Plain(job),
    }
}

/// A caller that came in ahead of older jobs gets no help until they have started (Q2).
#[inline]
fn steal(worker: Worker<'_>) -> Option<Found<'_>> {
    if worker.registry().sleep().stealable().is_empty() {
        return None;
    }
    let (mut places, is_due) = (victims::stealable(worker), |place: &Place| place.ahead.get() == 0);
    loop {
        let victim = victims::richest(&mut places, |it| !it.queues.is_empty() && is_due(it))?;
        if let Some(queued) = victims::take_oldest(worker, victim, || is_due(victim)) {
            return Some(found_at(victim, queued));
        }
    }
}

#[inline]
fn from_outside(worker: Worker<'_>, wanted: impl Fn() -> bool) -> Option<Found<'_>> {
    let job = worker.registry().injector.pop_if(wanted).success()?;
    worker.private().fairness.reset();
    Some(Found::Plain(job))
}

#[inline]
fn has_own_broadcast(worker: Worker<'_>) -> bool {
    // rayon nests broadcasts without limit.
    let is_limited = worker.registry().config.waiting == Waiting::Related;
    worker.place.broadcasts.has_job(if is_limited { worker.private().broadcasts.get() } else { 0 })
}

pub(super) fn has_broadcast(worker: Worker<'_>) -> bool {
    has_own_broadcast(worker) || !worker.registry().orphans.is_empty()
}

#[inline]
pub(super) fn broadcast(worker: Worker<'_>) -> Option<Found<'_>> {
    let own = if has_own_broadcast(worker) { worker.place.broadcasts.pop() } else { None };
    own.or_else(|| worker.registry().orphans.pop()).map(Found::Broadcast)
}

fn mail(worker: Worker<'_>, wanted: impl Fn(&Mailbox) -> bool) -> Option<Found<'_>> {
    let registry = worker.registry();
    let mut mailboxes = registry.mail.with_jobs().filter(|mailbox| wanted(mailbox));
    // This second look counts: it is made while the job is known to be in the mailbox (D2).
    mailboxes.find_map(|mailbox| mailbox.pop_if(&wanted, &registry.spent)).map(Found::Plain)
}
