//! How a sleeper makes a busy worker look up from its next push.
//!
//! A push costs one plain load of its place's bell. A thread that is going to sleep rings the bell,
//! runs the heavy barrier, and looks at the deque once more: so either it sees the job, or the
//! pusher hears the bell.
//!
//! Without the barrier a bell is *fenced*, and so is each push. But a holder that makes join after
//! join *lifts* that fence, until somebody rings or it has no forks left. A ringer then has no way to
//! see a push that is in flight, other than to look again: it is in [`Doubt`] while the bell is lifted.

use std::time::Duration;

use super::Sleeper;
use crate::scheduler::observe::Tally;
use crate::sync::{
    AcqRel, AtomicU8, Parker, Relaxed, Release, SeqCst, barrier, fence, reached, relax,
};

/// Who rang.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ringer {
    /// Idle workers, who take any job.
    Idle = 1,
    /// Waiters, who take only related jobs.
    Waiters = 2,
}

/// Every push fences. Only the holder changes this bit, and the next.
const FENCED: u8 = 4;
/// No push fences, though there may be no barrier.
const LIFTED: u8 = 8;

pub(crate) struct Bell(AtomicU8);

/// Who has rung since the bell was last answered.
#[derive(Clone, Copy)]
pub(crate) struct Rings(u8);

impl Rings {
    pub(crate) fn from(self, ringer: Ringer) -> bool {
        self.0 & ringer as u8 != 0
    }
}

impl Bell {
    /// A bell that idle workers have rung.
    pub(crate) fn new() -> Self {
        Self(AtomicU8::new(Ringer::Idle as u8 | Self::at_rest()))
    }

    #[inline(always)]
    fn at_rest() -> u8 {
        if barrier::is_ready() { 0 } else { FENCED }
    }

    /// Returns the bell's state until then. Any thread but the holder rings through a [`Round`].
    pub(crate) fn ring(&self, ringer: Ringer) -> u8 {
        // ORDERING: pairs with the swap in `answer`, whichever comes first: the holder sees the
        // sleeper, or the sleeper sees the job.
        self.0.fetch_or(ringer as u8, AcqRel)
    }

    /// As `ring`, for the holder itself. Only it silences the bell, so a look is enough.
    #[inline]
    pub(crate) fn remind(&self, ringer: Ringer) {
        if self.0.load(Relaxed) & ringer as u8 == 0 {
            self.ring(ringer);
        }
    }

    /// Spares the holder's pushes their fence, unless somebody has rung.
    pub(crate) fn lift_fence(&self) {
        if self.0.load(Relaxed) == FENCED {
            reached("bell: fence lifted");
            _ = self.0.compare_exchange(FENCED, LIFTED, Relaxed, Relaxed);
        }
    }

    #[inline]
    pub(crate) fn is_lifted(&self) -> bool {
        self.0.load(Relaxed) & LIFTED != 0
    }

    /// Undoes `lift_fence`, if there is anything to undo.
    #[inline]
    pub(crate) fn restore_fence(&self) {
        if self.is_lifted() {
            reached("bell: fence restored");
            // ORDERING: pairs with `ring`, to show a later ringer the pushes that had no fence.
            self.0.fetch_xor(LIFTED | FENCED, Release);
        }
    }

    /// The holder calls this after each push, and `has_changed` if it returns true.
    #[inline(always)]
    pub(crate) fn needs_answer(&self) -> bool {
        // ORDERING: pairs with the heavy barrier in `see_pushes`.
        barrier::light();
        self.0.load(Relaxed) & !LIFTED != 0
    }

    /// The holder calls this if the bell `needs_answer`, and `answer` if it returns true.
    #[inline(always)]
    pub(crate) fn has_changed(&self) -> bool {
        // ORDERING: pairs with the fence in `see_pushes`, for a bell that is fenced, and with the
        // one in `Sleep::begin_wait`, for a bell that its holder rang itself.
        fence(SeqCst);
        self.0.load(Relaxed) != Self::at_rest()
    }

    /// Silences the bell. The holder must then wake whoever rang.
    pub(crate) fn answer(&self) -> Rings {
        Rings(self.0.swap(Self::at_rest(), AcqRel))
    }
}

/// The bells that a thread rings before one look.
#[derive(Default)]
pub(crate) struct Round {
    is_unfenced: bool,
    is_lifted: bool,
}

impl Round {
    pub(crate) fn ring(&mut self, sleeper: &Sleeper, ringer: Ringer) {
        let state = sleeper.bell.ring(ringer);
        if state & FENCED == 0 && sleeper.occupancy.is_held_now() {
            self.is_unfenced = true;
            self.is_lifted |= state & LIFTED != 0;
        }
    }

    /// Makes every push that did not hear its bell visible. Returns false if that leaves a doubt.
    ///
    /// A barrier that the system has begun to refuse leaves none, though a push of that instant may go
    /// unseen until the next. Its deque is nearly always biased, and could not be robbed anyway.
    pub(crate) fn see_pushes(self, tally: &Tally) -> bool {
        // ORDERING: pairs with the fence in `has_changed`.
        fence(SeqCst);
        // ORDERING: pairs with the light barrier in `needs_answer`.
        let has_barrier = self.is_unfenced && barrier::heavy();
        tally.sleep_barriers.add(has_barrier.into());
        has_barrier || !self.is_lifted
    }
}

/// The state of a thread whose `see_pushes` has failed. It parks only for growing intervals.
pub(crate) struct Doubt(Duration);

impl Doubt {
    /// A store takes far less than this to become visible, so the later looks are for form's sake.
    const FIRST_PAUSE: Duration = Duration::from_millis(1);
    const LONGEST_PAUSE: Duration = Duration::from_secs(1);

    /// Brings a doubt up to date after a look.
    pub(crate) fn update(doubt: &mut Option<Self>, is_sure: bool) {
        if is_sure {
            *doubt = None;
        } else if doubt.is_none() {
            *doubt = Some(Self(Self::FIRST_PAUSE));
        }
    }

    /// Parks until the next look is due. Returns false if it was unparked first.
    pub(crate) fn park(&mut self, parker: &Parker) -> bool {
        reached("bell: doubted");
        if cfg!(all(purloin_loom, not(purloin_shuttle))) {
            // No time passes under loom, where a yield is what makes stores visible.
            relax();
            return true;
        }
        let pause = self.0;
        self.0 = Self::LONGEST_PAUSE.min(4 * pause);
        parker.park_timeout(pause)
    }
}
