//! An asymmetric fence: a free [`light`] side, and a [`heavy`] side that pays for both.
//!
//! A `light` on one thread and a successful `heavy` on another order memory as two `SeqCst` fences
//! would. A thread may rely on `light` only after it has seen [`is_ready`] return true.

pub(crate) use imp::{heavy, is_ready, light, prepare};

/// The variable that turns the barrier off.
pub(crate) const VARIABLE: &str = "PURLOIN_MEMBARRIER";

#[cfg(not(purloin_loom))]
mod imp {
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
    use std::sync::atomic::{AtomicU8, compiler_fence, fence};

    use super::os;

    const UNTRIED: u8 = 0;
    /// Turned off, missing, refused, or still being registered.
    const UNAVAILABLE: u8 = 1;
    const READY: u8 = 2;

    static STATE: AtomicU8 = AtomicU8::new(UNTRIED);

    /// Makes the barrier ready, now or soon, without delaying the caller.
    pub(crate) fn prepare() {
        if STATE.load(Relaxed) != UNTRIED
            || STATE.compare_exchange(UNTRIED, UNAVAILABLE, Relaxed, Relaxed).is_err()
            || std::env::var(super::VARIABLE).is_ok_and(|value| value.trim() == "0")
        {
            return;
        }
        let register = || {
            if os::register() && os::barrier() {
                // ORDERING: pairs with `is_ready`, so registration precedes any `heavy`.
                STATE.store(READY, Release);
            }
        };
        if os::registers_quickly() {
            register();
        } else {
            // If the thread is refused, the process just stays fenced.
            let _ = std::thread::Builder::new().name("purloin-setup".into()).spawn(register);
        }
    }

    #[inline]
    pub(crate) fn is_ready() -> bool {
        STATE.load(Acquire) == READY
    }

    #[inline(always)]
    pub(crate) fn light() {
        compiler_fence(SeqCst);
    }

    /// Fences every running thread of the process. If the system refuses, this returns false and
    /// the barrier is never ready again.
    pub(crate) fn heavy() -> bool {
        fence(SeqCst);
        let done = is_ready() && os::barrier();
        fence(SeqCst);
        if !done {
            STATE.store(UNAVAILABLE, Relaxed);
        }
        done
    }
}

#[cfg(purloin_loom)]
mod imp {
    use crate::sync::model::{Barrier, barrier};
    use crate::sync::{SeqCst, fence};

    pub(crate) fn prepare() {}

    pub(crate) fn is_ready() -> bool {
        barrier() != Barrier::Absent
    }

    pub(crate) fn light() {
        heavy();
    }

    pub(crate) fn heavy() -> bool {
        let works = barrier() == Barrier::Fences;
        if works {
            fence(SeqCst);
        }
        works
    }
}

#[cfg(all(target_os = "linux", not(any(miri, purloin_loom))))]
mod os {
    use std::os::unix::fs::MetadataExt;

    const PRIVATE_EXPEDITED: libc::c_int = 1 << 3;
    const REGISTER_PRIVATE_EXPEDITED: libc::c_int = 1 << 4;

    fn membarrier(command: libc::c_int) -> bool {
        // SAFETY: the call takes no pointers.
        unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
    }

    /// Registering takes microseconds in a process of one thread, and milliseconds in any other.
    pub(super) fn registers_quickly() -> bool {
        // This folder has two links, and one more for each thread.
        std::fs::metadata("/proc/self/task").is_ok_and(|tasks| tasks.nlink() == 3)
    }

    pub(super) fn register() -> bool {
        membarrier(REGISTER_PRIVATE_EXPEDITED)
    }

    pub(super) fn barrier() -> bool {
        membarrier(PRIVATE_EXPEDITED)
    }
}

#[cfg(all(any(miri, not(target_os = "linux")), not(purloin_loom)))]
mod os {
    pub(super) fn registers_quickly() -> bool {
        true
    }

    pub(super) fn register() -> bool {
        cfg!(all(windows, not(miri)))
    }

    pub(super) fn barrier() -> bool {
        #[cfg(all(windows, not(miri)))]
        {
            #[link(name = "kernel32")]
            unsafe extern "system" {
                safe fn FlushProcessWriteBuffers();
            }
            FlushProcessWriteBuffers();
        }
        register()
    }
}
