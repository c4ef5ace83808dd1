//! Adapters that put std's adapter of the same name over each block.

use std::convert::identity;

use crate::iter::engine::{Lane, Shape, Sink, Source};

adapter!("ParallelIterator::map", Map<I, F> { op: F });
per_block! {
    indexed Map<I, F> [T: Send, R: Send, F: Fn(T) -> R + Send + Sync] T => R, F,
    |op, items| items.map(op), Shape::with_effects
}

adapter!("ParallelIterator::inspect", Inspect<I, F> { op: F });
per_block! {
    indexed Inspect<I, F> [T: Send, F: Fn(&T) + Send + Sync] T => T, F,
    |op, items| items.inspect(op), Shape::with_effects
}

adapter!("ParallelIterator::update", Update<I, F> { op: F });
per_block! {
    indexed Update<I, F> [T: Send, F: Fn(&mut T) + Send + Sync] T => T, F,
    |op, items| items.map(|mut item| { op(&mut item); item }), Shape::with_effects
}

adapter!("ParallelIterator::copied", Copied<I> { op: () });
per_block! {
    indexed Copied<I> ['a, T: 'a + Copy + Send + Sync] &'a T => T, (),
    |_, items| items.copied(), identity
}

adapter!("ParallelIterator::cloned", Cloned<I> { op: () });
per_block! {
    indexed Cloned<I> ['a, T: 'a + Clone + Send + Sync] &'a T => T, (),
    |_, items| items.cloned(), identity
}

adapter!("ParallelIterator::filter", Filter<I, P> { op: P });

struct Filtering<'s, P, K> {
    op: &'s P,
    next: &'s K,
}

impl<T, P: Fn(&T) -> bool + Sync, K: Sink<T>> Sink<T> for Filtering<'_, P, K> {
    like_next!();

    #[inline]
    fn feed(&self, items: impl Iterator<Item = T>, lane: Lane<'_, K::State, K::Part>) {
        self.next.feed_where(items, self.op, lane);
    }
}

impl<T: Send, P: Fn(&T) -> bool + Send + Sync, I: Source<Out = T>> Source for Filter<I, P> {
    source!(T, |this| this.base.shape().inexact(), |next, lane| {
        this.base.feed_sink(&Filtering { op: &this.op, next }, lane)
    });
}

adapter!("ParallelIterator::filter_map", FilterMap<I, P> { op: P });
per_block! {
    FilterMap<I, P> [T: Send, R: Send, P: Fn(T) -> Option<R> + Send + Sync] T => R, P,
    |op, items| items.filter_map(op), Shape::inexact
}

adapter!("ParallelIterator::flat_map_iter", FlatMapIter<I, F> { op: F });
per_block! {
    FlatMapIter<I, F> [T: Send, J: IntoIterator<Item: Send>, F: Fn(T) -> J + Send + Sync] T => J::Item, F,
    |op, items| items.flat_map(op), Shape::inexact
}

adapter!("ParallelIterator::flatten_iter", FlattenIter<I> { op: () });
per_block! {
    FlattenIter<I> [T: Send + IntoIterator<Item: Send>] T => T::Item, (),
    |_, items| items.flatten(), Shape::inexact
}
