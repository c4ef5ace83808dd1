//! The generic doors to the engine: all that is compiled anew for each loop.

use super::claim::{Claim, Loan};
use super::context::{Context, Order};
use super::cursor::from_one_end;
use super::deal::{Dealer, deal, in_shares, in_turns};
use super::parts::Parts;
use super::pool::Pool;
use super::relay::{Reading, relay};
use super::shape::Shape;
use super::sink::{Lane, LaneOf, Sink};
use super::source::{Indexed, Source};

/// Runs a loop, and returns the results of its runs.
#[inline]
pub(crate) fn drive<I: Source, K: Sink<I::Out>>(source: I, sink: &K) -> Parts<K::Part> {
    drive_and(source, sink, None)
}

/// As `drive`, but combines the results before it leaves the pool. The order is not `Stream`.
#[inline]
pub(crate) fn drive_and_reduce<I: Source, K: Sink<I::Out>>(
    source: I,
    sink: &K,
    combine: Combine<'_, K::Part>,
) -> Option<K::Part> {
    drive_and(source, sink, Some(combine)).open
}

type Combine<'a, P> = &'a (dyn Fn(P, P) -> P + Sync);

#[inline]
fn drive_and<I: Source, K: Sink<I::Out>>(
    source: I,
    sink: &K,
    combine: Option<Combine<'_, K::Part>>,
) -> Parts<K::Part> {
    let (shape, mut source) = (source.shape(), Some(source));
    gather(K::ORDER, &shape, combine, &mut |lane| {
        if let Some(source) = source.take() {
            source.feed_sink(sink, lane);
        }
    })
}

#[inline(never)]
fn gather<S: Default, P: Send>(
    order: Order,
    shape: &Shape,
    combine: Option<Combine<'_, P>>,
    feed: &mut (dyn FnMut(Lane<'_, S, P>) + Send),
) -> Parts<P> {
    let mut parts = Parts::new();
    start(order, shape, &mut |context| {
        feed(Lane::new(&mut S::default(), &mut parts, context));
        if let Some(combine) = combine {
            parts.reduce(shape.max_threads == usize::MAX, combine);
        }
    });
    parts
}

fn start(order: Order, shape: &Shape, code: &mut (dyn FnMut(&Context<'_>) + Send)) {
    let pool = Pool::current();
    let threads = pool.num_threads();
    let mut run = || Context::with_root(order, shape, threads, code);
    // A stream's sink stays on this thread, and `relay` sees to it where the items run.
    if order == Order::Stream { run() } else { pool.enter(run) }
}

/// Lends out a source while `code` has the claim on all its positions.
#[inline]
pub(crate) fn lending<I: Indexed>(
    mut source: I,
    context: &Context<'_>,
    code: impl FnOnce(&I, &Shape, Claim),
) {
    struct Settle<'a, I: Indexed>(&'a I, Loan);

    impl<I: Indexed> Drop for Settle<'_, I> {
        #[inline]
        fn drop(&mut self) {
            self.0.settle_loan(&self.1);
        }
    }

    let shape = source.shape();
    let (len, loan) = (shape.exact_len(), Loan { max_threads: context.max_threads() });
    source.lend(&loan);
    let _settle = Settle(&source, loan);
    code(&source, &shape, Claim(0..len));
}

/// How an indexed source feeds a sink.
#[inline]
pub(crate) fn by_position<I: Indexed, K: Sink<I::Out>>(
    source: I,
    sink: &K,
    lane: LaneOf<'_, K, I::Out>,
) {
    lending(source, lane.context, |source, shape, all| {
        at_positions(source, shape, all, sink, lane)
    });
}

/// Feeds a sink with some items of a source that has been lent.
#[inline]
pub(crate) fn at_positions<I: Indexed, K: Sink<I::Out>>(
    source: &I,
    shape: &Shape,
    claim: Claim,
    sink: &K,
    lane: LaneOf<'_, K, I::Out>,
) {
    let first = lane.index;
    let step = |claim: Claim, lane: Lane<'_, (I::State, K::State), K::Part>| {
        let (state, lane) = lane.split();
        let (index, count) = (first.wrapping_add(claim.0.start), claim.len());
        sink.feed(source.items(state, claim), Lane { index, count, ..lane });
    };
    let dealer: Dealer<_, _> = const {
        match K::ORDER {
            Order::Whole | Order::Any => in_shares,
            Order::First | Order::Last => from_one_end,
            Order::Stream => in_turns,
        }
    };
    deal(shape, claim, &step, &|claim| source.discard(claim), dealer, sink.outlet(), lane);
}

/// Feeds a sink with at most one item, which is made where items may run.
#[inline]
pub(crate) fn feed_one<T, K: Sink<T>>(
    make: impl FnOnce() -> Option<T> + Send,
    sink: &K,
    lane: LaneOf<'_, K, T>,
) {
    let feed = |item: Option<T>, lane: LaneOf<'_, K, T>| {
        let count = usize::from(item.is_some());
        sink.feed(item.into_iter(), Lane { count, ..lane });
    };
    if const { matches!(K::ORDER, Order::Stream) } && lane.context.turn().is_none() {
        let (mut make, index) = (Some(make), lane.index);
        relay(sink.outlet(), lane.context, Reading::PIECES, &mut |_| make.take(), &|make, lane| {
            feed(make(), Lane { index, ..lane });
        });
    } else if !lane.context.is_done() {
        feed(make(), lane);
    }
}
