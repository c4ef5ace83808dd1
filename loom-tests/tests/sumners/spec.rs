//! Figure 5, `spec`: a list, from which a steal never fails.

use std::collections::VecDeque;

use loom_tests::replay::Op;

/// Which version of the specification to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// The paper's text: the owner's item is `RETURN`ed only if it is not nil.
    Text,
    /// The figure as printed, whose `CLK` also counts pops that return nil.
    Figure,
    /// The text, except that a thief cannot take the last item out of the owner's hand.
    WithoutStealLast,
}

/// The figure's `in`.
#[derive(Clone, Copy)]
pub enum Input {
    Owner(Op),
    Thief { index: usize, steal_last: bool },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Loc {
    #[default]
    Idle,
    Push,
    Pop,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Spec {
    /// The top is at the front.
    pub deq: VecDeque<u8>,
    pub ret: u8,
    pub clk: u8,
    pub dtm: u8,
    loc: Loc,
    itm: Option<u8>,
    pub thieves: Vec<Option<u8>>,
}

impl Spec {
    pub fn new(thieves: usize) -> Self {
        Self { thieves: vec![None; thieves], ..Self::default() }
    }

    pub fn step(&mut self, input: Input, reading: Reading) {
        match input {
            Input::Owner(op) => self.owner(op, reading),
            Input::Thief { index, steal_last } => {
                self.thief(index, steal_last && reading != Reading::WithoutStealLast);
            }
        }
    }

    fn thief(&mut self, index: usize, steal_last: bool) {
        if let Some(item) = self.thieves[index].take() {
            self.give(item);
        } else if steal_last && self.deq.is_empty() {
            self.thieves[index] = self.itm.take();
        } else {
            self.thieves[index] = self.deq.pop_front();
        }
    }

    fn owner(&mut self, op: Op, reading: Reading) {
        match (std::mem::take(&mut self.loc), op) {
            (Loc::Push, _) => self.deq.push_back(self.dtm),
            (Loc::Pop, _) => match self.itm.take() {
                Some(item) => self.give(item),
                None if reading == Reading::Figure => self.clk += 1,
                None => {}
            },
            (Loc::Idle, Op::Push(item)) => (self.dtm, self.loc) = (item, Loc::Push),
            (Loc::Idle, _) => (self.itm, self.loc) = (self.deq.pop_back(), Loc::Pop),
        }
    }

    fn give(&mut self, item: u8) {
        (self.ret, self.clk) = (item, self.clk + 1);
    }
}
