//! One worker's share of a pool: its queues, its sleep state and its private notes.

use std::ptr;

use super::bell::Bell;
use super::bitset::BitSet;
use super::lineage::{Lineage, Record, RecordBox};
use super::occupancy::Occupancy;
use super::queue::Queue;
use super::tally::Tally;
use super::timeline::{Activity, Track};
use crate::counter::Counter;
use crate::deque::Deque;
use crate::sync::{AcqRel, Acquire, Arc, AtomicPtr, CachePadded, Cell, Parker, Relaxed};

/// What a worker that waits on another pool is parked on.
pub(super) const ANOTHER_POOL: *mut () = ptr::without_provenance_mut(1);
/// What a worker that waits for a task or a future is parked on.
pub(super) const EVENT: *mut () = ptr::without_provenance_mut(2);

/// What only the holder of a place may touch.
#[repr(C)]
pub(super) struct Private {
    /// The lineage of the code that is running now.
    pub(super) context: Cell<*mut Record>,
    /// Units of the current scope's count that this worker owns and no task stands for.
    pub(super) credit: Cell<usize>,
    /// The pool that the place belongs to. It is untyped because the pool is a layer above.
    pub(super) pool: Cell<*const ()>,
    /// Records that are not live.
    pub(super) records: Cell<Vec<RecordBox>>,
    /// The places whose `helpers` hold this one, in the order they were added.
    pub(super) helping: Cell<Vec<usize>>,
    /// Counts searches, to give neglected queues their turn and to vary the first victim.
    pub(super) turn: Cell<u32>,
    /// Whether the holder counts as blocked.
    pub(super) aside: Cell<bool>,
    /// How many waits on the holder's stack are running a job for want of a spare.
    pub(super) open_waits: Cell<u32>,
    /// Whether the job that just ran was too small to be worth its steal.
    pub(super) was_needless: Cell<bool>,
    /// Whether the holder is a caller from outside.
    pub(super) is_guest: Cell<bool>,
}

#[repr(C)]
pub(super) struct Place {
    /// Halves of joins and tasks of scopes. Only this deque is ever biased.
    pub(super) forks: CachePadded<Deque>,
    pub(super) bell: Bell,
    pub(super) index: usize,
    private: Private,
    /// Detached jobs, which the holder takes newest first.
    pub(super) lifo: CachePadded<Deque>,
    /// Detached jobs, which everyone takes oldest first.
    pub(super) fifo: CachePadded<Deque>,
    pub(super) occupancy: Occupancy,
    /// A lineage that every job in `forks` descends from.
    pub(super) label: AtomicPtr<Record>,
    /// What the holder is parked waiting for, or null. Whoever clears it unparks the holder.
    pub(super) parked_on: AtomicPtr<()>,
    /// How many threads are blocked in work that the holder asked of other pools.
    pub(super) blocked_callees: Counter,
    /// The places that are running work which this one's frames will wait for.
    pub(super) helpers: BitSet,
    /// Scope tasks and detached jobs that must run at this place.
    pub(super) broadcasts: Queue,
    /// Where the holder parks in a wait. Another pool may keep it beyond this pool's end.
    pub(super) parker: Arc<Parker>,
    /// Where the own thread parks when it is idle.
    pub(super) bed: Parker,
    pub(super) tally: CachePadded<Tally>,
}

// SAFETY: the private part is reached only by the holder, and its pointers lead to shared data.
unsafe impl Send for Place {}
// SAFETY: as above.
unsafe impl Sync for Place {}

impl Place {
    /// Makes place `index` of at most `capacity`.
    pub(super) fn new(index: usize, capacity: usize) -> Self {
        Self {
            forks: CachePadded::new(Deque::biased()),
            bell: Bell::new(),
            index,
            private: Private {
                context: Cell::new(ptr::null_mut()),
                credit: Cell::new(0),
                pool: Cell::new(ptr::null()),
                records: Cell::new(Vec::new()),
                helping: Cell::new(Vec::new()),
                turn: Cell::new(0),
                aside: Cell::new(false),
                open_waits: Cell::new(0),
                was_needless: Cell::new(false),
                is_guest: Cell::new(false),
            },
            lifo: CachePadded::new(Deque::open()),
            fifo: CachePadded::new(Deque::open()),
            occupancy: Occupancy::new(),
            label: AtomicPtr::new(ptr::null_mut()),
            parked_on: AtomicPtr::new(ptr::null_mut()),
            blocked_callees: Counter::new(),
            helpers: BitSet::new(capacity),
            broadcasts: Queue::new(),
            parker: Arc::new(Parker::default()),
            bed: Parker::default(),
            tally: CachePadded::default(),
        }
    }

    /// # Safety
    ///
    /// The calling thread holds the place for as long as it uses the result.
    #[inline(always)]
    pub(super) unsafe fn private(&self) -> &Private {
        &self.private
    }

    pub(super) fn label(&self) -> Lineage<'_> {
        // SAFETY: a label is null or a record of this place's pool.
        // ORDERING: pairs with the store in `Worker::set_label`, as a record's fields do (L2).
        unsafe { Lineage::from_ptr(self.label.load(Acquire)) }
    }

    /// Returns whether there is anything to steal. This writes nothing.
    pub(super) fn has_jobs(&self) -> bool {
        !(self.forks.is_empty() && self.fifo.is_empty() && self.lifo.is_empty())
    }

    /// Wakes the holder if it is parked waiting for `awaited`, and returns whether it was.
    pub(super) fn wake_from(&self, awaited: *mut ()) -> bool {
        // ORDERING: pairs with the swap in `Worker::park_in_wait`, to show it the new job.
        let was_parked = self.parked_on.load(Relaxed) == awaited
            && self.parked_on.compare_exchange(awaited, ptr::null_mut(), AcqRel, Relaxed).is_ok();
        if was_parked {
            self.parker.unpark();
        }
        was_parked
    }

    /// Parks the own thread, and counts it.
    pub(super) fn park_on(&self, parker: &Parker) {
        self.tally.parks.bump();
        self.mark(Activity::Sleep);
        self.tally.parked.time(|| parker.park());
        self.mark(Activity::Search);
    }

    /// Notes what the own thread starts to do.
    #[inline(always)]
    pub(super) fn mark(&self, activity: Activity) {
        self.tally.timeline.mark(Track::Own, activity);
    }
}
