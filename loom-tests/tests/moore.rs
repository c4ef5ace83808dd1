//! The theorems of J Strother Moore, "A Mechanically Checked Proof of a Multiprocessor Result via a
//! Uniprocessor View", for up to four processes.
//!
//! A search starts from every good state and follows each schedule until the counter changes. The
//! state is then good again, so by induction the claims hold for the rest of the schedule too.
//!
//! There are infinitely many good states, but until the counter changes the program asks only
//! whether `old` equals it. So one value below it, the value itself and one above stand for all.
#![cfg(feature = "models")]

use loom_tests::states::{Fault, System};

const FELL: Fault = "the counter fell";
const JUMPED: Fault = "the counter rose by more than one";
const NOT_GOOD: Fault = "a good state led to one that is not";
const STALLED: Fault = "a schedule longer than the bound left the counter as it was";

/// The counter's value at the start.
const START: i8 = 0;

/// The paper's `new` holds a number or a Boolean. As in Lisp, a number counts as true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum New {
    Number(i8),
    Failed(bool),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Process {
    pc: u8,
    old: i8,
    new: New,
}

impl Process {
    /// Every local state, good or not.
    fn all() -> impl Iterator<Item = Self> {
        (0..5).flat_map(|pc| (START - 1..=START + 1).map(move |old| (pc, old))).flat_map(
            |(pc, old)| {
                [New::Number(old + 1), New::Failed(true), New::Failed(false)].map(|new| Self {
                    pc,
                    old,
                    new,
                })
            },
        )
    }

    fn is_good(&self) -> bool {
        self.pc < 5 && (self.pc != 2 || self.new == New::Number(self.old + 1))
    }

    /// One instruction of Figure 1.
    fn step(&mut self, counter: &mut i8) {
        let pc = self.pc;
        self.pc += 1;
        match (pc, self.new) {
            (0, _) => self.old = *counter,
            (1, _) => self.new = New::Number(self.old + 1),
            (2, New::Number(new)) if *counter == self.old => {
                (*counter, self.new) = (new, New::Failed(false));
            }
            (2, _) => (self.old, self.new) = (*counter, New::Failed(true)),
            (3, New::Failed(false)) => {}
            (3, _) => self.pc = 1,
            _ => self.pc = 0,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct State {
    counter: i8,
    /// Sorted, since the processes are interchangeable.
    processes: Vec<Process>,
    steps: usize,
}

/// Claims that the counter never falls, and that any schedule longer than `bound` raises it.
#[derive(Debug)]
struct Counting {
    processes: usize,
    bound: usize,
    /// A further local state to start from, beside the good ones.
    intruder: Option<Process>,
}

impl System for Counting {
    type State = State;
    type Move = usize;
    /// The length of a schedule whose last step is the first to raise the counter.
    type Note = usize;

    fn starts(&self) -> Vec<State> {
        let locals: Vec<_> = Process::all().filter(Process::is_good).chain(self.intruder).collect();
        let extend = |group: &Vec<Process>| -> Vec<Vec<Process>> {
            let later = locals.iter().filter(|&local| group.last() <= Some(local));
            later.map(|&local| [group.as_slice(), &[local]].concat()).collect()
        };
        let groups = (0..self.processes)
            .fold(vec![Vec::new()], |groups, _| groups.iter().flat_map(extend).collect());
        groups.into_iter().map(|processes| State { counter: START, processes, steps: 0 }).collect()
    }

    fn moves(&self, state: &State, moves: &mut Vec<usize>) {
        if state.counter == START {
            moves.extend(0..self.processes);
        }
    }

    fn step(
        &self,
        state: &mut State,
        who: usize,
        note: &mut dyn FnMut(usize),
    ) -> Result<(), Fault> {
        state.processes[who].step(&mut state.counter);
        state.steps += 1;
        match state.counter - START {
            ..0 => return Err(FELL),
            0 if state.steps > self.bound => return Err(STALLED),
            0 => {}
            1 => note(state.steps),
            2.. => return Err(JUMPED),
        }
        if !state.processes[who].is_good() {
            return Err(NOT_GOOD);
        }
        state.processes.sort_unstable();
        Ok(())
    }
}

/// The paper's n counts only the processes in the schedule. The others never step, so that is the
/// case of a smaller system.
#[test]
fn the_counter_never_falls_and_any_schedule_longer_than_5n_raises_it() {
    for processes in 1..=4 {
        let bound = 5 * processes;
        let lengths = Counting { processes, bound, intruder: None }.verify();
        assert_eq!(lengths, (1..=bound + 1).collect());
    }
}

#[test]
fn a_schedule_of_exactly_5n_steps_may_not_raise_it() {
    for processes in 1..=3 {
        let claim = Counting { processes, bound: 5 * processes - 1, intruder: None };
        assert_eq!(claim.refute(), STALLED);
    }
}

#[test]
fn the_counter_can_fall_from_a_state_that_is_not_good() {
    let intruder = Some(Process { pc: 2, old: START, new: New::Number(START - 1) });
    assert_eq!(Counting { processes: 1, bound: 5, intruder }.refute(), FELL);
}
