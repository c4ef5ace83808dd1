//! Exhaustive search of a transition system, with stateright.
//!
//! A search has no cap on depth, states or time: it ends at a fault, or when no new state is left.
//! Every claim is checked on single steps, because stateright's `eventually`
//! overlooks cycles. stateright tells states apart by a 64-bit hash.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Mutex;

use stateright::{Checker, Model, Property};

/// The claim that a step broke.
pub type Fault = &'static str;

/// A transition system with finitely many reachable states.
pub trait System: Debug + Send + Sync + Sized + 'static {
    /// Everything that the future depends on.
    type State: Clone + Debug + Eq + Hash + Send + Sync;
    /// A choice of what happens next.
    type Move: Clone + Debug + PartialEq;
    /// What steps report, so that a test can tell that the search got somewhere.
    type Note: Ord + Send;

    /// The initial states.
    fn starts(&self) -> Vec<Self::State>;

    /// Lists the moves that `state` allows.
    fn moves(&self, state: &Self::State, moves: &mut Vec<Self::Move>);

    /// Makes a move, and judges it.
    fn step(
        &self,
        state: &mut Self::State,
        chosen: Self::Move,
        note: &mut dyn FnMut(Self::Note),
    ) -> Result<(), Fault>;

    /// Visits every reachable state and returns the notes. Panics with a shortest run to a fault.
    #[track_caller]
    fn verify(self) -> BTreeSet<Self::Note> {
        let name = format!("{self:?}");
        let (notes, states) = match search(self) {
            Ok(found) => found,
            Err((fault, run)) => panic!("{name}: {fault}\n{}", run.join("\n")),
        };
        println!("search {name}: {states} states");
        notes
    }

    /// Returns the fault with the shortest run. Panics if there is none.
    #[track_caller]
    fn refute(self) -> Fault {
        let name = format!("{self:?}");
        let Err((fault, run)) = search(self) else { panic!("{name} has no fault") };
        println!("search {name}: {fault}, after {} steps", run.len());
        fault
    }
}

/// A fault, and a line for each step that leads to it.
type Counterexample = (Fault, Vec<String>);

fn search<S: System>(system: S) -> Result<(BTreeSet<S::Note>, usize), Counterexample> {
    let checker = Search { system, notes: Mutex::default() }.checker().spawn_bfs().join();
    let Some(path) = checker.discovery(NO_FAULT) else {
        let notes = std::mem::take(&mut *checker.model().notes.lock().unwrap());
        return Ok((notes, checker.unique_state_count()));
    };
    let fault = *path.last_state().as_ref().expect_err("a counterexample ends in a fault");
    let steps = path.into_vec().into_iter();
    let run = steps.filter_map(|(state, next)| Some(format!("{:?}\n  {:?}", state.ok()?, next?)));
    Err((fault, run.collect()))
}

const NO_FAULT: &str = "no step is at fault";

struct Search<S: System> {
    system: S,
    notes: Mutex<BTreeSet<S::Note>>,
}

impl<S: System> Model for Search<S> {
    type State = Result<S::State, Fault>;
    type Action = S::Move;

    fn init_states(&self) -> Vec<Self::State> {
        self.system.starts().into_iter().map(Ok).collect()
    }

    fn actions(&self, state: &Self::State, moves: &mut Vec<S::Move>) {
        if let Ok(state) = state {
            self.system.moves(state, moves);
        }
    }

    fn next_state(&self, state: &Self::State, chosen: S::Move) -> Option<Self::State> {
        let mut state = state.clone().ok()?;
        let mut note = |note| _ = self.notes.lock().unwrap().insert(note);
        Some(self.system.step(&mut state, chosen, &mut note).map(|()| state))
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always(NO_FAULT, |_, state: &Self::State| state.is_ok())]
    }
}
