//! The paper's well-founded refinement, checked on every step.
//!
//! The specification runs beside the program. On each step of the program either it takes a step of
//! the same thread, or it stutters and a rank falls; and their labels stay equal. The rank is what
//! rules out endless stuttering.
//!
//! Runs have any length. Only the number of thieves and the highest index are bounded.

use loom_tests::replay::{Machine, OWNER, Op, Reached};
use loom_tests::states::{Fault, System};

use crate::cdeq::{Cdeq, Locals, Tag};
use crate::spec::{Input, Reading, Spec};

pub const LABELS_DIFFER: Fault = "the program and the specification show different labels";
pub const MAY_STARVE: Fault = "steals from a non-empty deque came no closer to success";
const MAY_STUTTER_FOREVER: Fault = "the specification stuttered and the rank did not fall";

/// The program only copies items, so two values expose any mix-up of one item with another.
const ITEMS: [u8; 2] = [1, 2];

#[derive(Clone, Copy, Debug)]
pub struct Refinement {
    pub thieves: usize,
    /// The owner pushes only while `BOT` is below this.
    pub slots: u8,
    pub tag: Tag,
    pub reading: Reading,
    /// Whether a thief's compare-and-swap may fail for no reason.
    pub weak_cas: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Move {
    /// The operation matters only if this step begins one.
    Step(usize, Op),
    FailCas(usize),
}

impl Refinement {
    /// The claim as the paper makes it.
    pub fn new(thieves: usize, slots: u8) -> Self {
        Self { thieves, slots, tag: Tag::Unbounded, reading: Reading::Text, weak_cas: false }
    }
}

impl System for Refinement {
    type State = (Cdeq, Spec);
    type Move = Move;
    type Note = &'static str;

    fn starts(&self) -> Vec<Self::State> {
        vec![(Cdeq::new(self.thieves, self.tag), Spec::new(self.thieves))]
    }

    fn moves(&self, (cdeq, _): &Self::State, moves: &mut Vec<Move>) {
        moves.push(Move::Step(OWNER, Op::Pop));
        if cdeq.threads[OWNER].loc == 0 && cdeq.bot < self.slots {
            moves.extend(ITEMS.map(|item| Move::Step(OWNER, Op::Push(item))));
        }
        for thief in 1..=self.thieves {
            moves.push(Move::Step(thief, Op::Steal));
            if self.weak_cas && cdeq.threads[thief].loc == 8 {
                moves.push(Move::FailCas(thief));
            }
        }
    }

    fn step(&self, state: &mut Self::State, chosen: Move, reached: Reached) -> Result<(), Fault> {
        let (cdeq, spec) = state;
        let (before, had_items) = (Rank::of(cdeq), !spec.deq.is_empty());
        let (thread, input) = match chosen {
            Move::Step(thread, op) => {
                let input = pick(cdeq, spec, thread, op);
                cdeq.advance(thread, op, reached)?;
                (thread, input)
            }
            Move::FailCas(thief) => {
                cdeq.threads[thief].loc = 9;
                (thief, None)
            }
        };
        if let Some(input) = input {
            spec.step(input, self.reading);
        }
        if (cdeq.ret, cdeq.clk, cdeq.threads[OWNER].dtm) != (spec.ret, spec.clk, spec.dtm) {
            return Err(LABELS_DIFFER);
        }

        let after = Rank::of(cdeq);
        // While there are items and no steal succeeds, each step of a thief lowers the thieves'
        // rank, and no step of the owner raises it. So a steal succeeds, whatever the owner does.
        let no_closer = match thread {
            OWNER => after.thieves > before.thieves,
            _ => input.is_none() && after.thieves >= before.thieves,
        };
        if had_items && !spec.deq.is_empty() && no_closer {
            return Err(MAY_STARVE);
        }
        if input.is_none() && after >= before {
            return Err(MAY_STUTTER_FOREVER);
        }
        forget(cdeq, spec);
        Ok(())
    }
}

/// The step of the specification that matches the next step of `thread`, unless it stutters.
fn pick(cdeq: &Cdeq, spec: &Spec, thread: usize, op: Op) -> Option<Input> {
    let locals = &cdeq.threads[thread];
    if thread == OWNER {
        let matched = match locals.loc {
            0 => op != Op::Pop,
            1 => cdeq.bot == 0,
            loc => matches!(loc, 3 | 5 | 9 | 16 | 18 | 22),
        };
        return matched.then_some(Input::Owner(op));
    }
    let index = thread - 1;
    let wins = locals.loc == 8 && locals.old == cdeq.age;
    let finds_nothing = spec.deq.is_empty() && spec.thieves[index].is_none();
    (wins || locals.loc == 10 || finds_nothing).then_some(Input::Thief { index, steal_last: wins })
}

/// How far the threads are from a step that the specification matches. Compared field by field.
#[derive(PartialEq, PartialOrd)]
struct Rank {
    owner: u8,
    thieves: u8,
}

impl Rank {
    const OWNER_LOCATIONS: u8 = 23;
    const THIEF_LOCATIONS: u8 = 12;

    fn of(cdeq: &Cdeq) -> Self {
        let thief = |f: &Locals| {
            let will_fail = match f.loc {
                0 | 1 | 10 => false,
                4 | 11 => true,
                9 => f.old != f.new,
                3 => f.old != cdeq.age || f.bot <= f.old.top,
                _ => f.old != cdeq.age,
            };
            Self::THIEF_LOCATIONS * (1 + u8::from(will_fail)) - f.loc
        };
        Self {
            owner: Self::OWNER_LOCATIONS - cdeq.threads[OWNER].loc,
            thieves: cdeq.threads[1..].iter().map(thief).sum(),
        }
    }
}

/// Drops what cannot affect the future: the parts of the label that have been compared and that
/// nothing reads, the values of past tags, and which thief is which.
fn forget(cdeq: &mut Cdeq, spec: &mut Spec) {
    (cdeq.ret, cdeq.clk, spec.ret, spec.clk) = (0, 0, 0, 0);
    if cdeq.threads[OWNER].loc == 0 {
        (cdeq.threads[OWNER].dtm, spec.dtm) = (0, 0);
    }
    cdeq.rename_tags();
    let thieves = &mut cdeq.threads[1..];
    let mut pairs: Vec<_> = thieves.iter().copied().zip(spec.thieves.drain(..)).collect();
    pairs.sort_unstable();
    for (thief, (locals, held)) in thieves.iter_mut().zip(pairs) {
        *thief = locals;
        spec.thieves.push(held);
    }
}
