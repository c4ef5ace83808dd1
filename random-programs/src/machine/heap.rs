//! Counting live memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Outcome, fault};
use crate::{api, world};

/// Less than this may be garbage that the collector has yet to free, or another caller's.
const SLACK: usize = 64 * 1024;

static BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(block, layout) }
    }
}

/// How many bytes are allocated.
pub fn live_heap() -> usize {
    BYTES.load(Relaxed)
}

/// Does `round` up to `rounds` times. Memory must not grow from each quarter of them to the next.
pub(super) fn stays_flat(rounds: usize, round: impl Fn() -> Outcome) -> Outcome {
    let mut least = [usize::MAX; 4];
    for done in 0..rounds {
        round()?;
        if world::is_late() {
            return Ok(());
        }
        let quarter = &mut least[4 * done / rounds];
        *quarter = live_heap().min(*quarter);
    }
    let grows = least.windows(2).all(|pair| pair[1].saturating_sub(pair[0]) > SLACK / 2);
    if api::KEEPS_MEMORY_FLAT && rounds >= 500 && grows {
        fault("memory", format_args!("the least live bytes in each quarter were {least:?}"));
    }
    Ok(())
}
