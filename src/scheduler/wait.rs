//! Waiting for something while running only what may be run meanwhile.

use std::ptr;
use std::time::Duration;

use super::bell::{self, Ringer};
use super::config::Waiting;
use super::group::Group;
use super::place::{ANOTHER_POOL, EVENT, Place};
use super::queue::Queue;
use super::search::Found;
use super::strand::Kin;
use super::submit::Lane;
use super::timeline::Activity;
use super::worker::Worker;
use crate::sync::{Acquire, Arc, Parker, Relaxed, SeqCst, Spin, fence, reached, reclaim};

/// How long a waiter spins before it parks: about what parking and waking cost together.
const PATIENCE: Duration = Duration::from_micros(40);

/// A job that runs for want of a spare may wait in turn, so a backlog of such jobs would overflow
/// the stack. This many waits on one stack run any job.
pub(super) const OPEN_WAITS: u32 = 64;

/// What a worker waits for, which decides what it may run. It always runs its broadcasts.
#[derive(Clone, Copy)]
pub(super) enum Wait<'a> {
    /// The half of a join at this address. Its descendants may run.
    Half(*mut ()),
    /// A scope. Its tasks and their descendants may run.
    Scope(&'a Group),
    /// Another pool. Calls from other pools may run, or two pools could wait for each other.
    AnotherPool,
    /// Something unknown. Nothing may run while spares can stand in, and anything once they cannot.
    Event,
}

impl<'a> Wait<'a> {
    fn address(self) -> *mut () {
        match self {
            Wait::Half(address) => address,
            Wait::Scope(group) => group.address(),
            Wait::AnotherPool => ANOTHER_POOL,
            Wait::Event => EVENT,
        }
    }

    fn mail(self) -> Option<&'a Queue> {
        match self {
            Wait::Scope(group) => group.mail(),
            _ => None,
        }
    }
}

/// One wait in progress.
struct Waiter<'a, 'pool> {
    worker: Worker<'pool>,
    wait: Wait<'a>,
    done: &'a dyn Fn() -> bool,
    takes_anything: bool,
    /// It was summoned, and counts as a searcher (S1).
    searching: bool,
    /// A push woke it and no other waiter, so it answers for all related jobs.
    relied_on: bool,
}

impl Worker<'_> {
    /// Returns when `done` does. Whoever makes that true then unparks this place's parker.
    pub(super) fn wait(self, wait: Wait<'_>, done: &dyn Fn() -> bool) {
        let takes_anything =
            !matches!(wait, Wait::Event) && self.registry().config.waiting == Waiting::Any;
        Waiter { worker: self, wait, done, takes_anything, searching: false, relied_on: false }
            .wait();
    }

    /// Runs a job inside a wait, because no spare can.
    pub(super) fn run_for_spare(self, found: Found<'_>) {
        let waits = &self.private().open_waits;
        let below = waits.replace(waits.get() + 1);
        self.run(found);
        waits.set(below);
    }
}

impl<'pool> Waiter<'_, 'pool> {
    fn wait(mut self) {
        let (mut spin, mut stands_in) = (Spin::new(PATIENCE), false);
        self.worker.mark(Activity::Search);
        while !(self.done)() {
            stands_in = stands_in || self.lacks_stand_in();
            self.takes_anything |= stands_in;
            if let Some(found) = self.find() {
                self.pass_on_duties();
                self.worker.mark(Activity::Run);
                if stands_in {
                    self.worker.run_for_spare(found)
                } else {
                    self.worker.run(found)
                }
                self.worker.mark(Activity::Search);
            } else if spin.step() {
                continue;
            } else {
                self.park_in_wait();
            }
            spin = Spin::new(PATIENCE);
        }
        self.worker.mark(Activity::Run);
        // Related jobs cannot remain, as the awaited thing needed them.
        self.relied_on = false;
        self.pass_on_duties();
    }

    fn lacks_stand_in(&self) -> bool {
        let registry = self.worker.registry();
        let is_blocked = match self.wait {
            Wait::Event => true,
            Wait::AnotherPool => self.worker.place.blocked_callees.get() > 0,
            Wait::Half(_) | Wait::Scope(_) => false,
        };
        is_blocked
            && self.worker.private().open_waits.get() < OPEN_WAITS
            && (registry.spares.are_exhausted() || registry.is_threadless() || registry.has_ended())
    }

    fn find(&self) -> Option<Found<'pool>> {
        let worker = self.worker;
        if let Some(task) = self.wait.mail().and_then(Queue::pop) {
            reached("mailbox: owner took");
            return Some(Found::Fork(task, worker.place, Kin::Related));
        }
        if self.takes_anything {
            return worker.find_any();
        }
        worker.find_broadcast().or_else(|| match self.wait {
            Wait::AnotherPool => worker.find_call(),
            Wait::Event => None,
            related => worker.steal_related(related.address()),
        })
    }

    fn sees_related_jobs(&self) -> bool {
        let (worker, address) = (self.worker, self.wait.address());
        match self.wait {
            Wait::AnotherPool => !worker.registry().calls.is_empty(),
            Wait::Event => false,
            _ => worker.helpers().any(|victim| worker.offers_related(victim, address)),
        }
    }

    /// This thread is about to be busy, so somebody else must answer for the jobs that remain.
    fn pass_on_duties(&mut self) {
        if std::mem::take(&mut self.searching) {
            self.worker.registry().stop_searching(self.worker.place);
        }
        if std::mem::take(&mut self.relied_on) && self.sees_related_jobs() {
            reached("waiter: passed on");
            self.worker.wake_waiter(self.worker.context());
        }
    }

    fn park_in_wait(&mut self) {
        let (place, registry) = (self.worker.place, self.worker.registry());
        let address = self.wait.address();
        place.parked_on.store(address, Relaxed);
        registry.parked_waiters.fetch_add(1, Relaxed);
        // ORDERING: pairs with the fences in `Bell::answer`, `Group::post` and `wake_all_from`: either
        // they see this waiter, or it sees their job, or the helper that will push it.
        fence(SeqCst);
        let sees_jobs = if self.takes_anything {
            self.doze();
            false
        } else {
            self.ring_helpers();
            self.sees_related_jobs() || self.lacks_stand_in()
        };
        if sees_jobs {
            reached("waiter: last look found a job");
            crate::sync::relax();
        } else if self.wait.mail().is_none_or(Queue::is_empty) {
            reclaim::flush();
            // A spare that is stuck here no longer stands in for anybody.
            let stops_standing_in = registry.is_spare(place)
                && !self.takes_anything
                && !self.worker.private().aside.get();
            if stops_standing_in {
                registry.spares.able.decrement();
                registry.last_scan(place);
            }
            while !(self.done)()
                && place.broadcasts.is_empty()
                && place.parked_on.load(Relaxed) == address
                && (!self.takes_anything || place.occupancy.is_dozing())
            {
                reached("waiter: parked");
                self.worker.park();
            }
            if stops_standing_in {
                registry.spares.able.increment();
            }
        }
        // ORDERING: pairs with the CAS in `Place::wake_from`.
        self.relied_on |= place.parked_on.swap(ptr::null_mut(), Acquire).is_null();
        registry.parked_waiters.fetch_sub(1, Relaxed);
        self.searching = self.takes_anything && place.occupancy.stop_dozing();
    }

    /// Goes to sleep as an idle worker does, though without leaving the place.
    fn doze(&self) {
        let (place, registry) = (self.worker.place, self.worker.registry());
        reached("waiter: dozed");
        if place.occupancy.start_dozing() {
            registry.idle.push(place.index);
        }
        if self.searching {
            registry.searching.decrement();
        }
        registry.last_scan(place);
    }

    fn ring_helpers(&self) {
        if matches!(self.wait, Wait::Half(_) | Wait::Scope(_)) {
            let ring = |any, helper: &Place| helper.bell.ring(Ringer::Waiters) | any;
            let unfenced = self.worker.helpers().fold(false, ring);
            self.worker.place.tally.sleep_barriers.add(bell::see_pushes(unfenced).into());
        }
    }
}

/// A thread that waits for a pool in which it has no place.
pub(super) struct Outsider<'pool> {
    /// Its place in another pool.
    worker: Option<Worker<'pool>>,
    /// Whoever ends the wait unparks this, through a handle of their own (J2).
    pub(super) parker: Arc<Parker>,
}

impl Outsider<'_> {
    pub(super) fn current() -> Self {
        let worker = Worker::current();
        let parker =
            worker.map_or_else(|| Arc::new(Parker::default()), |it| it.place.parker.clone());
        Self { worker, parker }
    }

    /// The lane for jobs that this thread will wait for.
    pub(super) fn lane(&self) -> Lane {
        if self.worker.is_some() { Lane::Call } else { Lane::Fifo }
    }

    pub(super) fn wait(&self, done: &dyn Fn() -> bool) {
        match self.worker {
            Some(worker) => worker.wait(Wait::AnotherPool, done),
            None => sleep_until(&self.parker, done),
        }
    }
}

/// The wait of a thread that is in no pool.
pub(super) fn sleep_until(parker: &Parker, done: &dyn Fn() -> bool) {
    let mut spin = Spin::new(PATIENCE);
    while !done() {
        if !spin.step() {
            parker.park();
        }
    }
}
