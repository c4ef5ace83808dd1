//! A wait under `Waiting::Related`. The waiter runs related work and its broadcasts.
//!
//! It leaves other jobs to the pool's monitor. Where no spare can start there is no monitor either,
//! so the waiter watches for a stall itself, and then runs the job.

use std::time::Duration;

use super::exceptions::Exceptions;
use super::{SPIN_TIME, Wait};
use crate::scheduler::monitor::{self, Finding, Reason, Watch};
use crate::scheduler::moving;
use crate::scheduler::observe::status::Stacked;
use crate::scheduler::observe::timeline::Activity;
use crate::scheduler::places::Role;
use crate::scheduler::run::{self, Found};
use crate::scheduler::search::related::{Outlook, Search};
use crate::scheduler::search::{self, unrelated};
use crate::scheduler::sleep::{Doubt, Kinds, Pool as _, Round, Woken};
use crate::scheduler::worker::Worker;
use crate::sync::{SeqCst, Spin, fence, reached, reclaim, relax};

/// Nothing tells a waiter that the detached job ahead of a fork has gone, so it looks this often.
const POLL: Duration = Duration::from_millis(1);

#[inline(never)]
pub(super) fn wait(worker: Worker<'_>, wait: Wait<'_>, done: &dyn Fn() -> bool) {
    let rules = Exceptions { worker, wait };
    let mut waiter = Waiter {
        worker,
        rules,
        done,
        is_relied_on: false,
        has_declined: false,
        doubt: None,
        alone: None,
    };
    let mut spin = Spin::new(SPIN_TIME);
    while !done() {
        if let Some(found) = search::broadcast(worker) {
            waiter.run(found, Some(Stacked::Broadcast));
        } else if let Some(found) = waiter.related().and_then(Search::find) {
            waiter.run(found, None);
        } else if let Some(found) = waiter.find_unrelated() {
            waiter.run(found, Some(Stacked::Exception));
        } else if spin.step() {
            continue;
        } else {
            waiter.park();
        }
        spin = Spin::new(SPIN_TIME);
    }
    waiter.pass_on_wake_up();
    if waiter.has_declined {
        worker.registry().spares.charged.decrement();
    }
}

struct Waiter<'a, 'pool> {
    worker: Worker<'pool>,
    rules: Exceptions<'a, 'pool>,
    done: &'a dyn Fn() -> bool,
    /// A push woke it and no other waiter, so it answers for all related jobs.
    is_relied_on: bool,
    /// A spare may have been charged to it.
    has_declined: bool,
    /// A fork that it could take may have been pushed unseen.
    doubt: Option<Doubt>,
    /// It is boxed because waits nest, and few need it.
    alone: Option<Box<Alone<'pool>>>,
}

/// What a waiter keeps once it has had to watch the pool itself.
#[derive(Default)]
struct Alone<'pool> {
    watch: Option<Watch<'pool>>,
    /// It has just found a stall, and runs unrelated jobs until it finds none.
    is_relieving: bool,
    /// It has relieved one, so it expects another.
    has_relieved: bool,
    /// It has run no job since its last stall, so it need not hurry to find the next.
    was_in_vain: bool,
    /// How many stalls in a row were deadlocks in which it ran no job.
    deadlocks: u32,
    /// It has given up waiting for a detached job to start, and takes the forks behind one.
    ignores_order: bool,
}

/// The kinds of unrelated job that a waiter has a stake in while it is parked.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Stakes {
    at_once: Kinds,
    /// It leaves these to the monitor.
    declined: Kinds,
    /// It watches for a stall itself while one of these is queued.
    watched: Kinds,
}

impl<'pool> Waiter<'_, 'pool> {
    fn related(&self) -> Option<Search<'pool>> {
        let (Wait::Work(_, address, _) | Wait::Task(address, _)) = self.rules.wait else {
            return None;
        };
        let keeps_order = !self.worker.registry().can_start_spare()
            && !self.alone.as_ref().is_some_and(|alone| alone.ignores_order);
        Some(Search { worker: self.worker, address, keeps_order })
    }

    fn outlook(&self) -> Outlook {
        self.related().map_or(Outlook::Nothing, Search::outlook)
    }

    fn find_unrelated(&mut self) -> Option<Found<'pool>> {
        let Some(alone) = self.alone.as_mut().filter(|alone| alone.is_relieving) else {
            return self.rules.find_at_once();
        };
        let found = self.rules.find_after_stall(alone.deadlocks);
        alone.is_relieving = found.is_some();
        alone.has_relieved |= found.is_some();
        found
    }

    fn run(&mut self, found: Found<'_>, stacked: Option<Stacked>) {
        let fills_vacancy = stacked == Some(Stacked::Exception) && self.rules.is_blocked();
        let (worker, private) = (self.worker, self.worker.private());
        self.pass_on_wake_up();
        self.doubt = None;
        if let Some(alone) = &mut self.alone {
            (alone.watch, alone.was_in_vain, alone.deadlocks) = (None, false, 0);
        }
        moving::move_own_forks(worker);
        let declined = self.declined_by_running(&found);
        if !declined.is_empty() {
            reached("waiter: ran ahead of a job");
            self.has_declined = true;
            worker.registry().sleep().begin_declining(declined);
            // ORDERING: pairs with the fence in `Alarm::rest` (S5).
            fence(SeqCst);
            worker.registry().alert_monitor();
        }
        let open_waits = private.open_waits.get();
        private.open_waits.set(open_waits + u32::from(fills_vacancy));
        let was_in_wait = private.is_in_wait.replace(true);
        worker.mark(Activity::Run);
        run::nested(worker, found, stacked);
        worker.mark(Activity::Search);
        private.is_in_wait.set(was_in_wait);
        private.open_waits.set(open_waits);
        worker.registry().sleep().end_declining(declined);
    }

    /// The job may block on one that was detached before it, and that rayon's waiter would have run
    /// first. Then this waiter goes on declining such jobs while it runs.
    fn declined_by_running(&self, found: &Found<'_>) -> Kinds {
        let (pool, own) = (self.worker.registry(), &self.worker.place.queues);
        let runs_ahead = match found {
            Found::Fork(_, victim) => own.has_spawned_jobs() || victim.queues.oldest_is_detached(),
            Found::Broadcast(_) => own.has_spawned_jobs(),
            Found::Plain(_) => {
                pool.injector.has_detached()
                    || pool.places.all().any(|place| place.queues.has_spawned_jobs())
            }
        };
        if runs_ahead && !self.rules.declined().is_empty() && pool.can_start_spare() {
            Kinds::DETACHED
        } else {
            Kinds::NONE
        }
    }

    /// This thread is about to be busy, so another waiter must answer for the related jobs that remain.
    fn pass_on_wake_up(&mut self) {
        if std::mem::take(&mut self.is_relied_on) && self.outlook() != Outlook::Nothing {
            reached("waiter: passed on");
            // ORDERING: pairs with the fence in `begin_wait`.
            fence(SeqCst);
            let pool = self.worker.registry();
            // SAFETY: the context is live.
            unsafe { pool.wake_waiter(self.worker.context()) };
            // A call that this waiter leaves may be another's to run, though it is unrelated there.
            pool.sleep().announce(Kinds::CALLS);
        }
    }

    fn stakes(&self) -> Stakes {
        let at_once = self.rules.at_once();
        if self.worker.registry().can_start_spare() {
            Stakes { at_once, declined: self.rules.declined(), watched: Kinds::NONE }
        } else {
            Stakes { at_once, declined: Kinds::NONE, watched: self.rules.without_spare() }
        }
    }

    fn is_watching(&self) -> bool {
        self.alone.as_ref().is_some_and(|alone| alone.watch.is_some())
    }

    fn start_watching(&mut self) {
        let (pool, own) = (self.worker.registry(), Some(self.worker.index()));
        let alone = self.alone.get_or_insert_default();
        let watch = alone.watch.get_or_insert_with(|| Watch::new(pool, own));
        watch.expects_stall =
            !alone.was_in_vain && (alone.has_relieved || self.rules.expects_stall());
    }

    #[inline(never)]
    fn park(&mut self) {
        reached("waiter: stops spinning");
        let (worker, pool, stakes) = (self.worker, self.worker.registry(), self.stakes());
        let listens =
            if self.is_watching() { stakes.at_once } else { stakes.at_once | stakes.watched };
        let address = self.rules.wait.address();
        worker.pause_forking();
        self.has_declined |= !stakes.declined.is_empty();
        pool.sleep().begin_declining(stakes.declined);
        pool.sleep().begin_wait(worker.index(), address, listens);
        let outlook = self.last_look(stakes, listens);
        let mut finding = Finding::Undecided;
        if outlook == Outlook::Ready {
            reached("waiter: last look found a job");
            // The job's holder may be in the middle of a step, and need this processor.
            relax();
        } else {
            finding = self.rules.wait.while_parked(worker, || self.rest(outlook, stakes));
        }
        reached("waiter: gets up");
        match pool.sleep().end_wait(worker.index(), listens) {
            Woken::ForRelatedJob => self.is_relied_on = true,
            // Watching for a moment keeps a stream of unrelated jobs from waking it for each one.
            Woken::ForOtherReason if !stakes.watched.is_empty() => self.start_watching(),
            Woken::ForOtherReason | Woken::Not => {}
        }
        pool.sleep().end_declining(stakes.declined);
        if finding != Finding::Undecided {
            self.act_on(finding, outlook);
        }
    }

    /// Makes sure that a job which it has a stake in is either seen or announced, or notes its doubt.
    fn last_look(&mut self, stakes: Stakes, listens: Kinds) -> Outlook {
        let (worker, related, mut round) = (self.worker, self.related(), Round::default());
        // A waiter that polls need not be woken by each of the forks that it must leave.
        let polls =
            related.is_some_and(|it| it.keeps_order && it.outlook() == Outlook::BehindDetached);
        if let Some(related) = related.filter(|_| !polls) {
            related.ring_helpers(&mut round);
        }
        if (listens | stakes.declined).has(Kinds::FORKS) {
            unrelated::ring_for_forks(worker.registry(), Some(worker.index()), &mut round);
        }
        Doubt::update(&mut self.doubt, round.see_pushes(&worker.place.tally));
        if stakes != self.stakes() || unrelated::Search::is_in_reach(worker, stakes.at_once) {
            return Outlook::Ready;
        }
        if polls { Outlook::BehindDetached } else { self.outlook() }
    }

    /// Parks until there is something to do. Returns what its own watch found, if it must act on that.
    fn rest(&mut self, outlook: Outlook, stakes: Stakes) -> Finding {
        let (worker, pool) = (self.worker, self.worker.registry());
        let parking = &worker.place.sleeper.parking;
        if monitor::is_needed_for(pool, stakes.declined) {
            pool.alert_monitor();
        }
        if self.must_watch(outlook, stakes) {
            self.start_watching();
        }
        reclaim::flush_if_due();
        // A spare that is stuck here no longer fills a vacancy.
        let leaves_vacancy = worker.role() == Role::Spare && !worker.private().is_blocked.get();
        if leaves_vacancy {
            pool.spares.remove_able();
            pool.sleep().last_scan(worker.index());
        }
        let mut finding = Some(Finding::Undecided);
        parking.set_resting(true);
        while finding == Some(Finding::Undecided)
            && parking.is_parked()
            && !(self.done)()
            && !search::has_broadcast(worker)
        {
            if self.park_once(outlook) {
                finding = self.look(outlook, stakes);
            }
        }
        parking.set_resting(false);
        if leaves_vacancy {
            pool.spares.add_able();
        }
        finding.unwrap_or(Finding::Undecided)
    }

    fn must_watch(&self, outlook: Outlook, stakes: Stakes) -> bool {
        outlook == Outlook::BehindDetached
            || unrelated::Search::is_in_reach(self.worker, stakes.watched)
    }

    /// Returns whether a timer ended it.
    fn park_once(&mut self, outlook: Outlook) -> bool {
        reached("waiter: parked");
        let (worker, mut has_timed_out) = (self.worker, false);
        let limit = if outlook == Outlook::BehindDetached { POLL } else { Duration::MAX };
        let watch = self.alone.as_mut().and_then(|alone| alone.watch.as_mut());
        worker.place.tally.asleep(worker.track(), || match (watch, &mut self.doubt) {
            (Some(watch), _) => has_timed_out = watch.park(worker.parker(), limit),
            (None, Some(doubt)) => has_timed_out = doubt.park(worker.parker()),
            (None, None) => worker.parker().park(),
        });
        has_timed_out
    }

    /// A timer has ended a park. Returns `None` if the waiter must begin again.
    fn look(&mut self, outlook: Outlook, stakes: Stakes) -> Option<Finding> {
        if self.outlook() != outlook {
            return None;
        }
        let (must_watch, is_hurried) = (self.must_watch(outlook, stakes), self.runs_job_ahead());
        let alone = self.alone.as_mut()?;
        if !must_watch {
            alone.watch = None;
        }
        let watch = alone.watch.as_mut()?;
        let finding = watch.look();
        // A thief that computes does not seem to need its detached job. Taking the fork behind that job
        // is still a risk, which the waiter takes only late.
        let is_enough =
            outlook == Outlook::BehindDetached && (is_hurried || watch.has_seen_long_work());
        Some(if finding == Finding::Busy && !is_enough { Finding::Undecided } else { finding })
    }

    /// Returns whether it runs a detached job that is ahead of a fork, though nothing has stalled. A
    /// program for rayon counts on that, and any other on its locks.
    fn runs_job_ahead(&self) -> bool {
        self.worker.registry().config.is_patched && self.rules.without_spare().has(Kinds::DETACHED)
    }

    fn act_on(&mut self, finding: Finding, outlook: Outlook) {
        let (rules, has_stalled) = (self.rules, finding == Finding::Stalled);
        reached(if has_stalled { "waiter: found a stall" } else { "waiter: stops keeping order" });
        let is_relieving = has_stalled || self.runs_job_ahead();
        // The system may allow a thread again.
        if is_relieving
            && monitor::start_relief(self.worker.registry(), rules.declined(), Reason::Stall)
        {
            self.alone = None;
            return;
        }
        let alone = self.alone.get_or_insert_default();
        (alone.watch, alone.is_relieving, alone.was_in_vain) = (None, is_relieving, true);
        alone.deadlocks = if rules.is_deadlocked() { alone.deadlocks + 1 } else { 0 };
        if outlook == Outlook::BehindDetached {
            alone.ignores_order |= !(is_relieving && rules.without_spare().has(Kinds::DETACHED));
        }
    }
}
