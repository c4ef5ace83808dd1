//! Adapters whose items are parallel iterators. Each of those feeds the same sink, as a loop inside
//! a block of the outer one.

use crate::iter::convert::IntoParallelIterator;
use crate::iter::engine::{Lane, Sink, Source};

adapter!("ParallelIterator::flat_map", FlatMap<I, F> { op: F });

impl<I: Source, J: IntoParallelIterator, F: Fn(I::Out) -> J + Send + Sync> Source
    for FlatMap<I, F>
{
    source!(J::Item, |this| this.base.shape().inexact(), |next, lane| {
        this.base.feed_sink(&Before { op: this.op, next }, lane)
    });
}

adapter!("ParallelIterator::flatten", Flatten<I> {});

impl<I: Source<Out: IntoParallelIterator>> Source for Flatten<I> {
    source!(
        <I::Out as IntoParallelIterator>::Item,
        |this| this.base.shape().inexact(),
        |next, lane| this.base.feed_sink(&Before { op: std::convert::identity, next }, lane)
    );
}

struct Before<'a, F, K> {
    op: F,
    next: &'a K,
}

impl<T, J: IntoParallelIterator, F: Fn(T) -> J + Sync, K: Sink<J::Item>> Sink<T>
    for Before<'_, F, K>
{
    like_next!();

    #[inline]
    fn feed(&self, items: impl Iterator<Item = T>, mut lane: Lane<'_, K::State, K::Part>) {
        lane.is_inner = true;
        for item in items {
            (self.op)(item).into_par_iter().feed_sink(self.next, lane.reborrow());
            if lane.is_over(self.next.outlet()) {
                break;
            }
        }
    }
}
