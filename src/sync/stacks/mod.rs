//! Stack for jobs that run on top of other jobs.
//!
//! A chain of tasks that join each other, or of jobs that yield, nests as deep as it is long, and no
//! stack is enough for every length. So such a job moves to a new stack, on the same thread, unless
//! three quarters of the thread's own stack are left for it.

#[cfg(all(
    any(
        all(unix, any(target_arch = "x86_64", target_arch = "aarch64")),
        all(windows, target_arch = "x86_64")
    ),
    not(any(miri, purloin_loom))
))]
mod imp {
    mod bounds;
    mod segment;
    mod switch;

    pub(crate) use switch::{release_unused, with_room};
}

/// There is no way to switch stacks here.
#[cfg(not(all(
    any(
        all(unix, any(target_arch = "x86_64", target_arch = "aarch64")),
        all(windows, target_arch = "x86_64")
    ),
    not(any(miri, purloin_loom))
)))]
mod imp {
    pub(crate) fn with_room(job: &mut dyn FnMut()) {
        job();
    }

    pub(crate) fn release_unused() {}
}

pub(crate) use imp::{release_unused, with_room};
