//! Deciding whether a job has room, and running it on a new stack if not.

use std::cell::Cell;

use super::bounds::{self, Bounds};
use super::segment::Segment;

/// The least room that a job has on a new stack. Only the pages that it touches cost memory.
const LEAST_ROOM: usize = 8 << 20;
/// How much of a new stack nested jobs may use before the next is made.
const SHARE: usize = 1 << 20;

thread_local! {
    /// The thread's own stack, once it has been measured.
    static OWN: Cell<Option<Bounds>> = const { Cell::new(None) };
    /// The stack pointers at which a job can start on the present stack. It is empty at first.
    static ROOMY: Cell<Bounds> = const { Cell::new(Bounds { low: 0, high: 0 }) };
    /// The last new stack to be left. A loop at the end of a stack would otherwise map one each time.
    static UNUSED: Cell<Option<Segment>> = const { Cell::new(None) };
}

/// Runs `job`, which does not unwind.
#[inline]
pub(crate) fn with_room(job: &mut dyn FnMut()) {
    if ROOMY.get().contains(bounds::stack_pointer()) { job() } else { make_room(job) }
}

/// Gives back the stack that the calling thread keeps for reuse.
pub(crate) fn release_unused() {
    if OWN.get().is_some() {
        _ = UNUSED.try_with(Cell::take);
    }
}

/// This also serves a thread that is on a stack of somebody else's making, whose size is unknown.
#[cold]
fn make_room(job: &mut dyn FnMut()) {
    let Some(own) = OWN.get() else {
        let own = Bounds::of_thread();
        OWN.set(Some(own));
        ROOMY.set(Bounds { low: own.high - own.size() / 4, high: own.high });
        return with_room(job);
    };
    let (size, ceiling) = (own.size().max(LEAST_ROOM), own.low.min(bounds::stack_pointer()));
    let unused = UNUSED.try_with(Cell::take).ok().flatten().filter(|it| it.suits(ceiling));
    let Some(mut segment) = unused.or_else(|| Segment::new(size.checked_add(SHARE)?, ceiling))
    else {
        // With no memory for a stack, the job may still fit on this one.
        return job();
    };
    let high = segment.high();
    let outer = ROOMY.replace(Bounds { low: high - SHARE, high });
    segment.run(job);
    ROOMY.set(outer);
    _ = UNUSED.try_with(|unused| unused.set(Some(segment)));
}
