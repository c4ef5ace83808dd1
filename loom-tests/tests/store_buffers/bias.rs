//! Every run of the biased deque, of any length, and the claims about it.
//!
//! The owner pushes, pops and seals as it likes, any fenced pop may be the one that restores the
//! bias, thieves steal without end, and the barrier becomes ready or is revoked at any moment.

use loom_tests::replay::{Machine, OWNER, Op, Reached, Reply};
use loom_tests::states::{Fault, System};

use crate::barrier::Barrier;
use crate::deque::{Deque, Mode, Omit, OwnerAt};

pub const NEEDS_THE_OWNER: Fault = "a thief that ran alone could not take the item that it saw";
pub const BELOW_THE_FLOOR: Fault = "a biased deque broke `top <= floor <= bot` (D5)";
const STAYS_SHUT: Fault = "the owner's next operation did not let in the thief that had asked";

/// Steps enough for a thief to finish a stale attempt (4), force the deque open (6) and steal (4).
const PATIENCE: usize = 14;

/// What a search checks in each state, beside the result of each operation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Audit {
    /// Nothing more.
    Results,
    /// D5; that a thief needs no help while the barrier works; and that one operation of the owner
    /// is help enough once the barrier is gone.
    Promises,
    /// That a thief needs no help, even without the barrier.
    Independence,
}

#[derive(Clone, Copy, Debug)]
pub struct Bias {
    pub thieves: usize,
    /// The owner pushes only while `bot` is below this.
    pub slots: u8,
    /// How many stores the owner's buffer holds.
    pub buffer: u8,
    pub audit: Audit,
    pub omit: Option<Omit>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Move {
    /// The operation matters only if this step begins one.
    Step(usize, Op),
    /// The push was `push_unheeding`, and is over.
    SkipHeeding,
    /// The pop is not yet the one that restores the bias.
    SkipRebias,
    Seal,
    Drain,
    Barrier(Barrier),
    Audit,
}

impl System for Bias {
    type State = Deque;
    type Move = Move;
    type Note = &'static str;

    fn starts(&self) -> Vec<Deque> {
        let start = |barrier| Deque::new(self.thieves, self.buffer, barrier, self.omit);
        vec![start(Barrier::Working), start(Barrier::Registering)]
    }

    fn moves(&self, deque: &Deque, moves: &mut Vec<Move>) {
        moves.push(Move::Step(OWNER, Op::Pop));
        match deque.owner {
            OwnerAt::Idle => {
                moves.push(Move::Seal);
                moves.extend(self.push(deque).map(|push| Move::Step(OWNER, push)));
            }
            OwnerAt::Heed => moves.push(Move::SkipHeeding),
            OwnerAt::CanBias { .. } => moves.push(Move::SkipRebias),
            _ => {}
        }
        moves.extend((1..=self.thieves).map(|thief| Move::Step(thief, Op::Steal)));
        moves.extend((!deque.memory.is_drained()).then_some(Move::Drain));
        moves.extend(deque.barrier.next(true).map(Move::Barrier));
        moves.extend((self.audit != Audit::Results).then_some(Move::Audit));
    }

    fn step(&self, deque: &mut Deque, chosen: Move, reached: Reached) -> Result<(), Fault> {
        match chosen {
            Move::Step(thread, op) => _ = deque.advance(thread, op, reached)?,
            Move::SkipHeeding | Move::SkipRebias => deque.owner = OwnerAt::Idle,
            Move::Seal => deque.floor = deque.bot(),
            Move::Drain => _ = deque.drain_one(),
            Move::Barrier(next) => deque.barrier = next,
            Move::Audit => self.audit(deque, reached)?,
        }
        deque.sort_thieves();
        Ok(())
    }
}

/// The note of a state in which a thief has asked and cannot call the barrier.
pub const SHUT_OUT: &str = "asked, with the barrier gone";

impl Bias {
    /// The next push, if there is room. No two items that are left have one index, or so one name.
    fn push(&self, deque: &Deque) -> Option<Op> {
        (deque.bot() < self.slots).then(|| Op::Push(deque.bot() + 1))
    }

    fn audit(&self, deque: &Deque, reached: Reached) -> Result<(), Fault> {
        let barrier_is_no_obstacle =
            deque.barrier == Barrier::Working || deque.age.mode == Mode::Open;
        if (barrier_is_no_obstacle || self.audit == Audit::Independence)
            && !self.all_get_in(deque)?
        {
            return Err(NEEDS_THE_OWNER);
        }
        if deque.owner != OwnerAt::Idle {
            return Ok(());
        }
        if deque.age.mode == Mode::Biased && !(deque.age.top..=deque.bot()).contains(&deque.floor) {
            return Err(BELOW_THE_FLOOR);
        }
        if deque.age.mode == Mode::Asked && deque.barrier == Barrier::Gone {
            reached(SHUT_OUT);
            for op in self.push(deque).into_iter().chain([Op::Pop]) {
                let mut helped = deque.clone();
                helped.complete(op, &mut |_| ())?;
                if !self.all_get_in(&helped)? {
                    return Err(STAYS_SHUT);
                }
            }
        }
        Ok(())
    }

    /// Returns whether each thief, were everything else to freeze, would soon take an item or have
    /// none in sight. Not even the owner's buffer drains by itself.
    fn all_get_in(&self, deque: &Deque) -> Result<bool, Fault> {
        if !deque.shows_an_item() {
            return Ok(true);
        }
        let gets_in = |thief| -> Result<bool, Fault> {
            let mut deque = deque.clone();
            for _ in 0..PATIENCE {
                let reply = deque.advance(thief, Op::Steal, &mut |_| ())?;
                if matches!(reply, Some(Reply::Took(_))) || !deque.shows_an_item() {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        (1..=self.thieves).try_fold(true, |all, thief| Ok(all && gets_in(thief)?))
    }
}
