//! The most heap that an ordered pipeline holds, when its sink is the slow part, as the input grows.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use purloin::prelude::*;

struct Counting;

static LIVE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call is passed on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(LIVE.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static HEAP: Counting = Counting;

const BLOCK: usize = 16 << 10;

fn peak_kib(blocks: usize) -> usize {
    let (before, mut written) = (LIVE.load(Relaxed), 0);
    PEAK.store(before, Relaxed);
    (0..blocks).par_bridge().map(|n| black_box(vec![n as u8; BLOCK])).for_each_ordered(|block| {
        std::thread::sleep(Duration::from_micros(20));
        written += block.len();
    });
    assert_eq!(written, blocks * BLOCK);
    (PEAK.load(Relaxed) - before) >> 10
}

fn main() {
    if std::env::args().any(|arg| arg == "--bench") {
        // The pool starts here.
        peak_kib(1);
        println!("| blocks of 16 KiB | peak heap, KiB |\n|--:|--:|");
        for blocks in [2_000, 20_000] {
            println!("| {blocks} | {} |", peak_kib(blocks));
        }
    }
}
