//! Being told of `fork()`, and keeping it away from the moments at which a child would not survive.

pub(crate) use imp::{Hook, Passage};

#[cfg(all(unix, not(any(miri, purloin_loom, target_os = "emscripten"))))]
mod imp {
    use std::cell::Cell;
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
    use std::sync::atomic::{AtomicBool, AtomicUsize};
    use std::time::{Duration, Instant};

    const PAUSE: Duration = Duration::from_micros(50);
    const LONGEST_WAIT: Duration = Duration::from_secs(1);

    /// Registers some handlers once. A `Once` could be left locked by a fork, so two threads may
    /// both register, and each handler must bear running twice.
    pub(crate) struct Hook(AtomicBool);

    type Handler = Option<unsafe extern "C" fn()>;

    impl Hook {
        pub(crate) const fn new() -> Self {
            Self(AtomicBool::new(false))
        }

        /// `handler` touches only atomics and constant thread-locals.
        #[inline]
        pub(crate) fn in_child(&self, handler: extern "C" fn()) {
            self.register(None, None, Some(handler));
        }

        #[inline]
        fn register(&self, before: Handler, in_parent: Handler, in_child: Handler) {
            if !self.0.load(Acquire) {
                // SAFETY: the handlers take no lock but the allocator's, which a fork resets.
                unsafe { libc::pthread_atfork(before, in_parent, in_child) };
                self.0.store(true, Release);
            }
        }
    }

    /// How many of our threads are starting or exiting, and how many forks are under way.
    ///
    /// ORDERING: each side adds to its own count and then reads the other, so one sees the other.
    static PASSAGES: AtomicUsize = AtomicUsize::new(0);
    static FORKS: AtomicUsize = AtomicUsize::new(0);

    /// The start or the exit of a thread. std holds a lock then, which a child that inherited it
    /// could never take to start threads of its own. So a fork waits for these, and they for a fork.
    pub(crate) struct Passage(());

    impl Passage {
        pub(crate) fn begin() -> Self {
            extern "C" fn before() {
                FORKS.fetch_add(1, SeqCst);
                // A passage may need a lock that the forking thread holds, such as the loader's.
                let start = Instant::now();
                while PASSAGES.load(SeqCst) > 0 && start.elapsed() < LONGEST_WAIT {
                    std::thread::sleep(PAUSE);
                }
            }
            extern "C" fn in_parent() {
                FORKS.fetch_sub(1, SeqCst);
            }
            extern "C" fn in_child() {
                FORKS.store(0, Relaxed);
                PASSAGES.store(0, Relaxed);
            }
            static HOOK: Hook = Hook::new();
            HOOK.register(Some(before), Some(in_parent), Some(in_child));
            // Another handler of the fork may in turn be waiting for this thread.
            let start = Instant::now();
            loop {
                PASSAGES.fetch_add(1, SeqCst);
                let passage = Self(());
                if FORKS.load(SeqCst) == 0 || start.elapsed() >= LONGEST_WAIT {
                    return passage;
                }
                drop(passage);
                while FORKS.load(Relaxed) > 0 && start.elapsed() < LONGEST_WAIT {
                    std::thread::sleep(PAUSE);
                }
            }
        }

        /// Call this last of all. The passage ends when std has let go of the thread, and before the
        /// destructors of its other thread-locals, which are the user's and may take any time.
        pub(crate) fn until_thread_exit() {
            thread_local!(static EXIT: Cell<Option<Passage>> = const { Cell::new(None) });
            // Elsewhere the newest destructor may not run first.
            if cfg!(any(target_os = "linux", target_os = "freebsd", target_vendor = "apple")) {
                _ = EXIT.try_with(|exit| exit.set(Some(Self::begin())));
            }
        }
    }

    impl Drop for Passage {
        fn drop(&mut self) {
            PASSAGES.fetch_sub(1, SeqCst);
        }
    }
}

#[cfg(not(all(unix, not(any(miri, purloin_loom, target_os = "emscripten")))))]
mod imp {
    pub(crate) struct Hook;

    impl Hook {
        pub(crate) const fn new() -> Self {
            Self
        }

        pub(crate) fn in_child(&self, _handler: extern "C" fn()) {}
    }

    pub(crate) struct Passage(());

    impl Passage {
        pub(crate) fn begin() -> Self {
            Self(())
        }

        pub(crate) fn until_thread_exit() {}
    }

    impl Drop for Passage {
        fn drop(&mut self) {}
    }
}
