//! The system's allocator, with counts.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize, compiler_fence};

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;
static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static IS_INSIDE: AtomicBool = const { AtomicBool::new(false) };
}

fn inside<R>(call: impl FnOnce() -> R) -> R {
    IS_INSIDE.with(|flag| flag.store(true, Relaxed));
    // ORDERING: both fences pair with a signal handler on this thread that calls `is_inside`.
    compiler_fence(SeqCst);
    let result = call();
    compiler_fence(SeqCst);
    IS_INSIDE.with(|flag| flag.store(false, Relaxed));
    result
}

// SAFETY: every request goes to `System` unchanged, and counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promises are the ones that `System` needs.
        inside(|| unsafe { System.alloc(layout) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: as above.
        inside(|| unsafe { System.dealloc(pointer, layout) });
    }
}

/// The bytes that the whole process has allocated and not freed.
pub fn live_bytes() -> usize {
    LIVE_BYTES.load(Relaxed)
}

/// How many allocations `code` makes on the calling thread.
pub fn allocations_of<R>(code: impl FnOnce() -> R) -> usize {
    let before = ALLOCATIONS.get();
    std::hint::black_box(code());
    ALLOCATIONS.get() - before
}

/// Tells a signal handler whether its thread may hold one of the allocator's locks.
#[allow(dead_code, reason = "only some targets have the tests that use signals")]
pub fn is_inside() -> bool {
    IS_INSIDE.with(|flag| flag.load(Relaxed))
}
