//! What a thread outside the pool needs in order to start on its work without waiting for a place.

use super::job::{Awaited, Job, StackJob};
use super::registry::Registry;
use super::submit::Lane;
use super::unwind::{self, NoUnwind};
use super::wait::Outsider;
use super::worker::{Worker, as_volunteer};
use crate::stack::Stack;
use crate::sync::{Arc, AtomicBool, Relaxed};

/// A withdrawn invitation stays queued while the pool is busy. This bounds their memory.
const MOST_INVITATIONS: usize = 1024;

impl Registry {
    /// Returns whether jobs may run on other threads than the pool's own.
    #[inline]
    pub(crate) fn admits_guests(&self) -> bool {
        self.config.admits_guests
    }

    /// Returns whether a guest would find a place. It is a hint.
    pub(crate) fn has_free_place(&self) -> bool {
        self.regular_places().iter().any(|place| !place.occupancy.is_held())
    }

    /// Runs both halves of a volunteer's join. A worker that comes free may take the second.
    #[cold]
    pub(super) fn join_without_place(&self, first: Awaited, second: Awaited) {
        let (mut first, unstarted) = (Some(first), Stack::new());
        unstarted.push(second);
        let run_second = || unstarted.pop().into_iter().for_each(Awaited::run_here);
        self.invite(&run_second, &mut || first.take().into_iter().for_each(Awaited::run_here));
        run_second();
    }

    /// Runs `code` as this pool's work on the calling thread, which has no place.
    pub(crate) fn volunteer(&self, code: &mut dyn FnMut()) {
        unwind::resume(as_volunteer(self, || unwind::catch(code)));
    }

    /// Runs `code` in a free place, or returns false. The calling thread has no place, and the pool
    /// admits guests.
    #[inline]
    pub(crate) fn try_visit(&self, code: &mut dyn FnMut()) -> bool {
        let Some(guest) = self.find_place() else { return false };
        let (guard, mut result) = (NoUnwind, Ok(()));
        guest.visit(|| result = unwind::catch(code));
        guard.defuse();
        unwind::resume(result);
        true
    }

    /// Runs `code` on the calling thread, which has no place. If a worker comes free meanwhile, it
    /// runs `help`, and is waited for. Otherwise `help` never runs.
    #[cold]
    pub(crate) fn invite(&self, help: &(dyn Fn() + Sync), code: &mut dyn FnMut()) {
        if self.invitations.increment_below(MOST_INVITATIONS).is_none() {
            return self.volunteer(code);
        }
        let (help, caller) = (StackJob::new(|_| help()), Outsider::current());
        // The first swap decides who has the job. The queue and the latch order all else.
        let is_settled = Arc::new(AtomicBool::new(false));
        // SAFETY: this frame does not unwind or return until it has won the swap, after which the
        // job is never touched, or has seen the latch set.
        let job = unsafe { help.job() };
        let (settles, parker, guard) = (is_settled.clone(), caller.parker.clone(), NoUnwind);
        let invitation = Job::new(move || {
            if let Some(worker) = Worker::current() {
                worker.registry().invitations.decrement();
            }
            if !settles.swap(true, Relaxed) {
                job.run_and_finish(Job::run);
                parker.unpark();
            }
        });
        self.detach(invitation, Lane::Fifo);
        let own = as_volunteer(self, || unwind::catch(code));
        let mut helped = Ok(());
        if is_settled.swap(true, Relaxed) {
            caller.wait(&|| help.latch().is_set());
            // SAFETY: the latch is set.
            helped = unsafe { help.take_result() };
        }
        guard.defuse();
        if own.is_err() {
            unwind::discard(std::mem::replace(&mut helped, Ok(())));
        }
        unwind::resume(own.and(helped));
    }
}
