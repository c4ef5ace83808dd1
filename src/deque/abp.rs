//! The algorithm, on untyped words. Line numbers are those of Figure 2 in Blumofe, Plaxton and Ray,
//! "Verification of a Concurrent Deque Implementation".
//!
//! - **D1** One thread at a time is the owner. It alone writes `bot`, `ring`, the slots and the cells.
//! - **D2** The item at `top` leaves only by a change of `age`, unless the mode is biased. So a thief
//!   whose CAS succeeds read an item that was there throughout, and is its only holder.
//! - **D3** Thieves take only from an open deque. A deque opens only once the owner's unfenced
//!   stores to `bot` are visible: the owner opens it itself, or a thief runs the heavy barrier first.
//! - **D4** Only the owner leaves the open mode, and it bumps the tag when it does.
//! - **D5** While the mode is biased, `top <= floor <= bot`.

use std::marker::PhantomData;
use std::time::Duration;

use super::age::{Age, Mode};
use super::ring::{Ring, Slot, Word};
use crate::sync::reclaim::{self, Reclaimer};
use crate::sync::{
    AcqRel, Acquire, AtomicPtr, AtomicU32, AtomicU64, CachePadded, Cell, Relaxed, Release, SeqCst,
    Spin, barrier, fence, load_own, reached, tunable,
};

/// Slots in a new ring.
const FIRST_CAPACITY: u32 = 64;
/// A ring up to this size is not worth shrinking.
const KEPT_CAPACITY: u32 = 1024;
/// Lengths must stay clear of the sign bit of an index difference.
const MAX_CAPACITY: u32 = 1 << 30;
/// Pops without a steal after which an open deque is biased again.
const QUIET_POPS: u32 = 128;
/// How long a thief waits for the owner's answer: about what the heavy barrier costs.
const ANSWER_TIME: Duration = Duration::from_micros(3);

/// The result of [`Thief::steal`](super::Thief::steal).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Steal<T> {
    /// There was nothing to take.
    Empty,
    /// The oldest item, now the caller's.
    Success(T),
    /// Another thread got in first. There may be more to take.
    Retry,
}

impl<T> Steal<T> {
    /// Returns the item, if there is one.
    pub fn success(self) -> Option<T> {
        match self {
            Steal::Success(item) => Some(item),
            Steal::Empty | Steal::Retry => None,
        }
    }
}

/// Where [`OwnerEnd::retract`] gave up, and so where [`OwnerEnd::finish_pop`] goes on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stopped {
    /// Before line 5: nothing has changed.
    AtFloor,
    /// After line 5: `bot` is lowered, and the deque is not biased.
    Unbiased,
}

/// The items that [`Deque::any`] looks at.
#[derive(Clone, Copy)]
pub(crate) enum Among {
    Oldest,
    OldestFirst,
    NewestFirst,
}

/// Thieves keep taking the line of `age` and `bot` away, so nothing else is on it.
#[repr(C)]
pub(crate) struct Deque {
    age: AtomicU64,
    /// ORDERING: every store releases, and pairs with the load in `steal_if`. A thief may take an
    /// item on the strength of any of them, and must see the item, its slot and its ring.
    bot: AtomicU32,
    owners_line: CachePadded<()>,
    /// The ring's capacity less one.
    mask: Cell<u32>,
    /// The ring's first slot.
    slots: Cell<*const Slot>,
    /// The `bot` at which the ring may be full.
    limit: Cell<u32>,
    /// The `bot` at which a pop must look at `top` (D5).
    floor: Cell<u32>,
    /// Pops since `top` last moved, and where it stood.
    quiet: Cell<(u32, u32)>,
    thieves_line: NextLine,
    ring: AtomicPtr<Ring>,
    may_bias: bool,
    reclaimer: Reclaimer,
}

/// Puts the fields that follow on another cache line. `CachePadded` also skips its neighbour.
#[repr(align(64))]
struct NextLine;

// SAFETY: the cells are reached only through `OwnerEnd` (D1), and the ring is plain memory.
unsafe impl Send for Deque {}
// SAFETY: as above.
unsafe impl Sync for Deque {}

impl Deque {
    /// A deque that is biased whenever the barrier allows it.
    pub(crate) fn biased() -> Self {
        barrier::prepare();
        Self::starting_at(tunable("first index", 0), true)
    }

    /// A deque that always runs the paper's algorithm.
    pub(crate) fn open() -> Self {
        Self::starting_at(0, false)
    }

    fn starting_at(index: u32, may_bias: bool) -> Self {
        let capacity = tunable("first capacity", FIRST_CAPACITY);
        let ring = Ring::allocate(capacity);
        let mode = if may_bias && barrier::is_ready() { Mode::Biased } else { Mode::Open };
        Self {
            age: AtomicU64::new(Age::new(index, mode).0),
            bot: AtomicU32::new(index),
            mask: Cell::new(capacity - 1),
            // SAFETY: the ring was just allocated.
            slots: Cell::new(unsafe { &*ring }.slots().as_ptr()),
            limit: Cell::new(index.wrapping_add(capacity)),
            floor: Cell::new(index),
            ring: AtomicPtr::new(ring),
            quiet: Cell::new((0, index)),
            may_bias,
            owners_line: CachePadded::new(()),
            thieves_line: NextLine,
            reclaimer: Reclaimer::new(),
        }
    }

    /// # Safety
    ///
    /// While the result lives no other thread uses an `OwnerEnd` of this deque, and every earlier
    /// use happened before this call (D1).
    #[inline(always)]
    pub(crate) unsafe fn owner(&self) -> OwnerEnd<'_> {
        OwnerEnd(self, PhantomData)
    }

    /// A recent length. This fences nothing and writes nothing.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.view().1 as usize
    }

    /// A recent `top` and length.
    #[inline]
    fn view(&self) -> (u32, u32) {
        // ORDERING: pairs with the reset, so that its `top` is not set against an older `bot`.
        let age = Age(self.age.load(Acquire));
        (age.top(), age.len(self.bot.load(Relaxed)).max(0) as u32)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns whether an item passes `test`. That is shown every item whose push happened before this
    /// call and that is still there, and may also be shown words that are no longer, or never were, items.
    pub(crate) fn any(&self, among: Among, test: impl Fn(Word) -> bool) -> bool {
        let (top, len) = self.view();
        let passes = |offset| test(self.read_shared(top.wrapping_add(offset)));
        match among {
            Among::Oldest => len > 0 && passes(0),
            Among::OldestFirst => (0..len).any(passes),
            Among::NewestFirst => (0..len).rev().any(passes),
        }
    }

    /// Takes the oldest item: the paper's `popTop`.
    #[inline]
    pub(crate) fn steal(&self) -> Steal<Word> {
        self.steal_if(|| true, || ())
    }

    /// As `steal`, but reports `Empty` unless `wanted` agrees. If an item is returned, it was in the
    /// deque during the whole of the last call to `wanted` (D2). `on_rescue` counts heavy barriers.
    pub(crate) fn steal_if(&self, wanted: impl Fn() -> bool, on_rescue: impl Fn()) -> Steal<Word> {
        loop {
            // ORDERING: pairs with the writes that reset and open the deque, so that `bot` below is
            // at least as new as they are.
            let age = Age(self.age.load(Acquire)); // 1
            // ORDERING: pairs with the fence in `pop_open`. Without it, both may take one item.
            fence(SeqCst);
            let bot = self.bot.load(Acquire); // 2
            if age.len(bot) <= 0 || !wanted() {
                reached("popTop: 4");
                return Steal::Empty;
            }
            if !age.is(Mode::Open) {
                if self.force_open(age, &on_rescue) {
                    continue;
                }
                return Steal::Retry;
            }
            let item = self.read_shared(age.top()); // 5
            reached("popTop: 5");
            // ORDERING: the release pairs with the owner's load in `fit_ring` and with its reset:
            // the slot is read before the owner reuses it.
            match self.age.compare_exchange(age.0, age.after_steal().0, Release, Relaxed) {
                Ok(_) => {
                    reached("popTop: 10");
                    return Steal::Success(item);
                }
                // A new tag may be only a change of mode, which is no reason to come away empty.
                Err(now) if Age(now).tag() != age.tag() && self.can_bias() => {}
                Err(_) => {
                    reached("popTop: 11");
                    return Steal::Retry;
                }
            }
        }
    }

    /// Reads a slot as a thief. A ring that was swapped out meanwhile still holds the item, because
    /// the owner never writes to it again; if the item has gone, `age` has changed (D2).
    fn read_shared(&self, index: u32) -> Word {
        let _guard = self.reclaimer.pin();
        // ORDERING: pairs with the store in `replace_ring`, to see the copied slots.
        let ring = self.ring.load(Acquire);
        // SAFETY: the ring was current after the guard was made.
        unsafe { &*ring }.slot(index).load(Relaxed)
    }

    /// A thief's side of D3. Returns false if the owner is silent and the barrier is refused.
    #[cold]
    fn force_open(&self, seen: Age, on_rescue: &dyn Fn()) -> bool {
        let asked = seen.with_mode(Mode::Asked);
        if seen != asked && self.age.compare_exchange(seen.0, asked.0, Relaxed, Relaxed).is_err() {
            return true;
        }
        reached("bias: asked");
        let mut spin = Spin::new(ANSWER_TIME);
        while self.age.load(Relaxed) == asked.0 {
            if !spin.step() {
                on_rescue();
                // ORDERING: pairs with the light barrier in `lower_bot`: either the owner's pop
                // sees the request, or its store to `bot` is visible from here on.
                if !barrier::heavy() {
                    return false;
                }
                // ORDERING: passes that on to line 1 of other thieves.
                let open = asked.with_mode(Mode::Open);
                if self.age.compare_exchange(asked.0, open.0, Release, Relaxed).is_ok() {
                    reached("bias: rescued");
                }
                break;
            }
        }
        true
    }

    fn can_bias(&self) -> bool {
        self.may_bias && barrier::is_ready()
    }
}

impl Drop for Deque {
    fn drop(&mut self) {
        // SAFETY: the current ring is never retired, and no thread is left to read it.
        drop(unsafe { Box::from_raw(self.ring.load(Relaxed)) });
    }
}

/// The owner's operations. Having one is the proof of D1, so it stays on its thread.
#[derive(Clone, Copy)]
pub(crate) struct OwnerEnd<'a>(&'a Deque, PhantomData<*const ()>);

impl<'a> OwnerEnd<'a> {
    /// The paper's `pushBottom`, which also answers a thief that has asked.
    #[inline]
    pub(crate) fn push(self, item: Word) {
        self.push_unheeding(item);
        self.heed();
    }

    /// Answers a thief that has asked.
    #[inline]
    pub(crate) fn heed(self) {
        let age = Age(self.0.age.load(Relaxed));
        if age.is(Mode::Asked) {
            self.answer(age);
        }
    }

    /// The paper's `pushBottom` alone, for a caller that will soon pop.
    #[inline(always)]
    pub(crate) fn push_unheeding(self, item: Word) {
        let mut bot = load_own(&self.0.bot); // 1
        if bot == self.0.limit.get() {
            self.fit_ring(false);
            // Reading it again spares every caller a saved register.
            bot = load_own(&self.0.bot);
        }
        self.slot(bot).store(item, Relaxed); // 2
        self.0.bot.store(bot.wrapping_add(1), Release); // 3, 4
    }

    /// Takes the newest item: the paper's `popBottom`.
    #[inline]
    pub(crate) fn pop(self) -> Option<Word> {
        match self.retract() {
            Ok(index) => Some(self.item(index)),
            Err(stopped) => self.finish_pop(stopped),
        }
    }

    /// The whole of a pop while the deque is biased and above its floor. Returns the index of the
    /// item taken. After an error the caller must call `finish_pop`.
    #[inline(always)]
    pub(crate) fn retract(self) -> Result<u32, Stopped> {
        let bot = load_own(&self.0.bot); // 1
        if bot == self.0.floor.get() {
            return Err(Stopped::AtFloor);
        }
        self.lower_bot(bot).ok_or(Stopped::Unbiased)
    }

    /// Reads a slot, without taking its item.
    #[inline(always)]
    pub(crate) fn item(self, index: u32) -> Word {
        self.slot(index).load(Relaxed)
    }

    /// Reads the newest item without taking it, so a thief may have it already.
    #[inline]
    pub(crate) fn newest(self) -> Option<Word> {
        (!self.0.is_empty()).then(|| self.item(load_own(&self.0.bot).wrapping_sub(1)))
    }

    /// Makes `retract` stop short of every item that is in the deque now.
    #[inline]
    pub(crate) fn seal(self) {
        self.0.floor.set(load_own(&self.0.bot));
    }

    /// Returns whether at least `count` items are on offer and no thief is waiting for an answer.
    #[inline(always)]
    pub(crate) fn offers(self, count: i32) -> bool {
        let age = Age(self.0.age.load(Relaxed));
        age.len(load_own(&self.0.bot)) >= count && !age.is(Mode::Asked)
    }

    /// Lines 4 and 5. Returns the new `bot` if the bias makes its item the owner's at once.
    #[inline(always)]
    fn lower_bot(self, bot: u32) -> Option<u32> {
        let bot = bot.wrapping_sub(1);
        self.0.bot.store(bot, Release);
        // ORDERING: pairs with the heavy barrier in `force_open` (D3).
        barrier::light();
        Age(self.0.age.load(Relaxed)).is(Mode::Biased).then(|| {
            reached("bias: unfenced pop");
            bot
        })
    }

    /// The rest of a pop that `retract` began.
    #[inline(never)]
    pub(crate) fn finish_pop(self, stopped: Stopped) -> Option<Word> {
        if stopped == Stopped::AtFloor {
            let (age, bot) = (Age(self.0.age.load(Relaxed)), load_own(&self.0.bot));
            // Line 2. A biased deque needs no reset, as no thief holds a view that could match.
            if bot == age.top() && (bot == age.origin() || age.is(Mode::Biased)) {
                self.shrink();
                reached("popBottom: 3");
                return None;
            }
            if let Some(index) = self.lower_bot(bot) {
                self.0.floor.set(age.top());
                return Some(self.item(index));
            }
        }
        self.pop_open()
    }

    /// Finishes a pop that stopped as `Unbiased`, if that takes only lines 6 to 9 and changes no
    /// mode. Then the item is the caller's. Otherwise it must still call `finish_pop`.
    #[inline(always)]
    pub(crate) fn keeps_item(self) -> bool {
        // ORDERING: as in `pop_open`.
        fence(SeqCst);
        let (age, (pops, top)) = (Age(self.0.age.load(Relaxed)), self.0.quiet.get());
        let is_kept = age.is(Mode::Open)
            && age.top() == top
            && age.len(load_own(&self.0.bot)) > 0
            && pops + 1 < tunable("quiet pops", QUIET_POPS);
        if is_kept {
            reached("popBottom: 9 at once");
            self.0.quiet.set((pops + 1, top));
        }
        is_kept
    }

    /// Returns whether a pop that `keeps_item` has turned down ends a long run with no steal.
    pub(crate) fn is_quiet(self) -> bool {
        let (pops, top) = self.0.quiet.get();
        pops + 1 >= tunable("quiet pops", QUIET_POPS) && self.0.view().0 == top
    }

    /// Lines 6 to 18.
    #[inline]
    fn pop_open(self) -> Option<Word> {
        let deque = self.0;
        let bot = load_own(&deque.bot);
        // ORDERING: pairs with the fence in `steal_if`. Without it, both may take one item.
        fence(SeqCst);
        let item = self.item(bot); // 6
        let mut age = Age(deque.age.load(Relaxed)); // 7
        if age.is(Mode::Asked) {
            age = self.answer(age);
        }
        if age.len(bot) > 0 {
            self.count_quiet_pop(age.top(), age);
            reached("popBottom: 9");
            return Some(item);
        }
        deque.bot.store(age.origin(), Release); // 10
        deque.floor.set(age.origin());
        deque.limit.set(age.origin().wrapping_add(self.capacity()));
        let fresh = age.after_reset(); // 11, 12
        // ORDERING: lines 14 and 17 release line 10 to line 1 of a thief, which must not set the
        // new `top` against the old `bot`. They acquire the slot reads of thieves that won.
        if age.len(bot) == 0 {
            if deque.age.compare_exchange(age.0, fresh.0, AcqRel, Relaxed).is_ok() {
                self.count_quiet_pop(age.top(), fresh);
                reached("popBottom: 16");
                return Some(item);
            }
            reached("popBottom: 18 after 15");
        } else {
            reached("popBottom: 18 after 13");
        }
        deque.age.swap(fresh.0, AcqRel); // 17
        deque.quiet.set((0, fresh.top()));
        self.shrink();
        None
    }

    /// Opens the deque without being asked.
    #[cold]
    pub(crate) fn give_up_bias(self) {
        let mut age = Age(self.0.age.load(Relaxed));
        // A thief that asks meanwhile makes the first attempt fail.
        while !age.is(Mode::Open) {
            age = self.answer(age);
        }
    }

    /// The owner's side of D3. Returns an open `age`.
    #[cold]
    fn answer(self, asked: Age) -> Age {
        self.0.quiet.set((0, asked.top()));
        let open = asked.with_mode(Mode::Open);
        // ORDERING: pairs with line 1 of a thief, which must see every unfenced pop so far.
        match self.0.age.compare_exchange(asked.0, open.0, Release, Relaxed) {
            Ok(_) => {
                reached("bias: answered");
                open
            }
            Err(rescued) => Age(rescued),
        }
    }

    /// Counts a pop that found `top` and left `age`, and biases the deque after enough of them (D4).
    #[inline]
    fn count_quiet_pop(self, top: u32, age: Age) {
        let (pops, last_top) = self.0.quiet.get();
        let pops = if top == last_top { pops + 1 } else { 0 };
        self.0.quiet.set((pops, age.top()));
        if pops >= tunable("quiet pops", QUIET_POPS) {
            self.restore_bias(age);
        }
    }

    #[cold]
    #[inline(never)]
    fn restore_bias(self, age: Age) {
        let (deque, biased) = (self.0, age.after_rebias());
        deque.quiet.set((0, age.top()));
        if deque.may_bias && !barrier::is_ready() {
            barrier::note_fenced_work();
        }
        if deque.can_bias() && deque.age.compare_exchange(age.0, biased.0, Relaxed, Relaxed).is_ok()
        {
            deque.floor.set(age.top());
            reached("bias: restored");
        }
    }

    /// Gives back the memory of a large ring that is mostly empty.
    #[inline]
    pub(crate) fn shrink(self) {
        if self.capacity() > tunable("kept capacity", KEPT_CAPACITY) {
            self.fit_ring(true);
        }
    }

    /// Makes room for one more item.
    ///
    /// A push never shrinks. If it did, a length that rises and falls would retire ring after ring,
    /// and one stalled thief would keep them all from being freed.
    #[cold]
    #[inline(never)]
    fn fit_ring(self, may_shrink: bool) {
        // ORDERING: pairs with a thief's CAS, so its read of a slot precedes the slot's reuse.
        let age = Age(self.0.age.load(Acquire));
        let len = age.len(load_own(&self.0.bot)) as u32;
        let capacity = self.capacity();
        if len == capacity {
            assert!(capacity < MAX_CAPACITY, "a deque holds at most {MAX_CAPACITY} items");
            self.replace_ring(capacity * 2, age.top(), len);
            reached("ring: grown");
        } else if may_shrink && len < capacity / 4 {
            let smaller = (len * 2).next_power_of_two();
            self.replace_ring(
                smaller.max(tunable("first capacity", FIRST_CAPACITY)),
                age.top(),
                len,
            );
            reached("ring: shrunk");
        }
        self.0.limit.set(age.top().wrapping_add(self.capacity()));
    }

    fn replace_ring(self, capacity: u32, top: u32, len: u32) {
        let deque = self.0;
        let (old, new) = (deque.ring.load(Relaxed), Ring::allocate(capacity));
        // SAFETY: only the owner retires rings, and it has retired neither.
        let (old_ring, new_ring) = unsafe { (&*old, &*new) };
        new_ring.copy_from(old_ring, top, len);
        deque.slots.set(new_ring.slots().as_ptr());
        deque.mask.set(capacity - 1);
        // ORDERING: pairs with the load in `read_shared`.
        deque.ring.store(new, Release);
        // SAFETY: the old ring is a box of plain words that the store made unreachable.
        unsafe { deque.reclaimer.pin().retire(old) };
        reclaim::flush();
    }

    /// The owner's plain fields, which the proof's replay compares with its own.
    #[cfg(purloin_loom)]
    #[allow(dead_code, reason = "only `loom-tests/tests/record` calls it")]
    pub(crate) fn cells(self) -> [u32; 3] {
        [self.0.floor.get(), self.0.limit.get(), self.capacity()]
    }

    #[inline(always)]
    fn capacity(self) -> u32 {
        self.0.mask.get() + 1
    }

    #[inline(always)]
    fn slot(self, index: u32) -> &'a Slot {
        // SAFETY: `slots` and `mask` describe the current ring, and no caller keeps the reference
        // across a change of ring.
        unsafe { &*self.0.slots.get().add((index & self.0.mask.get()) as usize) }
    }
}

#[cfg(all(test, not(purloin_loom)))]
mod tests {
    use std::collections::VecDeque;
    use std::ptr::without_provenance_mut;

    use super::*;

    const NEAR_A_WRAP: [u32; 4] = [(1 << 31) - 3, (1 << 31) + 3, u32::MAX - 3, u32::MAX];

    #[test]
    fn every_short_script_matches_a_list_across_the_wrap() {
        barrier::prepare();
        for start in NEAR_A_WRAP {
            for script in 0..3u32.pow(8) {
                let deque = Deque::starting_at(start, script % 2 == 0);
                // SAFETY: no other thread has the deque.
                let owner = unsafe { deque.owner() };
                let mut list = VecDeque::new();
                for step in 0..8 {
                    let word = without_provenance_mut(step as usize);
                    match script / 3u32.pow(step) % 3 {
                        0 => (owner.push(word), list.push_back(word)).0,
                        1 => assert_eq!(owner.pop(), list.pop_back()),
                        _ => assert_eq!(deque.steal().success(), list.pop_front()),
                    }
                    assert_eq!(deque.len(), list.len());
                }
            }
        }
    }

    #[test]
    fn the_ring_grows_and_shrinks_across_the_wrap() {
        for start in NEAR_A_WRAP {
            let deque = Deque::starting_at(start, false);
            // SAFETY: no other thread has the deque.
            let owner = unsafe { deque.owner() };
            (0..5000).for_each(|i| owner.push(without_provenance_mut(i)));
            assert!((0..5000).all(|i| deque.steal().success().map(<*mut ()>::addr) == Some(i)));
            assert_eq!((owner.pop(), owner.capacity()), (None, FIRST_CAPACITY));
        }
    }
}
