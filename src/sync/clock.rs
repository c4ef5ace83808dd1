//! Telling a thread that is blocked from one that computes.

use std::time::Duration;

/// Names a thread to the system. It stays harmless after that thread has exited.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ThreadClock(pub(crate) u64);

std::thread_local! {
    /// Zero until it is asked for.
    static OWN: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

impl ThreadClock {
    #[inline]
    pub(crate) fn current() -> Self {
        if OWN.get() == 0 {
            OWN.set(os::current());
        }
        Self(OWN.get())
    }

    /// A forked child's thread is not the one that forked.
    pub(crate) fn forget_current() {
        OWN.set(0);
    }

    /// The number that a debugger shows for the thread, where that is known.
    pub(crate) fn system_id(self) -> Option<u64> {
        if self.0 == u64::MAX {
            None
        } else if cfg!(any(target_os = "linux", target_os = "android")) {
            Some(self.0 >> 32)
        } else if cfg!(windows) {
            Some(self.0)
        } else {
            None
        }
    }

    /// The processor time that the thread has used. Where the system does not tell, it stays zero.
    pub(crate) fn used(self) -> Duration {
        os::used(self.0).unwrap_or_default()
    }

    /// Returns whether the thread is running, or waits only for a processor or a debugger. Returns
    /// `None` if the system does not tell.
    pub(crate) fn is_runnable(self) -> Option<bool> {
        os::is_runnable(self.0)
    }
}

/// The low half is the thread's clock, and the high half its number in `/proc`.
#[cfg(all(
    any(target_os = "linux", target_os = "android", target_os = "freebsd"),
    not(any(miri, purloin_loom))
))]
mod os {
    use std::time::Duration;

    pub(super) fn current() -> u64 {
        let mut clock = 0;
        // SAFETY: the thread is alive, and the pointer is to a clock's name.
        if unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock) } != 0 {
            return u64::MAX;
        }
        #[cfg(target_os = "freebsd")]
        let number = 0;
        #[cfg(not(target_os = "freebsd"))]
        // SAFETY: the call takes no arguments.
        let number = unsafe { libc::syscall(libc::SYS_gettid) };
        (number as u64) << 32 | u64::from(clock as u32)
    }

    pub(super) fn used(thread: u64) -> Option<Duration> {
        // SAFETY: the struct holds only integers, and the call checks the clock's name.
        unsafe {
            let mut time: libc::timespec = std::mem::zeroed();
            (libc::clock_gettime(thread as libc::clockid_t, &mut time) == 0)
                .then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
        }
    }

    pub(super) fn is_runnable(thread: u64) -> Option<bool> {
        let stat = std::fs::read(format!("/proc/self/task/{}/stat", thread >> 32)).ok()?;
        // The state follows the thread's name, which is in brackets and may hold anything.
        let state = stat.get(stat.iter().rposition(|&byte| byte == b')')? + 2)?;
        Some(matches!(state, b'R' | b'T' | b't'))
    }
}

/// The name is the thread's Mach port.
#[cfg(all(target_vendor = "apple", not(any(miri, purloin_loom))))]
mod os {
    use std::time::Duration;

    pub(super) fn current() -> u64 {
        // SAFETY: the thread is alive.
        unsafe { libc::pthread_mach_thread_np(libc::pthread_self()) }.into()
    }

    fn info(thread: u64) -> Option<libc::thread_basic_info> {
        let (flavor, mut count) = (libc::THREAD_BASIC_INFO as _, libc::THREAD_BASIC_INFO_COUNT);
        // SAFETY: the struct holds only integers, as many as `count`, and the call checks the port.
        unsafe {
            let mut info: libc::thread_basic_info = std::mem::zeroed();
            let status = libc::thread_info(thread as _, flavor, (&raw mut info).cast(), &mut count);
            (status == libc::KERN_SUCCESS).then_some(info)
        }
    }

    pub(super) fn used(thread: u64) -> Option<Duration> {
        let length = |time: libc::time_value_t| {
            Duration::from_secs(time.seconds as u64)
                + Duration::from_micros(time.microseconds as u64)
        };
        info(thread).map(|info| length(info.user_time) + length(info.system_time))
    }

    pub(super) fn is_runnable(thread: u64) -> Option<bool> {
        info(thread).map(|info| info.run_state == libc::TH_STATE_RUNNING)
    }
}

/// The name is the thread's identifier.
#[cfg(all(windows, not(any(miri, purloin_loom))))]
mod os {
    use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle, RawHandle};
    use std::time::Duration;

    const THREAD_QUERY_LIMITED_INFORMATION: u32 = 0x0800;

    /// Tenths of a microsecond, low half first.
    type FileTime = [u32; 2];

    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn GetCurrentThreadId() -> u32;
        safe fn OpenThread(access: u32, inherit: i32, thread: u32) -> RawHandle;
        fn GetThreadTimes(
            thread: RawHandle,
            created: *mut FileTime,
            exited: *mut FileTime,
            kernel: *mut FileTime,
            user: *mut FileTime,
        ) -> i32;
    }

    pub(super) fn current() -> u64 {
        GetCurrentThreadId().into()
    }

    pub(super) fn used(thread: u64) -> Option<Duration> {
        let handle = OpenThread(THREAD_QUERY_LIMITED_INFORMATION, 0, thread as u32);
        // SAFETY: a handle that is not null is open, and is this function's to close.
        let handle =
            (!handle.is_null()).then(|| unsafe { OwnedHandle::from_raw_handle(handle) })?;
        let [created, exited, kernel, user] = &mut [FileTime::default(); 4];
        // SAFETY: the handle is open, and each pointer is to a time.
        let status =
            unsafe { GetThreadTimes(handle.as_raw_handle(), created, exited, kernel, user) };
        let ticks = |&mut [low, high]: &mut FileTime| u64::from(high) << 32 | u64::from(low);
        (status != 0).then(|| Duration::from_micros((ticks(kernel) + ticks(user)) / 10))
    }

    pub(super) fn is_runnable(_thread: u64) -> Option<bool> {
        None
    }
}

/// Every thread looks blocked, except when a test under shuttle lets them compute.
#[cfg(any(
    miri,
    purloin_loom,
    not(any(
        target_os = "linux",
        target_os = "android",
        target_os = "freebsd",
        target_vendor = "apple",
        windows
    ))
))]
mod os {
    pub(super) fn current() -> u64 {
        u64::MAX
    }

    pub(super) fn used(_thread: u64) -> Option<std::time::Duration> {
        #[cfg(purloin_shuttle)]
        return Some(crate::sync::time::computed());
        #[cfg(not(purloin_shuttle))]
        None
    }

    pub(super) fn is_runnable(_thread: u64) -> Option<bool> {
        Some(false)
    }
}
