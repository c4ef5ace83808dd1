//! Each system's barrier. Where it is not the plain use of a documented call, there is none.

pub(super) use imp::{barrier, exists, register, registers_quickly};

#[cfg(all(any(target_os = "linux", target_os = "android", target_os = "freebsd"), not(miri)))]
mod imp {
    use libc::c_int;

    const PRIVATE_EXPEDITED: c_int = 1 << 3;
    const REGISTER_PRIVATE_EXPEDITED: c_int = 1 << 4;

    fn membarrier(command: c_int) -> bool {
        #[cfg(target_os = "freebsd")]
        const CALL: c_int = 584;
        #[cfg(not(target_os = "freebsd"))]
        const CALL: libc::c_long = libc::SYS_membarrier;
        // SAFETY: the call takes no pointers.
        unsafe { libc::syscall(CALL, command, 0, 0) == 0 }
    }

    #[cfg(target_os = "linux")]
    pub(crate) fn exists() -> bool {
        true
    }

    /// Before Android 10, the call kills an app.
    #[cfg(target_os = "android")]
    pub(crate) fn exists() -> bool {
        let mut value = [0u8; libc::PROP_VALUE_MAX as usize];
        // SAFETY: the name ends in a NUL, and the buffer is as long as any value.
        let len = unsafe {
            libc::__system_property_get(c"ro.build.version.sdk".as_ptr(), value.as_mut_ptr().cast())
        };
        let level = value
            .get(..len as usize)
            .and_then(|text| std::str::from_utf8(text).ok()?.parse::<u32>().ok());
        level.is_some_and(|level| level >= 29)
    }

    /// Before FreeBSD 14.1, the call kills a process.
    #[cfg(target_os = "freebsd")]
    pub(crate) fn exists() -> bool {
        unsafe extern "C" {
            safe fn getosreldate() -> c_int;
        }
        getosreldate() >= 1_401_000
    }

    /// Returns whether the process is known to have one thread, on a kernel that has the call itself.
    pub(crate) fn registers_quickly() -> bool {
        use std::os::unix::fs::MetadataExt;

        // This folder has two links, and one more for each thread.
        std::fs::metadata("/proc/self/task").is_ok_and(|tasks| tasks.nlink() == 3)
            // The command came with Linux 4.14. What claims to be older may emulate it, as gVisor does.
            && kernel_version().is_some_and(|version| version >= (4, 14))
    }

    fn kernel_version() -> Option<(u32, u32)> {
        let release = std::fs::read_to_string("/proc/sys/kernel/osrelease").ok()?;
        let mut numbers =
            release.split(|it: char| !it.is_ascii_digit()).map_while(|it| it.parse().ok());
        Some((numbers.next()?, numbers.next()?))
    }

    pub(crate) fn register() -> bool {
        membarrier(REGISTER_PRIVATE_EXPEDITED)
    }

    pub(crate) fn barrier() -> bool {
        membarrier(PRIVATE_EXPEDITED)
    }
}

#[cfg(all(windows, not(miri)))]
mod imp {
    use std::ffi::{c_char, c_void};

    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn FlushProcessWriteBuffers();
        fn GetModuleHandleA(name: *const c_char) -> *mut c_void;
        fn GetProcAddress(module: *mut c_void, name: *const c_char) -> *mut c_void;
    }

    /// In old versions of Wine the call does nothing, and nothing tells them from new ones.
    pub(crate) fn exists() -> bool {
        // SAFETY: both names end in a NUL, and ntdll stays loaded.
        unsafe {
            let ntdll = GetModuleHandleA(c"ntdll.dll".as_ptr());
            !ntdll.is_null() && GetProcAddress(ntdll, c"wine_get_version".as_ptr()).is_null()
        }
    }

    pub(crate) fn registers_quickly() -> bool {
        true
    }

    pub(crate) fn register() -> bool {
        true
    }

    pub(crate) fn barrier() -> bool {
        FlushProcessWriteBuffers();
        true
    }
}

#[cfg(any(
    miri,
    not(any(target_os = "linux", target_os = "android", target_os = "freebsd", windows))
))]
mod imp {
    pub(crate) use exists as barrier;
    pub(crate) use exists as register;
    pub(crate) use exists as registers_quickly;

    pub(crate) fn exists() -> bool {
        false
    }
}
