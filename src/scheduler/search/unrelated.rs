//! The search for some kinds of job, whatever their lineage.
//!
//! It serves a spare that relieves a stall, and the few waits that must run an unrelated job.

use super::{found_at, from_outside, in_order, mail, newest, urgent, victims};
use crate::scheduler::job::TicketKind;
use crate::scheduler::lineage::Mailbox;
use crate::scheduler::moving;
use crate::scheduler::places::Place;
use crate::scheduler::queues::Queued;
use crate::scheduler::registry::Registry;
use crate::scheduler::run::Found;
use crate::scheduler::sleep::{Kinds, Ringer, Round};
use crate::scheduler::worker::Worker;

#[derive(Clone, Copy)]
pub(in crate::scheduler) struct Search<'a, 'pool> {
    pub(in crate::scheduler) worker: Worker<'pool>,
    pub(in crate::scheduler) kinds: Kinds,
    /// Whether it reaches a detached job behind another place's forks, by moving those to mailboxes.
    pub(in crate::scheduler) moves_forks: bool,
    /// Of the tasks that other pools have joined, it takes only those with an earlier birth.
    pub(in crate::scheduler) born_before: u64,
    /// It drops such tickets, and leaves their work in its mailbox.
    pub(in crate::scheduler) left: &'a [TicketKind],
}

impl<'pool> Search<'_, 'pool> {
    pub(in crate::scheduler) fn find(self) -> Option<Found<'pool>> {
        loop {
            match self.next()? {
                Found::Plain(job)
                    if job.ticket_kind().is_some_and(|it| self.left.contains(&it)) =>
                {
                    self.worker.registry().spent.discard(job);
                }
                found => return Some(found),
            }
        }
    }

    fn next(self) -> Option<Found<'pool>> {
        let Self { worker, kinds, .. } = self;
        let mut found = None;
        if kinds.has(Kinds::OUTSIDE) {
            found = urgent(worker);
        }
        if kinds == Kinds::ALL {
            return found.or_else(|| mail(worker, Mailbox::is_call)).or_else(|| in_order(worker));
        }
        if found.is_none() && kinds.has(Kinds::DETACHED) {
            found = own_detached(worker);
        }
        if found.is_none() && kinds.has(Kinds::CALLS) {
            found = mail(worker, |mailbox| mailbox.is_call_born_before(self.born_before));
        }
        if found.is_none() && kinds.has(Kinds::DETACHED) {
            found = victims::stealable(worker).find_map(|victim| self.steal_detached(victim));
        }
        let is_wanted = || reaches_injector(worker.registry(), kinds);
        if found.is_none() && is_wanted() {
            found = from_outside(worker, is_wanted);
        }
        if found.is_none() && kinds.has(Kinds::MOVED_FORKS) {
            found = mail(worker, |mailbox| !mailbox.is_call());
        }
        found
    }

    fn steal_detached(self, victim: &'pool Place) -> Option<Found<'pool>> {
        let offers = || {
            if self.moves_forks {
                victim.queues.has_detached()
            } else {
                victim.queues.oldest_is_detached()
            }
        };
        while offers() {
            match victims::take_oldest(self.worker, victim, offers)? {
                Queued::Fork(job) => moving::move_stolen_fork(self.worker, job, victim),
                detached => return Some(found_at(victim, detached)),
            }
        }
        None
    }

    /// Returns whether a waiter, which moves no forks, would find a job.
    pub(in crate::scheduler) fn is_in_reach(worker: Worker<'_>, kinds: Kinds) -> bool {
        let offers = |place: &Place| {
            if place.index() == worker.index() {
                place.queues.has_detached()
            } else {
                place.queues.oldest_is_detached()
            }
        };
        sees(worker.registry(), kinds, offers)
    }
}

/// Takes the newest job that this worker detached.
pub(in crate::scheduler) fn own_detached(worker: Worker<'_>) -> Option<Found<'_>> {
    while worker.place.queues.has_detached() {
        moving::move_own_forks(worker);
        match newest(worker)? {
            Found::Plain(job) if job.ticket_kind() == Some(TicketKind::MovedFork) => {
                worker.registry().spent.discard(job);
            }
            found => return Some(found),
        }
    }
    None
}

/// A detached job may be in the injector. Those ahead of it must start first (Q2).
fn reaches_injector(pool: &Registry, kinds: Kinds) -> bool {
    kinds.has(Kinds::OUTSIDE) || kinds.has(Kinds::DETACHED) && pool.injector.has_detached()
}

/// Returns whether a job of these kinds is queued anywhere.
pub(in crate::scheduler) fn is_queued(pool: &Registry, kinds: Kinds) -> bool {
    sees(pool, kinds, |place| place.queues.has_detached())
}

/// A place can be missing from `stealable` for a moment, so this looks at them all.
fn sees(pool: &Registry, kinds: Kinds, offers_detached: impl Fn(&Place) -> bool) -> bool {
    if kinds.is_empty() {
        return false;
    }
    let wants_mail =
        |it: &Mailbox| kinds.has(if it.is_call() { Kinds::CALLS } else { Kinds::MOVED_FORKS });
    let has_job = |place: &Place| {
        if kinds.has(Kinds::FORKS) { !place.queues.is_empty() } else { offers_detached(place) }
    };
    kinds.has(Kinds::OUTSIDE) && !pool.urgent.is_empty()
        || reaches_injector(pool, kinds) && !pool.injector.is_empty()
        || kinds != Kinds::DETACHED && pool.mail.with_jobs().any(wants_mail)
        || kinds.has(Kinds::DETACHED) && pool.places.all().any(has_job)
}

/// Rings every place but `own`, so that its next fork is announced.
pub(in crate::scheduler) fn ring_for_forks(pool: &Registry, own: Option<usize>, round: &mut Round) {
    for place in pool.places.all().filter(|place| Some(place.index()) != own) {
        round.ring(&place.sleeper, Ringer::Idle);
    }
}
