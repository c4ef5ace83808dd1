//! A wait under `Waiting::Any`. The waiter is an idle worker in all but that it keeps its place.

use super::{SPIN_TIME, Wait};
use crate::scheduler::observe::status::Stacked;
use crate::scheduler::observe::timeline::Activity;
use crate::scheduler::sleep::Doubt;
use crate::scheduler::worker::Worker;
use crate::scheduler::{run, search};
use crate::sync::{Spin, reached, reclaim};

pub(super) fn wait(worker: Worker<'_>, wait: Wait<'_>, done: &dyn Fn() -> bool) {
    let mut waiter = Waiter { worker, is_searching: false, doubt: None };
    let mut spin = Spin::new(SPIN_TIME);
    while !done() {
        if let Some(found) = search::any(worker) {
            waiter.stop_searching();
            worker.mark(Activity::Run);
            run::nested(worker, found, Some(Stacked::AnyRule));
            worker.mark(Activity::Search);
        } else if spin.step() {
            continue;
        } else {
            wait.while_parked(worker, || waiter.park(done));
        }
        spin = Spin::new(SPIN_TIME);
    }
    waiter.stop_searching();
}

struct Waiter<'pool> {
    worker: Worker<'pool>,
    /// It was woken to search, or parked in doubt, and counts as a searcher (S1).
    is_searching: bool,
    doubt: Option<Doubt>,
}

impl Waiter<'_> {
    fn stop_searching(&mut self) {
        self.doubt = None;
        if std::mem::take(&mut self.is_searching) {
            self.worker.registry().sleep().stop_searching(self.worker.index());
        }
    }

    #[inline(never)]
    fn park(&mut self, done: &dyn Fn() -> bool) {
        reached("waiter: stops spinning");
        let (worker, sleep) = (self.worker, self.worker.registry().sleep());
        let (occupancy, parker) = (&worker.place.sleeper.occupancy, worker.parker());
        worker.pause_forking();
        reached("waiter: listed as idle");
        Doubt::update(&mut self.doubt, sleep.list_waiter(worker.index(), self.is_searching));
        reclaim::flush_if_due();
        let mut has_timed_out = false;
        while !has_timed_out
            && !done()
            && !search::has_broadcast(worker)
            && occupancy.is_in_idle_wait()
        {
            reached("waiter: parked");
            worker.place.tally.asleep(worker.track(), || match &mut self.doubt {
                Some(doubt) => has_timed_out = doubt.park(parker),
                None => parker.park(),
            });
        }
        reached("waiter: gets up");
        self.is_searching =
            occupancy.end_idle_wait() || self.doubt.is_some() && sleep.start_searching();
    }
}
