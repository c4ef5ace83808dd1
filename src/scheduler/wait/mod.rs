//! Waiting for something while running only what may be run meanwhile.
//!
//! A waiter runs related work and its broadcasts. `strangers.rs` has the few cases in which it must
//! see to an unrelated job too, and `stand_in.rs` the spare thread that then usually runs that job.

mod stand_in;
mod strangers;

use std::ptr;
use std::time::Duration;

use stand_in::StandIn;
pub(super) use strangers::OPEN_WAITS;

use super::observe::timeline::Activity;
use super::places::{Place, Role};
use super::registry::Registry;
use super::run::{self, Found};
use super::search::{self, Outlook, Related};
use super::sleep::{Doubt, Kinds, Ringer, Round, Woken};
use super::watch::{FIRST_PAUSE, Finding, Pace, Subject, Watch};
use super::worker::Worker;
use crate::sync::{Parker, SeqCst, Spin, fence, reached, reclaim, relax};

/// How long a waiter spins before it parks: about what parking and waking cost together.
const PATIENCE: Duration = Duration::from_micros(40);
/// The address of a wait that no record leads to.
const UNKNOWN: *mut () = ptr::without_provenance_mut(2);

/// What a worker waits for.
#[derive(Clone, Copy)]
pub(super) enum Wait<'a> {
    /// The half, the scope or the call at this address, in this pool.
    Work(*mut (), &'a Registry),
    /// The task at this address, in this pool.
    Task(*mut (), &'a Registry),
    /// A future that runs as a task. What wakes it is unknown.
    Future,
    /// Anything at all.
    Event,
    /// Threads that need nothing of this one, unless they broadcast.
    Signal,
    /// The end of another thread's wait, for which this one stands in.
    Dismissal(&'a stand_in::Duty<'a>),
}

/// Returns when `done` does. Whoever makes that true then unparks this place's parker.
pub(super) fn as_worker(worker: Worker<'_>, wait: Wait<'_>, done: &dyn Fn() -> bool) {
    Waiter::new(worker, wait, done).wait();
}

/// The wait of a thread that is in no pool.
pub(super) fn as_thread(parker: &Parker, done: &dyn Fn() -> bool) {
    let mut spin = Spin::new(PATIENCE);
    while !done() {
        if !spin.step() {
            parker.park();
        }
    }
}

/// As `as_thread`, but returns false if the subject stalls while the caller's work `is_queued`.
/// Whoever makes that true unparks the parker too.
pub(super) fn unless_stalled(
    parker: &Parker,
    subject: Subject<'_>,
    pace: Pace,
    is_queued: &dyn Fn() -> bool,
    done: &dyn Fn() -> bool,
) -> bool {
    let (mut spin, mut watch) = (Spin::new(PATIENCE), Watch::new(pace));
    while !done() {
        if spin.step() {
            continue;
        }
        if !is_queued() {
            parker.park();
            watch = Watch::new(pace);
        } else if watch.park(parker, Duration::MAX) && watch.look(subject) == Finding::Stalled {
            return false;
        }
    }
    true
}

/// One wait in progress.
struct Waiter<'a, 'pool> {
    worker: Worker<'pool>,
    wait: Wait<'a>,
    done: &'a dyn Fn() -> bool,
    /// It is an idle worker in all but that it keeps its place.
    takes_anything: bool,
    /// It was summoned, or dozed in doubt, and counts as a searcher (S1).
    is_searching: bool,
    /// A push woke it and no other waiter, so it answers for all related jobs.
    is_relied_on: bool,
    /// A fork that it could take may have been pushed unseen.
    doubt: Option<Doubt>,
    /// It looks for a stall, because a job waits that it may have to see to.
    watch: Option<Watch>,
    /// It has found a stall before, and so expects more.
    is_hasty: bool,
    /// How many it has found since it last ran a job, or saw a thread that was not in a wait.
    stalls: u32,
    /// It has just found one, and runs the strangers itself.
    is_relieving: bool,
    /// It has nobody to see to a job that holds it back, and so passes that job regardless.
    overtakes: bool,
    stand_in: Option<StandIn<'pool>>,
}

impl<'a, 'pool> Waiter<'a, 'pool> {
    fn new(worker: Worker<'pool>, wait: Wait<'a>, done: &'a dyn Fn() -> bool) -> Self {
        Self {
            worker,
            wait,
            done,
            takes_anything: strangers::takes_anything(worker, wait),
            is_searching: false,
            is_relied_on: false,
            doubt: None,
            watch: None,
            is_hasty: false,
            stalls: 0,
            is_relieving: false,
            overtakes: false,
            stand_in: None,
        }
    }

    fn wait(mut self) {
        let mut spin = Spin::new(PATIENCE);
        self.worker.mark(Activity::Search);
        while !(self.done)() {
            if let Some((found, is_stranger)) = self.find() {
                self.pass_on_duties();
                self.run(found, is_stranger);
            } else if spin.step() {
                continue;
            } else {
                self.park();
            }
            spin = Spin::new(PATIENCE);
        }
        self.worker.mark(Activity::Run);
        self.pass_on_duties();
    }

    fn related(&self) -> Option<Related<'pool>> {
        let (Wait::Work(address, _) | Wait::Task(address, _)) = self.wait else { return None };
        let overtakes = self.overtakes || self.worker.private().has_stand_in.get();
        Some(Related { worker: self.worker, address, overtakes })
    }

    /// Also returns whether the job is a stranger.
    fn find(&mut self) -> Option<(Found<'pool>, bool)> {
        if self.takes_anything {
            // Its own newest job is next, and the forks that it shelved are newer than passed jobs.
            let shelf_is_next = self.worker.place.queues.has_passed_jobs()
                && self.worker.queues().newest_detached().is_none();
            let shelved = shelf_is_next.then(|| self.related()?.find()).flatten();
            return shelved.or_else(|| search::any(self.worker)).map(|found| (found, false));
        }
        let was_relieving = std::mem::take(&mut self.is_relieving);
        if let Some(found) = search::broadcast(self.worker).or_else(|| self.related()?.find()) {
            return Some((found, false));
        }
        let found = strangers::find(self.worker, self.wait, was_relieving, self.stalls)?;
        self.is_relieving = was_relieving;
        Some((found, true))
    }

    fn run(&mut self, found: Found<'_>, is_stranger: bool) {
        let (worker, private) = (self.worker, self.worker.private());
        (self.watch, self.doubt, self.stalls) = (None, None, 0);
        if !self.takes_anything {
            run::shelve_forks(worker);
            if matches!(self.wait, Wait::Work(..) | Wait::Task(..))
                && !private.has_stand_in.get()
                && strangers::may_pass_older_job(worker, &found)
                && !strangers::no_spare_can_come(worker.registry())
            {
                reached("relief: may block");
                self.stand_in = StandIn::hire(worker, self.wait, false);
            }
        }
        if let Wait::Dismissal(duty) = self.wait {
            duty.before_job(&found);
        }
        let is_open = is_stranger && strangers::is_blocked(worker, self.wait);
        let open_waits = private.open_waits.replace(private.open_waits.get() + u32::from(is_open));
        let was_in_wait = private.is_in_wait.replace(!self.takes_anything);
        worker.mark(Activity::Run);
        run::nested(worker, found);
        worker.mark(Activity::Search);
        private.is_in_wait.set(was_in_wait);
        private.open_waits.set(open_waits);
    }

    /// This thread is about to be busy, so somebody else must answer for the jobs that remain.
    fn pass_on_duties(&mut self) {
        let (worker, registry) = (self.worker, self.worker.registry());
        if std::mem::take(&mut self.is_searching) {
            registry.sleep().stop_searching(worker.index());
        }
        if std::mem::take(&mut self.is_relied_on) && self.related_outlook() != Outlook::Nothing {
            reached("waiter: passed on");
            // ORDERING: pairs with the fence in `begin_wait`.
            fence(SeqCst);
            // SAFETY: the context is live.
            unsafe { registry.wake_waiter(worker.context()) };
            // A call that this waiter leaves may be another's to run as a stranger.
            registry.sleep().wake_listeners(Kinds::CALLS);
        }
    }

    fn related_outlook(&self) -> Outlook {
        self.related().map_or(Outlook::Nothing, Related::outlook)
    }

    /// The strangers that it watches for, unless it has a stand-in to do that.
    fn watched_kinds(&self) -> Kinds {
        match self.takes_anything || self.stand_in.is_some() {
            true => Kinds::NONE,
            false => strangers::after_stall(self.worker, self.wait),
        }
    }

    fn park(&mut self) {
        reached("waiter: stops spinning");
        let (worker, sleep) = (self.worker, self.worker.registry().sleep());
        let (at_once, watched) = (strangers::at_once(worker, self.wait), self.watched_kinds());
        let listens = if self.watch.is_some() { at_once } else { at_once | watched };
        let address = self.related().map_or(UNKNOWN, |related| related.address);
        let is_call = strangers::other_pool(worker, self.wait).is_some();
        worker.pause_forking();
        sleep.begin_wait(worker.index(), address, listens, is_call);
        if self.takes_anything || at_once.has(Kinds::OUTSIDE) {
            reached("waiter: dozed");
        }
        let outlook = if self.takes_anything {
            Doubt::update(&mut self.doubt, sleep.doze(worker.index(), self.is_searching));
            Outlook::Nothing
        } else {
            let has_skipped = self.ring_bells(listens);
            match self.last_look(at_once, watched) {
                // It is no longer held back, so it must ring that bell after all.
                Outlook::Nothing if has_skipped => Outlook::Ready,
                outlook => outlook,
            }
        };
        let finding = if outlook == Outlook::Ready {
            reached("waiter: last look found a job");
            // The job's holder may be in the middle of a step, and need this processor.
            relax();
            Finding::Undecided
        } else {
            self.rest(outlook == Outlook::HeldBack, watched)
        };
        reached("waiter: gets up");
        match sleep.end_wait(worker.index(), listens) {
            Woken::ForRelatedJob => self.is_relied_on = true,
            // Watching for a moment keeps a stream of strangers from waking it for each one.
            Woken::ForStranger if watched != Kinds::NONE => self.start_watching(),
            Woken::ForStranger | Woken::Not => {}
        }
        self.is_searching = self.takes_anything
            && (worker.place.sleeper.occupancy.stop_dozing()
                || self.doubt.is_some() && sleep.start_searching());
        if finding != Finding::Undecided {
            self.relieve(finding, outlook == Outlook::HeldBack);
        }
    }

    /// Makes sure that a fork which it could take is either seen or announced, or notes its doubt.
    /// Returns whether it left out a place that holds it back.
    fn ring_bells(&mut self, listens: Kinds) -> bool {
        let (worker, mut round) = (self.worker, Round::default());
        let ring = |helper: &Place| round.ring(&helper.sleeper, Ringer::Waiters);
        let has_skipped = self.related().is_some_and(|related| related.ring_helpers(ring));
        if listens == Kinds::ALL {
            let others = worker.registry().places.all().filter(|it| it.index() != worker.index());
            others.for_each(|place| round.ring(&place.sleeper, Ringer::Idle));
        }
        let is_sure = round.see_pushes(&worker.place.tally);
        Doubt::update(&mut self.doubt, is_sure);
        has_skipped
    }

    fn last_look(&self, at_once: Kinds, watched: Kinds) -> Outlook {
        let worker = self.worker;
        let has_changed =
            (at_once, watched) != (strangers::at_once(worker, self.wait), self.watched_kinds());
        match has_changed || search::sees_stranger(worker, at_once, worker.role()) {
            true => Outlook::Ready,
            false => self.related_outlook(),
        }
    }

    fn start_watching(&mut self) {
        let is_hasty = self.is_hasty || strangers::expects_stall(self.worker, self.wait);
        let pace = match self.stalls {
            0 if is_hasty => Pace::Hasty,
            0 => Pace::Usual,
            _ => Pace::Slow,
        };
        self.watch.get_or_insert_with(|| Watch::new(pace));
    }

    /// Parks until there is something to do. Returns what it found, if it must act on that.
    fn rest(&mut self, is_held_back: bool, watched: Kinds) -> Finding {
        let (worker, wait) = (self.worker, self.wait);
        let (registry, sleeper) = (worker.registry(), &worker.place.sleeper);
        let sees_stranger = || strangers::would_relieve(worker, wait, watched);
        let is_alone =
            || strangers::no_spare_can_come(registry) && !strangers::clears_own_way(worker, wait);
        if is_held_back || sees_stranger() {
            self.start_watching();
        }
        reclaim::flush_if_due();
        // A spare that is stuck here no longer fills a vacancy.
        let is_away = worker.role() == Role::Spare
            && !self.takes_anything
            && !worker.private().is_blocked.get();
        if is_away {
            registry.spares.remove_able();
            registry.sleep().last_scan(worker.index());
        }
        let mut finding = Finding::Undecided;
        sleeper.parking.set_resting(true);
        while finding == Finding::Undecided
            && sleeper.parking.is_parked()
            && !(self.done)()
            && !search::has_broadcast(worker)
            && (!self.takes_anything || sleeper.occupancy.is_dozing())
        {
            reached("waiter: parked");
            let (parker, mut has_timed_out) = (sleeper.parking.parker(), false);
            // Nothing tells a waiter that the job which held it back has gone.
            let limit = if is_held_back { FIRST_PAUSE } else { Duration::MAX };
            worker.place.tally.asleep(worker.track(), || {
                match (&mut self.watch, &mut self.doubt) {
                    (Some(watch), _) => has_timed_out = watch.park(parker, limit),
                    (None, Some(doubt)) => has_timed_out = doubt.park(parker),
                    (None, None) => parker.park(),
                }
            });
            if !has_timed_out {
                continue;
            }
            let outlook = if is_held_back { Outlook::HeldBack } else { Outlook::Nothing };
            if self.related_outlook() != outlook {
                break;
            }
            let Some(watch) = self.watch.as_mut().filter(|_| is_held_back || sees_stranger())
            else {
                self.watch = None;
                break;
            };
            finding = match watch.look(strangers::subject(worker, wait)) {
                Finding::Busy if !is_held_back => Finding::Undecided,
                // With nobody to keep watch, passing a job is a risk, which it takes only late.
                Finding::Busy if is_alone() && !watch.has_lasted() => Finding::Undecided,
                finding => finding,
            };
        }
        sleeper.parking.set_resting(false);
        if is_away {
            registry.spares.add_able();
        }
        finding
    }

    /// Acts on a stall, or on being held back by a worker that computes.
    ///
    /// Such a worker does not seem to need its detached job, so the waiter may pass that job. But
    /// it may block in the fork that it takes, and so somebody else must keep watch.
    fn relieve(&mut self, finding: Finding, is_held_back: bool) {
        let (worker, wait) = (self.worker, self.wait);
        reached(if finding == Finding::Stalled { "relief: stalled" } else { "relief: held back" });
        let earlier = if strangers::is_deadlocked(worker, wait) { self.stalls } else { 0 };
        (self.watch, self.stalls) = (None, earlier + 1);
        self.is_hasty |= finding == Finding::Stalled;
        if !matches!(wait, Wait::Dismissal(_) | Wait::Event) {
            self.stand_in = StandIn::hire(worker, wait, finding == Finding::Stalled);
        }
        if self.stand_in.is_none() {
            self.is_relieving =
                finding == Finding::Stalled || strangers::clears_own_way(worker, wait);
            let clears_way = self.is_relieving && self.watched_kinds().has(Kinds::DETACHED);
            self.overtakes |= is_held_back && !clears_way;
        }
    }
}
