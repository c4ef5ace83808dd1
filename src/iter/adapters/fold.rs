//! Adapters that turn each run into one item.

use std::marker::PhantomData;
use std::ops::ControlFlow;

use crate::iter::engine::{Belt, Lane, LaneOf, Order, Outlet, Sink, Source, feed_one};
use crate::iter::fallible::Try;
use crate::iter::locked::Locked;
use crate::sync::{AtomicBool, Relaxed};

adapter!("ParallelIterator::fold", Fold<I, ID, F> { identity: ID, op: F });
adapter!("ParallelIterator::fold_with", FoldWith<I, U, F> { init: Locked<U>, op: F });
adapter!(
    "ParallelIterator::try_fold",
    TryFold<I, U, ID, F> { identity: ID, op: F, yields: PhantomData<fn() -> U> }
);

/// The result of [`ParallelIterator::try_fold_with`](crate::iter::ParallelIterator::try_fold_with).
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone)]
pub struct TryFoldWith<I, U: Try, F> {
    pub(crate) base: I,
    pub(crate) init: Locked<U::Output>,
    pub(crate) op: F,
}

opaque_debug!([I, U: Try, F] TryFoldWith<I, U, F>);

impl<I: Source, ID, F, T: Send> Source for Fold<I, ID, F>
where
    ID: Fn() -> T + Send + Sync,
    F: Fn(T, I::Out) -> T + Send + Sync,
{
    source!(T, |this| this.base.shape().inexact(), |sink, lane| {
        in_groups(this.base, Plainly(this.identity, this.op), sink, lane)
    });
}

impl<I: Source, T: Send + Clone, F: Fn(T, I::Out) -> T + Send + Sync> Source for FoldWith<I, T, F> {
    source!(T, |this| this.base.shape().inexact(), |sink, lane| {
        in_groups(this.base, Plainly(|| this.init.copy(), this.op), sink, lane)
    });
}

impl<I: Source, U: Try + Send, ID, F> Source for TryFold<I, U, ID, F>
where
    ID: Fn() -> U::Output + Send + Sync,
    F: Fn(U::Output, I::Out) -> U + Send + Sync,
{
    source!(U, |this| this.base.shape().inexact(), |sink, lane| {
        in_groups(this.base, Fallibly(this.identity, this.op), sink, lane)
    });
}

impl<I: Source, U: Try<Output: Send + Clone> + Send, F> Source for TryFoldWith<I, U, F>
where
    F: Fn(U::Output, I::Out) -> U + Send + Sync,
{
    source!(U, |this| this.base.shape().inexact(), |sink, lane| {
        in_groups(this.base, Fallibly(|| this.init.copy(), this.op), sink, lane)
    });
}

/// How a group is folded.
trait Folder<T>: Sync {
    type Sum;
    type Out;

    fn start(&self) -> Self::Sum;
    /// Adds a block, or ends the group with a failure.
    fn add(
        &self,
        sum: Self::Sum,
        items: impl Iterator<Item = T>,
        is_done: impl Fn() -> bool,
    ) -> Result<Self::Sum, Self::Out>;
    fn finish(sum: Self::Sum) -> Self::Out;
}

struct Plainly<ID, F>(ID, F);

impl<T, A, ID: Fn() -> A + Sync, F: Fn(A, T) -> A + Sync> Folder<T> for Plainly<ID, F> {
    type Sum = A;
    type Out = A;

    fn start(&self) -> A {
        self.0()
    }

    #[inline]
    fn add(&self, sum: A, items: impl Iterator<Item = T>, _: impl Fn() -> bool) -> Result<A, A> {
        Ok(items.fold(sum, &self.1))
    }

    fn finish(sum: A) -> A {
        sum
    }
}

struct Fallibly<ID, F>(ID, F);

impl<T, A, R: Try<Output = A>, ID, F> Folder<T> for Fallibly<ID, F>
where
    ID: Fn() -> A + Sync,
    F: Fn(A, T) -> R + Sync,
{
    type Sum = A;
    type Out = R;

    fn start(&self) -> A {
        self.0()
    }

    #[inline]
    fn add(
        &self,
        sum: A,
        mut items: impl Iterator<Item = T>,
        is_done: impl Fn() -> bool,
    ) -> Result<A, R> {
        let flow = items.try_fold(sum, |sum, item| match self.1(sum, item).branch() {
            Ok(sum) if !is_done() => ControlFlow::Continue(sum),
            end => ControlFlow::Break(end),
        });
        // If this panicked later, the value being returned would leak.
        drop(items);
        match flow {
            ControlFlow::Continue(sum) => Ok(sum),
            ControlFlow::Break(end) => end,
        }
    }

    fn finish(sum: A) -> R {
        R::from_output(sum)
    }
}

fn in_groups<I: Source, F: Folder<I::Out>, K: Sink<F::Out>>(
    base: I,
    folder: F,
    next: &K,
    mut lane: LaneOf<'_, K, F::Out>,
) {
    let sink = Groups { folder, next, has_group: AtomicBool::new(false), takes: PhantomData };
    lane.reborrow().widen(|mut lane| {
        base.feed_sink(&sink, lane.reborrow());
        let (held, lane) = lane.split();
        sink.pass_on(held.take().map(F::finish), lane);
    });
    // Every thread that could have set the flag has been waited for.
    if !sink.has_group.load(Relaxed) {
        feed_one(|| Some(F::finish(sink.folder.start())), next, lane);
    }
}

struct Groups<'a, T, F, K> {
    folder: F,
    next: &'a K,
    has_group: AtomicBool,
    takes: PhantomData<fn(T)>,
}

impl<T, F: Folder<T>, K: Sink<F::Out>> Groups<'_, T, F, K> {
    fn pass_on(&self, group: Option<F::Out>, lane: LaneOf<'_, K, F::Out>) {
        if group.is_some() {
            self.has_group.store(true, Relaxed);
            self.next.feed(group.into_iter(), lane);
        }
    }
}

impl<T, F: Folder<T>, K: Sink<F::Out>> Sink<T> for Groups<'_, T, F, K> {
    type State = (Option<F::Sum>, K::State);
    type Part = K::Part;
    const ORDER: Order = K::ORDER;

    fn outlet(&self) -> &dyn Outlet<Self::State, K::Part> {
        self
    }

    #[inline]
    fn feed(&self, items: impl Iterator<Item = T>, lane: Lane<'_, Self::State, K::Part>) {
        let (held, lane) = lane.split();
        let sum = held.take().unwrap_or_else(|| self.folder.start());
        match self.folder.add(sum, items, || lane.context.is_done()) {
            Ok(sum) => *held = Some(sum),
            Err(failure) => self.pass_on(Some(failure), lane),
        }
    }
}

impl<T, F: Folder<T>, K: Sink<F::Out>> Outlet<(Option<F::Sum>, K::State), K::Part>
    for Groups<'_, T, F, K>
{
    fn holds_back(&self) -> bool {
        true
    }

    fn flush(&self, lane: Lane<'_, (Option<F::Sum>, K::State), K::Part>) {
        let (held, mut lane) = lane.split();
        self.pass_on(held.take().map(F::finish), lane.reborrow());
        self.next.outlet().flush(lane);
    }

    fn may_fill(&self) -> bool {
        self.next.outlet().may_fill()
    }

    fn is_full(&self) -> bool {
        self.next.outlet().is_full()
    }

    fn belt(&self) -> Option<&Belt<'_, K::Part>> {
        self.next.outlet().belt()
    }
}
