//! Keeping another thread off the calling thread's processor for a moment. Only Linux does.

pub(crate) use os::{is_filtered, is_filtered_now, processor, times_blocked};

/// Names a thread to the system.
#[derive(Clone, Copy)]
pub(crate) struct Thread(u64);

impl Thread {
    pub(crate) fn current() -> Self {
        Self(os::current())
    }

    /// Runs `code`, which does not unwind. The thread must stay alive until this returns.
    pub(crate) fn keep_away_during(self, code: impl FnOnce()) {
        os::keep_away_during(self.0, code);
    }
}

/// The high half of a thread's name is its process, and the low half its own number.
#[cfg(all(target_os = "linux", not(any(miri, purloin_loom))))]
mod os {
    use libc::{cpu_set_t, pid_t};

    std::thread_local! {
        static OWN: u64 = name();
    }

    fn name() -> u64 {
        // SAFETY: the call takes no arguments.
        let thread = unsafe { libc::syscall(libc::SYS_gettid) };
        u64::from(std::process::id()) << 32 | thread as u64
    }

    pub(super) fn current() -> u64 {
        OWN.with(|name| *name)
    }

    /// The processor that the calling thread is on.
    pub(crate) fn processor() -> u64 {
        // SAFETY: the call takes no arguments.
        (unsafe { libc::sched_getcpu() }) as u64
    }

    /// How often the calling thread has given up its processor to wait for something.
    pub(crate) fn times_blocked() -> u64 {
        // SAFETY: the struct holds only integers, and stays zero if the call fails.
        unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_THREAD, &mut usage);
            usage.ru_nvcsw as u64
        }
    }

    /// Returns whether the calling thread may have a seccomp filter, using only the calls that std
    /// makes to count the processors.
    pub(crate) fn is_filtered() -> bool {
        let status = std::fs::read("/proc/thread-self/status").unwrap_or_default();
        !status.split(|&byte| byte == b'\n').any(|line| line == b"Seccomp:\t0")
    }

    /// As `is_filtered`, but quick enough for each wake-up: a filter can come at any time.
    pub(crate) fn is_filtered_now() -> bool {
        // SAFETY: this option takes no pointers.
        unsafe { libc::prctl(libc::PR_GET_SECCOMP, 0, 0, 0, 0) != 0 }
    }

    fn mask_of(thread: pid_t) -> Option<cpu_set_t> {
        // SAFETY: all zeros is the empty set, and the size passed is that of the set.
        unsafe {
            let mut mask: cpu_set_t = std::mem::zeroed();
            (libc::sched_getaffinity(thread, size_of_val(&mask), &mut mask) == 0).then_some(mask)
        }
    }

    fn set_mask(thread: pid_t, mask: &cpu_set_t) -> bool {
        // SAFETY: the size passed is that of the set.
        unsafe { libc::sched_setaffinity(thread, size_of_val(mask), mask) == 0 }
    }

    fn are_equal(one: &cpu_set_t, other: &cpu_set_t) -> bool {
        // SAFETY: it only reads the sets.
        unsafe { libc::CPU_EQUAL(one, other) }
    }

    /// `None` if that leaves it the same, or empty.
    fn without(mut mask: cpu_set_t, processor: u64) -> Option<cpu_set_t> {
        let bit = usize::try_from(processor).ok().filter(|&bit| bit < 8 * size_of_val(&mask))?;
        // SAFETY: the bit is within the set.
        unsafe {
            (libc::CPU_ISSET(bit, &mask) && libc::CPU_COUNT(&mask) > 1).then(|| {
                libc::CPU_CLR(bit, &mut mask);
                mask
            })
        }
    }

    fn everything() -> cpu_set_t {
        // SAFETY: a set is only bits.
        unsafe { std::mem::transmute([u8::MAX; size_of::<cpu_set_t>()]) }
    }

    pub(super) fn keep_away_during(name: u64, code: impl FnOnce()) {
        let (process, thread) = ((name >> 32) as u32, name as pid_t);
        let has = |mask: &_| mask_of(thread).is_some_and(|now| are_equal(&now, mask));
        // A forked child must leave its parent's threads alone.
        let whole = (process == std::process::id()).then(|| mask_of(thread)).flatten();
        let Some((whole, narrowed)) = whole.and_then(|it| Some((it, without(it, processor())?)))
        else {
            return code();
        };
        // Linux remembers the mask that was asked for, and keeps to it when a container's processors
        // change. So a thread that had all there are gets everything back, not just those.
        let had_all = set_mask(thread, &everything()) && has(&whole);
        let is_narrowed = set_mask(thread, &narrowed);
        code();
        // A mask that somebody else has set meanwhile stays.
        if !is_narrowed || has(&narrowed) {
            set_mask(thread, &if had_all { everything() } else { whole });
        }
    }
}

#[cfg(not(all(target_os = "linux", not(any(miri, purloin_loom)))))]
mod os {
    pub(super) fn current() -> u64 {
        0
    }

    pub(crate) fn processor() -> u64 {
        0
    }

    pub(crate) fn times_blocked() -> u64 {
        0
    }

    pub(crate) fn is_filtered() -> bool {
        true
    }

    pub(crate) fn is_filtered_now() -> bool {
        true
    }

    pub(super) fn keep_away_during(_thread: u64, code: impl FnOnce()) {
        code();
    }
}
