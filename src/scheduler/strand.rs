//! Running a job under its own lineage, so that its waiters can find what it forks.
//!
//! - **L3** Every job in a place's fork deque descends from the place's label.
//! - **L4** A place is among the `helpers` of every waiter that its label descends from.

use std::ptr;

use super::bell::Ringer;
use super::lineage::{Lineage, OUTSIDER, Origin, RecordBox};
use super::unwind::{self, Payload};
use super::worker::{Worker, edit};
use crate::sync::{AtomicBool, Release};

/// Whether the frames below on this thread's stack need the job to finish.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kin {
    Related,
    Unrelated,
}

impl<'pool> Worker<'pool> {
    /// Makes a record live until `retire_record`.
    #[inline]
    pub(super) fn record(
        self,
        parent: Lineage<'_>,
        waiter: usize,
        awaited: *mut (),
        origin: *mut Origin,
    ) -> RecordBox {
        let record = self.blank_record();
        record.fill(parent, waiter, awaited, origin);
        record
    }

    #[inline]
    pub(super) fn blank_record(self) -> RecordBox {
        edit(&self.private().records, Vec::pop).unwrap_or_else(RecordBox::new)
    }

    #[inline]
    pub(super) fn retire_record(self, record: RecordBox) {
        edit(&self.private().records, |records| records.push(record));
    }

    /// Runs `code`, which does not unwind, in another context that descends from this one. Returns
    /// the scope credit that it was left with.
    #[inline]
    pub(super) fn in_context(self, context: Lineage<'_>, code: impl FnOnce()) -> usize {
        let private = self.private();
        let outer = (private.context.replace(context.as_ptr()), private.credit.replace(0));
        code();
        private.context.set(outer.0);
        private.credit.replace(outer.1)
    }

    /// Runs the user's code as a job, in which `is_cancelled` reads `cancelled`.
    #[inline]
    pub(crate) fn run_as_task<R>(
        cancelled: &AtomicBool,
        code: impl FnOnce() -> R,
    ) -> Result<R, Payload> {
        let (mut code, mut result) = (Some(code), None);
        let mut run = || result = code.take().map(unwind::catch);
        let outer = Self::current().map_or(ptr::null_mut(), |worker| worker.context().origin());
        Self::run_for(&Origin { cancelled, caller: None, outer }, &mut run);
        result.expect("the code has run")
    }

    /// Runs `code`, which does not unwind, as a job that was started for `origin`.
    pub(super) fn run_for(origin: *const Origin, code: &mut dyn FnMut()) {
        let Some(worker) = Self::current() else { return code() };
        worker.place.tally.jobs.bump();
        let record =
            worker.record(worker.context(), worker.index(), ptr::null_mut(), origin.cast_mut());
        worker.in_context(record.lineage(), code);
        worker.retire_record(record);
    }

    /// What the running code was started for, innermost first.
    #[inline]
    pub(super) fn origins(self) -> impl Iterator<Item = &'pool Origin> {
        // SAFETY: the context is live, so each origin's frame is still waiting for the running code.
        let at = |origin: *mut Origin| unsafe { origin.as_ref() };
        std::iter::successors(at(self.context().origin()), move |origin| at(origin.outer))
    }

    /// The origin of work that this thread asks of a pool in which it has no place.
    pub(super) fn origin_of_call() -> Origin {
        let worker = Self::current();
        let innermost = worker.and_then(|worker| worker.origins().next());
        Origin {
            cancelled: innermost.map_or(ptr::null(), |origin| origin.cancelled),
            caller: worker.map(|worker| (ptr::from_ref(worker.registry()).cast(), worker.index())),
            outer: worker.map_or(ptr::null_mut(), |worker| worker.context().origin()),
        }
    }

    /// As `in_context`, for a job from anywhere. `code` leaves none of its own jobs in the deque.
    pub(super) fn in_strand(self, context: Lineage<'_>, kin: Kin, code: impl FnOnce()) -> usize {
        let outer = self.place.label();
        // Older jobs in the deque do not descend from this one, so then the label must cover both.
        let label = match kin {
            _ if self.place.forks.is_empty() => context,
            Kin::Related => outer,
            Kin::Unrelated => Lineage::NONE,
        };
        let helped_before = self.offer_help(context);
        if label != outer {
            self.set_label(label);
        }
        let credit = self.in_context(context, code);
        if label != outer {
            self.set_label(outer);
            if !self.place.forks.is_empty() {
                // The older jobs were hidden from their waiters until now.
                self.answer_bell();
            }
        }
        self.withdraw_help(helped_before);
        credit
    }

    fn set_label(self, label: Lineage<'_>) {
        // ORDERING: pairs with `Place::label`. A thief that sees this label sees that the jobs it
        // does not cover have gone, and so its CAS fails.
        self.place.label.store(label.as_ptr(), Release);
        if label != Lineage::NONE {
            // Waiters that parked earlier did not know to ring here.
            self.place.bell.ring(Ringer::Waiters);
        }
    }

    /// Keeps L4. Returns how many waiters this place was helping before.
    fn offer_help(self, context: Lineage<'_>) -> usize {
        edit(&self.private().helping, |helping| {
            let before = helping.len();
            // Beyond one of this place's own waits lie waiters that it already helps.
            let waiters = context.ancestry().map(|(waiter, _)| waiter);
            for waiter in waiters.take_while(|&waiter| waiter != self.index()) {
                if waiter != OUTSIDER && self.registry().place(waiter).helpers.insert(self.index())
                {
                    helping.push(waiter);
                }
            }
            before
        })
    }

    fn withdraw_help(self, keep: usize) {
        edit(&self.private().helping, |helping| {
            for waiter in helping.drain(keep..) {
                self.registry().place(waiter).helpers.remove(self.index());
            }
        });
    }
}
