//! A builder's settings, and filling in those that it left open.

use std::time::Duration;

use super::error::Cause;
use super::{cpus, env};
use crate::scheduler::{Config, Handlers, Steer, Waiting};
use crate::sync::{affinity, tunable};

/// The most threads that a pool can have.
pub(crate) const MAX_THREADS: usize = 4096;

/// The settings that outlive the builder.
#[derive(Clone, Default)]
pub(crate) struct Plan {
    /// Zero leaves it to the environment.
    pub(crate) threads: usize,
    pub(crate) waiting: Option<Waiting>,
    pub(crate) caller_works: Option<bool>,
    pub(crate) spin: Option<Duration>,
    /// Whether the builder went by rayon's name.
    pub(crate) is_patched: bool,
    /// Whether it is for the global pool, which is never shut down.
    pub(crate) is_global: bool,
    pub(crate) stack_size: Option<usize>,
    pub(crate) max_queued: Option<usize>,
    pub(crate) pin: bool,
    pub(crate) use_current_thread: bool,
    pub(crate) handlers: Handlers,
    /// Whether a callback names or starts the threads.
    pub(crate) has_custom_threads: bool,
}

impl Plan {
    /// Consults the environment. A bad variable is passed to `on_error`, and counts as unset.
    pub(super) fn config(&self, mut on_error: impl FnMut(Cause)) -> Config {
        fn or_unset<T>(
            read: Result<Option<T>, Cause>,
            on_error: &mut impl FnMut(Cause),
        ) -> Option<T> {
            read.map_err(on_error).ok().flatten()
        }

        or_unset(env::check_barrier(), &mut on_error);
        let cpus = cpus::count();
        let threads = Some(self.threads)
            .filter(|&threads| threads > 0)
            .or_else(|| env::threads(self.is_patched, &mut on_error));
        let waiting = self.waiting.or_else(|| or_unset(env::waiting(), &mut on_error));
        let caller_works =
            self.caller_works.or_else(|| or_unset(env::caller_works(), &mut on_error));
        let spin = self.spin.or_else(|| or_unset(env::spin(), &mut on_error));
        let steer = match or_unset(env::steer(), &mut on_error) {
            _ if tunable("steered", 0) > 0 => Steer::EvenIfFiltered,
            _ if self.pin || cpus == 1 || !cfg!(all(target_os = "linux", not(purloin_loom))) => {
                Steer::Never
            }
            Some(true) => Steer::EvenIfFiltered,
            None if !affinity::is_filtered() => Steer::UnlessFiltered,
            Some(false) | None => Steer::Never,
        };
        Config {
            threads: threads.unwrap_or(cpus).min(MAX_THREADS),
            names: Vec::new(),
            cpus,
            waiting: waiting.unwrap_or(self.default_waiting()),
            caller_works: if self.has_special_threads() { Some(false) } else { caller_works },
            spin,
            steer,
            is_patched: self.is_patched,
            adopts_builder: self.use_current_thread,
            max_queued: self.max_queued,
            watchdog: or_unset(env::watchdog(), &mut on_error).filter(|_| cfg!(not(purloin_loom))),
            handlers: self.handlers.clone(),
        }
    }

    fn default_waiting(&self) -> Waiting {
        if cfg!(feature = "exact-patch") && (self.is_patched || self.is_global) {
            Waiting::Any
        } else {
            Waiting::Related
        }
    }

    /// Returns whether a job could tell the pool's threads from any other.
    fn has_special_threads(&self) -> bool {
        self.has_custom_threads
            || self.pin
            || self.use_current_thread
            || self.stack_size.is_some()
            || self.has_thread_handlers()
    }

    pub(super) fn has_thread_handlers(&self) -> bool {
        self.handlers.start.is_some() || self.handlers.exit.is_some()
    }
}
