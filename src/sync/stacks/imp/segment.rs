//! A new stack.
//!
//! The `stacker` crate takes the room that is left to be the distance from the stack pointer down to
//! the end of the stack that it knows. On a stack at a higher address it would see plenty of room, and
//! overflow. On a lower one it sees none, and grows. So a new stack lies below a given *ceiling*.

use corosensei::stack::Stack;

pub(super) struct Segment {
    stack: memory::Memory,
    /// Whether it could be had only above the ceiling. Another try would fare no better.
    is_misplaced: bool,
}

impl Segment {
    pub(super) fn new(size: usize, ceiling: usize) -> Option<Self> {
        let stack = memory::map(size, ceiling)?;
        Some(Self { is_misplaced: stack.base().get() > ceiling, stack })
    }

    pub(super) fn high(&self) -> usize {
        self.stack.base().get()
    }

    pub(super) fn suits(&self, ceiling: usize) -> bool {
        self.is_misplaced || self.high() <= ceiling
    }

    pub(super) fn run(&mut self, job: &mut dyn FnMut()) {
        corosensei::on_stack(&mut self.stack, job);
    }
}

#[cfg(unix)]
mod memory {
    use std::ptr;

    use corosensei::stack::{Stack, StackPointer};

    /// The inaccessible end of a stack. It is a multiple of every page size.
    const GUARD: usize = 64 << 10;

    pub(super) struct Memory {
        start: *mut libc::c_void,
        len: usize,
    }

    /// The address is only a hint to the system, so this asks for lower and lower ones.
    pub(super) fn map(size: usize, ceiling: usize) -> Option<Memory> {
        let len = size.checked_next_multiple_of(GUARD)?.checked_add(GUARD)?;
        let mut memory = Memory::reserve(0, len)?;
        let mut distance = len.checked_mul(2)?;
        while memory.base().get() > ceiling && distance < ceiling / 2 {
            drop(memory);
            memory = Memory::reserve((ceiling - distance) & !(GUARD - 1), len)?;
            distance *= 2;
        }
        // SAFETY: the range is all of the new mapping but its guard.
        let status = unsafe {
            let access = libc::PROT_READ | libc::PROT_WRITE;
            libc::mprotect(memory.start.byte_add(GUARD), len - GUARD, access)
        };
        if status == 0 { Some(memory) } else { None }
    }

    impl Memory {
        fn reserve(hint: usize, len: usize) -> Option<Self> {
            let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
            #[cfg(target_os = "openbsd")]
            let flags = flags | libc::MAP_STACK;
            let hint = ptr::without_provenance_mut(hint);
            // SAFETY: without `MAP_FIXED` the call replaces no mapping.
            let start = unsafe { libc::mmap(hint, len, libc::PROT_NONE, flags, -1, 0) };
            if start == libc::MAP_FAILED { None } else { Some(Self { start, len }) }
        }
    }

    impl Drop for Memory {
        fn drop(&mut self) {
            // SAFETY: the mapping is this value's, and `run` borrows it for as long as it is in use.
            unsafe { libc::munmap(self.start, self.len) };
        }
    }

    // SAFETY: the range is page-aligned and far above the least size, it has a guard at its low end,
    // and `map` hands it out only once the rest is writable.
    unsafe impl Stack for Memory {
        fn base(&self) -> StackPointer {
            self.limit().saturating_add(self.len)
        }

        fn limit(&self) -> StackPointer {
            StackPointer::new(self.start.expose_provenance()).expect("nothing is mapped at zero")
        }
    }
}

/// Windows has no hints, so the stack goes where the system puts it.
#[cfg(windows)]
mod memory {
    pub(super) use corosensei::stack::DefaultStack as Memory;

    pub(super) fn map(size: usize, _ceiling: usize) -> Option<Memory> {
        Memory::new(size).ok()
    }
}
