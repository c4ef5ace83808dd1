//! An asymmetric fence: a free [`light`] side, and a [`heavy`] side that pays for both.
//!
//! A `light` on one thread and a successful `heavy` on another order memory as two `SeqCst` fences
//! would. A thread may rely on `light` only after it has seen [`is_ready`] return true.

#[cfg(not(purloin_loom))]
#[path = "native.rs"]
mod imp;
#[cfg(not(purloin_loom))]
mod os;

pub(crate) use imp::{
    heavy, is_ready, light, note_fenced_work, prepare, prepare_soon, wait_for_setup,
};

/// The variable that turns the barrier off.
pub(crate) const VARIABLE: &str = "PURLOIN_MEMBARRIER";

#[cfg(purloin_loom)]
mod imp {
    use crate::sync::model::{Barrier, barrier};
    use crate::sync::steps::note;
    use crate::sync::{SeqCst, fence};

    pub(crate) fn prepare() {}

    pub(crate) fn prepare_soon() {}

    pub(crate) fn note_fenced_work() {}

    pub(crate) fn wait_for_setup() {}

    #[track_caller]
    pub(crate) fn is_ready() -> bool {
        let is_ready = barrier() != Barrier::Absent;
        note("ready", &[is_ready.into()]);
        is_ready
    }

    #[track_caller]
    pub(crate) fn light() {
        stand_in();
        note("light barrier", &[]);
    }

    #[track_caller]
    pub(crate) fn heavy() -> bool {
        let works = stand_in();
        note("heavy barrier", &[works.into()]);
        works
    }

    fn stand_in() -> bool {
        let works = barrier() == Barrier::Fences;
        if works {
            fence(SeqCst);
        }
        works
    }
}
