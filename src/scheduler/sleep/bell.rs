//! How a sleeper makes a busy worker look up from its next push.
//!
//! A push costs one plain load of its place's bell. A thread that is going to sleep rings the bell,
//! runs the heavy barrier, and looks at the deque once more: so either it sees the job, or the
//! pusher hears the bell.

use crate::sync::{AcqRel, AtomicU8, Relaxed, SeqCst, barrier, fence};

/// Who rang.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ringer {
    /// Idle workers, who take any job.
    Idle = 1,
    /// Waiters, who take only related jobs.
    Waiters = 2,
}

/// The barrier is not ready, so every push fences. Only the holder changes this bit.
const FENCED: u8 = 4;

pub(crate) struct Bell(AtomicU8);

/// Who has rung since the bell was last answered.
#[derive(Clone, Copy)]
pub(crate) struct Rings(u8);

impl Rings {
    pub(crate) fn from(self, ringer: Ringer) -> bool {
        self.0 & ringer as u8 != 0
    }

    /// Returns whether this is the first answer since the system began to refuse the barrier.
    pub(crate) fn lost_barrier(self) -> bool {
        self.0 & FENCED != 0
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

    /// Returns whether the holder pushes without a fence, so that the ringer needs the barrier.
    pub(crate) fn ring(&self, ringer: Ringer) -> bool {
        // ORDERING: pairs with the swap in `answer`, whichever comes first: the holder sees the
        // sleeper, or the sleeper sees the job.
        self.0.fetch_or(ringer as u8, AcqRel) & FENCED == 0
    }

    /// As `ring`, for the holder itself. Only it silences the bell, so a look is enough.
    #[inline]
    pub(crate) fn remind(&self, ringer: Ringer) {
        if self.0.load(Relaxed) & ringer as u8 == 0 {
            self.ring(ringer);
        }
    }

    /// The holder calls this after each push, and `has_changed` if it returns true.
    #[inline(always)]
    pub(crate) fn needs_answer(&self) -> bool {
        // ORDERING: pairs with the heavy barrier in `see_pushes`.
        barrier::light();
        self.0.load(Relaxed) != 0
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
        let at_rest = Self::at_rest();
        let before = self.0.swap(at_rest, AcqRel);
        Rings(before & !FENCED | at_rest & !before)
    }
}

/// After ringing bells, makes every push that did not hear them visible. `unfenced` is whether any
/// `ring` returned true. Returns whether the heavy barrier was called.
///
/// If the system refuses the barrier, a push in that very instant may go unnoticed until its
/// worker's next. Each bell is fenced from its next answer on.
pub(crate) fn see_pushes(unfenced: bool) -> bool {
    // ORDERING: pairs with the fence in `has_changed`.
    fence(SeqCst);
    if unfenced {
        // ORDERING: pairs with the light barrier in `needs_answer`.
        barrier::heavy();
    }
    unfenced
}
