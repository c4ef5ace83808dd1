//! A spare thread that takes over a waiter's watch, and runs the strangers that a stall needs.
//!
//! It lasts as long as the wait, and runs none of the user's code until there is a stall.

use std::cell::Cell;
use std::ptr;

use super::{Wait, Waiter, strangers};
use crate::scheduler::lineage::Member;
use crate::scheduler::registry::Registry;
use crate::scheduler::run::Found;
use crate::scheduler::sleep::Kinds;
use crate::scheduler::submit;
use crate::scheduler::worker::Worker;
use crate::sync::{Arc, AtomicBool, Relaxed};

/// The waiter's end. Dropping it dismisses the stand-in.
pub(super) struct StandIn<'pool> {
    worker: Worker<'pool>,
    index: usize,
    is_dismissed: Arc<AtomicBool>,
    had_stand_in: bool,
}

/// What the stand-in is told.
struct Brief {
    kinds: Kinds,
    /// The waiter's place.
    waiter: usize,
    /// The other pool that it waits for, and the address. That is only ever compared.
    call: Option<(Arc<Registry>, usize)>,
    has_stalled: bool,
    is_dismissed: Arc<AtomicBool>,
}

impl<'pool> StandIn<'pool> {
    pub(super) fn hire(worker: Worker<'pool>, wait: Wait<'_>, has_stalled: bool) -> Option<Self> {
        let is_dismissed = Arc::new(AtomicBool::new(false));
        let call = strangers::subject(worker, wait).call;
        let brief = Brief {
            kinds: strangers::of_stand_in(worker, wait),
            waiter: worker.index(),
            call: call.map(|(pool, _, address)| (pool.share(), address.addr())),
            has_stalled,
            is_dismissed: is_dismissed.clone(),
        };
        let index = worker.registry().hire(Some(Box::new(move || brief.serve())))??;
        let had_stand_in = worker.private().has_stand_in.replace(true);
        Some(Self { worker, index, is_dismissed, had_stand_in })
    }
}

impl Drop for StandIn<'_> {
    fn drop(&mut self) {
        self.worker.private().has_stand_in.set(self.had_stand_in);
        self.is_dismissed.store(true, Relaxed);
        self.worker.registry().places.get(self.index).sleeper.parking.parker().unpark();
    }
}

impl Brief {
    fn serve(self) {
        let worker = Worker::current().expect("a duty runs in a place");
        let duty = Duty { worker, brief: &self, has_started: Cell::new(false) };
        let done = || self.is_dismissed.load(Relaxed);
        let mut waiter = Waiter::new(worker, Wait::Dismissal(&duty), &done);
        (waiter.is_relieving, waiter.is_hasty) = (self.has_stalled, self.has_stalled);
        waiter.wait();
        let exit = worker.registry().config.handlers.exit.as_ref();
        if let Some(handler) = exit.filter(|_| duty.has_started.get()) {
            submit::contain(|| handler(worker.index()));
        }
    }
}

/// The stand-in's end.
pub(in crate::scheduler) struct Duty<'a> {
    worker: Worker<'a>,
    brief: &'a Brief,
    has_started: Cell<bool>,
}

impl<'a> Duty<'a> {
    pub(super) fn kinds(&self) -> Kinds {
        self.brief.kinds
    }

    pub(super) fn call(&self, pool: &Registry) -> Option<(&'a Registry, *const Member, *mut ())> {
        let waiter = &raw const pool.places.get(self.brief.waiter).member;
        let (other, address) = self.brief.call.as_ref()?;
        Some((other, waiter, ptr::without_provenance_mut(*address)))
    }

    /// Calls the pool's start handler before the first job.
    pub(super) fn before_job(&self, found: &Found<'_>) {
        let is_spent = matches!(found, Found::Plain(job) if job.is_spent());
        if !is_spent && !self.has_started.replace(true) {
            if let Some(handler) = &self.worker.registry().config.handlers.start {
                submit::contain(|| handler(self.worker.index()));
            }
        }
    }
}
