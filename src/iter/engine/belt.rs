//! The results of a stream, on their way to the calling thread.
//!
//! Each piece of the source gets the next *slot* before it is read, so the slots are in the source's
//! order. Their weight is bounded, and so is what each holds.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};

use super::pool::Event;
use super::seats::{ThisThread, lock};
use crate::sync::{AtomicBool, Relaxed};

/// For each thread: the most pieces in flight, and the most items in them.
const PIECES: usize = 32;
const ITEMS: usize = 512;
/// A piece that yields more parts than this waits until they have been delivered.
const PARTS: usize = 4;

pub struct Belt<'a, P> {
    line: Mutex<Line<P>>,
    /// The calling thread waits here for the first slot, or for a thread to leave.
    news: Event,
    is_halted: AtomicBool,
    caller: ThisThread,
    /// Takes a part and says whether to go on, or is told that none will follow.
    deliver: &'a (dyn Fn(Option<P>) -> bool + Sync),
}

struct Line<P> {
    slots: VecDeque<Slot<P>>,
    /// The number of the first slot.
    first: u64,
    weight: usize,
    /// How many threads may work at once.
    limit: usize,
    working: Vec<ThisThread>,
    /// Helpers that have been asked for and have not left.
    asked: usize,
    /// Whether a thread is in a source that may block.
    is_reading: bool,
    /// How many helpers have stepped aside for that. They count as asked for, since each read that
    /// ends asks for one of them again.
    owed: usize,
    is_dry: bool,
    caller_waits: bool,
}

struct Slot<P> {
    parts: VecDeque<P>,
    weight: usize,
    is_finished: bool,
    /// Its thread waits here for some parts to be delivered.
    room: Option<Arc<Event>>,
}

/// What the calling thread does next, after asking for helpers.
pub(super) enum Move<P> {
    Deliver(P),
    Work,
    Wait,
    End,
}

impl<P> Line<P> {
    fn slot(&mut self, turn: u64) -> &mut Slot<P> {
        &mut self.slots[(turn - self.first) as usize]
    }

    /// Helpers leave a full belt. The calling thread must ask for new ones before it goes on alone.
    fn has_asked_enough(&self) -> bool {
        self.asked + 1 >= self.limit
    }
}

impl<'a, P> Belt<'a, P> {
    /// Only the thread that makes the belt will call `deliver`.
    pub(crate) fn new(deliver: &'a (dyn Fn(Option<P>) -> bool + Sync)) -> Self {
        let line = Mutex::new(Line {
            slots: VecDeque::new(),
            first: 0,
            weight: 0,
            limit: 0,
            working: Vec::new(),
            asked: 0,
            is_reading: false,
            owed: 0,
            is_dry: false,
            caller_waits: false,
        });
        Self {
            line,
            news: Event::new(),
            is_halted: AtomicBool::new(false),
            caller: ThisThread::get(),
            deliver,
        }
    }

    /// Starts on another source.
    pub(super) fn restart(&self, limit: usize) {
        let mut line = lock(&self.line);
        (line.limit, line.is_dry, line.is_reading) = (limit, false, false);
        line.asked -= std::mem::take(&mut line.owed);
    }

    #[inline]
    pub(crate) fn is_halted(&self) -> bool {
        self.is_halted.load(Relaxed)
    }

    pub(super) fn halt(&self) {
        // Under the lock, so that nobody is between a look at the flag and a wait.
        let line = lock(&self.line);
        self.is_halted.store(true, Relaxed);
        line.slots.iter().flat_map(|slot| &slot.room).for_each(|room| room.set());
        drop(line);
        self.news.set();
    }

    pub(super) fn is_caller(&self) -> bool {
        self.caller == ThisThread::get()
    }

    /// Lets a helper in, unless there are enough, or it is inside an item or the sink already.
    pub(super) fn enter(&self) -> bool {
        let (mut line, thread) = (lock(&self.line), ThisThread::get());
        let may =
            line.working.len() < line.limit && !self.is_caller() && !line.working.contains(&thread);
        if may {
            line.working.push(thread);
        } else {
            line.asked -= 1;
            self.wake_caller(line);
        }
        may
    }

    /// Call this for a helper that has entered, and after a `Move::Work`.
    pub(super) fn leave(&self) {
        let mut line = lock(&self.line);
        line.asked -= usize::from(!self.is_caller());
        line.working.retain(|&thread| thread != ThisThread::get());
        self.wake_caller(line);
    }

    /// Returns whether a helper may leave, because another thread is in the source.
    pub(super) fn step_aside(&self) -> bool {
        let mut line = lock(&self.line);
        if line.is_reading {
            // `leave` takes this helper off the count.
            line.asked += 1;
            line.owed += 1;
        }
        line.is_reading
    }

    /// The source has given a piece. Returns whether the caller must ask for a helper.
    pub(super) fn end_read(&self) -> bool {
        let mut line = lock(&self.line);
        let is_owed = line.owed > 0;
        line.is_reading = false;
        line.owed -= usize::from(is_owed);
        is_owed
    }

    fn wake_caller(&self, mut line: MutexGuard<'_, Line<P>>) {
        if std::mem::take(&mut line.caller_waits) {
            drop(line);
            self.news.set();
        }
    }

    /// Makes the slot for a piece of `size` items, if there is room. The calling thread gets only
    /// the first: any other piece might wait, in the source or an item, for an earlier delivery.
    pub(super) fn reserve(&self, size: usize, may_block: bool) -> Option<u64> {
        let mut line = lock(&self.line);
        let may = match self.is_caller() {
            true => line.slots.is_empty() && line.working.len() == 1 && line.has_asked_enough(),
            false => line.weight < ITEMS * line.limit,
        };
        (may && !line.is_dry && !self.is_halted()).then(|| {
            let weight = size.max(ITEMS / PIECES);
            line.weight += weight;
            line.is_reading = may_block;
            line.slots.push_back(Slot {
                parts: VecDeque::new(),
                weight,
                is_finished: false,
                room: None,
            });
            line.first + line.slots.len() as u64 - 1
        })
    }

    /// Ends a slot with its last part. `is_dry` says that the source had no piece for it.
    pub(super) fn finish(&self, turn: u64, part: Option<P>, is_dry: bool) {
        let mut line = lock(&self.line);
        line.is_dry |= is_dry;
        let slot = line.slot(turn);
        slot.parts.extend(part);
        slot.is_finished = true;
        if turn == line.first {
            self.wake_caller(line);
        }
    }

    /// Passes on a part of a piece that is still going.
    pub(crate) fn pass_on(&self, turn: u64, part: P) {
        if self.is_caller() {
            return self.deliver(part);
        }
        let mut line = lock(&self.line);
        let slot = line.slot(turn);
        slot.parts.push_back(part);
        let is_full = slot.parts.len() >= PARTS && !self.is_halted();
        slot.room = is_full.then(|| Arc::new(Event::new()));
        let room = slot.room.clone();
        self.wake_caller(line);
        room.into_iter().for_each(|room| room.wait_apart());
    }

    pub(super) fn deliver(&self, part: P) {
        if !self.is_halted() && !(self.deliver)(Some(part)) {
            self.halt();
        }
    }

    /// Drops the user's sink. A source may be waiting for something that it owns.
    pub(super) fn dismiss(&self) {
        (self.deliver)(None);
    }

    /// The next part in order, if it has come.
    fn pop(&self, line: &mut Line<P>) -> Option<P> {
        loop {
            let slot = line.slots.front_mut()?;
            let part = slot.parts.pop_front();
            slot.room.take().into_iter().for_each(|room| room.set());
            if !slot.is_finished || !slot.parts.is_empty() {
                return part;
            }
            line.weight -= slot.weight;
            line.first += 1;
            line.slots.pop_front();
            if part.is_some() {
                return part;
            }
        }
    }

    pub(super) fn deliver_what_has_come(&self) {
        let next = |line: &mut Line<P>| line.has_asked_enough().then(|| self.pop(line))?;
        while let Some(part) = { next(&mut lock(&self.line)) } {
            self.deliver(part);
        }
    }

    /// Returns how many more helpers to ask for, and what to do then.
    pub(super) fn next_move(&self, may_work: bool) -> (usize, Move<P>) {
        let mut line = lock(&self.line);
        if self.is_halted() {
            return (0, Move::End);
        }
        let (limit, most) = (line.limit, ITEMS * line.limit);
        let (next, helpers, room) = match self.pop(&mut line) {
            // Helpers that left a full belt come back when there is enough to do.
            Some(part) => (Move::Deliver(part), limit, most / 2),
            None if line.is_dry && line.slots.is_empty() => return (0, Move::End),
            None if may_work && line.working.is_empty() => {
                line.working.push(self.caller);
                (Move::Work, limit - 1, most)
            }
            None => (Move::Wait, limit, most),
        };
        let is_wanted = !line.is_dry && line.weight < room;
        let more = if is_wanted { helpers.saturating_sub(line.asked) } else { 0 };
        line.asked += more;
        line.caller_waits = matches!(next, Move::Wait);
        (more, next)
    }

    /// Waits for anything to happen after the `next_move` that said to.
    pub(super) fn wait(&self) {
        self.news.wait_apart();
    }
}
