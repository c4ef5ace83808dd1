//! The life of a pool's own thread.

use std::time::Duration;

use super::config::IndexHandler;
use super::place::Place;
use super::registry::Registry;
use super::sleep::Awakening;
use super::timeline::Activity;
use super::unwind::NoUnwind;
use super::worker::Worker;
use crate::sync::{Arc, Spin, reclaim, relax};

/// How long a searcher spins before it sleeps: about what parking and waking cost together.
const PATIENCE: Duration = Duration::from_micros(20);
/// How long a worker leaves forks alone after a needless steal. It is less than waking it takes.
const RESTRAINT: Duration = Duration::from_micros(15);

/// The right to be the own thread of one place. It keeps the pool from ending until it is served.
pub(crate) struct Shift {
    registry: Arc<Registry>,
    index: usize,
    is_active: bool,
}

impl Shift {
    pub(crate) fn new(registry: &Registry, index: usize) -> Self {
        Self { registry: registry.share(), index, is_active: registry.add_activity() }
    }

    /// Returns false if the pool has ended already.
    pub(crate) fn is_active(&self) -> bool {
        self.is_active
    }

    pub(crate) fn index(&self) -> usize {
        self.index
    }

    /// Works for the pool until it ends, or as a spare until it is not needed.
    /// The calling thread must have no place.
    pub(crate) fn serve(mut self) {
        assert!(Worker::current().is_none(), "this thread already belongs to a pool");
        self.is_active = false;
        let guard = NoUnwind;
        let (registry, place) = (&*self.registry, self.registry.place(self.index));
        place.mark(Activity::Search);
        if registry.is_spare(place) {
            registry.serve_as_spare(place);
        } else {
            registry.serve_to_the_end(place);
        }
        guard.defuse();
    }
}

impl Drop for Shift {
    fn drop(&mut self) {
        if self.is_active {
            self.registry.drop_activity();
        }
    }
}

impl Registry {
    fn serve_to_the_end(&self, place: &Place) {
        self.call_handler(place, &self.config.handlers.start);
        let mut searching = false;
        loop {
            while self.search_and_run(place, &mut searching) {}
            searching = match self.sleep(place, searching) {
                Awakening::Summoned => true,
                Awakening::Roused => false,
                Awakening::Ended => break,
            };
        }
        self.call_handler(place, &self.config.handlers.exit);
    }

    /// A spare starts as a searcher. Where an own thread would sleep, it leaves a vacancy.
    fn serve_as_spare(&self, place: &Place) {
        let handlers = &self.config.handlers;
        let mut searching = true;
        // Nobody is woken while a searcher exists, so a searcher must not run the user's code.
        let call = |handler: &Option<_>, searching: &mut bool| {
            if handler.is_some() && std::mem::take(searching) {
                self.searching.decrement();
                self.last_scan(place);
            }
            self.call_handler(place, handler);
        };
        call(&handlers.start, &mut searching);
        while !self.spares.are_too_many() && self.search_and_run(place, &mut searching) {}
        call(&handlers.exit, &mut searching);
        place.mark(Activity::Leave);
        self.spares.dismiss(place.index - self.config.threads);
        if searching {
            self.searching.decrement();
        }
        self.last_scan(place);
        reclaim::flush();
        self.drop_activity();
    }

    /// Searches for a while, and runs jobs for as long as it finds any. Returns whether it did.
    fn search_and_run(&self, place: &Place, searching: &mut bool) -> bool {
        *searching = *searching || self.start_searching();
        let mut spin = Spin::new(PATIENCE);
        // A searcher does not hold its place, so that a caller from outside can take it.
        while !place.occupancy.is_held() {
            let sees_jobs = !place.broadcasts.is_empty() || self.sees_jobs(place);
            if let Some(worker) = sees_jobs.then(|| Worker::take_up(self, place)).flatten() {
                let found = worker.find_any();
                let has_found = found.is_some();
                if let Some(found) = found {
                    if std::mem::take(searching) {
                        self.stop_searching(place);
                    }
                    place.mark(Activity::Run);
                    worker.private().was_needless.set(false);
                    worker.run(found);
                    let should_stop = || {
                        worker.private().was_needless.get() && !worker.has_jobs()
                            || self.is_spare(place) && self.spares.are_too_many()
                    };
                    while !should_stop() && worker.run_any() {}
                    worker.return_detached();
                    place.mark(Activity::Search);
                }
                let was_needless = worker.private().was_needless.get();
                worker.go_quiet();
                worker.let_go();
                if has_found {
                    if was_needless {
                        *searching = self.start_searching();
                        self.hold_back();
                    }
                    return true;
                }
            }
            if !(*searching && spin.step()) {
                if sees_jobs {
                    // The job's holder is in the middle of a step, and may need this processor.
                    relax();
                }
                break;
            }
        }
        false
    }

    /// A steal costs its victim far more than a tiny loop does, and such loops come in series.
    fn hold_back(&self) {
        let mut spin = Spin::new(RESTRAINT);
        while !self.has_shared_jobs() && spin.step() {}
    }

    /// Calls a start or exit handler as a job of `place`, and runs whatever it spawns there.
    fn call_handler(&self, place: &Place, handler: &Option<IndexHandler>) {
        if let Some(handler) = handler {
            let worker = Worker::take_up(self, place).expect("a pool with handlers has no guests");
            Self::contain(|| handler(place.index));
            while worker.run_local() || self.has_ended() && worker.run_any() {}
            worker.go_quiet();
            worker.let_go();
        }
    }
}
