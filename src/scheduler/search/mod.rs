//! Finding a job: any job, a related one, or a stranger of some kinds.

use super::job::Job;
use super::lineage::Mailbox;
use super::observe::timeline::Activity;
use super::places::{Place, Role};
use super::queues::{Local, Queued, Reach};
use super::run::{self, Found};
use super::sleep::Kinds;
use super::worker::Worker;
use crate::deque::Steal;
use crate::sync::reached;

/// Every this many searches, an idle worker steals before it looks at its own jobs.
const STEALING_TURN: u32 = 64;
/// Its own oldest job gets a turn only this rarely, as callers expect the newest to run first.
const OLDEST_TURN: u32 = 4096;
/// How many more places a thief looks at once it has found a victim.
const RIVALS: usize = 8;

/// Runs one job from anywhere in the pool, on top of the caller. Returns whether there was one.
pub(crate) fn yield_now(worker: Worker<'_>) -> bool {
    let next = || urgent(worker).or_else(|| in_order(worker));
    std::iter::from_fn(next).any(|found| run::nested(worker, found))
}

/// As `yield_now`, for a job that is queued at this place.
pub(crate) fn yield_local(worker: Worker<'_>) -> bool {
    std::iter::from_fn(|| local(worker)).any(|found| run::nested(worker, found))
}

/// An idle worker's next job.
pub(super) fn any(worker: Worker<'_>) -> Option<Found<'_>> {
    urgent(worker).or_else(|| neglected(worker)).or_else(|| in_order(worker))
}

#[inline]
fn urgent(worker: Worker<'_>) -> Option<Found<'_>> {
    worker.registry().urgent.pop().map(Found::Plain)
}

/// Work that has begun comes before work from outside.
fn in_order(worker: Worker<'_>) -> Option<Found<'_>> {
    let registry = worker.registry();
    let has_shelved_fork =
        || registry.mail.have_shelves() && registry.mail.with_jobs().any(Mailbox::is_shelf);
    let of_others = || {
        (!registry.sleep().loud().is_empty())
            .then(|| steal_any(worker))
            .flatten()
            .or_else(|| from_outside(worker))
            .or_else(|| last_mail(worker))
    };
    // A thief that loses the race for a shelved fork must not go on to newer work.
    local(worker).or_else(|| if has_shelved_fork() { shelved(worker) } else { of_others() })
}

/// Mail may be newer than the jobs of a place that quietening is hiding, so those come first (Q1).
#[inline]
fn last_mail(worker: Worker<'_>) -> Option<Found<'_>> {
    let registry = worker.registry();
    registry.mail.in_use().find(|mailbox| !mailbox.seems_empty())?;
    steal_among(worker, others(worker, registry.places.all().map(Place::index)))
        .or_else(|| mail(worker, |_| registry.inbox.is_empty()))
}

/// A fork that was moved to a mailbox, or first a job that may be older still (Q1, Q2).
fn shelved(worker: Worker<'_>) -> Option<Found<'_>> {
    if worker.registry().places.all().any(|place| is_ahead_of_its_turn(worker, place)) {
        return from_outside(worker);
    }
    // A place that is shelving its forks may not be loud yet.
    let victims = || worker.registry().places.all().filter(|it| it.queues.has_passed_jobs());
    let older =
        victims().find_map(|it| Some(found_at(it, rob(worker, it, Reach::Oldest, || false)?)));
    older.or_else(|| mail(worker, |mailbox| mailbox.is_shelf() && victims().next().is_none()))
}

/// A job that those which keep respawning would starve.
fn neglected(worker: Worker<'_>) -> Option<Found<'_>> {
    let turn = worker.private().turn.get().wrapping_add(1);
    worker.private().turn.set(turn);
    if worker.has_kept_jobs_waiting() {
        worker.private().fairness.reset();
        let found = match turn.wrapping_mul(0x9E37_79B9) >> 31 {
            0 => broadcast(worker).or_else(|| from_outside(worker)),
            _ => from_outside(worker).or_else(|| broadcast(worker)),
        };
        if found.is_some() {
            return found;
        }
    }
    match turn {
        _ if turn % OLDEST_TURN == 0 => worker.place.queues.take_before_forks().map(Found::Plain),
        _ if turn % STEALING_TURN == 0 => steal_any(worker),
        _ => None,
    }
}

#[inline]
fn local(worker: Worker<'_>) -> Option<Found<'_>> {
    worker.queues().pop().map(|queued| found_at(worker.place, queued)).or_else(|| broadcast(worker))
}

fn found_at(place: &Place, queued: Queued) -> Found<'_> {
    match queued {
        Queued::Fork(job) => Found::Fork(job, place),
        Queued::Detached(job) => Found::Plain(job),
    }
}

#[inline]
fn from_outside(worker: Worker<'_>) -> Option<Found<'_>> {
    from_outside_if(worker, || true)
}

#[inline]
fn from_outside_if(worker: Worker<'_>, wanted: impl Fn() -> bool) -> Option<Found<'_>> {
    let job = worker.registry().inbox.pop_if(wanted).success()?;
    worker.private().fairness.reset();
    Some(Found::Plain(job))
}

pub(super) fn has_broadcast(worker: Worker<'_>) -> bool {
    worker.place.broadcasts.has_job(worker.private().broadcasts.get())
        || !worker.registry().orphans.is_empty()
}

#[inline]
pub(super) fn broadcast(worker: Worker<'_>) -> Option<Found<'_>> {
    let own = &worker.place.broadcasts;
    let job = own.has_job(worker.private().broadcasts.get()).then(|| own.pop()).flatten();
    job.or_else(|| worker.registry().orphans.pop()).map(Found::Broadcast)
}

fn mail(worker: Worker<'_>, wanted: impl Fn(&Mailbox) -> bool) -> Option<Found<'_>> {
    let registry = worker.registry();
    let mut mailboxes = registry.mail.in_use().filter(|it| !it.seems_empty() && wanted(it));
    // This second look counts: it is made while the job is known to be in the mailbox (D2).
    mailboxes.find_map(|mailbox| mailbox.pop_if(&wanted, &registry.spent)).map(Found::Plain)
}

/// A caller that came in ahead of older jobs gets no help until they have started (Q2).
fn is_ahead_of_its_turn(worker: Worker<'_>, place: &Place) -> bool {
    !worker.registry().inbox.has_passed(place.behind.get())
}

/// Returns whether a mailbox may have a fork that is older than all but a victim's passed jobs (Q1).
fn has_shelved_forks(worker: Worker<'_>, victim: &Place) -> bool {
    let mail = &worker.registry().mail;
    mail.have_shelves() && mail.with_jobs().any(|mailbox| mailbox.is_shelf_of(victim.index()))
}

fn steal_any(worker: Worker<'_>) -> Option<Found<'_>> {
    steal_among(worker, loud_places(worker))
}

fn steal_among<'pool>(
    worker: Worker<'pool>,
    mut victims: impl Iterator<Item = &'pool Place>,
) -> Option<Found<'pool>> {
    let is_due = |it: &Place| !is_ahead_of_its_turn(worker, it) && !has_shelved_forks(worker, it);
    loop {
        let victim = richest(&mut victims, |it| !it.queues.is_empty() && is_due(it))?;
        if let Some(queued) = rob(worker, victim, Reach::Oldest, || is_due(victim)) {
            return Some(found_at(victim, queued));
        }
    }
}

fn rob(
    worker: Worker<'_>,
    victim: &Place,
    reach: Reach,
    wanted: impl Fn() -> bool,
) -> Option<Queued> {
    let tally = &worker.place.tally;
    let on_rescue = || tally.rescues.bump();
    // A thief that lost a race must not go on to newer work elsewhere. But a steal also fails for
    // good if the system has begun to refuse the barrier.
    for _ in 0..=worker.registry().num_threads() {
        let steal = victim.queues.steal(reach, &wanted, on_rescue);
        if let Steal::Success(queued) = steal {
            if reach != Reach::FromOldestFork || matches!(queued, Queued::Fork(_)) {
                tally.steals.bump();
                worker.mark(Activity::Steal(victim.index()));
            }
            return Some(queued);
        }
        tally.failed_steals.bump();
        if matches!(steal, Steal::Empty) {
            break;
        }
    }
    None
}

/// Finds a victim that `offers` something, or one of the next few if that has more forks. The more
/// there are, the larger the oldest tends to be; and large steals mean few, and so little waiting.
fn richest<'pool>(
    victims: &mut impl Iterator<Item = &'pool Place>,
    offers: impl Fn(&Place) -> bool,
) -> Option<&'pool Place> {
    let first = victims.find(|victim| offers(victim))?;
    let rivals = victims.take(RIVALS).filter(|victim| offers(victim));
    let richer = |best: &'pool Place, next: &'pool Place| {
        if next.queues.forks() > best.queues.forks() { next } else { best }
    };
    Some(rivals.fold(first, richer))
}

fn loud_places(worker: Worker<'_>) -> impl Iterator<Item = &Place> {
    others(worker, worker.registry().sleep().loud().iter_from(first_victim(worker)))
}

fn others(
    worker: Worker<'_>,
    indices: impl Iterator<Item = usize>,
) -> impl Iterator<Item = &Place> {
    indices.filter(move |&index| index != worker.index()).map(move |index| {
        worker.place.tally.probes.add(1);
        worker.registry().places.get(index)
    })
}

/// Spreads thieves over the pool, by Fibonacci hashing of the index and the turn.
fn first_victim(worker: Worker<'_>) -> usize {
    let seed = worker.private().turn.get().wrapping_add((worker.index() as u32) << 16);
    let spread = u64::from(seed.wrapping_mul(0x9E37_79B9));
    ((spread * worker.registry().config.threads as u64) >> 32) as usize
}

/// The search for work that leads to a worker's innermost wait (L3 to L5).
#[derive(Clone, Copy)]
pub(super) struct Related<'pool> {
    pub(super) worker: Worker<'pool>,
    pub(super) address: *mut (),
    /// Whether it may take a fork that is newer than a detached job of the same place.
    pub(super) overtakes: bool,
}

/// What a waiter's last look found.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Outlook {
    Nothing,
    /// Only forks that must not start before a job that the waiter may not run (Q1).
    HeldBack,
    Ready,
}

impl<'pool> Related<'pool> {
    pub(super) fn find(self) -> Option<Found<'pool>> {
        mail(self.worker, |mailbox| self.wants_mail(mailbox)).or_else(|| self.steal())
    }

    fn wants_mail(self, mailbox: &Mailbox) -> bool {
        mailbox.lineage().leads_to(&self.worker.place.member, self.address)
    }

    fn wants_forks(self, victim: &Place) -> bool {
        victim.member.label().leads_to(&self.worker.place.member, self.address)
    }

    fn is_held_back_by(self, victim: &Place) -> bool {
        !self.overtakes && victim.queues.has_jobs_before_forks()
    }

    fn steal(self) -> Option<Found<'pool>> {
        let (worker, loud) = (self.worker, self.worker.registry().sleep().loud());
        // Quietening can hide a loud place for a moment, so a waiter's last look is at all helpers.
        let helpers = worker.place.member.helpers().unwrap_or(loud);
        let mut victims = others(worker, helpers.common_from(loud, first_victim(worker)));
        let may_take = |victim: &Place| self.wants_forks(victim) && !self.is_held_back_by(victim);
        loop {
            let victim = richest(&mut victims, |it| it.queues.has_forks() && may_take(it))?;
            // This second look counts: it is made while the job is known to be in the deque (D2).
            while let Some(queued) = rob(worker, victim, Reach::FromOldestFork, || may_take(victim))
            {
                match queued {
                    Queued::Fork(job) => return Some(Found::Fork(job, victim)),
                    Queued::Detached(job) => _ = self.pass(victim, job, Local::pass_settled),
                }
                if !victim.queues.has_forks() {
                    break;
                }
            }
        }
    }

    /// Gives a victim's detached job back, after any `older` ones, unless it is spent. Returns
    /// whether it did.
    fn pass(self, victim: &Place, job: Job, older: fn(&Local)) -> bool {
        let registry = self.worker.registry();
        let Some(job) = registry.spent.filter(job) else { return false };
        reached("waiter: passed a job");
        older(&victim.queues);
        victim.queues.pass(job);
        registry.sleep().notify_at(victim.index());
        true
    }

    /// Calls `visit` with each place that may have related forks.
    fn each_helper(self, visit: impl FnMut(&'pool Place)) {
        let (worker, places) = (self.worker, &self.worker.registry().places);
        match worker.place.member.helpers() {
            Some(helpers) => others(worker, helpers.iter_from(0)).for_each(visit),
            None => others(worker, places.all().map(Place::index)).for_each(visit),
        }
    }

    /// Calls `ring` with each place whose next fork this waiter could take. Returns whether it left
    /// one out: a waiter that is held back looks again by itself, so more forks need not wake it.
    pub(super) fn ring_helpers(self, mut ring: impl FnMut(&Place)) -> bool {
        let mut has_skipped = false;
        self.each_helper(|helper| {
            match self.is_held_back_by(helper)
                && helper.queues.has_forks()
                && self.wants_forks(helper)
            {
                true => has_skipped = true,
                false => ring(helper),
            }
        });
        has_skipped
    }

    pub(super) fn outlook(self) -> Outlook {
        if self.worker.registry().mail.with_jobs().any(|mailbox| self.wants_mail(mailbox)) {
            return Outlook::Ready;
        }
        let mut best = Outlook::Nothing;
        self.each_helper(|victim| {
            if best != Outlook::Ready && victim.queues.has_forks() && self.wants_forks(victim) {
                let is_held_back = self.is_held_back_by(victim) && self.has_unspent_job(victim);
                best = if is_held_back { Outlook::HeldBack } else { Outlook::Ready };
            }
        });
        best
    }

    /// Drops the spent tickets that are a victim's oldest jobs. Returns whether any job is left
    /// before its forks.
    fn has_unspent_job(self, victim: &Place) -> bool {
        let mut oldest = std::iter::from_fn(|| victim.queues.take_to_pass());
        !self.worker.registry().spent.may_exist()
            || oldest.any(|job| self.pass(victim, job, |_| ()))
            || victim.queues.has_passed_jobs()
    }
}

/// Finds a stranger for a waiter or its stand-in. Of the tasks that other pools have joined, it takes
/// only those with a birth before `born_before`.
pub(super) fn stranger(worker: Worker<'_>, kinds: Kinds, born_before: u64) -> Option<Found<'_>> {
    if kinds == Kinds::ALL {
        return urgent(worker)
            .or_else(|| mail(worker, Mailbox::is_call))
            .or_else(|| in_order(worker));
    }
    let when =
        |kind, find: fn(Worker<'_>) -> Option<Found<'_>>| kinds.has(kind).then(|| find(worker))?;
    let is_wanted = |mailbox: &Mailbox| mailbox.is_call() && mailbox.birth() < born_before;
    when(Kinds::OUTSIDE, urgent)
        .or_else(|| when(Kinds::DETACHED, own_detached))
        .or_else(|| kinds.has(Kinds::CALLS).then(|| mail(worker, is_wanted))?)
        .or_else(|| when(Kinds::DETACHED, steal_detached))
        .or_else(|| {
            let is_wanted = || reaches_inbox(worker, kinds);
            is_wanted().then(|| from_outside_if(worker, is_wanted))?
        })
}

/// A detached job may be in the inbox. Those ahead of it must start first (Q2).
fn reaches_inbox(worker: Worker<'_>, kinds: Kinds) -> bool {
    kinds.has(Kinds::OUTSIDE)
        || kinds.has(Kinds::DETACHED) && worker.registry().inbox.has_detached()
}

/// Returns whether `stranger` would find one, if `taker` called it.
pub(super) fn sees_stranger(worker: Worker<'_>, kinds: Kinds, taker: Role) -> bool {
    let registry = worker.registry();
    // Quietening can hide a loud place for a moment, so this looks at them all.
    let has_job = |place: &Place| match kinds {
        Kinds::ALL => !place.queues.is_empty(),
        _ if place.index() == worker.index() => place.queues.has_detached(),
        _ => offers_detached(place, taker),
    };
    let wants_mail = |mailbox: &Mailbox| kinds == Kinds::ALL || mailbox.is_call();
    kinds.has(Kinds::OUTSIDE) && !registry.urgent.is_empty()
        || reaches_inbox(worker, kinds) && !registry.inbox.is_empty()
        || kinds.has(Kinds::CALLS) && registry.mail.with_jobs().any(wants_mail)
        || kinds.has(Kinds::DETACHED) && registry.places.all().any(has_job)
}

/// A stand-in holds no locks, so it may clear the way by running the forks that are older.
fn offers_detached(victim: &Place, taker: Role) -> bool {
    match taker {
        Role::StandIn => victim.queues.has_detached(),
        _ => victim.queues.oldest_is_detached(),
    }
}

/// Takes the newest job that this worker detached.
pub(super) fn own_detached(worker: Worker<'_>) -> Option<Found<'_>> {
    worker.place.queues.has_detached().then(|| run::shelve_forks(worker))?;
    worker.queues().pop().map(|queued| found_at(worker.place, queued))
}

fn steal_detached(worker: Worker<'_>) -> Option<Found<'_>> {
    let offers = |victim: &Place| offers_detached(victim, worker.role());
    loud_places(worker).filter(|victim| offers(victim)).find_map(|victim| {
        let is_stand_in = worker.role() == Role::StandIn;
        let has_older_fork = || is_stand_in && has_shelved_forks(worker, victim);
        // In this order, as a place passes its jobs before it shelves its forks.
        if has_older_fork() && !victim.queues.has_passed_jobs() {
            return mail(worker, |mailbox| mailbox.is_shelf_of(victim.index()));
        }
        let reach = if is_stand_in { Reach::Oldest } else { Reach::OldestIfDetached };
        Some(found_at(victim, rob(worker, victim, reach, || offers(victim) && !has_older_fork())?))
    })
}
