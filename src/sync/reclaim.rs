//! Frees memory once no thread can still be reading it.
//!
//! The collector is crossbeam-epoch's, but not its default one: pinning that runs whatever
//! destructors other crates have deferred, which may panic or call back into a pool.

pub(crate) use imp::{Guard, Reclaimer, flush};

#[cfg(not(purloin_loom))]
mod imp {
    use std::sync::OnceLock;

    use crossbeam_epoch::{Collector, LocalHandle};

    fn register() -> LocalHandle {
        static COLLECTOR: OnceLock<Collector> = OnceLock::new();
        COLLECTOR.get_or_init(Collector::new).register()
    }

    thread_local!(static HANDLE: LocalHandle = register());

    fn pin() -> crossbeam_epoch::Guard {
        HANDLE.try_with(LocalHandle::pin).unwrap_or_else(|_| register().pin())
    }

    /// A structure's access to the collector. It has a size only under loom.
    pub(crate) struct Reclaimer;

    impl Reclaimer {
        pub(crate) const fn new() -> Self {
            Self
        }

        #[inline]
        pub(crate) fn pin(&self) -> Guard<'_> {
            Guard(pin(), std::marker::PhantomData)
        }
    }

    /// While this lives, nothing that was reachable after it was made is freed.
    pub(crate) struct Guard<'a>(crossbeam_epoch::Guard, std::marker::PhantomData<&'a ()>);

    impl Guard<'_> {
        /// Frees a box when every guard that exists now is gone.
        ///
        /// # Safety
        ///
        /// `garbage` came from `Box::into_raw`, is retired once, and cannot be reached under a later
        /// guard. Dropping it runs no user code and is allowed on any thread at any time.
        pub(crate) unsafe fn retire<T>(&self, garbage: *mut T) {
            // SAFETY: the caller promises all that deferring and freeing need.
            unsafe { self.0.defer_unchecked(move || drop(Box::from_raw(garbage))) };
        }
    }

    /// Frees what has been retired, as far as other threads' guards allow.
    pub(crate) fn flush() {
        // Garbage expires two epochs after it leaves its thread, and a pin advances at most one.
        for _ in 0..3 {
            pin().flush();
        }
    }
}

/// The real collector makes a search too large, so a model frees with the structure.
#[cfg(all(purloin_loom, not(crossbeam_loom)))]
mod imp {
    use std::sync::Mutex;

    struct Garbage(*mut (), unsafe fn(*mut ()));

    // SAFETY: `retire` requires that the box may be dropped on any thread.
    unsafe impl Send for Garbage {}

    impl Drop for Garbage {
        fn drop(&mut self) {
            // SAFETY: `retire` paired the box with its own destructor, and no guard is left.
            unsafe { self.1(self.0) }
        }
    }

    pub(crate) struct Reclaimer(Mutex<Vec<Garbage>>);

    impl Reclaimer {
        pub(crate) fn new() -> Self {
            Self(Mutex::default())
        }

        pub(crate) fn pin(&self) -> Guard<'_> {
            Guard(self)
        }
    }

    pub(crate) struct Guard<'a>(&'a Reclaimer);

    impl Guard<'_> {
        pub(crate) unsafe fn retire<T>(&self, garbage: *mut T) {
            // SAFETY: called once, with the pointer stored beside it.
            let free = |garbage: *mut ()| drop(unsafe { Box::from_raw(garbage.cast::<T>()) });
            self.0.0.lock().unwrap().push(Garbage(garbage.cast(), free));
        }
    }

    pub(crate) fn flush() {}
}

/// The real collector on loom's atomics, one for each structure, freeing as early as it can.
#[cfg(all(purloin_loom, crossbeam_loom))]
mod imp {
    use crossbeam_epoch::Collector;

    pub(crate) struct Reclaimer(Collector);

    impl Reclaimer {
        pub(crate) fn new() -> Self {
            Self(Collector::new())
        }

        pub(crate) fn pin(&self) -> Guard<'_> {
            Guard(self.0.register().pin(), std::marker::PhantomData)
        }
    }

    pub(crate) struct Guard<'a>(crossbeam_epoch::Guard, std::marker::PhantomData<&'a ()>);

    impl Guard<'_> {
        pub(crate) unsafe fn retire<T>(&self, garbage: *mut T) {
            // SAFETY: the caller promises all that deferring and freeing need.
            unsafe { self.0.defer_unchecked(move || drop(Box::from_raw(garbage))) };
            self.0.flush();
        }
    }

    pub(crate) fn flush() {}
}
