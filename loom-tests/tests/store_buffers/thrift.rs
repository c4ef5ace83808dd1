//! Why it is not enough, where there is no barrier, to fence a push into an empty deque.
//!
//! The holder pushes, and then blocks. One thief takes what it sees, and otherwise rings the bell,
//! looks again and sleeps.

use loom_tests::states::{Fault, System};

use crate::bell::LOST_WAKE_UP;
use crate::buffer::Buffered;

/// The address of `bot`.
const BOT: u8 = 0;

#[derive(Clone, Copy, Debug)]
pub struct Thrift {
    pub pushes: u8,
    /// A push fences only if the deque then seems to have at most so many jobs.
    pub fences_up_to: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum HolderAt {
    Push,
    Count,
    Listen,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    memory: Buffered<1>,
    top: u8,
    is_rung: bool,
    holder: HolderAt,
    is_asleep: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Move {
    Holder,
    Thief,
    Drain,
}

impl System for Thrift {
    type State = State;
    type Move = Move;
    type Note = ();

    fn starts(&self) -> Vec<State> {
        let (memory, holder) = (Buffered::new(self.pushes), HolderAt::Push);
        vec![State { memory, top: 0, is_rung: false, holder, is_asleep: false }]
    }

    fn moves(&self, state: &State, moves: &mut Vec<Move>) {
        let has_more = state.holder != HolderAt::Push || state.memory.load_own(BOT) < self.pushes;
        moves.extend(has_more.then_some(Move::Holder));
        moves.extend((!state.is_asleep).then_some(Move::Thief));
        moves.push(Move::Drain);
    }

    fn step(&self, state: &mut State, chosen: Move, _: &mut dyn FnMut(())) -> Result<(), Fault> {
        let bot = state.memory.load_own(BOT);
        match (chosen, state.holder) {
            (Move::Holder, HolderAt::Push) => {
                state.memory.store(BOT, bot + 1);
                state.holder = HolderAt::Count;
            }
            (Move::Holder, HolderAt::Count) => {
                if bot - state.top <= self.fences_up_to {
                    state.memory.drain();
                }
                state.holder = HolderAt::Listen;
            }
            (Move::Holder, HolderAt::Listen) => {
                state.is_asleep &= !std::mem::take(&mut state.is_rung);
                state.holder = HolderAt::Push;
            }
            (Move::Thief, _) if state.memory.load(BOT) > state.top => state.top += 1,
            (Move::Thief, _) if !state.is_rung => state.is_rung = true,
            (Move::Thief, _) => state.is_asleep = true,
            (Move::Drain, _) => _ = state.memory.drain_one(),
        }
        let is_queued = state.holder == HolderAt::Push && state.memory.load_own(BOT) > state.top;
        if is_queued && state.is_asleep { Err(LOST_WAKE_UP) } else { Ok(()) }
    }
}
