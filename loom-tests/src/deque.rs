//! Section 3 of Blumofe, Plaxton and Ray, "Verification of a Concurrent Deque Implementation", as
//! the judge of scripts run on the real deque.
//!
//! In a script `+` pushes, `-` pops and `s` steals. Only the first thread may push or pop.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::rc::Rc;

use purloin::deque::{Owner, Steal};
use purloin::model::Barrier;

use crate::explore::unraced;
use crate::history::{History, Scripts, Specification, every_script};
use crate::parcels::Parcels;
use crate::{Model, Outcomes};

/// An invocation of one of the paper's methods. `None` is its NIL.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Call {
    /// `pushBottom`, with its argument.
    Push(usize),
    /// `popBottom`.
    Pop(Option<usize>),
    /// `popTop`, returning at line 4 or 10.
    Steal(Option<usize>),
    /// `popTop`, returning NIL at line 11.
    Retry,
    /// No invocation: a place in the order, and no more.
    Nothing,
}

/// The paper's serial specification.
#[derive(Clone, Default)]
pub struct Serial(VecDeque<usize>);

impl Specification for Serial {
    type Call = Call;

    fn apply(&mut self, call: &Call) -> bool {
        match *call {
            Call::Push(item) => {
                self.0.push_back(item);
                true
            }
            Call::Pop(item) => self.0.pop_back() == item,
            Call::Steal(item) => self.0.pop_front() == item,
            Call::Retry => self.0.is_empty(),
            Call::Nothing => true,
        }
    }
}

/// The paper's synchronous specification: a `popTop` may also return NIL at the very moment that
/// another returns an item.
#[derive(Clone, Default)]
pub struct Synchronous(Serial);

impl Specification for Synchronous {
    type Call = Call;

    fn apply(&mut self, call: &Call) -> bool {
        self.0.apply(call)
    }

    fn may_surround(outer: &Call, inner: &Call) -> bool {
        matches!((outer, inner), (Call::Steal(None) | Call::Retry, Call::Steal(Some(_))))
    }
}

/// Says what is wrong with a history, if anything.
///
/// Beyond the paper, `Steal::Empty` must mean empty: only a `Retry` may lean on another steal.
/// Under [`Barrier::Handshake`] a `Retry` may also mean that the owner was silent, so it is ignored.
pub fn judge(history: &History<Call>, barrier: Barrier) -> Result<(), &'static str> {
    let decided = history.map(|&call| if call == Call::Retry { Call::Nothing } else { call });
    if barrier != Barrier::Handshake && !history.satisfies::<Synchronous>() {
        Err("not synchronizable")
    } else if !decided.satisfies::<Serial>() {
        Err("not serializable, even without its retries")
    } else {
        Ok(())
    }
}

/// Every owner script of the given lengths, from 0, 1 and 2 items, against these thieves.
pub fn every_owner(lengths: RangeInclusive<usize>, thieves: &[&str]) -> Vec<Scripts> {
    let owners = every_script("+-", lengths);
    let case = |setup, owner| Scripts::new(setup, &[&[owner], thieves].concat());
    let from = |setup| owners.iter().map(move |owner| case(setup, owner.as_str()));
    ["", "+", "++"].into_iter().flat_map(from).collect()
}

/// Explores every case on the real deque, and judges every history.
pub fn check(
    model: Model,
    barrier: Barrier,
    cases: impl IntoIterator<Item = Scripts>,
) -> Outcomes<History<Call>> {
    let outcomes = model.barrier(barrier).explore_each(cases, run, |it| judge(it, barrier));
    outcomes.assert_all_freed();
    outcomes
}

/// Runs the scripts, and then pops until nothing is left, so that a lost item shows.
fn run(scripts: &Scripts) -> History<Call> {
    let owner = Owner::new();
    let shared = Rc::new((owner.thief(), owner, Parcels::default()));
    let call = move |step| {
        let (thief, owner, parcels) = &*shared;
        match step {
            '+' => {
                let item = parcels.pack();
                owner.push(item);
                Call::Push(item)
            }
            '-' => Call::Pop(owner.pop().map(|item| parcels.unpack(item))),
            's' => match thief.steal() {
                Steal::Success(item) => Call::Steal(Some(parcels.unpack(item))),
                Steal::Empty => Call::Steal(None),
                Steal::Retry => Call::Retry,
            },
            _ => panic!("{step:?} is no call of a deque"),
        }
    };
    let history = scripts.run(call.clone());
    let rest = std::iter::repeat_with(|| call('-')).take_while(|&pop| pop != Call::Pop(None));
    let history = unraced(|| history.then(rest).then([Call::Pop(None)]));
    // Dropping the deque pops too.
    unraced(|| drop(call));
    history
}
