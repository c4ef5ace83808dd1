//! Memory for heap jobs.
//!
//! One thread makes a job and often another frees it, which is a general allocator's worst case.
//! So each thread carves its jobs from a chunk, and the last job to leave a chunk frees it.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::{self, NonNull};

use crate::sync::{Acquire, AtomicU32, Release, load_own, per_thread, reached, tunable};

/// A job that stays queued keeps its whole chunk, so chunks are small.
const CHUNK: Layout = Layout::new::<[u128; 256]>();
/// A larger job gets an allocation of its own.
const LARGEST: usize = 256;
/// What a chunk's count starts at: more than the jobs it can hold.
const UNSETTLED: u32 = CHUNK.size() as u32;

/// The start of a chunk: the jobs in it, plus what its thread has left of `UNSETTLED`.
struct Count(AtomicU32);

/// Where a job's memory came from.
#[derive(Clone, Copy)]
pub(super) struct Source(Option<NonNull<Count>>);

/// A thread's open chunk.
struct Cursor {
    chunk: Cell<*mut Count>,
    used: Cell<usize>,
    jobs: Cell<u32>,
}

per_thread! {
    static CURSOR: Cursor = Cursor {
        chunk: Cell::new(ptr::null_mut()),
        used: Cell::new(CHUNK.size()),
        jobs: Cell::new(0),
    };
}

/// Returns room for a `T`, which is not empty, to be given back with `free`.
#[inline]
pub(super) fn allocate<T>() -> (NonNull<T>, Source) {
    let layout = Layout::new::<T>();
    // Chunks multiply a model's states, so models ask for them.
    let wanted = tunable("arena", cfg!(not(purloin_loom)).into()) == 1;
    let fits = wanted && layout.size() <= LARGEST && layout.align() <= CHUNK.align();
    // The cursor is gone while its thread exits.
    let carved = if fits { CURSOR.try_with(|cursor| cursor.carve(layout)).ok() } else { None };
    let (memory, source) = carved.unwrap_or_else(|| (from_allocator(layout), Source(None)));
    (memory.cast(), source)
}

/// # Safety
///
/// The arguments are one result of `allocate`, and the memory is not used again.
#[inline]
pub(super) unsafe fn free<T>(memory: NonNull<T>, source: Source) {
    // SAFETY: the memory is one unit of its chunk's count, or else an allocation of this layout.
    unsafe {
        match source.0 {
            Some(chunk) => release(chunk, 1),
            None => alloc::dealloc(memory.as_ptr().cast(), Layout::new::<T>()),
        }
    }
}

/// # Safety
///
/// The caller owns `units` of the chunk's count.
#[inline]
unsafe fn release(chunk: NonNull<Count>, units: u32) {
    // SAFETY: the units keep the chunk alive until they are gone, and then nobody else has any.
    unsafe {
        // ORDERING: pairs with the load below, so that all use of the chunk precedes its end.
        if chunk.as_ref().0.fetch_sub(units, Release) == units {
            // A fence would do, but ThreadSanitizer cannot see one.
            chunk.as_ref().0.load(Acquire);
            // loom does not watch the allocator, but it checks that no write races this read.
            debug_assert_eq!(load_own(&chunk.as_ref().0), 0);
            reached("arena: chunk freed");
            alloc::dealloc(chunk.as_ptr().cast(), CHUNK);
        }
    }
}

fn from_allocator(layout: Layout) -> NonNull<u8> {
    assert!(layout.size() > 0);
    // SAFETY: the size is not zero.
    NonNull::new(unsafe { alloc::alloc(layout) })
        .unwrap_or_else(|| alloc::handle_alloc_error(layout))
}

impl Cursor {
    #[inline]
    fn carve(&self, layout: Layout) -> (NonNull<u8>, Source) {
        let next = || self.used.get().next_multiple_of(layout.align());
        if next() + layout.size() > CHUNK.size() {
            self.open_chunk();
        }
        let (chunk, start) = (self.chunk.get(), next());
        self.used.set(start + layout.size());
        self.jobs.set(self.jobs.get() + 1);
        // SAFETY: a chunk is open, and the job ends within it.
        let memory = unsafe { NonNull::new_unchecked(chunk.cast::<u8>().add(start)) };
        (memory, Source(NonNull::new(chunk)))
    }

    #[cold]
    fn open_chunk(&self) {
        self.close_chunk();
        let chunk = from_allocator(CHUNK).cast::<Count>();
        // SAFETY: the allocation is fresh, and large and aligned enough.
        unsafe { chunk.write(Count(AtomicU32::new(UNSETTLED))) };
        // A global allocator that spawns jobs may have opened another meanwhile.
        self.close_chunk();
        self.chunk.set(chunk.as_ptr());
        self.used.set(size_of::<Count>());
    }

    fn close_chunk(&self) {
        self.used.set(CHUNK.size());
        if let Some(chunk) = NonNull::new(self.chunk.replace(ptr::null_mut())) {
            // SAFETY: each job took one unit with it, and the rest are this thread's.
            unsafe { release(chunk, UNSETTLED - self.jobs.replace(0)) };
        }
    }
}

impl Drop for Cursor {
    fn drop(&mut self) {
        self.close_chunk();
    }
}
