//! The search for work that leads to a worker's innermost wait (L3 to L5).

use super::{mail, victims};
use crate::scheduler::lineage::Mailbox;
use crate::scheduler::places::Place;
use crate::scheduler::run::Found;
use crate::scheduler::sleep::{Ringer, Round};
use crate::scheduler::worker::Worker;

#[derive(Clone, Copy)]
pub(in crate::scheduler) struct Search<'pool> {
    pub(in crate::scheduler) worker: Worker<'pool>,
    /// What the worker waits for.
    pub(in crate::scheduler) address: *mut (),
    /// Whether it leaves a fork that is newer than a detached job of the same place. The fork might
    /// block on that job, and with no spare, nobody would be left to run it.
    pub(in crate::scheduler) keeps_order: bool,
}

/// What a look found, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::scheduler) enum Outlook {
    Nothing,
    /// Only forks that a search which `keeps_order` leaves.
    BehindDetached,
    Ready,
}

impl<'pool> Search<'pool> {
    pub(in crate::scheduler) fn find(self) -> Option<Found<'pool>> {
        mail(self.worker, |mailbox| self.wants_mail(mailbox)).or_else(|| self.steal())
    }

    fn wants_mail(self, mailbox: &Mailbox) -> bool {
        mailbox.lineage().leads_to(&self.worker.place.member, self.address)
    }

    fn wants_forks(self, victim: &Place) -> bool {
        victim.member.label().leads_to(&self.worker.place.member, self.address)
    }

    fn must_leave(self, victim: &Place) -> bool {
        self.keeps_order && victim.queues.oldest_is_detached()
    }

    fn steal(self) -> Option<Found<'pool>> {
        let (worker, stealable) = (self.worker, self.worker.registry().sleep().stealable());
        // A place can be missing from `stealable` for a moment, so a waiter's last look is at all helpers.
        let helpers = worker.place.member.helpers().unwrap_or(stealable);
        let indices = helpers.common_from(stealable, victims::first_index(worker));
        let mut places = victims::others(worker, indices);
        let may_take = |victim: &Place| self.wants_forks(victim) && !self.must_leave(victim);
        loop {
            let victim = victims::richest(&mut places, |it| it.queues.has_forks() && may_take(it))?;
            // This second look counts: it is made while the job is known to be in the deque (D2).
            if let Some(job) = victims::take_oldest_fork(worker, victim, || may_take(victim)) {
                return Some(Found::Fork(job, victim));
            }
        }
    }

    /// Calls `visit` with each place that may have related forks.
    fn each_helper(self, visit: impl FnMut(&'pool Place)) {
        let (worker, places) = (self.worker, &self.worker.registry().places);
        match worker.place.member.helpers() {
            Some(helpers) => victims::others(worker, helpers.iter_from(0)).for_each(visit),
            None => victims::others(worker, places.all().map(Place::index)).for_each(visit),
        }
    }

    /// Rings each place whose next fork may be related.
    pub(in crate::scheduler) fn ring_helpers(self, round: &mut Round) {
        self.each_helper(|helper| round.ring(&helper.sleeper, Ringer::Waiters));
    }

    pub(in crate::scheduler) fn outlook(self) -> Outlook {
        if self.worker.registry().mail.with_jobs().any(|mailbox| self.wants_mail(mailbox)) {
            return Outlook::Ready;
        }
        let mut best = Outlook::Nothing;
        self.each_helper(|victim| {
            if best != Outlook::Ready && victim.queues.has_forks() && self.wants_forks(victim) {
                best =
                    if self.is_behind(victim) { Outlook::BehindDetached } else { Outlook::Ready };
            }
        });
        best
    }

    /// As `must_leave`, once the spent tickets that are a victim's oldest jobs have been dropped.
    fn is_behind(self, victim: &Place) -> bool {
        let registry = self.worker.registry();
        if self.must_leave(victim)
            && registry.spent.may_exist()
            && victim.queues.set_older_aside(|job| registry.spent.filter(job))
        {
            registry.sleep().notify_at(victim.index());
        }
        self.must_leave(victim)
    }
}
