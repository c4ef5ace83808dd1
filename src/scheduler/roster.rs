//! The futures that a pool must drop when it closes, though no queue holds them.

use std::sync::{OnceLock, Weak};
use std::task::Waker;

use crate::counter::Counter;
use crate::stack::Stack;
use crate::sync::{AtomicBool, AtomicUsize, Relaxed, SeqCst, fence, tunable};

/// Finished futures are swept out once there are this many more entries than twice the live ones.
const SLACK: u32 = 64;

/// A future's waker, which the future owns until it ends.
pub(crate) type Alarm = OnceLock<Waker>;

/// Has the future polled again, unless it has ended.
pub(crate) fn sound(alarm: &Weak<Alarm>) {
    if let Some(waker) = alarm.upgrade().as_deref().and_then(Alarm::get) {
        waker.wake_by_ref();
    }
}

#[derive(Default)]
pub(crate) struct Roster {
    alarms: Stack<Weak<Alarm>>,
    added_since_sweep: Counter,
    live_at_sweep: AtomicUsize,
    closed: AtomicBool,
}

impl Roster {
    /// From now on, the future is polled at least once after the pool closes.
    pub(crate) fn add(&self, alarm: Weak<Alarm>) {
        self.alarms.push(alarm);
        let due = self.live_at_sweep.load(Relaxed) + tunable("roster slack", SLACK) as usize;
        if self.added_since_sweep.step(|added| Some(if added < due { added + 1 } else { 0 }))
            == Some(0)
        {
            let live = self.alarms.take_all().into_iter().filter(|alarm| alarm.strong_count() > 0);
            self.live_at_sweep.store(live.map(|alarm| self.alarms.push(alarm)).count(), Relaxed);
        }
        // ORDERING: pairs with the fence in `close`: it sees these alarms, or this sees it closed.
        fence(SeqCst);
        if self.is_closed() {
            self.sound_all();
        }
    }

    /// Has every future polled once more. One that is then pending must end itself.
    pub(crate) fn close(&self) {
        self.closed.store(true, Relaxed);
        fence(SeqCst);
        self.sound_all();
    }

    /// A wake orders this after `close`.
    pub(crate) fn is_closed(&self) -> bool {
        self.closed.load(Relaxed)
    }

    fn sound_all(&self) {
        self.alarms.take_all().iter().for_each(sound);
    }
}
