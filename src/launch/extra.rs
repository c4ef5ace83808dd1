//! Starting the threads that a pool has only for a while: its spares, and its monitor.

use super::cpus::Placement;
use super::roll::{Presence, Roll};
use super::threads::{self, ThreadBuilder};
use crate::scheduler::{Assignment, Launcher, Registry, SpareJob, monitor};
use crate::stack::Stack;
use crate::sync::{Arc, tunable};

/// The monitor must be able to start when memory is too short for a spare. It runs no job, but it may be
/// the last to hold a pool, and so drop that pool's handlers.
const MONITOR_STACK: usize = 128 << 10;

pub(super) struct ExtraThreads {
    /// The name of the pool's first thread.
    pub(super) name: Option<String>,
    pub(super) stack_size: Option<usize>,
    pub(super) placement: Placement,
    pub(super) roll: Arc<Roll>,
}

impl ExtraThreads {
    /// Starts a thread that the pool's `shutdown` waits for. Returns whether the system allowed it.
    fn start(
        &self,
        name: Option<String>,
        stack_size: Option<usize>,
        main: impl FnOnce() + Send + 'static,
    ) -> bool {
        // A thread has no handle to itself, so it is sent one.
        let (presence, post) = (Presence::new(&self.roll), Arc::new(Stack::new()));
        let delivery = post.clone();
        let main = move || {
            main();
            presence.roll().depart(delivery.pop_wait());
        };
        threads::spawn(name, stack_size, main).map(|handle| post.push(handle)).is_ok()
    }
}

impl Launcher for ExtraThreads {
    fn start_spare(&self, registry: &Registry, index: usize, job: Option<SpareJob>) -> bool {
        let mut assignment = Assignment::new(registry, index, job);
        if !assignment.is_wanted() {
            return false;
        }
        let name = self.name.as_ref().map(|name| format!("{name}-spare"));
        let builder = ThreadBuilder {
            name: name.clone(),
            stack_size: self.stack_size,
            placement: self.placement.clone(),
            assignment,
            _presence: None,
        };
        self.start(name, self.stack_size, move || builder.run())
    }

    fn start_monitor(&self, registry: &Registry) -> bool {
        // loom allows few threads, and no time passes there, so a model gets this one only if it asks.
        if tunable("monitor", cfg!(any(not(purloin_loom), purloin_shuttle)).into()) == 0 {
            return true;
        }
        let (pool, placement) = (registry.share(), self.placement.clone());
        let main = move || {
            // A thread's placement depends on its index only if it is pinned.
            placement.apply(0);
            monitor::run(&pool);
        };
        self.start(Some("purloin-monitor".into()), Some(MONITOR_STACK), main)
    }
}
