//! Adapters that put other items between an iterator's own.

use std::iter;

use super::chain::over_sides;
use super::pace::{MaxThreads, Reproducible};
use super::select::{Take, only};
use crate::iter::ends::to_vec;
use crate::iter::engine::{
    Claim, Indexed, Items, Lane, LaneOf, Loan, Order, Outlet, Shape, Sink, Source, Widened, both,
    one_by_one,
};
use crate::iter::locked::Locked;
use crate::iter::sources::raw::IntoIter;

adapter!("IndexedParallelIterator::interleave", Interleave<I, J> { other: J, lens: (usize, usize) });

impl<I: Indexed, J: Indexed<Out = I::Out>> Interleave<I, J> {
    #[track_caller]
    pub(crate) fn new(base: I, other: J) -> Self {
        Self { lens: (base.shape().exact_len(), other.shape().exact_len()), base, other }
    }

    #[inline]
    fn sides(&self, claim: Claim) -> (Claim, Claim) {
        let (own, other) = self.lens;
        let own_before = |at: usize| at.div_ceil(2).max(at.saturating_sub(other)).min(own);
        let (first, second) = claim.for_both();
        (first.through(own_before), second.through(|at| at - own_before(at)))
    }
}

impl<I: Indexed, J: Indexed<Out = I::Out>> Source for Interleave<I, J> {
    source!(I::Out, |this| this.base.shape().plus(this.other.shape()));
}

impl<I: Indexed, J: Indexed<Out = I::Out>> Indexed for Interleave<I, J> {
    over_sides!();

    #[inline]
    fn items(&self, state: &mut Self::State, claim: Claim) -> impl Items<I::Out> {
        one_by_one(self, claim, move |claim| match self.sides(claim) {
            (own, _) if own.len() > 0 => only(&self.base, &mut state.0, own),
            (_, other) => only(&self.other, &mut state.1, other),
        })
    }
}

/// The result of
/// [`IndexedParallelIterator::interleave_shortest`](crate::iter::IndexedParallelIterator::interleave_shortest).
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone, Debug)]
pub struct InterleaveShortest<I, J> {
    base: Interleave<Take<I>, Take<J>>,
}

impl<I: Indexed, J: Indexed<Out = I::Out>> InterleaveShortest<I, J> {
    #[track_caller]
    pub(crate) fn new(first: I, second: J) -> Self {
        let lens = (first.shape().exact_len(), second.shape().exact_len());
        let first = Take::new(first, lens.1.saturating_add(1));
        Self { base: Interleave::new(first, Take::new(second, lens.0)) }
    }
}

impl<I: Indexed, J: Indexed<Out = I::Out>> Source for InterleaveShortest<I, J> {
    source!(I::Out, |this| this.base.shape());
}

impl<I: Indexed, J: Indexed<Out = I::Out>> Indexed for InterleaveShortest<I, J> {
    same_items!(Interleave<Take<I>, Take<J>>);
}

/// The result of [`ParallelIterator::intersperse`](crate::iter::ParallelIterator::intersperse).
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone, Debug)]
pub struct Intersperse<I: Source> {
    pub(crate) base: I,
    pub(crate) separator: Locked<I::Out>,
}

impl<I: Source<Out: Clone>> Source for Intersperse<I> {
    source!(
        I::Out,
        |this| {
            let shape = this.base.shape();
            shape.with_len(shape.len.checked_add(shape.len.saturating_sub(1)))
        },
        |sink, lane| match this.base.shape() {
            Shape { is_exact: true, .. } => separate(this.base, &this.separator, sink, lane),
            // No block can tell whether an item comes before its first, until all have been made.
            _ => {
                let base = MaxThreads { base: this.base, threads: lane.context.max_threads() };
                let all = match lane.context.is_reproducible() {
                    true => to_vec(Reproducible { base }),
                    false => to_vec(base),
                };
                separate(IntoIter::new(all), &this.separator, sink, lane)
            }
        }
    );
}

impl<I: Indexed<Out: Clone>> Indexed for Intersperse<I> {
    type State = (I::State, Option<I::Out>);
    over_base!(|_this, claim| claim.through(|at| at.div_ceil(2)));

    #[inline]
    fn items(&self, (state, separator): &mut Self::State, claim: Claim) -> impl Items<I::Out> {
        one_by_one(self, claim, move |claim| match claim.through(|at| at.div_ceil(2)) {
            claim if claim.len() > 0 => only(&self.base, state, claim),
            _ => separator.get_or_insert_with(|| self.separator.copy()).clone(),
        })
    }
}

/// `base` has an exact shape, so each block knows whether it is the first.
fn separate<I: Source<Out: Clone>, K: Sink<I::Out>>(
    base: I,
    separator: &Locked<I::Out>,
    next: &K,
    lane: LaneOf<'_, K, I::Out>,
) {
    let sink = Before { separator, first: lane.index, next, outlet: Widened(next.outlet()) };
    lane.widen(|lane| base.feed_sink(&sink, Lane { index: 0, ..lane }));
}

struct Before<'a, T, K: Sink<T>> {
    separator: &'a Locked<T>,
    first: usize,
    next: &'a K,
    outlet: Widened<'a, K::State, K::Part>,
}

impl<T: Clone + Send, K: Sink<T>> Sink<T> for Before<'_, T, K> {
    type State = (Option<T>, K::State);
    type Part = K::Part;
    const ORDER: Order = K::ORDER;

    fn outlet(&self) -> &dyn Outlet<Self::State, K::Part> {
        &self.outlet
    }

    #[inline]
    fn feed(&self, items: impl Iterator<Item = T>, lane: Lane<'_, Self::State, K::Part>) {
        let (separator, lane) = lane.split();
        let before = |index: usize| index.wrapping_add(index.saturating_sub(1));
        let (start, end) = (before(lane.index), before(lane.index + lane.count));
        let mut is_first = lane.index == 0;
        let items = items.flat_map(|item| {
            let copy = || separator.get_or_insert_with(|| self.separator.copy()).clone();
            (!std::mem::take(&mut is_first)).then(copy).into_iter().chain(iter::once(item))
        });
        let (index, count) = (self.first.wrapping_add(start), end.wrapping_sub(start));
        self.next.feed(items, Lane { index, count, ..lane });
    }
}
