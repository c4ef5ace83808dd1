//! `src/scheduler/sleep/bell.rs` over a store buffer.
//!
//! The holder of a place pushes, and then listens to its bell. An idle worker and a waiter each ring
//! it once, call `see_pushes` and read `bot`. The claim: once a push has been announced, each ringer
//! that has looked either saw that push or was heard.

use loom_tests::states::{Fault, System};

use crate::barrier::Barrier;
use crate::buffer::Buffered;

pub const LOST_WAKE_UP: Fault = "a sleeper did not see a push, and the pusher did not hear it ring";

/// The bell's bits for `Ringer::Idle` and `Ringer::Waiters`.
const RINGERS: [u8; 2] = [1, 2];
const FENCED: u8 = 4;
const LIFTED: u8 = 8;
/// The address of `bot`.
const BOT: u8 = 0;

/// A part of the protocol to leave out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Omit {
    /// `see_pushes` does not call `membarrier`.
    HeavyBarrier,
    /// `answer` does not fence.
    AnswerFence,
}

/// Whether the barrier may be refused.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    Never,
    /// At any moment, and the claim stands as it is.
    Unexcused,
    /// At any moment. A ringer that was refused may miss the pushes that began before it rang.
    Excused,
    /// As `Excused`, and the holder may lift its fence. A ringer that finds it so has no excuse, and
    /// rings again.
    Doubted,
}

#[derive(Clone, Copy, Debug)]
pub struct Bell {
    pub pushes: u8,
    pub refusal: Refusal,
    pub omit: Option<Omit>,
}

/// The holder's next access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum HolderAt {
    Push,
    /// `needs_answer` loads the bell.
    Listen,
    /// The rest is `answer`.
    Fence,
    AskBarrier,
    Load {
        at_rest: u8,
    },
    Swap {
        at_rest: u8,
    },
}

/// A ringer's next access. It makes no plain store, so its fence does nothing here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum RingerAt {
    Ring,
    Heavy {
        begun: u8,
        was_lifted: bool,
    },
    /// It may miss pushes up to the number `excused`.
    Look {
        excused: u8,
    },
    /// It has accounted for this many pushes, and sleeps through any more unless it is heard.
    Asleep {
        known: u8,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    barrier: Barrier,
    memory: Buffered<1>,
    bell: u8,
    holder: HolderAt,
    ringers: [RingerAt; 2],
    /// The ringers that `answer` has reported since they rang.
    heard: u8,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Move {
    Holder,
    /// `lift_fence` or `restore_fence`.
    Review,
    Ringer(usize),
    Drain,
    Barrier(Barrier),
}

/// How a ringer and a push came to know of each other.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Meeting {
    Seen,
    Heard,
    Refused,
}

impl System for Bell {
    type State = State;
    type Move = Move;
    type Note = Meeting;

    /// Every value of the bell, but an unfenced one only with a barrier that has been ready.
    fn starts(&self) -> Vec<State> {
        let fenced = (FENCED..2 * FENCED).map(|bell| (Barrier::Registering, bell));
        let start = |(barrier, bell)| State {
            barrier,
            memory: Buffered::new(self.pushes),
            bell,
            holder: HolderAt::Push,
            ringers: [RingerAt::Ring; 2],
            heard: 0,
        };
        (0..FENCED).map(|bell| (Barrier::Working, bell)).chain(fenced).map(start).collect()
    }

    fn moves(&self, state: &State, moves: &mut Vec<Move>) {
        if state.holder != HolderAt::Push || state.memory.load_own(BOT) < self.pushes {
            moves.push(Move::Holder);
        }
        let is_between_pushes = state.holder == HolderAt::Push;
        if self.refusal == Refusal::Doubted && is_between_pushes {
            moves.push(Move::Review);
        }
        moves.extend([Move::Ringer(0), Move::Ringer(1), Move::Drain]);
        moves.extend(state.barrier.next(self.refusal != Refusal::Never).map(Move::Barrier));
    }

    fn step(
        &self,
        state: &mut State,
        chosen: Move,
        note: &mut dyn FnMut(Meeting),
    ) -> Result<(), Fault> {
        match chosen {
            Move::Holder => state.holder = self.holder(state, note),
            Move::Review if state.bell == FENCED || state.bell & LIFTED != 0 => {
                state.memory.drain();
                state.bell ^= LIFTED | FENCED;
            }
            Move::Review => {}
            Move::Ringer(index) => state.ringers[index] = self.ringer(state, index, note),
            Move::Drain => _ = state.memory.drain_one(),
            Move::Barrier(next) => state.barrier = next,
        }
        let announced = state.memory.load_own(BOT) - u8::from(state.holder != HolderAt::Push);
        let is_lost = |(ringer, bit): (&RingerAt, u8)| {
            matches!(*ringer, RingerAt::Asleep { known } if known < announced)
                && state.heard & bit == 0
        };
        if state.ringers.iter().zip(RINGERS).any(is_lost) { Err(LOST_WAKE_UP) } else { Ok(()) }
    }
}

impl Bell {
    fn holder(&self, state: &mut State, note: &mut dyn FnMut(Meeting)) -> HolderAt {
        use HolderAt::*;
        match state.holder {
            Push => {
                state.memory.store(BOT, state.memory.load_own(BOT) + 1);
                Listen
            }
            Listen if state.bell & !LIFTED == 0 => Push,
            Listen => Fence,
            Fence => {
                if self.omit != Some(Omit::AnswerFence) {
                    state.memory.drain();
                }
                AskBarrier
            }
            AskBarrier => Load { at_rest: if state.barrier.is_ready() { 0 } else { FENCED } },
            Load { at_rest } if state.bell == at_rest => Push,
            Load { at_rest } => Swap { at_rest },
            Swap { at_rest } => {
                state.memory.drain();
                let rings = std::mem::replace(&mut state.bell, at_rest) & !(FENCED | LIFTED);
                if rings != 0 {
                    note(Meeting::Heard);
                }
                state.heard |= rings;
                Push
            }
        }
    }

    fn ringer(&self, state: &mut State, index: usize, note: &mut dyn FnMut(Meeting)) -> RingerAt {
        use RingerAt::*;
        match state.ringers[index] {
            Ring => {
                state.bell |= RINGERS[index];
                state.heard &= !RINGERS[index];
                if state.bell & FENCED == 0 && self.omit != Some(Omit::HeavyBarrier) {
                    Heavy {
                        begun: state.memory.load_own(BOT),
                        was_lifted: state.bell & LIFTED != 0,
                    }
                } else {
                    Look { excused: 0 }
                }
            }
            Heavy { begun, was_lifted } => {
                if state.barrier.heavy() {
                    state.memory.drain();
                    return Look { excused: 0 };
                }
                note(Meeting::Refused);
                if was_lifted {
                    return Ring;
                }
                Look { excused: if self.refusal == Refusal::Unexcused { 0 } else { begun } }
            }
            Look { excused } => {
                let bot = state.memory.load(BOT);
                if bot > 0 {
                    note(Meeting::Seen);
                }
                Asleep { known: bot.max(excused) }
            }
            asleep @ Asleep { .. } => asleep,
        }
    }
}
