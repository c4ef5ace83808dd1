//! Frees memory once no thread can still be reading it.
//!
//! The collector is crossbeam-epoch's, but not its default one: pinning that runs whatever
//! destructors other crates have deferred, which may panic or call back into a pool.

pub(crate) use imp::{Canary, Guard, Reclaimer, flush, flush_if_due};

#[cfg(not(purloin_loom))]
mod imp {
    use std::cell::{Cell, RefCell};
    use std::ptr;
    use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
    use std::sync::atomic::{AtomicPtr, AtomicUsize};

    use crossbeam_epoch::{Collector, LocalHandle};

    use crate::sync::fork;

    /// A thread starts a wave each time that it has retired this many things.
    const WAVE: u32 = 256;

    /// A box that is never freed. A forked child makes its own, since the threads that were pinned
    /// in its parent would never unpin.
    static COLLECTOR: AtomicPtr<Collector> = AtomicPtr::new(ptr::null_mut());
    /// Counts the times that there has been enough garbage to be worth a flush.
    static WAVES: AtomicUsize = AtomicUsize::new(0);

    fn collector() -> &'static Collector {
        // ORDERING: pairs with the CAS below.
        let mut collector = COLLECTOR.load(Acquire);
        if collector.is_null() {
            extern "C" fn in_child() {
                COLLECTOR.store(ptr::null_mut(), Relaxed);
                IS_INHERITED.set(true);
            }
            static FORKS: fork::Hook = fork::Hook::new();
            FORKS.in_child(in_child);
            let new = Box::into_raw(Box::default());
            collector = match COLLECTOR.compare_exchange(collector, new, AcqRel, Acquire) {
                Ok(_) => new,
                // SAFETY: `new` was never shared.
                Err(theirs) => (drop(unsafe { Box::from_raw(new) }), theirs).1,
            };
        }
        // SAFETY: it is never freed.
        unsafe { &*collector }
    }

    thread_local! {
        static HANDLE: RefCell<LocalHandle> = RefCell::new(collector().register());
        /// Whether the handle may be to the collector of a parent process.
        static IS_INHERITED: Cell<bool> = const { Cell::new(false) };
        /// Whether this thread has freed garbage since `flush` last looked.
        static HAS_FREED: Cell<bool> = const { Cell::new(false) };
        static RETIRED: Cell<u32> = const { Cell::new(0) };
        /// The last wave after which this thread has flushed.
        static FLUSHED: Cell<usize> = const { Cell::new(0) };
    }

    fn pin() -> crossbeam_epoch::Guard {
        let pinned = HANDLE.try_with(|handle| {
            if IS_INHERITED.get() {
                IS_INHERITED.set(false);
                std::mem::forget(handle.replace(collector().register()));
            }
            handle.borrow().pin()
        });
        pinned.unwrap_or_else(|_| collector().register().pin())
    }

    /// A field of whatever is retired. Under loom it fails a model that reads its holder after, or
    /// while, it is freed. Here it is nothing.
    pub(crate) struct Canary;

    impl Canary {
        #[inline(always)]
        pub(crate) fn new() -> Self {
            Self
        }

        #[inline(always)]
        pub(crate) fn check(&self) {}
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
            RETIRED.set((RETIRED.get() + 1) % WAVE);
            if RETIRED.get() == 0 {
                WAVES.fetch_add(1, Relaxed);
            }
            // SAFETY: the caller promises all that deferring and freeing need.
            unsafe {
                self.0.defer_unchecked(move || {
                    drop(Box::from_raw(garbage));
                    HAS_FREED.set(true);
                });
            }
        }
    }

    /// Call this after retiring something large. It frees what has been retired, as far as other
    /// threads' guards allow; and they try again when they next sleep.
    pub(crate) fn flush() {
        WAVES.fetch_add(1, Relaxed);
        collect();
    }

    /// Call this before sleeping. A flush looks at every thread that has ever pinned, in any pool,
    /// so it is made only once for each wave.
    pub(crate) fn flush_if_due() {
        let waves = WAVES.load(Relaxed);
        if FLUSHED.replace(waves) != waves {
            collect();
        }
    }

    fn collect() {
        /// Enough for a backlog of two million nodes.
        const MOST_ROUNDS: usize = 4096;
        // Garbage expires two epochs after it leaves its thread, and a pin advances at most one.
        let mut rounds = 3usize;
        HAS_FREED.set(false);
        // Other threads may make garbage as fast as this one frees it.
        for _ in 0..MOST_ROUNDS {
            pin().flush();
            // A round frees only a few bags of the backlog that a stalled thread may have caused,
            // and makes the collector garbage of its own. So a fruitful round earns one for each.
            rounds = rounds - 1 + 2 * usize::from(HAS_FREED.replace(false));
            if rounds == 0 {
                break;
            }
        }
    }
}

/// The real collector makes a search very large, so a model frees with the structure unless it asks
/// for the collector. Each structure then has its own, which frees as early as it can.
#[cfg(purloin_loom)]
mod imp {
    use std::cell::{Cell, RefCell};
    use std::mem::ManuallyDrop;
    use std::rc::Rc;

    use crossbeam_epoch::{Collector, LocalHandle};

    use crate::sync::UnsafeCell;
    use crate::sync::model::{collects, reached};
    use crate::sync::steps::note;
    use crate::sync::thread::{self, ThreadId};

    pub(crate) struct Canary(UnsafeCell<bool>);

    impl Canary {
        pub(crate) fn new() -> Self {
            reached("reclaim: made");
            Self(UnsafeCell::new(true))
        }

        pub(crate) fn check(&self) {
            // SAFETY: loom reports a concurrent write, and `Grave` keeps the memory.
            assert!(self.0.with(|alive| unsafe { *alive }), "read after it was freed");
        }
    }

    impl Drop for Canary {
        fn drop(&mut self) {
            if !thread::panicking() {
                reached("reclaim: freed");
                // SAFETY: loom reports a concurrent access.
                assert!(self.0.with_mut(|alive| unsafe { alive.replace(false) }), "freed twice");
            }
        }
    }

    /// A retired box. Its memory stays until the structure goes, so that a late read finds the
    /// dead canary and not some new allocation.
    struct Grave {
        garbage: *mut (),
        is_dropped: Rc<Cell<bool>>,
        free: unsafe fn(*mut (), bool),
    }

    unsafe fn free<T>(garbage: *mut (), is_dropped: bool) {
        // SAFETY: the caller owns the box, and `ManuallyDrop<T>` is laid out as `T`.
        let mut garbage = unsafe { Box::from_raw(garbage.cast::<ManuallyDrop<T>>()) };
        if !is_dropped {
            // SAFETY: nobody has dropped the contents, and nobody else will.
            unsafe { ManuallyDrop::drop(&mut garbage) };
        }
    }

    pub(crate) struct Reclaimer {
        collector: Option<Collector>,
        handles: RefCell<Vec<(ThreadId, Rc<LocalHandle>)>>,
        graves: RefCell<Vec<Grave>>,
    }

    // SAFETY: loom runs a whole model on one system thread, and no borrow spans one of its switches.
    unsafe impl Send for Reclaimer {}
    // SAFETY: as above.
    unsafe impl Sync for Reclaimer {}

    impl Reclaimer {
        pub(crate) fn new() -> Self {
            let collector = collects().then(Collector::new);
            Self { collector, handles: RefCell::default(), graves: RefCell::default() }
        }

        pub(crate) fn pin(&self) -> Guard<'_> {
            let pinned = self.handle().map(|handle| handle.pin());
            note("pin", &[]);
            Guard { reclaimer: self, pinned, has_retired: Cell::new(false) }
        }

        fn handle(&self) -> Option<Rc<LocalHandle>> {
            let (collector, me) = (self.collector.as_ref()?, thread::current().id());
            if let Some((_, handle)) = self.handles.borrow().iter().find(|(id, _)| *id == me) {
                return Some(handle.clone());
            }
            let handle = Rc::new(collector.register());
            self.handles.borrow_mut().push((me, handle.clone()));
            Some(handle)
        }
    }

    impl Drop for Reclaimer {
        fn drop(&mut self) {
            let (handles, collector) = (self.handles.take(), self.collector.take());
            if thread::panicking() && cfg!(not(purloin_shuttle)) {
                // A failed model may have left a thread pinned.
                return std::mem::forget((handles, collector));
            }
            let collects = collector.is_some();
            drop((handles, collector));
            for grave in self.graves.take() {
                assert_eq!(grave.is_dropped.get(), collects, "the collector lost some garbage");
                // SAFETY: `retire` paired the box with its own type, and no guard is left.
                unsafe { (grave.free)(grave.garbage, grave.is_dropped.get()) };
            }
        }
    }

    pub(crate) struct Guard<'a> {
        reclaimer: &'a Reclaimer,
        pinned: Option<crossbeam_epoch::Guard>,
        has_retired: Cell<bool>,
    }

    impl Guard<'_> {
        pub(crate) unsafe fn retire<T>(&self, garbage: *mut T) {
            note("retire", &[garbage as u64]);
            let is_dropped = Rc::new(Cell::new(false));
            let grave =
                Grave { garbage: garbage.cast(), is_dropped: is_dropped.clone(), free: free::<T> };
            self.reclaimer.graves.borrow_mut().push(grave);
            if let Some(pinned) = &self.pinned {
                self.has_retired.set(true);
                // SAFETY: the caller promises all that deferring and dropping need.
                unsafe {
                    pinned.defer_unchecked(move || {
                        is_dropped.set(true);
                        garbage.drop_in_place();
                    });
                }
            }
        }
    }

    impl Drop for Guard<'_> {
        fn drop(&mut self) {
            note("unpin", &[]);
            self.pinned = None;
            if self.has_retired.get() && !thread::panicking() {
                let handle = self.reclaimer.handle().expect("a collector took the garbage");
                (0..2).for_each(|_| handle.pin().flush());
                let graves = self.reclaimer.graves.borrow();
                reached(match graves.iter().all(|grave| grave.is_dropped.get()) {
                    true => "reclaim: collected",
                    false => "reclaim: held back",
                });
            }
        }
    }

    pub(crate) fn flush() {}

    pub(crate) fn flush_if_due() {}
}
