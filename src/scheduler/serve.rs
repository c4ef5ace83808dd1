//! The life of a pool's own thread, and of a spare.

use std::time::Duration;

use super::config::IndexHandler;
use super::job::unwind::NoUnwind;
use super::observe::timeline::{Activity, Track};
use super::places::{Place, Role};
use super::registry::{Registry, SpareJob};
use super::run::Found;
use super::sleep::{Awakening, Pool as _, SpinBudget};
use super::worker::Worker;
use super::{run, search, submit};
use crate::sync::{Arc, Spin, reclaim, relax, stacks};

/// How long a worker leaves forks alone after a needless steal. It is less than waking it takes.
const STEAL_BACKOFF: Duration = Duration::from_micros(15);

/// The right to be the thread of one place. It keeps the pool from ending until it is served.
pub(crate) struct Assignment {
    registry: Arc<Registry>,
    index: usize,
    is_active: bool,
    /// It is never shared, but a `ThreadBuilder` is `Sync`.
    job: std::sync::Mutex<Option<SpareJob>>,
}

impl Assignment {
    pub(crate) fn new(registry: &Registry, index: usize, job: Option<SpareJob>) -> Self {
        let is_active = registry.sleep().add_activity();
        Self { registry: registry.share(), index, is_active, job: job.into() }
    }

    /// Returns false if the pool has ended already, and has no adopted thread that outlasts it.
    pub(crate) fn is_wanted(&mut self) -> bool {
        let has_job = self.job.get_mut().is_ok_and(|job| job.is_some());
        self.is_active || has_job && self.registry.config.adopts_builder
    }

    pub(crate) fn index(&self) -> usize {
        self.index
    }

    /// Works for the pool until it ends, or as a spare until it is not needed.
    /// The calling thread must have no place.
    pub(crate) fn serve(mut self) {
        assert!(Worker::current().is_none(), "this thread already belongs to a pool");
        let (guard, job) = (NoUnwind, self.job.get_mut().ok().and_then(Option::take));
        let (registry, place) = (&*self.registry, self.registry.places.get(self.index));
        let server = |role| {
            let spin_budget = match role {
                Role::Own => SpinBudget::new(registry.config.spin),
                _ => SpinBudget::brief(),
            };
            Server { registry, place, role, is_searching: role == Role::Spare, spin_budget }
        };
        match job {
            Some(job) => server(Role::Relief).run_spare_job(job),
            None if registry.places.is_extra(self.index) => server(Role::Spare).fill_vacancy(),
            None => {
                // From here on the thread counts as active whenever it is awake.
                self.is_active = false;
                server(Role::Own).serve_to_the_end();
            }
        }
        guard.defuse();
    }
}

impl Drop for Assignment {
    fn drop(&mut self) {
        if self.is_active {
            self.registry.sleep().drop_activity();
        }
    }
}

struct Server<'pool> {
    registry: &'pool Registry,
    place: &'pool Place,
    role: Role,
    is_searching: bool,
    spin_budget: SpinBudget,
}

impl<'pool> Server<'pool> {
    fn serve_to_the_end(mut self) {
        let handlers = &self.registry.config.handlers;
        self.mark(Activity::Search);
        self.call_handler(&handlers.start);
        loop {
            while self.search_and_run() {}
            stacks::release_unused();
            self.is_searching =
                match self.registry.sleep().sleep(self.place.index(), self.is_searching) {
                    Awakening::ToSearch => true,
                    Awakening::ForOwnJob => false,
                    Awakening::Ended => break,
                };
            // A short call may be over before the worker that it woke is up.
            let sleep = self.registry.sleep();
            if self.is_searching && !sleep.has_jobs(self.place.index()) {
                let gap = self.spin_budget.end_gap();
                self.spin_budget.learn(gap, sleep.take_note_of_fork());
            }
        }
        self.is_searching = false;
        self.call_handler(&handlers.exit);
    }

    /// A spare starts as a searcher. Where an own thread would sleep, it leaves a vacancy.
    fn fill_vacancy(mut self) {
        let handlers = &self.registry.config.handlers;
        self.mark(Activity::Search);
        self.call_handler(&handlers.start);
        while !self.registry.spares.are_too_many()
            && (self.search_and_run() || self.sleep_while_in_doubt())
        {}
        self.call_handler(&handlers.exit);
        self.leave();
    }

    /// Returns whether it has been woken to search.
    fn sleep_while_in_doubt(&mut self) -> bool {
        let sleep = self.registry.sleep();
        if !sleep.may_doubt() {
            return false;
        }
        self.is_searching = sleep.sleep_while_in_doubt(self.place.index(), self.is_searching);
        self.is_searching
    }

    fn run_spare_job(self, job: SpareJob) {
        let worker = self.take_up().expect("the place is reserved");
        job();
        self.let_go(worker);
        self.leave();
    }

    fn leave(self) {
        self.mark(Activity::Leave);
        self.registry.dismiss_spare(self.place.index(), self.role == Role::Spare);
        self.registry.sleep().give_up(self.place.index(), self.is_searching);
        reclaim::flush_if_due();
    }

    fn take_up(&self) -> Option<Worker<'pool>> {
        Worker::take_up(self.registry, self.place, self.role)
    }

    fn let_go(&self, worker: Worker<'_>) {
        submit::return_jobs(worker);
        self.registry.sleep().make_unstealable(worker.index());
        worker.let_go();
    }

    /// Searches for a while, and runs jobs for as long as it finds any. Returns whether it did.
    fn search_and_run(&mut self) -> bool {
        let (sleep, place) = (self.registry.sleep(), self.place);
        self.is_searching = self.is_searching || sleep.start_searching();
        let mut spin = self.spin_budget.spin();
        // A searcher does not hold its place, so that a caller from outside can take it.
        while !place.is_held() {
            let sees_jobs = self.sees_jobs();
            if let Some(worker) = if sees_jobs { self.take_up() } else { None } {
                let has_found = self.run_jobs(worker);
                let was_needless = worker.private().was_needless.get();
                self.let_go(worker);
                if has_found {
                    if was_needless {
                        self.is_searching = sleep.start_searching();
                        self.back_off();
                    }
                    return true;
                }
            }
            if !(self.is_searching && self.spin_budget.step(&mut spin, sleep.is_closed())) {
                if sees_jobs {
                    // The job's holder is in the middle of a step, and may need this processor.
                    relax();
                }
                break;
            }
        }
        false
    }

    fn sees_jobs(&self) -> bool {
        let (sleep, index) = (self.registry.sleep(), self.place.index());
        !self.place.broadcasts.is_empty()
            || if self.is_searching { sleep.sees_jobs(index) } else { sleep.has_jobs(index) }
    }

    #[inline]
    fn find<'a>(&self, worker: Worker<'a>) -> Option<Found<'a>> {
        if self.role == Role::Spare { search::for_spare(worker) } else { search::any(worker) }
    }

    /// Returns whether there were any.
    fn run_jobs(&mut self, worker: Worker<'_>) -> bool {
        let Some(first) = self.find(worker) else { return false };
        if std::mem::take(&mut self.is_searching) {
            self.registry.sleep().stop_searching(worker.index());
        }
        self.mark(Activity::Run);
        let (gap, private) = (self.spin_budget.end_gap(), worker.private());
        private.was_needless.set(false);
        private.was_awaited.set(matches!(first, Found::Fork(..)));
        run::found(worker, first);
        self.spin_budget.learn(gap, private.was_awaited.get());
        let should_stop = || {
            private.was_needless.get() && !worker.has_jobs()
                || self.role == Role::Spare && self.registry.spares.are_too_many()
        };
        while !should_stop() {
            let Some(job) = self.find(worker) else { break };
            run::found(worker, job);
        }
        self.mark(Activity::Search);
        true
    }

    /// A steal costs its victim far more than a tiny loop does, and such loops come in series.
    fn back_off(&self) {
        let mut spin = Spin::idle(STEAL_BACKOFF);
        while !self.registry.has_shared_jobs() && spin.step() {}
    }

    /// Calls a start or exit handler as a job of the place, and runs whatever it spawns there.
    fn call_handler(&mut self, handler: &Option<IndexHandler>) {
        let Some(handler) = handler else { return };
        // Nobody is woken while a searcher exists, so a searcher must not run the user's code.
        if std::mem::take(&mut self.is_searching) {
            self.registry.sleep().give_up(self.place.index(), true);
        }
        let worker = self.take_up().expect("a pool with handlers has no guests");
        submit::contain(|| handler(worker.index()));
        while search::yield_local(worker) || self.registry.has_ended() && search::yield_now(worker)
        {
        }
        self.let_go(worker);
    }

    fn mark(&self, activity: Activity) {
        self.place.tally.timeline.mark(Track::Own, activity);
    }
}
