//! Sharing out a source by cutting it in two.

use std::mem;
use std::sync::Mutex;

use super::context::{Context, Order, Spare};
use super::parts::Parts;
use super::pool::Place;
use super::relay::{Reading, relay};
use super::seats::{Seats, lock};
use super::sink::{Lane, LaneOf, Outlet, Sink, Step};
use crate::sync::{AtomicBool, AtomicUsize, Relaxed};

/// Halving goes no deeper, however often halves are stolen.
const DEEPEST: u32 = 64;
/// Sharing out a piece of a slice or string costs little beside going through one this long.
const PIECE: usize = 2048;
/// A stop is seen only between pieces, so they are not much longer than this.
const LONGEST_PIECE: usize = 1 << 16;
/// A stream holds only so many items of a piece, so its pieces are short.
const STREAMED_PIECE: usize = 256;

/// Feeds a sink with a piece of a source. It is told whether the piece was stolen.
pub(crate) type Feeder<'a, Piece, S, P> = Step<'a, (Piece, bool), S, P>;

/// Feeds `near` on this thread while `far` is on offer. Returns `far` if it is wanted and nobody
/// took it. With `is_mirrored`, `far` comes first in the source.
pub(crate) fn offer<Piece: Send, S: Default, P: Send>(
    (near, far): (Piece, Piece),
    is_mirrored: bool,
    feed: Feeder<'_, Piece, S, P>,
    outlet: &dyn Outlet<S, P>,
    mut lane: Lane<'_, S, P>,
) -> Option<Piece> {
    let place = Place::current().expect("a loop runs in a place");
    let (far, is_on_offer) = (Mutex::new(Some(far)), AtomicBool::new(true));
    let limit = AtomicUsize::new(usize::MAX);
    let mut first = lane.context.level(&limit, Spare::While(&is_on_offer));
    first.is_mirrored = is_mirrored;
    let mut second = first;
    second.start = 1;
    let (index, is_inner) = (lane.index, lane.is_inner);
    let (mut back, mut stolen) = (None, Parts::new());
    let here = || {
        // The state is dropped before a thief is waited for: it may hold a lock that that needs.
        let mut state = mem::take(lane.state);
        first.stopping_on_panic(|| {
            let mut lane = Lane { state: &mut state, context: &first, ..lane.reborrow() };
            feed((near, false), lane.reborrow());
            back = lock(&far).take();
            if back.is_none() || is_mirrored || first.is_reproducible() {
                outlet.flush(lane.reborrow());
                lane.parts.close();
            }
        });
        if back.is_some() {
            *lane.state = state;
        }
    };
    place.join(here, |was_taken| {
        if !was_taken {
            return;
        }
        Seats::admit(second.seats, &mut || {
            let Some(far) = lock(&far).take() else { return };
            is_on_offer.store(false, Relaxed);
            second.stopping_on_panic(|| {
                let mut state = S::default();
                let mut lane =
                    Lane { index, is_inner, ..Lane::new(&mut state, &mut stolen, &second) };
                feed((far, true), lane.reborrow());
                outlet.flush(lane);
            });
        });
    });
    if back.is_none() {
        match is_mirrored {
            true => prepend(stolen, lane.parts),
            false => lane.parts.append(stolen),
        }
        lane.parts.close();
    }
    back.filter(|_| !second.is_done())
}

fn prepend<P>(mut earlier: Parts<P>, parts: &mut Parts<P>) {
    earlier.append(mem::replace(parts, Parts::new()));
    *parts = earlier;
}

/// Feeds a sink with two pieces, in parallel if a thread comes.
pub(crate) fn fork<Piece: Send, S: Default, P: Send>(
    (left, right): (Piece, Piece),
    feed: Feeder<'_, Piece, S, P>,
    outlet: &dyn Outlet<S, P>,
    mut lane: Lane<'_, S, P>,
) {
    let context = lane.context;
    if lane.is_over(outlet) {
        return;
    }
    // A run that may have been a thief's must end where a thief's would.
    let end_run = |mut lane: Lane<'_, S, P>| {
        outlet.flush(lane.reborrow());
        lane.parts.close();
    };
    match context.order() {
        Order::Stream => {
            feed((left, false), lane.reborrow());
            feed((right, false), lane);
        }
        Order::Last => {
            end_run(lane.reborrow());
            let mut later = Parts::new();
            let backwards = Lane { parts: &mut later, ..lane.reborrow() };
            if let Some(left) = offer((right, left), true, feed, outlet, backwards) {
                feed((left, false), lane.reborrow());
                end_run(lane.reborrow());
            }
            lane.parts.append(later);
        }
        _ => {
            if let Some(right) = offer((left, right), false, feed, outlet, lane.reborrow()) {
                feed((right, false), lane.reborrow());
                if context.is_reproducible() {
                    end_run(lane);
                }
            }
        }
    }
}

/// Cuts a piece in two, if it can.
type Halve<'a, Piece> = &'a (dyn Fn(Piece) -> (Piece, Option<Piece>) + Sync);

/// Feeds a sink with the `items` of the pieces of `whole`, which has `len` elements if that is known.
pub(crate) fn in_halves<Piece: Send, I: Iterator, K: Sink<I::Item>>(
    whole: Piece,
    len: Option<usize>,
    halve: Halve<'_, Piece>,
    items: impl Fn(Piece) -> I + Sync,
    sink: &K,
    lane: LaneOf<'_, K, I::Item>,
) {
    let leaf = |piece, lane: LaneOf<'_, K, I::Item>| sink.feed(items(piece), lane);
    let cuts = cuts(len, lane.context, lane.is_inner);
    if const { matches!(K::ORDER, Order::Stream) } && lane.context.turn().is_none() {
        let mut pieces = vec![(whole, cuts)];
        let mut next = |_| {
            let (mut piece, mut cuts) = pieces.pop()?;
            while cuts > 0 {
                let (left, right) = halve(piece);
                (piece, cuts) = (left, if right.is_some() { cuts - 1 } else { 0 });
                pieces.extend(right.map(|right| (right, cuts)));
            }
            Some(piece)
        };
        return relay(sink.outlet(), lane.context, Reading::PIECES, &mut next, &leaf);
    }
    halving(whole, (cuts, 0), halve, &leaf, sink.outlet(), lane);
}

/// How often to halve. The numbers for a reproducible loop decide users' results.
fn cuts(len: Option<usize>, context: &Context<'_>, is_inner: bool) -> u32 {
    let threads = if context.is_reproducible() { 8 } else { context.threads() };
    let pieces = match len {
        None => 4 * threads,
        Some(len) if is_inner => (len / PIECE).clamp(2, 64 * threads),
        Some(len) if context.order() == Order::Stream => (len / STREAMED_PIECE).max(16 * threads),
        Some(len) => (len / PIECE).clamp(8 * threads, 64 * threads).max(len / LONGEST_PIECE),
    };
    pieces.next_power_of_two().ilog2()
}

fn halving<Piece: Send, S: Default, P: Send>(
    piece: Piece,
    (cuts, depth): (u32, u32),
    halve: Halve<'_, Piece>,
    leaf: Step<'_, Piece, S, P>,
    outlet: &dyn Outlet<S, P>,
    lane: Lane<'_, S, P>,
) {
    if lane.is_over(outlet) {
        return;
    }
    let (left, right) = if cuts > 0 && depth < DEEPEST { halve(piece) } else { (piece, None) };
    let Some(right) = right else { return leaf(left, lane) };
    let feed = |(half, was_stolen): (Piece, bool), lane: Lane<'_, S, P>| {
        // A steal shows that somebody is short of work.
        let least = if was_stolen && !lane.context.is_reproducible() { 2 } else { 0 };
        halving(half, ((cuts - 1).max(least), depth + 1), halve, leaf, outlet, lane);
    };
    fork((left, right), &feed, outlet, lane);
}
