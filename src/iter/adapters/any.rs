//! Adapters that take or skip whichever items come soonest.

use std::iter;

use super::plain::Filter;
use crate::iter::engine::{Belt, Lane, LaneOf, Order, Outlet, Sink, Source};
use crate::sync::{AtomicBool, AtomicUsize, Relaxed};

adapter!("ParallelIterator::while_some", WhileSome<I> {});

impl<T: Send, I: Source<Out = Option<T>>> Source for WhileSome<I> {
    source!(T, |this| this.base.shape().inexact(), |sink, lane| {
        until_refused(this.base, &AtomicBool::new(false), |item| item, sink, lane)
    });
}

adapter!("ParallelIterator::take_any_while", TakeAnyWhile<I, P> { op: P });

impl<I: Source, P: Fn(&I::Out) -> bool + Send + Sync> Source for TakeAnyWhile<I, P> {
    source!(I::Out, |this| this.base.shape().inexact(), |sink, lane| {
        let pass = |item| Some(item).filter(&this.op);
        until_refused(this.base, &AtomicBool::new(false), pass, sink, lane)
    });
}

adapter!("ParallelIterator::take_any", TakeAny<I> { count: usize });

impl<I: Source> Source for TakeAny<I> {
    source!(I::Out, |this| this.base.shape().inexact(), |sink, lane| {
        let (left, is_shut) = (AtomicUsize::new(this.count), AtomicBool::new(this.count == 0));
        let pass = |item| {
            // The source is not asked for one more, which might never come.
            if count_down(&left)? == 1 {
                is_shut.store(true, Relaxed);
            }
            Some(item)
        };
        until_refused(this.base, &is_shut, pass, sink, lane)
    });
}

adapter!("ParallelIterator::skip_any", SkipAny<I> { count: usize });

impl<I: Source> Source for SkipAny<I> {
    source!(I::Out, |this| this.base.shape().inexact(), |sink, lane| {
        let left = AtomicUsize::new(this.count);
        Filter { base: this.base, op: |_: &I::Out| count_down(&left).is_none() }
            .feed_sink(sink, lane)
    });
}

adapter!("ParallelIterator::skip_any_while", SkipAnyWhile<I, P> { op: P });

impl<I: Source, P: Fn(&I::Out) -> bool + Send + Sync> Source for SkipAnyWhile<I, P> {
    source!(I::Out, |this| this.base.shape().inexact(), |sink, lane| {
        let is_open = AtomicBool::new(false);
        let op = |item: &I::Out| {
            is_open.load(Relaxed)
                || (!(this.op)(item)).then(|| is_open.store(true, Relaxed)).is_some()
        };
        Filter { base: this.base, op }.feed_sink(sink, lane)
    });
}

/// Returns the count before, unless it was zero.
#[inline]
fn count_down(left: &AtomicUsize) -> Option<usize> {
    left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).ok()
}

/// Feeds `next` with what `pass` returns, until that is `None` or something else sets `is_shut`.
fn until_refused<I: Source, R, K: Sink<R>>(
    base: I,
    is_shut: &AtomicBool,
    pass: impl Fn(I::Out) -> Option<R> + Sync,
    next: &K,
    lane: LaneOf<'_, K, R>,
) {
    base.feed_sink(&Before { pass, next, gate: Gate { is_shut, next: next.outlet() } }, lane);
}

struct Before<'a, F, K, S, P> {
    pass: F,
    next: &'a K,
    gate: Gate<'a, S, P>,
}

impl<T, R, F: Fn(T) -> Option<R> + Sync, K: Sink<R>> Sink<T>
    for Before<'_, F, K, K::State, K::Part>
{
    type State = K::State;
    type Part = K::Part;
    const ORDER: Order = K::ORDER;

    fn outlet(&self) -> &dyn Outlet<K::State, K::Part> {
        &self.gate
    }

    #[inline]
    fn feed(&self, mut items: impl Iterator<Item = T>, lane: Lane<'_, K::State, K::Part>) {
        let is_shut = self.gate.is_shut;
        let next = || {
            let passed = (self.pass)((!is_shut.load(Relaxed)).then(|| items.next())??);
            passed.is_none().then(|| is_shut.store(true, Relaxed));
            passed
        };
        self.next.feed(iter::from_fn(next), lane);
    }
}

struct Gate<'a, S, P> {
    is_shut: &'a AtomicBool,
    next: &'a dyn Outlet<S, P>,
}

impl<S, P> Outlet<S, P> for Gate<'_, S, P> {
    fn holds_back(&self) -> bool {
        self.next.holds_back()
    }

    fn flush(&self, lane: Lane<'_, S, P>) {
        self.next.flush(lane);
    }

    fn may_fill(&self) -> bool {
        true
    }

    fn is_full(&self) -> bool {
        self.is_shut.load(Relaxed) || self.next.is_full()
    }

    fn belt(&self) -> Option<&Belt<'_, P>> {
        self.next.belt()
    }
}
