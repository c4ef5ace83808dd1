//! Where the calling thread's stack is.

/// Where the system does not tell, this much stack is taken to be left.
const ASSUMED_ROOM: usize = 128 << 10;

/// A range of addresses. A stack grows from `high` down to `low`.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub(super) low: usize,
    pub(super) high: usize,
}

impl Bounds {
    pub(super) fn of_thread() -> Self {
        ask_system().unwrap_or_else(|| {
            let high = stack_pointer();
            Self { low: high.saturating_sub(ASSUMED_ROOM), high }
        })
    }

    #[inline]
    pub(super) fn contains(self, address: usize) -> bool {
        self.low < address && address <= self.high
    }

    pub(super) fn size(self) -> usize {
        self.high - self.low
    }
}

/// A local's address would not do, since AddressSanitizer moves locals to the heap.
#[inline(always)]
pub(super) fn stack_pointer() -> usize {
    let pointer: usize;
    // SAFETY: it only copies the stack pointer.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("mov {:r}, rsp", out(reg) pointer, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("mov {:x}, sp", out(reg) pointer, options(nomem, nostack, preserves_flags));
    }
    pointer
}

#[cfg(any(target_os = "linux", target_os = "android", target_os = "freebsd"))]
fn ask_system() -> Option<Bounds> {
    let (mut low, mut size) = (std::ptr::null_mut(), 0);
    // SAFETY: the attributes are initialized before they are read, and destroyed once. The other
    // pointers are to locals of the right types.
    unsafe {
        let mut attributes = std::mem::zeroed();
        #[cfg(not(target_os = "freebsd"))]
        let status = libc::pthread_getattr_np(libc::pthread_self(), &mut attributes);
        #[cfg(target_os = "freebsd")]
        let status = match libc::pthread_attr_init(&mut attributes) {
            0 => libc::pthread_attr_get_np(libc::pthread_self(), &mut attributes),
            error => error,
        };
        if status != 0 {
            return None;
        }
        let status = libc::pthread_attr_getstack(&attributes, &mut low, &mut size);
        libc::pthread_attr_destroy(&mut attributes);
        if status != 0 {
            return None;
        }
    }
    Some(Bounds { low: low.addr(), high: low.addr() + size })
}

#[cfg(target_vendor = "apple")]
fn ask_system() -> Option<Bounds> {
    // SAFETY: the thread is alive.
    let (high, size) = unsafe {
        let thread = libc::pthread_self();
        (libc::pthread_get_stackaddr_np(thread).addr(), libc::pthread_get_stacksize_np(thread))
    };
    Some(Bounds { low: high.checked_sub(size)?, high })
}

#[cfg(windows)]
fn ask_system() -> Option<Bounds> {
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GetCurrentThreadStackLimits(low: *mut usize, high: *mut usize);
    }
    let (mut low, mut high) = (0, 0);
    // SAFETY: both pointers are to locals.
    unsafe { GetCurrentThreadStackLimits(&mut low, &mut high) };
    Some(Bounds { low, high })
}

#[cfg(not(any(
    target_os = "linux",
    target_os = "android",
    target_os = "freebsd",
    target_vendor = "apple",
    windows
)))]
fn ask_system() -> Option<Bounds> {
    None
}
