//! Where a source pushes its items.

use std::mem;

use super::belt::Belt;
use super::claim::Claim;
use super::context::{Context, Order};
use super::parts::Parts;

/// The rest of a chain, from some adapter to the end.
pub trait Sink<T>: Sync {
    /// What one thread keeps from block to block. It never leaves that thread.
    type State: Default;
    /// The result of a run.
    type Part: Send;
    const ORDER: Order = Order::Whole;

    #[inline]
    fn outlet(&self) -> &dyn Outlet<Self::State, Self::Part> {
        &Plain
    }

    /// Takes a block. It never asks for an item before it is done with the one before.
    fn feed(&self, items: impl Iterator<Item = T>, lane: Lane<'_, Self::State, Self::Part>);

    /// Takes those of a block's items that are `wanted`.
    #[inline]
    fn feed_where(
        &self,
        items: impl Iterator<Item = T>,
        wanted: impl Fn(&T) -> bool,
        lane: Lane<'_, Self::State, Self::Part>,
    ) {
        self.feed(items.filter(wanted), lane);
    }
}

/// The side of a sink that does not depend on its items.
pub trait Outlet<S, P>: Sync {
    /// Whether the state holds items back until `flush`.
    fn holds_back(&self) -> bool {
        false
    }

    /// Ends a run, or a group within one.
    fn flush(&self, _: Lane<'_, S, P>) {}

    /// Whether `is_full` can ever be true, which saves asking for each block.
    fn may_fill(&self) -> bool {
        false
    }

    /// Whether no more items are wanted. Unlike a stop, this spares those that have been passed on.
    fn is_full(&self) -> bool {
        false
    }

    /// Where the parts go, in a loop whose order is `Stream`.
    fn belt(&self) -> Option<&Belt<'_, P>> {
        None
    }
}

struct Plain;

impl<S, P> Outlet<S, P> for Plain {}

/// An outlet as seen from before an adapter that keeps a state of its own.
pub(crate) struct Widened<'a, S, P>(pub(crate) &'a dyn Outlet<S, P>);

impl<A, S, P> Outlet<(A, S), P> for Widened<'_, S, P> {
    fn holds_back(&self) -> bool {
        self.0.holds_back()
    }

    fn flush(&self, lane: Lane<'_, (A, S), P>) {
        self.0.flush(lane.split().1);
    }

    fn may_fill(&self) -> bool {
        self.0.may_fill()
    }

    fn is_full(&self) -> bool {
        self.0.is_full()
    }

    fn belt(&self) -> Option<&Belt<'_, P>> {
        self.0.belt()
    }
}

/// One thread's way into a sink.
pub struct Lane<'a, S, P> {
    pub(crate) state: &'a mut S,
    pub(crate) parts: &'a mut Parts<P>,
    pub(crate) context: &'a Context<'a>,
    /// In a loop whose shape is exact: the index of the first item of the source, or of the block.
    pub(crate) index: usize,
    /// In such a loop, the length of the block. No two blocks overlap.
    pub(crate) count: usize,
    /// The source is one of the many that a `flat_map` makes.
    pub(crate) is_inner: bool,
}

pub type LaneOf<'a, K, T> = Lane<'a, <K as Sink<T>>::State, <K as Sink<T>>::Part>;

impl<'a, S, P> Lane<'a, S, P> {
    #[inline]
    pub(super) fn new(state: &'a mut S, parts: &'a mut Parts<P>, context: &'a Context<'a>) -> Self {
        Self { state, parts, context, index: 0, count: 0, is_inner: false }
    }

    #[inline]
    pub(crate) fn reborrow(&mut self) -> Lane<'_, S, P> {
        Lane { state: self.state, parts: self.parts, ..*self }
    }

    /// The claim on the block's places in an output. Take it once, in a loop whose shape is exact.
    #[inline]
    pub(crate) fn output(&self) -> Claim {
        Claim(self.index..self.index + self.count)
    }

    /// Whether the source should stop.
    #[inline]
    pub(crate) fn is_over(&self, outlet: &dyn Outlet<S, P>) -> bool {
        self.context.is_done() || outlet.is_full()
    }

    /// Runs `code` with one more state in front.
    #[inline]
    pub(crate) fn widen<A: Default>(self, code: impl FnOnce(Lane<'_, (A, S), P>))
    where
        S: Default,
    {
        let Self { state, parts, context, index, count, is_inner } = self;
        let mut both = (A::default(), mem::take(state));
        code(Lane { state: &mut both, parts, context, index, count, is_inner });
        *state = both.1;
    }

    /// Runs `code` with a limit on the threads that may join it.
    #[inline]
    pub(crate) fn with_max_threads(mut self, most: usize, code: impl FnOnce(Lane<'_, S, P>)) {
        let mut code = Some(code);
        self.context.with_max_threads(most, &mut |context| {
            code.take().expect("it is called once")(Lane { context, ..self.reborrow() });
        });
    }
}

impl<'a, A, S, P> Lane<'a, (A, S), P> {
    /// Undoes `widen`.
    #[inline]
    pub(crate) fn split(self) -> (&'a mut A, Lane<'a, S, P>) {
        let Self { state: (own, state), parts, context, index, count, is_inner } = self;
        (own, Lane { state, parts, context, index, count, is_inner })
    }
}

/// Feeds a sink with one piece of a source.
pub(super) type Step<'a, Piece, S, P> = &'a (dyn Fn(Piece, Lane<'_, S, P>) + Sync);
