//! A list as the judge of scripts run on the real Treiber stack.
//!
//! In a script `+` pushes, `-` pops, `w` waits to pop, `a` takes all and `?` asks if it is empty.

use std::rc::Rc;

use purloin::Stack;

use crate::explore::unraced;
use crate::history::{History, Scripts, Specification};
use crate::parcels::Parcels;
use crate::{Model, Outcomes};

/// A call of the stack, with its argument or result.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Call {
    /// `push`.
    Push(usize),
    /// `pop` or `pop_wait`.
    Pop(Option<usize>),
    /// `take_all`.
    TakeAll(Vec<usize>),
    /// `is_empty`.
    IsEmpty(bool),
}

/// The specification: a list, with the top last.
#[derive(Clone, Default)]
pub struct List(Vec<usize>);

impl Specification for List {
    type Call = Call;

    fn apply(&mut self, call: &Call) -> bool {
        match call {
            Call::Push(item) => {
                self.0.push(*item);
                true
            }
            Call::Pop(item) => self.0.pop() == *item,
            Call::TakeAll(items) => self.0.drain(..).rev().eq(items.iter().copied()),
            Call::IsEmpty(answer) => self.0.is_empty() == *answer,
        }
    }
}

/// Explores every case on the real stack, and asserts that every history is linearizable and that
/// every node is freed.
pub fn check(model: Model, cases: impl IntoIterator<Item = Scripts>) -> Outcomes<History<Call>> {
    let judge = |it: &History<Call>| it.satisfies::<List>().then_some(()).ok_or("not linearizable");
    let outcomes = model.explore_each(cases, run, judge);
    outcomes.assert_all_freed();
    outcomes
}

/// Runs the scripts, and then takes what is left, so that a lost item shows.
fn run(scripts: &Scripts) -> History<Call> {
    let shared = Rc::new((Stack::new(), Parcels::default()));
    let call = move |step| {
        let (stack, parcels) = &*shared;
        let unpack = |item| parcels.unpack(item);
        match step {
            '+' => {
                let item = parcels.pack();
                stack.push(item);
                Call::Push(item)
            }
            '-' => Call::Pop(stack.pop().map(unpack)),
            'w' => Call::Pop(Some(unpack(stack.pop_wait()))),
            'a' => Call::TakeAll(stack.take_all().into_iter().map(unpack).collect()),
            '?' => Call::IsEmpty(stack.is_empty()),
            _ => panic!("{step:?} is no call of a stack"),
        }
    };
    scripts.run(call.clone()).then([unraced(|| call('a'))])
}
