//! The steps of `Deque::steal_if` and `Deque::force_open`.

use loom_tests::replay::{Reached, Reply};
use loom_tests::states::Fault;

use super::{Age, BOT, Deque, Mode, Omit, SLOTS, WRONG_STEAL};

/// A thief's next access, and the locals that it still needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ThiefAt {
    Line1,
    Line2(Age),
    /// `force_open` sets the mode to asked.
    Ask(Age),
    /// It looks for an answer for the last time. Earlier looks that saw none changed nothing.
    Wait(Age),
    Heavy(Age),
    Rescue(Age),
    Line5(Age),
    Line8(Age, u8),
}

impl Deque {
    pub(super) fn thief_step(
        &mut self,
        index: usize,
        reached: Reached,
    ) -> Result<Option<Reply>, Fault> {
        use ThiefAt::*;
        let now = self.age;
        self.thieves[index] = match std::mem::replace(&mut self.thieves[index], Line1) {
            Line1 => Line2(now),
            Line2(age) if self.memory.load(BOT) <= age.top => {
                reached("popTop: 4");
                return Ok(Some(Reply::Empty));
            }
            Line2(age) if age.mode == Mode::Open || !self.keeps(Omit::Asking) => Line5(age),
            Line2(age) => Ask(age),
            Ask(seen) => {
                let asked = seen.with_mode(Mode::Asked);
                if seen == asked || self.compare_and_swap(seen, asked) {
                    reached("bias: asked");
                    Wait(asked)
                } else {
                    Line1
                }
            }
            Wait(asked) if now == asked => Heavy(asked),
            Wait(_) => Line1,
            Heavy(asked) if !self.keeps(Omit::HeavyBarrier) => Rescue(asked),
            Heavy(asked) => {
                if self.barrier.heavy() {
                    self.memory.drain();
                } else if self.keeps(Omit::RefusalCheck) {
                    return Ok(Some(Reply::Retry));
                }
                Rescue(asked)
            }
            Rescue(asked) => {
                if self.compare_and_swap(asked, asked.with_mode(Mode::Open)) {
                    reached("bias: rescued");
                }
                Line1
            }
            Line5(age) => Line8(age, self.memory.load(SLOTS + age.top)),
            Line8(age, item) if age == now => {
                self.age.top += 1;
                reached("popTop: 10");
                let oldest = self.left.pop_front();
                return Ok(Some(Reply::Took(self.hand_out(item, oldest).ok_or(WRONG_STEAL)?)));
            }
            Line8(age, _) if age.staleness > 0 && self.barrier.is_ready() => Line1,
            Line8(..) => {
                reached("popTop: 11");
                return Ok(Some(Reply::Retry));
            }
        };
        Ok(None)
    }
}
