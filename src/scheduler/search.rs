//! Finding the next job, and running it.

use super::group::{Fork, Offspring};
use super::job::{Awaited, Job};
use super::lineage::Lineage;
use super::place::Place;
use super::strand::Kin;
use super::timeline::Activity;
use super::worker::{Worker, take_oldest};
use crate::deque::Steal;

/// Every this many searches, the queues that new local jobs could starve come first.
const FAIR_TURN: u32 = 8;
/// The oldest local job gets a turn only this rarely, as callers expect the newest to run first.
const OLDEST_TURN: u32 = 512;

/// How many more places a thief looks at once it has found a victim.
const RIVALS: usize = 8;

/// A job that this worker has taken and must run.
#[must_use]
pub(super) enum Found<'pool> {
    /// From the fork deque of a place, or a task from a mailbox.
    Fork(Job, &'pool Place, Kin),
    /// A scope task that was addressed to this place.
    Broadcast(Job),
    Detached(Job),
}

impl<'pool> Worker<'pool> {
    /// Runs one job from anywhere in the pool. Returns whether there was one.
    pub(crate) fn run_any(self) -> bool {
        self.find_any().map(|found| self.run(found)).is_some()
    }

    /// Runs one job that is queued at this place. Returns whether there was one.
    pub(crate) fn run_local(self) -> bool {
        self.find_local().map(|found| self.run(found)).is_some()
    }

    pub(super) fn find_any(self) -> Option<Found<'pool>> {
        if let Some(job) = self.registry().urgent.pop() {
            return Some(Found::Detached(job));
        }
        let turn = self.private().turn.get().wrapping_add(1);
        self.private().turn.set(turn);
        (turn % FAIR_TURN == 0)
            .then(|| self.find_neglected(turn / FAIR_TURN))
            .flatten()
            .or_else(|| self.find_local())
            .or_else(|| self.find_call())
            .or_else(|| self.steal_any())
            .or_else(|| self.open_inbox().map(Found::Detached))
    }

    fn find_neglected(self, round: u32) -> Option<Found<'pool>> {
        match round % 8 {
            0 if round % OLDEST_TURN == 0 => take_oldest(&self.place.lifo).map(Found::Detached),
            2 => self.find_call(),
            4 => self.find_broadcast(),
            6 => self.steal_any(),
            _ => None,
        }
        .or_else(|| {
            self.open_inbox().or_else(|| take_oldest(&self.place.fifo)).map(Found::Detached)
        })
    }

    fn find_local(self) -> Option<Found<'pool>> {
        if let Some(job) = self.pop_fork() {
            return Some(Found::Fork(job, self.place, Kin::Unrelated));
        }
        let detached = self.pop_lifo().or_else(|| take_oldest(&self.place.fifo));
        detached.map(Found::Detached).or_else(|| self.find_broadcast())
    }

    pub(super) fn find_broadcast(self) -> Option<Found<'pool>> {
        let job = self.place.broadcasts.pop()?;
        Some(if job.link().is_null() { Found::Detached(job) } else { Found::Broadcast(job) })
    }

    pub(super) fn find_call(self) -> Option<Found<'pool>> {
        self.registry().calls.pop().map(Found::Detached)
    }

    fn steal_any(self) -> Option<Found<'pool>> {
        let mut victims = self.victims(self.registry().loud.iter_from(self.first_victim()));
        loop {
            let victim = richest(&mut victims, Place::has_jobs)?;
            let found = self.steal_fork(victim, Kin::Unrelated, || true).or_else(|| {
                let job = take_oldest(&victim.fifo).or_else(|| take_oldest(&victim.lifo))?;
                self.count_steal(victim);
                Some(Found::Detached(job))
            });
            if found.is_some() {
                return found;
            }
        }
    }

    /// Steals a job that descends from `awaited`, this worker's innermost wait (L3, L4).
    pub(super) fn steal_related(self, awaited: *mut ()) -> Option<Found<'pool>> {
        // Quietening can hide a loud place for a moment, so a waiter's last look is at all helpers.
        let helpers = self.place.helpers.common_from(&self.registry().loud, self.first_victim());
        let mut victims = self.victims(helpers);
        loop {
            let victim = richest(&mut victims, |victim| self.offers_related(victim, awaited))?;
            // This second look counts: it is made while the job is known to be in the deque (D2).
            let related = || victim.label().descends_from(self.index(), awaited);
            if let Some(found) = self.steal_fork(victim, Kin::Related, related) {
                return Some(found);
            }
        }
    }

    pub(super) fn offers_related(self, victim: &Place, awaited: *mut ()) -> bool {
        !victim.forks.is_empty() && victim.label().descends_from(self.index(), awaited)
    }

    pub(super) fn helpers(self) -> impl Iterator<Item = &'pool Place> {
        self.victims(self.place.helpers.iter_from(self.first_victim()))
    }

    fn victims(self, indices: impl Iterator<Item = usize>) -> impl Iterator<Item = &'pool Place> {
        indices.filter(move |&index| index != self.index()).map(move |index| {
            self.place.tally.probes.add(1);
            self.registry().place(index)
        })
    }

    /// Spreads thieves over the pool, by Fibonacci hashing of the index and the turn.
    fn first_victim(self) -> usize {
        let seed = self.private().turn.get().wrapping_add((self.index() as u32) << 16);
        let spread = u64::from(seed.wrapping_mul(0x9E37_79B9));
        ((spread * self.registry().config.threads as u64) >> 32) as usize
    }

    fn steal_fork(
        self,
        victim: &'pool Place,
        kin: Kin,
        wanted: impl Fn() -> bool,
    ) -> Option<Found<'pool>> {
        if victim.forks.is_empty() {
            return None;
        }
        let tally = &self.place.tally;
        if let Steal::Success(word) = victim.forks.steal_if(wanted, || tally.rescues.bump()) {
            self.count_steal(victim);
            // SAFETY: a place's deques hold jobs, and a steal hands each out once.
            return Some(Found::Fork(unsafe { Job::from_word(word) }, victim, kin));
        }
        tally.failed_steals.bump();
        None
    }

    fn count_steal(self, victim: &Place) {
        self.place.tally.steals.bump();
        self.mark(Activity::Steal(victim.index));
    }

    pub(super) fn run(self, found: Found<'_>) {
        let (job, origin, kin, offspring) = match found {
            Found::Detached(job) => {
                self.in_strand(Lineage::NONE, Kin::Unrelated, || job.run());
                return;
            }
            Found::Broadcast(job) => (job, self.place, Kin::Unrelated, Offspring::SetAside),
            Found::Fork(job, origin, Kin::Related) => (job, origin, Kin::Related, Offspring::Run),
            Found::Fork(job, origin, kin) => (job, origin, kin, Offspring::RunFairly),
        };
        match Fork::of(job) {
            Fork::Half(half) => self.run_half(half, origin, kin),
            Fork::Task(task) => self.run_task(task, kin, offspring),
        }
    }

    /// Runs the second half of a join that the holder of `origin` will wait for.
    fn run_half(self, half: Awaited, origin: &Place, kin: Kin) {
        self.place.tally.jobs.bump();
        half.run_and_finish(|job| {
            // SAFETY: a half's link is the context that it was forked in.
            let parent = unsafe { Lineage::from_ptr(job.link().cast()) };
            let record = self.record(parent, origin.index, job.address(), parent.origin());
            self.in_strand(record.lineage(), kin, || job.run());
            self.retire_record(record);
        });
        origin.parker.unpark();
    }
}

/// Finds a victim that `offers` something, or one of the next few if that has more forks. The more
/// there are, the larger the oldest tends to be; and large steals mean few, and so little waiting.
fn richest<'pool>(
    victims: &mut impl Iterator<Item = &'pool Place>,
    offers: impl Fn(&Place) -> bool,
) -> Option<&'pool Place> {
    let first = victims.find(|victim| offers(victim))?;
    let rivals = victims.take(RIVALS).filter(|victim| offers(victim));
    Some(
        rivals.fold(
            first,
            |best, next| if next.forks.len() > best.forks.len() { next } else { best },
        ),
    )
}
