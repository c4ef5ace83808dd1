//! Closing a pool, and the thread that built a pool as that pool's worker 0.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::PoisonError;

use super::lineage::Lineage;
use super::places::Role;
use super::registry::Registry;
use super::worker::Worker;
use super::{search, submit};
use crate::sync::{Arc, Relaxed, per_thread};

per_thread! {
    /// Nothing tells when the thread's last frame stops using its place, short of the thread's exit.
    static ADOPTIONS: RefCell<Vec<Adoption>> = RefCell::new(Vec::new());
}

/// Keeps a pool's memory for a thread that it adopted.
struct Adoption(Arc<Registry>);

impl Drop for Adoption {
    fn drop(&mut self) {
        // Other destructors of this thread may still call into the pool, or be the ones to drop it.
        match Worker::current_in(&self.0) {
            Some(worker) if self.0.has_ended() => {
                while search::yield_now(worker) {}
                Worker::forget_current();
            }
            Some(_) => std::mem::forget(self.0.clone()),
            None => {}
        }
    }
}

/// Gives place 0 to the calling thread, which has no place.
pub(crate) fn adopt_caller(registry: &Arc<Registry>) {
    // A thread that is exiting already can only keep the pool for ever.
    let adoption = ManuallyDrop::new(Adoption(registry.clone()));
    let _ = ADOPTIONS.try_with(|all| all.borrow_mut().push(ManuallyDrop::into_inner(adoption)));
    Worker::take_up(registry, registry.places.get(0), Role::Own)
        .expect("a new pool's places are free");
}

/// Gives up the handle, so that the pool ends when it runs out of jobs. Call this once.
pub(crate) fn close(registry: &Registry) {
    registry.futures().close();
    if registry.config.adopts_builder {
        do_without_adopted_thread(registry);
    }
    registry.sleep().close();
}

/// Nothing obliges an adopted thread ever to run a job again, so others must see to what is left. If
/// it is the caller, it becomes an outsider.
fn do_without_adopted_thread(registry: &Registry) {
    let (place, is_alone) = (registry.places.get(0), registry.num_threads() == 1);
    let adopted = Worker::current_in(registry).filter(|worker| worker.is_adopted());
    if let Some(worker) = adopted {
        if !is_alone {
            submit::return_jobs(worker);
        }
        while search::yield_local(worker) || is_alone && search::yield_now(worker) {}
    }
    let one_order = registry.broadcasting.lock().unwrap_or_else(PoisonError::into_inner);
    registry.is_abandoned.store(true, Relaxed);
    let orphans = std::iter::from_fn(|| place.broadcasts.pop()).collect();
    drop(one_order);
    submit::orphan(registry, orphans);
    if is_alone {
        registry.spares.open_vacancy(false);
        registry.sleep().last_scan(0);
    }
    if adopted.is_some() {
        Worker::forget_current();
    }
}

/// Notes that every job has run, and every thread has left.
pub(crate) fn note_shut_down(registry: &Registry) {
    registry.is_shut_down.store(true, Relaxed);
}

/// Returns whether `registry` cannot end before the code that `worker` is running does.
pub(crate) fn holds_up(worker: Worker<'_>, registry: &Registry) -> bool {
    let is_in_job = !worker.is_adopted()
        || worker.context() != Lineage::NONE
        || worker.private().nested.get() > 0;
    // SAFETY: the context is live.
    let mut waiters = unsafe { worker.context().waiters() };
    registry.owns(&worker.place.member) && is_in_job || waiters.any(|(it, _)| registry.owns(it))
}
