//! Puts one thread at a time to sleep.
//!
//! An `unpark` that comes first is kept for the next `park`, and happens before that `park`
//! returns. `park` may also return for no reason. `std::thread::park` would not do: a parker
//! belongs to a place, which different threads hold in turn.
//!
//! `park_timeout` is a `park` that also returns when the time has passed, and then says true. Under
//! loom no time passes. `is_notified` says whether an `unpark` is still to be taken, and orders nothing.

#[cfg(purloin_shuttle)]
pub(crate) use super::primitives::time::Parker;
#[cfg(not(purloin_shuttle))]
pub(crate) use imp::Parker;

#[cfg(all(target_os = "linux", not(purloin_loom)))]
mod imp {
    use std::sync::atomic::AtomicI32;
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
    use std::time::{Duration, Instant};

    const PARKED: i32 = -1;
    const EMPTY: i32 = 0;
    const NOTIFIED: i32 = 1;

    #[derive(Default)]
    pub(crate) struct Parker(AtomicI32);

    impl Parker {
        pub(crate) fn park(&self) {
            // ORDERING: both accesses pair with the swap in `unpark`.
            if self.0.fetch_sub(1, Acquire) == EMPTY {
                self.futex(libc::FUTEX_WAIT, PARKED, None);
                self.0.swap(EMPTY, Acquire);
            }
        }

        pub(crate) fn park_timeout(&self, timeout: Duration) -> bool {
            // ORDERING: both accesses pair with the swap in `unpark`.
            if self.0.fetch_sub(1, Acquire) != EMPTY {
                return false;
            }
            let start = Instant::now();
            let mut left = timeout;
            // A signal cuts the wait short, and a profiler's may come more often than the timeout.
            while !left.is_zero() && self.0.load(Relaxed) == PARKED {
                // SAFETY: the struct holds only integers, some of which are private padding.
                let mut time: libc::timespec = unsafe { std::mem::zeroed() };
                time.tv_sec = left.as_secs().min(i32::MAX as u64) as _;
                time.tv_nsec = left.subsec_nanos() as _;
                self.futex(libc::FUTEX_WAIT, PARKED, Some(&time));
                left = timeout.saturating_sub(start.elapsed());
            }
            self.0.swap(EMPTY, Acquire) == PARKED
        }

        pub(crate) fn unpark(&self) {
            if self.0.swap(NOTIFIED, Release) == PARKED {
                self.futex(libc::FUTEX_WAKE, 1, None);
            }
        }

        pub(crate) fn is_notified(&self) -> bool {
            self.0.load(Relaxed) == NOTIFIED
        }

        fn futex(&self, operation: libc::c_int, value: i32, timeout: Option<&libc::timespec>) {
            let operation = operation | libc::FUTEX_PRIVATE_FLAG;
            let timeout = timeout.map_or(std::ptr::null(), std::ptr::from_ref);
            // SAFETY: the address is a live, aligned 32-bit atomic, and the timeout is live or null.
            // The kernel only reads them.
            unsafe { libc::syscall(libc::SYS_futex, self.0.as_ptr(), operation, value, timeout) };
        }
    }
}

#[cfg(all(any(not(target_os = "linux"), purloin_loom), not(purloin_shuttle)))]
mod imp {
    use std::sync::PoisonError;
    use std::time::Duration;

    #[cfg(purloin_loom)]
    use loom::sync::{Condvar, Mutex};

    #[cfg(not(purloin_loom))]
    use crate::sync::portable::locks::{Condvar, Mutex};

    #[derive(Default)]
    pub(crate) struct Parker {
        notified: Mutex<bool>,
        changed: Condvar,
    }

    impl Parker {
        pub(crate) fn park(&self) {
            let mut notified = self.notified.lock().unwrap_or_else(PoisonError::into_inner);
            if !*notified {
                notified = self.changed.wait(notified).unwrap_or_else(PoisonError::into_inner);
            }
            *notified = false;
        }

        #[cfg(not(purloin_loom))]
        pub(crate) fn park_timeout(&self, timeout: Duration) -> bool {
            let mut notified = self.notified.lock().unwrap_or_else(PoisonError::into_inner);
            if std::mem::take(&mut *notified) {
                return false;
            }
            // Unlike `wait_timeout_while`, this reads no clock, which a target may lack.
            let waited = self.changed.wait_timeout(notified, timeout);
            let (mut notified, waited) = waited.unwrap_or_else(PoisonError::into_inner);
            !std::mem::take(&mut *notified) && waited.timed_out()
        }

        #[cfg(purloin_loom)]
        pub(crate) fn park_timeout(&self, _timeout: Duration) -> bool {
            self.park();
            false
        }

        pub(crate) fn unpark(&self) {
            *self.notified.lock().unwrap_or_else(PoisonError::into_inner) = true;
            self.changed.notify_one();
        }

        pub(crate) fn is_notified(&self) -> bool {
            *self.notified.lock().unwrap_or_else(PoisonError::into_inner)
        }
    }
}
