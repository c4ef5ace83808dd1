//! Overwriting dead memory, which loom does not watch.
//!
//! A loom atomic or cell is an index into a table. Once that is overwritten, any use of it panics.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;

const POISON: u8 = 0xDD;

struct Poisoning;

#[global_allocator]
static ALLOCATOR: Poisoning = Poisoning;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Poisoning {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the block is the caller's until it is freed.
        unsafe {
            memory.write_bytes(POISON, layout.size());
            System.dealloc(black_box(memory), layout);
        }
    }
}

/// Runs `code`, and overwrites the stack frames that it used.
pub fn in_dying_frame<R>(code: impl FnOnce() -> R) -> R {
    #[inline(never)]
    fn call<R>(code: impl FnOnce() -> R) -> R {
        code()
    }

    #[inline(never)]
    fn overwrite() {
        black_box(&mut [POISON; 4096]);
    }

    let result = call(code);
    overwrite();
    result
}
