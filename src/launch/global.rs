//! The pool that serves calls from threads that belong to none.

use std::sync::PoisonError;

use super::error::{Cause, ThreadPoolBuildError};
use super::instance::Pool;
use super::process::{self, PerProcess};
use crate::scheduler::{Registry, Worker};
use crate::sync::{Mutex, OnceBox, const_fn};

struct Global {
    /// It is set while `building` is locked, so that only one pool is ever started.
    pool: OnceBox<Pool>,
    building: PerProcess<Mutex<()>>,
}

#[cfg(not(purloin_loom))]
static GLOBAL: Global = Global::new();

// Each execution of a model gets its own, which ends with it.
#[cfg(purloin_loom)]
crate::sync::lazy_static!(static ref GLOBAL: Global = Global::new(););

impl Global {
    const_fn! {
        fn new() -> Self {
            Self { pool: OnceBox::new(), building: PerProcess::first(Mutex::new(())) }
        }
    }

    fn exclusively<R>(&self, build: impl FnOnce() -> R) -> R {
        process::watch_forks();
        let lock = self.building.get(|_| Mutex::new(()));
        let _building = lock.lock().unwrap_or_else(PoisonError::into_inner);
        build()
    }

    #[cold]
    fn get_or_start(&self, is_patched: bool) -> &Pool {
        self.exclusively(|| self.pool.get_or_init(|| Box::new(Pool::start_default(is_patched))))
    }
}

/// The global pool, which this starts if need be.
#[inline]
pub(crate) fn registry() -> &'static Registry {
    registry_for(false)
}

/// As `registry`, for a call that may have come through the patch for rayon.
#[inline]
pub(crate) fn registry_for(is_patched: bool) -> &'static Registry {
    // loom must see the lock, to know that the pool was built before it is used.
    let existing = GLOBAL.pool.get().filter(|_| cfg!(not(purloin_loom)));
    existing.unwrap_or_else(|| GLOBAL.get_or_start(is_patched)).registry()
}

/// The global pool, if it has started in this process.
pub(crate) fn started<'a>() -> Option<&'a Registry> {
    GLOBAL.pool.get()?.started()
}

/// The calling thread's pool, or else the global one. Like [`Worker::current`], the result is good
/// until the calling function returns.
#[inline]
pub(crate) fn current_registry<'a>() -> &'a Registry {
    Worker::current().map_or_else(|| registry(), Worker::registry)
}

/// Makes the result of `start` the global pool, unless there is one.
pub(crate) fn set(
    start: impl FnOnce() -> Result<Pool, ThreadPoolBuildError>,
) -> Result<(), ThreadPoolBuildError> {
    GLOBAL.exclusively(|| {
        if GLOBAL.pool.get().is_some() {
            return Err(Cause::GlobalPoolExists.into());
        }
        let pool = start()?;
        GLOBAL.pool.get_or_init(|| Box::new(pool));
        Ok(())
    })
}
