//! Coming into a pool from outside: as a guest in an idle worker's place, or through a queue.

use std::time::Duration;

use super::job::{Awaited, Job, Latch, StackJob};
use super::place::Place;
use super::registry::Registry;
use super::submit::Lane;
use super::timeline::Activity;
use super::unwind::{self, NoUnwind};
use super::wait::Outsider;
use super::worker::{Worker, is_volunteer};
use crate::sync::{Relaxed, SeqCst, Spin, fence, reached, unmodelled};

/// How long a caller waits for a place. A worker that has just finished lets go within this time.
const PLACE_PATIENCE: Duration = Duration::from_micros(2);

/// Where a call from outside may run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Seat {
    /// On the calling thread, if a place is free.
    Any,
    /// On one of the pool's own threads.
    PoolThread,
}

impl Registry {
    /// Runs `code` in this pool and returns its result. Its argument tells whether the call came
    /// from outside.
    #[inline]
    pub(crate) fn enter<R: Send>(&self, seat: Seat, code: impl FnOnce(bool) -> R + Send) -> R {
        if Worker::current_in(self).is_some() {
            return code(false);
        }
        let job = StackJob::new(code);
        // SAFETY: `call` does not unwind, and returns only when the job has run.
        unwind::resume(unsafe {
            self.call(seat, job.job(), job.latch());
            job.take_result()
        })
    }

    fn call(&self, seat: Seat, job: Awaited, latch: Latch<'_>) {
        let guard = NoUnwind;
        // A worker of another pool stays there, where calls that come back can reach it.
        let may_visit =
            seat == Seat::Any && self.config.admits_guests && Worker::current().is_none();
        match may_visit.then(|| self.find_place()).flatten() {
            None if may_visit && is_volunteer(self) => job.run_here(),
            Some(guest) => guest.visit(|| job.run_here()),
            None => self.queue_and_wait(job, latch),
        }
        guard.defuse();
    }

    #[cold]
    fn queue_and_wait(&self, job: Awaited, latch: Latch<'_>) {
        reached("entry: queued");
        let caller = Outsider::current();
        let parker = caller.parker.clone();
        let mut origin = Worker::origin_of_call();
        // An atomic pointer can be sent, and this frame outlasts the job's use of it.
        let origin = unmodelled::AtomicPtr::new(&raw mut origin);
        let call = Job::new(move || {
            job.run_and_finish(|job| {
                let mut job = Some(job);
                Worker::run_for(origin.into_inner(), &mut || {
                    job.take().into_iter().for_each(Job::run)
                });
            });
            parker.unpark();
        });
        self.detach(call, caller.lane());
        caller.wait(&|| latch.is_set());
    }

    #[inline]
    pub(super) fn find_place(&self) -> Option<Worker<'_>> {
        let last = self.place(self.guest_hint.load(Relaxed));
        let guest = last.occupancy.is_vacant().then(|| Worker::take_up(self, last)).flatten();
        guest.or_else(|| self.find_other_place())
    }

    #[cold]
    fn find_other_place(&self) -> Option<Worker<'_>> {
        let take = |is_free: &dyn Fn(&Place) -> bool| {
            let mut free = self.regular_places().iter().filter(|place| is_free(place));
            free.find_map(|place| Worker::take_up(self, place))
        };
        let mut spin = Spin::new(PLACE_PATIENCE);
        loop {
            // A sleeper's place is better than a searcher's, who could be helping. And a thread that
            // is on its way to a queued job keeps its place, or callers could starve that job.
            let has_no_errand = |it: &Place| it.broadcasts.is_empty() && !self.has_shared_jobs();
            let guest = take(&|it| it.occupancy.is_vacant())
                .or_else(|| take(&|it| !it.occupancy.is_held() && has_no_errand(it)));
            if let Some(guest) = guest {
                self.guest_hint.store(guest.index(), Relaxed);
                return Some(guest);
            }
            if is_volunteer(self) || !spin.step() {
                return None;
            }
        }
    }

    /// Queues a job that carries no lineage.
    #[inline]
    pub(crate) fn detach(&self, job: Job, lane: Lane) {
        if self.config.adopts_builder {
            return self.detach_unless_ended(job, lane).unwrap_or_else(Job::run);
        }
        self.submit(job, lane);
        self.attend();
    }

    /// As `detach`, for a caller that does not keep the pool from ending.
    pub(crate) fn detach_unless_ended(&self, job: Job, lane: Lane) -> Result<(), Job> {
        if !self.add_activity() {
            return Err(job);
        }
        self.submit(job, lane);
        self.attend();
        self.drop_activity();
        Ok(())
    }

    /// Call this after queueing anything. In a pool without threads it runs the queued jobs, or
    /// leaves them to the thread that is doing so: thus a job that spawns a job uses no stack.
    #[inline]
    pub(super) fn attend(&self) {
        if self.is_threadless() {
            self.run_queued_jobs();
        }
    }

    #[cold]
    fn run_queued_jobs(&self) {
        let place = self.place(0);
        // ORDERING: pairs with itself: a thread that finds the place held is seen by the holder.
        let is_wanted = || {
            fence(SeqCst);
            self.has_jobs(place) || !place.broadcasts.is_empty()
        };
        Worker::as_outsider(|| {
            while let Some(guest) = is_wanted().then(|| Worker::take_up(self, place)).flatten() {
                while guest.run_any() {}
                guest.let_go();
            }
        });
    }
}

impl Worker<'_> {
    /// Runs `code`, which does not unwind, in a borrowed place, and then returns the place.
    #[inline]
    pub(super) fn visit(self, code: impl FnOnce()) {
        reached("entry: guest");
        self.private().is_guest.set(true);
        self.mark(Activity::Run);
        code();
        self.mark(Activity::Leave);
        self.private().is_guest.set(false);
        self.leave();
    }

    /// Returns a borrowed place to its own thread.
    #[inline]
    pub(super) fn leave(self) {
        let (registry, place) = (self.registry(), self.place);
        self.return_detached();
        if self.let_go() {
            registry.relist(place);
        }
        if !place.broadcasts.is_empty() {
            registry.rouse(place);
        }
        registry.attend();
    }
}

impl Registry {
    /// Lists a sleeper that wakers passed over while a guest had its place.
    #[cold]
    fn relist(&self, place: &Place) {
        reached("entry: relisted");
        if place.occupancy.list() {
            self.idle.push(place.index);
        }
        self.last_scan(place);
    }
}
