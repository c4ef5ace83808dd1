//! Puts one thread at a time to sleep.
//!
//! An `unpark` that comes first is kept for the next `park`, and happens before that `park`
//! returns. `park` may also return for no reason. `std::thread::park` would not do: a parker
//! belongs to a place, which different threads hold in turn.

pub(crate) use imp::Parker;

#[cfg(all(target_os = "linux", not(purloin_loom)))]
mod imp {
    use std::sync::atomic::AtomicI32;
    use std::sync::atomic::Ordering::{Acquire, Release};

    const PARKED: i32 = -1;
    const EMPTY: i32 = 0;
    const NOTIFIED: i32 = 1;

    #[derive(Default)]
    pub(crate) struct Parker(AtomicI32);

    impl Parker {
        pub(crate) fn park(&self) {
            // ORDERING: both accesses pair with the swap in `unpark`.
            if self.0.fetch_sub(1, Acquire) == EMPTY {
                self.futex(libc::FUTEX_WAIT, PARKED);
                self.0.swap(EMPTY, Acquire);
            }
        }

        pub(crate) fn unpark(&self) {
            if self.0.swap(NOTIFIED, Release) == PARKED {
                self.futex(libc::FUTEX_WAKE, 1);
            }
        }

        fn futex(&self, operation: libc::c_int, value: i32) {
            let operation = operation | libc::FUTEX_PRIVATE_FLAG;
            let no_timeout = std::ptr::null::<libc::timespec>();
            // SAFETY: the address is a live, aligned 32-bit atomic, which the kernel only reads.
            unsafe {
                libc::syscall(libc::SYS_futex, self.0.as_ptr(), operation, value, no_timeout)
            };
        }
    }
}

#[cfg(any(not(target_os = "linux"), purloin_loom))]
mod imp {
    use std::sync::PoisonError;
    #[cfg(not(purloin_loom))]
    use std::sync::{Condvar, Mutex};

    #[cfg(purloin_loom)]
    use loom::sync::{Condvar, Mutex};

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

        pub(crate) fn unpark(&self) {
            *self.notified.lock().unwrap_or_else(PoisonError::into_inner) = true;
            self.changed.notify_one();
        }
    }
}
