//! `src/deque/abp.rs` over a store buffer: one step for each access that another thread can notice.
//!
//! Only the owner needs a buffer, since thieves write the deque by compare-and-swap alone. The ring
//! is a plain array, and `origin` is 0. A list of the items not yet taken judges every result.

mod owner;
mod thief;

use std::collections::VecDeque;

use loom_tests::replay::{Machine, OWNER, Op, Reached, Reply};
use loom_tests::states::Fault;

use crate::barrier::Barrier;
use crate::buffer::Buffered;
pub use owner::OwnerAt;
use thief::ThiefAt;

pub const WRONG_STEAL: Fault = "a steal took what is not the oldest item left";
pub const WRONG_POP: Fault = "a pop took what is not the newest item left";
const MISSED_ITEM: Fault = "a pop found nothing, though an item is left";

/// The address of `bot`. The slots follow it.
const BOT: u8 = 0;
const SLOTS: u8 = 1;

/// A part of the protocol to leave out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Omit {
    /// A rescue opens the deque without calling `membarrier`.
    HeavyBarrier,
    /// A rescue opens the deque though `membarrier` was refused.
    RefusalCheck,
    /// The compiler moves the load of `age` in `lower_bot` above the store.
    LightBarrier,
    /// `pop_open` does not fence.
    OwnerFence,
    /// A thief takes from a deque that is not open.
    Asking,
    TagOnReset,
    TagOnRebias,
    /// A rebias leaves `floor` as it is.
    FloorOnRebias,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mode {
    Biased,
    Asked,
    #[default]
    Open,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Age {
    /// How many tags ago this copy was read, up to 1. That stands for a tag that never repeats.
    staleness: u8,
    pub top: u8,
    pub mode: Mode,
}

impl Age {
    fn with_mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Deque {
    omit: Option<Omit>,
    /// Whether pops count as enough to bias the deque again.
    pub is_quiet: bool,
    pub barrier: Barrier,
    pub age: Age,
    pub memory: Buffered<9>,
    pub floor: u8,
    pub owner: OwnerAt,
    thieves: Vec<ThiefAt>,
    /// The items pushed and not yet taken, oldest first. No thread reads this.
    left: VecDeque<u8>,
}

impl Deque {
    pub fn new(thieves: usize, buffer: u8, barrier: Barrier, omit: Option<Omit>) -> Self {
        let mode = if barrier.is_ready() { Mode::Biased } else { Mode::Open };
        Self {
            omit,
            is_quiet: true,
            barrier,
            age: Age::default().with_mode(mode),
            memory: Buffered::new(buffer),
            floor: 0,
            owner: OwnerAt::Idle,
            thieves: vec![ThiefAt::Line1; thieves],
            left: VecDeque::new(),
        }
    }

    /// `bot` as the owner sees it.
    pub fn bot(&self) -> u8 {
        self.memory.load_own(BOT)
    }

    /// Returns whether a thief that looked now would see an item.
    pub fn shows_an_item(&self) -> bool {
        self.memory.load(BOT) > self.age.top
    }

    /// Merges states that differ only in which thief is which.
    pub fn sort_thieves(&mut self) {
        self.thieves.sort_unstable();
    }

    fn keeps(&self, part: Omit) -> bool {
        self.omit != Some(part)
    }

    fn compare_and_swap(&mut self, old: Age, new: Age) -> bool {
        let matches = self.age == old;
        if matches {
            self.age = new;
        }
        matches
    }

    /// Only the owner changes the tag, and it keeps no copy of `age` across the change.
    fn next_tag(&mut self, part: Omit) {
        use ThiefAt::*;
        if self.keeps(part) {
            for thief in &mut self.thieves {
                if let Line2(age)
                | Ask(age)
                | Wait(age)
                | Heavy(age)
                | Rescue(age)
                | Line5(age)
                | Line8(age, _) = thief
                {
                    age.staleness = 1;
                }
            }
        }
    }

    /// Checks that `item` is the one that is due. Its copies become 0, which is no item, so that a
    /// later push can use its name without hiding a second taking.
    fn hand_out(&mut self, item: u8, due: Option<u8>) -> Option<u8> {
        let held = self.thieves.iter_mut().filter_map(|thief| match thief {
            ThiefAt::Line8(_, item) => Some(item),
            _ => None,
        });
        let copies = self.memory.values_from(SLOTS).chain(held);
        copies.filter(|copy| **copy == item).for_each(|copy| *copy = 0);
        due.filter(|&due| due == item)
    }
}

impl Machine for Deque {
    fn advance(&mut self, thread: usize, op: Op, reached: Reached) -> Result<Option<Reply>, Fault> {
        match thread {
            OWNER => self.owner_step(op, reached),
            _ => self.thief_step(thread - 1, reached),
        }
    }

    fn drain_one(&mut self) -> bool {
        self.memory.drain_one()
    }
}
