//! The steps of `OwnerEnd::push` and `OwnerEnd::pop`.

use loom_tests::replay::{Op, Reached, Reply};
use loom_tests::states::Fault;

use super::{Age, BOT, Deque, MISSED_ITEM, Mode, Omit, SLOTS, WRONG_POP};

/// The owner's next access, and the locals that it still needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OwnerAt {
    Idle,
    /// `push` loads `age`.
    Heed,
    /// `push` calls `answer`.
    AnswerInPush(Age),
    /// `lower_bot` stores `bot`. `finish_pop` has the `floor` that it will set.
    Lower {
        floor: Option<u8>,
    },
    /// `lower_bot` loads `age`.
    CheckBias {
        floor: Option<u8>,
    },
    /// With no light barrier, `lower_bot` has found the deque biased before it stores `bot`.
    LowerLate,
    Fence,
    Line7,
    /// `pop_open` calls `answer`.
    AnswerInPop(Age),
    Line10(Age),
    Line14(Age),
    Line17,
    /// `count_quiet_pop` has counted enough pops, and asks `can_bias`.
    CanBias {
        age: Age,
        item: u8,
    },
    Rebias {
        age: Age,
        item: u8,
    },
}

impl Deque {
    pub(super) fn owner_step(&mut self, op: Op, reached: Reached) -> Result<Option<Reply>, Fault> {
        use OwnerAt::*;
        let (bot, now) = (self.bot(), self.age);
        self.owner = match std::mem::replace(&mut self.owner, Idle) {
            Idle => match op {
                Op::Push(item) => {
                    self.memory.store(SLOTS + bot, item);
                    self.memory.store(BOT, bot + 1);
                    self.left.push_back(item);
                    Heed
                }
                _ if bot != self.floor => Lower { floor: None },
                _ if bot == now.top && (bot == 0 || now.mode == Mode::Biased) => {
                    reached("popBottom: 3");
                    return self.found_nothing();
                }
                _ => Lower { floor: Some(now.top) },
            },
            Heed if now.mode == Mode::Asked => AnswerInPush(now),
            Heed => return Ok(Some(Reply::Pushed)),
            AnswerInPush(asked) => {
                self.answer(asked, reached);
                return Ok(Some(Reply::Pushed));
            }
            Lower { floor } if !self.keeps(Omit::LightBarrier) && now.mode == Mode::Biased => {
                self.floor = floor.unwrap_or(self.floor);
                LowerLate
            }
            LowerLate => {
                self.memory.store(BOT, bot - 1);
                return Ok(Some(Reply::Took(self.take_newest()?)));
            }
            Lower { floor } => {
                self.memory.store(BOT, bot.checked_sub(1).ok_or(WRONG_POP)?);
                CheckBias { floor }
            }
            CheckBias { floor } if now.mode == Mode::Biased => {
                reached("bias: unfenced pop");
                self.floor = floor.unwrap_or(self.floor);
                return Ok(Some(Reply::Took(self.take_newest()?)));
            }
            CheckBias { .. } => Fence,
            Fence => {
                if self.keeps(Omit::OwnerFence) {
                    self.memory.drain();
                }
                Line7
            }
            Line7 if now.mode == Mode::Asked => AnswerInPop(now),
            Line7 => self.line_8(now, reached)?,
            AnswerInPop(asked) => {
                let open = self.answer(asked, reached);
                self.line_8(open, reached)?
            }
            Line10(age) => {
                self.memory.store(BOT, 0);
                self.floor = 0;
                if bot == age.top {
                    Line14(age)
                } else {
                    reached("popBottom: 18 after 13");
                    Line17
                }
            }
            Line14(age) => {
                self.memory.drain();
                if now == age {
                    reached("popBottom: 16");
                    let item = self.take_newest_at(age.top)?;
                    self.reset();
                    CanBias { age: self.age, item }
                } else {
                    reached("popBottom: 18 after 15");
                    Line17
                }
            }
            Line17 => {
                self.memory.drain();
                self.reset();
                return self.found_nothing();
            }
            CanBias { age, item } if self.is_quiet && self.barrier.is_ready() => {
                Rebias { age, item }
            }
            CanBias { item, .. } => return Ok(Some(Reply::Took(item))),
            Rebias { age, item } => {
                self.rebias(age, reached);
                return Ok(Some(Reply::Took(item)));
            }
        };
        Ok(None)
    }

    fn line_8(&mut self, age: Age, reached: Reached) -> Result<OwnerAt, Fault> {
        if self.bot() <= age.top {
            return Ok(OwnerAt::Line10(age));
        }
        reached("popBottom: 9");
        Ok(OwnerAt::CanBias { age, item: self.take_newest()? })
    }

    fn answer(&mut self, asked: Age, reached: Reached) -> Age {
        self.memory.drain();
        if self.compare_and_swap(asked, asked.with_mode(Mode::Open)) {
            reached("bias: answered");
        }
        self.age
    }

    fn reset(&mut self) {
        self.age = Age::default().with_mode(Mode::Open);
        self.next_tag(Omit::TagOnReset);
    }

    fn rebias(&mut self, age: Age, reached: Reached) {
        self.memory.drain();
        if self.compare_and_swap(age, age.with_mode(Mode::Biased)) {
            self.next_tag(Omit::TagOnRebias);
            if self.keeps(Omit::FloorOnRebias) {
                self.floor = age.top;
            }
            reached("bias: restored");
        }
    }

    fn take_newest(&mut self) -> Result<u8, Fault> {
        self.take_newest_at(self.bot())
    }

    /// Only the owner writes slots, so it may as well read this one late.
    fn take_newest_at(&mut self, index: u8) -> Result<u8, Fault> {
        let newest = self.left.pop_back();
        self.hand_out(self.memory.load_own(SLOTS + index), newest).ok_or(WRONG_POP)
    }

    fn found_nothing(&self) -> Result<Option<Reply>, Fault> {
        if self.left.is_empty() { Ok(Some(Reply::Empty)) } else { Err(MISSED_ITEM) }
    }
}
