//! Puts a source through the engine, and gathers one result for each run.

use super::hand::{self, Brake, Claim, Hand, Loan};
use super::pool::Pool;
use super::source::Source;
use crate::stack::Stack;

/// A few items that are next to each other.
pub(crate) struct Block<'a, S: Source> {
    source: &'a S,
    state: &'a mut S::State,
    claim: Claim,
    brake: Brake<'a>,
}

impl<S: Source> Block<'_, S> {
    #[inline]
    pub(crate) fn positions(&self) -> std::ops::Range<usize> {
        self.claim.positions()
    }

    #[inline]
    pub(crate) fn items(self) -> impl Iterator<Item = S::Out> {
        self.source.items(self.state, self.claim)
    }

    /// The items, and a claim on the same positions of an output.
    #[inline]
    pub(crate) fn claim_and_items(self) -> (Claim, impl Iterator<Item = S::Out>) {
        let (output, input) = self.claim.for_both();
        (output, self.source.items(self.state, input))
    }

    /// Returns the first answer that `test` gives, and stops the blocks that it makes needless.
    #[inline]
    pub(crate) fn search<R>(
        self,
        wanted: Wanted,
        mut test: impl FnMut(S::Out) -> Option<R>,
    ) -> Option<R> {
        let brake = self.brake;
        let end = |item| test(item).map(Some).or_else(|| brake.is_on().then_some(None));
        let answer = self.items().find_map(end)??;
        match wanted {
            Wanted::Any => brake.stop_all_blocks(),
            Wanted::First => brake.stop_later_blocks(),
        }
        Some(answer)
    }
}

/// Which of several answers a search needs.
#[derive(Clone, Copy)]
pub(crate) enum Wanted {
    Any,
    First,
}

/// The results of runs, each with its first position. One of them needs no allocation.
pub(crate) struct Runs<A> {
    one: Option<(usize, A)>,
    others: Vec<(usize, A)>,
}

/// Folds each run's blocks with `step`, whose first argument is `None` at the start of a run.
#[inline]
pub(crate) fn drive<S: Source, A: Send>(
    mut source: S,
    step: impl Fn(Option<A>, Block<'_, S>) -> A + Sync,
) -> Runs<A> {
    let shape = source.shape();
    source.lend(&Loan::of(shape));
    let (mut runs, helped) = (Runs::new(), Stack::new());
    let helper = |hand: &mut Hand<'_>| {
        let mut runs = Runs::new();
        runs.take_part(hand, &source, &step);
        helped.push(runs);
    };
    hand::run(shape, &|claim| source.discard(claim), &helper, &mut |hand| {
        runs.take_part(hand, &source, &step);
    });
    if !helped.is_empty() {
        for more in helped.take_all() {
            runs.others.extend(more.one.into_iter().chain(more.others));
        }
    }
    // If a destructor panicked after `runs` had become the return value, `runs` would leak.
    drop(source);
    runs
}

impl<A: Send> Runs<A> {
    fn new() -> Self {
        Self { one: None, others: Vec::new() }
    }

    fn take_part<S: Source>(
        &mut self,
        hand: &mut Hand<'_>,
        source: &S,
        step: &impl Fn(Option<A>, Block<'_, S>) -> A,
    ) {
        let mut paused = None;
        hand.serve(&mut |hand| {
            // The state is dropped before other hands are waited for: it may hold a lock they need.
            let mut state = paused.take().unwrap_or_default();
            while let Some(start) = hand.next_run() {
                let mut result = None;
                while let Some((claim, brake)) = hand.next_block() {
                    result = Some(step(result, Block { source, state: &mut state, claim, brake }));
                }
                match self.one {
                    None => self.one = result.map(|result| (start, result)),
                    Some(_) => self.others.extend(result.map(|result| (start, result))),
                }
            }
            paused = hand.is_paused().then_some(state);
        });
    }

    /// The results, in the order of their positions. None is missing, but each can be taken.
    fn sorted(mut self) -> Vec<Option<A>> {
        self.others.extend(self.one);
        let ranks = ranks(self.others.iter().map(|run| run.0).collect());
        let mut results: Vec<_> = ranks.iter().map(|_| None).collect();
        for (rank, (_, result)) in ranks.into_iter().zip(self.others) {
            results[rank] = Some(result);
        }
        results
    }

    pub(crate) fn in_order(self) -> impl Iterator<Item = A> {
        self.sorted().into_iter().flatten()
    }

    pub(crate) fn in_any_order(self) -> impl Iterator<Item = A> {
        self.one.into_iter().chain(self.others).map(|run| run.1)
    }

    /// Combines neighbours, in a tree whose shape depends only on the number of runs.
    #[inline]
    pub(crate) fn reduce(self, combine: impl Fn(A, A) -> A + Sync) -> Option<A> {
        if self.others.is_empty() {
            return self.one.map(|run| run.1);
        }
        let (mut results, mut result) = (self.sorted(), None);
        Pool::current().enter(|| {
            // Only values that own something can be slow to combine.
            result = reduce_tree(&mut results, &combine, std::mem::needs_drop::<A>());
        });
        result
    }
}

/// Where each of some distinct positions comes in their order. A program has one copy of this sort.
fn ranks(positions: Vec<usize>) -> Vec<usize> {
    let mut sorted = positions.clone();
    sorted.sort_unstable();
    positions.into_iter().map(|position| sorted.partition_point(|&it| it < position)).collect()
}

fn reduce_tree<A: Send>(
    results: &mut [Option<A>],
    combine: &(impl Fn(A, A) -> A + Sync),
    in_parallel: bool,
) -> Option<A> {
    if let [result] = results {
        return result.take();
    }
    let in_parallel = in_parallel && results.len() > 3;
    let (left, right) = results.split_at_mut(results.len() / 2);
    let reduce = |half: &mut [Option<A>]| reduce_tree(half, combine, in_parallel);
    let (left, right) = match in_parallel {
        true => crate::join(|| reduce(left), || reduce(right)),
        false => (reduce(left), reduce(right)),
    };
    Some(combine(left?, right?))
}
