//! Stack for jobs that run on top of other jobs.
//!
//! Forks nest as deep as the program's own calls. But a chain of tasks that join each other, or of
//! jobs that yield, nests as deep as it is long, and no stack is enough for every length.

use crate::sync::Cell;

/// How much of a new stack such jobs may use before the next is made.
const SHARE: usize = 256 << 10;

/// One thread's nested jobs.
pub(crate) struct Nesting {
    /// The address below which a nested job needs a new stack, or zero outside any.
    limit: Cell<usize>,
}

impl Nesting {
    pub(crate) fn new() -> Self {
        Self { limit: Cell::new(0) }
    }

    pub(crate) fn is_inside(&self) -> bool {
        self.limit.get() != 0
    }

    /// Runs `job`, which does not unwind. Nested jobs may use `share` bytes of the thread's own
    /// stack. Past that, each has at least `room` on another.
    #[inline]
    pub(crate) fn run(&self, share: usize, room: usize, job: &mut dyn FnMut()) {
        let limit = self.limit.get();
        if limit == 0 {
            self.limit.set(stack_top().saturating_sub(share).max(1));
            job();
        } else if stack_top() > limit {
            job();
        } else {
            on_new_stack(room.saturating_add(SHARE), &mut || {
                self.limit.set(stack_top().saturating_sub(SHARE));
                job();
            });
        }
        self.limit.set(limit);
    }
}

/// A local's address would not do, since AddressSanitizer moves locals to the heap. Where stacks are
/// never switched, any number will.
#[inline(always)]
fn stack_top() -> usize {
    #[cfg(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri)))]
    {
        let top: usize;
        // SAFETY: it only copies the stack pointer.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            std::arch::asm!("mov {:r}, rsp", out(reg) top, options(nomem, nostack, preserves_flags));
            #[cfg(target_arch = "aarch64")]
            std::arch::asm!("mov {:x}, sp", out(reg) top, options(nomem, nostack, preserves_flags));
        }
        top
    }
    #[cfg(not(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri))))]
    usize::MAX
}

/// Where there is no way to switch stacks, or no memory for one, this only calls `code`.
#[cold]
fn on_new_stack(_size: usize, code: &mut dyn FnMut()) {
    #[cfg(all(
        any(
            all(unix, any(target_arch = "x86_64", target_arch = "aarch64")),
            all(windows, target_arch = "x86_64")
        ),
        not(any(miri, purloin_loom))
    ))]
    if let Ok(stack) = corosensei::stack::DefaultStack::new(_size) {
        return corosensei::on_stack(stack, code);
    }
    code();
}
