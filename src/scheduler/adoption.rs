//! The thread that built a pool as that pool's worker 0.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use super::registry::Registry;
use super::worker::Worker;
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
        if Worker::current_in(&self.0).is_some() {
            if self.0.has_ended() {
                Worker::forget_current()
            } else {
                std::mem::forget(self.0.clone())
            }
        }
    }
}

impl Registry {
    /// Gives place 0 to the calling thread, which has no place.
    pub(crate) fn adopt_caller(this: &Arc<Self>) {
        // A thread that is exiting already can only keep the pool for ever.
        let adoption = ManuallyDrop::new(Adoption(this.clone()));
        let _ = ADOPTIONS.try_with(|all| all.borrow_mut().push(ManuallyDrop::into_inner(adoption)));
        Worker::take_up(this, this.place(0)).expect("a new pool's places are free");
    }

    /// If the calling thread was adopted by this pool, makes it an outsider again.
    pub(crate) fn dismiss_caller(&self) {
        if let Some(worker) = Worker::current_in(self).filter(|worker| worker.is_adopted()) {
            self.dismissed.store(true, Relaxed);
            // ORDERING: pairs with the `rouse` in `submit_at`.
            worker.place.occupancy.is_held_now();
            if self.num_threads() > 1 {
                worker.return_detached();
            }
            // What is left could run nowhere else.
            while worker.run_local() || self.num_threads() == 1 && worker.run_any() {}
            if self.num_threads() == 1 {
                // A spare that is still at work may queue more, and has nobody to leave it to.
                self.spares.blocked_workers.increment();
                self.last_scan(worker.place);
            }
            Worker::forget_current();
        }
    }
}
