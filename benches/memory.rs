//! Heap bytes per idle worker and per queued job, beside rayon. Stacks are the same for both.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::sync::{Arc, Barrier};
use std::time::Duration;

struct Counting(AtomicIsize);

/// What glibc's allocator really spends on a block.
fn footprint(layout: Layout) -> isize {
    (layout.size() + 8).next_multiple_of(16).max(32) as isize
}

// SAFETY: every call is passed on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.0.fetch_add(footprint(layout), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        self.0.fetch_sub(footprint(layout), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static HEAP: Counting = Counting(AtomicIsize::new(0));

fn in_use() -> f64 {
    HEAP.0.load(Relaxed) as f64
}

/// The bytes in use once they have stopped changing.
fn at_rest() -> f64 {
    loop {
        let before = in_use();
        std::thread::sleep(Duration::from_millis(100));
        if in_use() == before {
            return before;
        }
    }
}

/// Returns the labelled figures of one scheduler. Each job captures one word.
macro_rules! measure {
    ($scheduler:ident) => {{
        let build =
            |threads| $scheduler::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut figures = Vec::with_capacity(16);
        // A dropped pool frees its memory late, which would count against the next figure.
        let mut kept = Vec::with_capacity(4);
        for workers in [8, 64] {
            let before = at_rest();
            kept.push(build(workers));
            figures.push((
                format!("per idle worker, of {workers}"),
                (at_rest() - before) / workers as f64,
            ));
        }
        for jobs in [100_000usize, 1_000_000] {
            let (pool, gate) = (build(1), Arc::new(Barrier::new(2)));
            let before = at_rest();
            let in_scope = pool.scope(|scope| {
                (0..jobs).for_each(|job| scope.spawn(move |_| _ = black_box(job)));
                in_use() - before
            });
            figures.push((format!("per scope task, of {jobs}"), in_scope / jobs as f64));

            let (held, queued_from) = (gate.clone(), at_rest());
            pool.spawn(move || (0..2).for_each(|_| _ = held.wait()));
            gate.wait();
            (0..jobs).for_each(|job| pool.spawn(move || _ = black_box(job)));
            let queued = in_use() - queued_from;
            figures.push((format!("per job from outside, of {jobs}"), queued / jobs as f64));
            gate.wait();
            pool.install(|| ());
            figures.push((format!("kept after both bursts of {jobs}"), at_rest() - before));
            kept.push(pool);
        }
        std::mem::forget(kept);
        figures
    }};
}

fn main() {
    if std::env::args().any(|arg| arg == "--bench") {
        println!("| heap bytes | purloin | rayon |\n|---|--:|--:|");
        for ((label, ours), (_, theirs)) in measure!(purloin).into_iter().zip(measure!(rayon)) {
            println!("| {label} | {ours:.0} | {theirs:.0} |");
        }
    }
}
