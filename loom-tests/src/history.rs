//! Histories of calls, and the search for an order that explains one.
//!
//! One call precedes another only if its return *happens before* the other's start. The order in
//! which loom ran them proves nothing: under weak memory a later call may see an earlier state.

use std::collections::BTreeSet;
use std::fmt;
use std::rc::Rc;
use std::sync::atomic::Ordering::{Acquire, Release};

use loom::sync::atomic::AtomicUsize;

use crate::Outcomes;
use crate::explore::unraced;

/// A structure as one thread alone would see it. It starts as its default.
pub trait Specification: Clone + Default {
    /// A call, with its argument and its result.
    type Call;

    /// Makes the call, and returns whether its result is the right one.
    fn apply(&mut self, call: &Self::Call) -> bool;

    /// Returns whether `outer` is correct, and has no effect, if it is simultaneous with `inner`.
    fn may_surround(_outer: &Self::Call, _inner: &Self::Call) -> bool {
        false
    }
}

/// Finished calls, each with the set of calls that precede it, as a bit for each index.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct History<C>(Vec<(C, u64)>);

impl<C> History<C> {
    /// Calls made one after another.
    pub fn serial(calls: impl IntoIterator<Item = C>) -> Self {
        Self(Vec::new()).then(calls)
    }

    /// Adds calls that follow everything so far, and each other.
    pub fn then(self, calls: impl IntoIterator<Item = C>) -> Self {
        self.then_at_once([calls])
    }

    /// Adds threads that follow everything so far, and overlap each other.
    pub fn then_at_once(
        mut self,
        threads: impl IntoIterator<Item: IntoIterator<Item = C>>,
    ) -> Self {
        let start = self.everything();
        for thread in threads {
            let mut earlier = start;
            for call in thread {
                let own = 1 << self.0.len();
                self.0.push((call, earlier));
                earlier |= own;
            }
        }
        self
    }

    /// Records that one call precedes another. Calls are numbered from 0 as they were added.
    pub fn ordering(mut self, earlier: usize, later: usize) -> Self {
        self.0[later].1 |= 1 << earlier;
        self
    }

    /// The calls, as they were added.
    pub fn calls(&self) -> impl Iterator<Item = &C> {
        self.0.iter().map(|(call, _)| call)
    }

    /// The same order, over other calls.
    pub fn map<D>(&self, convert: impl Fn(&C) -> D) -> History<D> {
        History(self.0.iter().map(|(call, earlier)| (convert(call), *earlier)).collect())
    }

    /// Returns whether the calls can be put in an order that keeps every precedence and satisfies `S`.
    pub fn satisfies<S: Specification<Call = C>>(&self) -> bool {
        self.can_finish(0, &S::default())
    }

    fn can_finish<S: Specification<Call = C>>(&self, done: u64, state: &S) -> bool {
        let is_ready = |&i: &usize| done & 1 << i == 0 && self.0[i].1 & !done == 0;
        let ready = || (0..self.0.len()).filter(is_ready);
        done == self.everything()
            || ready().any(|next| {
                let (call, mut state) = (&self.0[next].0, state.clone());
                // Calls that are ready together overlap. Those that may surround this one have no
                // effect, so taking them all now rules out no later choice.
                let around = ready().filter(|&other| S::may_surround(&self.0[other].0, call));
                let done = around.fold(done | 1 << next, |done, other| done | 1 << other);
                state.apply(call) && self.can_finish(done, &state)
            })
    }

    fn everything(&self) -> u64 {
        (1 << self.0.len()) - 1
    }
}

impl<C: fmt::Debug> fmt::Debug for History<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (call, earlier)) in self.0.iter().enumerate() {
            let earlier: Vec<_> = (0..self.0.len()).filter(|i| earlier & 1 << i != 0).collect();
            write!(f, "\n  {index}: {call:?} after {earlier:?}")?;
        }
        Ok(())
    }
}

impl<C: Clone + Ord + fmt::Debug> Outcomes<History<C>> {
    /// Asserts that the calls with these indices came out in exactly the expected ways.
    #[track_caller]
    pub fn assert_calls<const N: usize>(&self, indices: [usize; N], expected: &[[C; N]]) -> &Self {
        let pick = |history: &History<C>| indices.map(|index| history.0[index].0.clone());
        let seen: BTreeSet<_> = self.values.iter().map(pick).collect();
        assert_eq!(seen, expected.iter().cloned().collect());
        self
    }
}

/// What the threads of a model do. Each character of a script is a call.
#[derive(Clone, Debug)]
pub struct Scripts {
    setup: String,
    threads: Vec<String>,
    gossip: bool,
}

impl Scripts {
    /// `setup` runs first, and then all of `threads` at once.
    pub fn new(setup: &str, threads: &[&str]) -> Self {
        let threads = threads.iter().map(|&script| script.into()).collect();
        Self { setup: setup.into(), threads, gossip: false }
    }

    /// Has the threads tell each other how many calls they have finished, which adds precedences
    /// between them. That can hide a missing fence, so it never replaces a model without it.
    pub fn with_gossip(self) -> Self {
        Self { gossip: true, ..self }
    }

    /// Runs the scripts within a loom execution. The calling thread has the first.
    pub fn run<C: 'static>(&self, call: impl Fn(char) -> C + 'static) -> History<C> {
        let history = unraced(|| History::serial(self.setup.chars().map(&call)));
        let gossips = if self.gossip { self.threads.len() } else { 0 };
        let shared = Rc::new((call, Vec::from_iter((0..gossips).map(|_| AtomicUsize::new(0)))));
        let mut threads = self.threads.iter().cloned().enumerate().map(|(me, script)| {
            let shared = shared.clone();
            move || follow(&script, &shared.0, me, &shared.1)
        });
        let first = threads.next().expect("a model has a thread");
        let others: Vec<_> = threads.map(loom::thread::spawn).collect();
        let mut logs = vec![first()];
        logs.extend(others.into_iter().map(|thread| thread.join().unwrap()));

        let (calls, heard): (Vec<_>, Vec<_>) = logs.into_iter().unzip();
        let start = |thread| {
            self.setup.len() + self.threads[..thread].iter().map(String::len).sum::<usize>()
        };
        let mut history = history.then_at_once(calls);
        for (me, heard) in heard.into_iter().enumerate() {
            for Heard { before, thread, finished } in heard {
                history = history.ordering(start(thread) + finished - 1, start(me) + before);
            }
        }
        history
    }
}

/// Before its own call number `before`, a thread knew that `thread` had `finished` so many.
struct Heard {
    before: usize,
    thread: usize,
    finished: usize,
}

fn follow<C>(
    script: &str,
    call: impl Fn(char) -> C,
    me: usize,
    progress: &[AtomicUsize],
) -> (Vec<C>, Vec<Heard>) {
    let (mut calls, mut heard) = (Vec::new(), Vec::new());
    for (before, step) in script.chars().enumerate() {
        for (thread, count) in progress.iter().enumerate().filter(|&(thread, _)| thread != me) {
            let finished = count.load(Acquire);
            heard.extend((finished > 0).then_some(Heard { before, thread, finished }));
        }
        calls.push(call(step));
        if let Some(count) = progress.get(me) {
            count.store(calls.len(), Release);
        }
    }
    (calls, heard)
}

/// Every script over `steps` whose length is in `lengths`.
pub fn every_script(steps: &str, lengths: std::ops::RangeInclusive<usize>) -> Vec<String> {
    let longer = |scripts: &Vec<String>| {
        let extend = |script| steps.chars().map(move |step| format!("{script}{step}"));
        Some(scripts.iter().flat_map(extend).collect())
    };
    let by_length = std::iter::successors(Some(vec![String::new()]), longer);
    by_length.take(lengths.end() + 1).skip(*lengths.start()).flatten().collect()
}
