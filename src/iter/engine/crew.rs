//! Threads that all take their work from one place.

use std::ops::DerefMut;
use std::sync::TryLockError;
use std::time::Duration;
use std::{iter, mem};

use crossbeam_utils::Backoff;

use super::context::{Context, Order};
use super::parts::Parts;
use super::pool::Place;
use super::relay::{Reading, relay};
use super::runs::{Runs, Tray};
use super::seats::Seats;
use super::sink::{Lane, LaneOf, Outlet, Sink};
use crate::sync::{CachePadded, Instant, Mutex};

/// Batches grow until one takes this long, with its reading.
const BATCH_TIME: Duration = Duration::from_micros(50);
const LONGEST_BATCH: usize = 1024;

/// Runs `own` here, and `helper` on each thread that comes while there is more to do.
pub(super) fn crew(
    context: &Context<'_>,
    has_more: &(dyn Fn() -> bool + Sync),
    helper: &(dyn Fn() + Sync),
    own: &mut dyn FnMut(),
) {
    let crew = Crew { context, has_more, helper, members: Seats::new(usize::MAX, context.seats) };
    crew.work(own);
}

struct Crew<'a> {
    context: &'a Context<'a>,
    has_more: &'a (dyn Fn() -> bool + Sync),
    helper: &'a (dyn Fn() + Sync),
    members: Seats<'a>,
}

impl Crew<'_> {
    fn work(&self, code: &mut dyn FnMut()) {
        // With two tickets each, the members form a tree.
        let tickets = if self.context.threads() > 2 { 2 } else { 1 };
        self.offer(if (self.has_more)() { tickets } else { 0 }, code);
    }

    fn offer(&self, tickets: u32, code: &mut dyn FnMut()) {
        let Some(place) = Place::current().filter(|_| tickets > 0) else {
            return self.context.stopping_on_panic(code);
        };
        place.join(
            || self.offer(tickets - 1, code),
            |was_taken| {
                // A member that finds a ticket in a yield or a wait may have the source locked.
                if was_taken && (self.has_more)() && !self.members.has_this_thread() {
                    Seats::admit(Some(&self.members), &mut || self.work(&mut || (self.helper)()));
                }
            },
        );
    }
}

/// Feeds a sink from an ordinary iterator. A thread takes one item at a time, since the next may
/// not come until that one is done.
pub(crate) fn from_shared<I, K>(items: I, sink: &K, lane: LaneOf<'_, K, I::Item>)
where
    I: Iterator<Item: Send> + Send,
    K: Sink<I::Item>,
{
    let (mut items, outlet, outer) = (items.fuse(), sink.outlet(), lane.context);
    if const { matches!(K::ORDER, Order::Stream) } && outer.turn().is_none() {
        let step = |item, lane: LaneOf<'_, K, I::Item>| sink.feed(Some(item).into_iter(), lane);
        return relay(outlet, outer, Reading::ITEMS, &mut |_| items.next(), &step);
    }
    let source = CachePadded::new(Mutex::new(Some(items)));
    let is_over = || outer.is_done() || outlet.is_full();
    let work = |mut lane: LaneOf<'_, K, I::Item>| {
        let (place, mut is_dry) = (Place::current(), false);
        while !is_dry {
            let next = || {
                place.into_iter().for_each(Place::heed_thieves);
                let item = take_turn(&source).filter(|_| !is_over()).and_then(|mut source| {
                    let item = source.as_mut()?.next();
                    source.take_if(|_| item.is_none());
                    item
                });
                is_dry = item.is_none();
                item
            };
            sink.feed(iter::from_fn(next), lane.reborrow());
            is_dry |= is_over();
        }
    };
    share_out(&source, outlet, lane, &work);
}

/// As `from_shared`, but a thread takes several items at a time while they are quick.
pub(crate) fn from_shared_in_batches<I, K>(items: I, sink: &K, lane: LaneOf<'_, K, I::Item>)
where
    I: Iterator<Item: Send> + Send,
    K: Sink<I::Item>,
{
    let (mut items, outlet, outer) = (items.fuse(), sink.outlet(), lane.context);
    // Batches depend on the clock, and a reproducible loop's groups must not.
    if outer.is_reproducible() {
        return from_shared(items, sink, lane);
    }
    if const { matches!(K::ORDER, Order::Stream) } && outer.turn().is_none() {
        let mut next =
            |size| Some(Vec::from_iter(items.by_ref().take(size))).filter(|it| !it.is_empty());
        let step = |batch: Vec<_>, lane: LaneOf<'_, K, I::Item>| sink.feed(batch.into_iter(), lane);
        return relay(outlet, outer, Reading::BATCHES, &mut next, &step);
    }
    let source = CachePadded::new(Mutex::new(Some(items)));
    let work = |mut lane: LaneOf<'_, K, I::Item>| {
        let (mut batch, mut size, mut start) = (Vec::new(), 1, Instant::now());
        while !(outer.is_done() || outlet.is_full()) {
            let Some(mut guard) = take_turn(&source) else { return };
            let Some(items) = guard.as_mut() else { return };
            batch.extend(items.take(size));
            if batch.len() < size {
                *guard = None;
            }
            drop(guard);
            if let Some(place) = Place::current() {
                place.heed_thieves();
            }
            sink.feed(batch.drain(..), lane.reborrow());
            let before = mem::replace(&mut start, Instant::now());
            size = next_batch_size(size, start - before);
        }
    };
    share_out(&source, outlet, lane, &work);
}

/// A batch that took too long shrinks the next in proportion, so that slow items are soon shared out.
fn next_batch_size(size: usize, took: Duration) -> usize {
    let fitting = size as u128 * BATCH_TIME.as_nanos() / took.as_nanos().max(1);
    fitting.clamp(1, LONGEST_BATCH.min(2 * size) as u128) as usize
}

/// Calls `work` on this thread, and on each that comes while the source has not ended.
fn share_out<I: Send, S: Default, P: Send>(
    source: &Mutex<Option<I>>,
    outlet: &dyn Outlet<S, P>,
    lane: Lane<'_, S, P>,
    work: &(dyn Fn(Lane<'_, S, P>) + Sync),
) {
    let outer = lane.context;
    if outer.is_reproducible() || outer.turn().is_some() {
        return work(lane);
    }
    let mut tray = Tray::new();
    let alone = |mut state: S, parts: &mut Parts<P>| {
        work(Lane::new(&mut state, parts, outer));
        outlet.flush(Lane::new(&mut state, parts, outer));
    };
    let helper = || {
        let (mut parts, mut runs) = (Parts::new(), Runs::new());
        alone(Default::default(), &mut parts);
        runs.record(0, &mut parts);
        tray.put(runs);
    };
    let has_more = || match source.try_lock() {
        Ok(source) => source.is_some(),
        Err(error) => matches!(error, TryLockError::WouldBlock),
    };
    crew(outer, &has_more, &helper, &mut || alone(mem::take(lane.state), lane.parts));
    tray.finish(&mut Runs::new(), lane.parts);
}

/// Locks a source, unless it has panicked. Backing off lets one thread keep a cheap one in its cache.
#[inline]
fn take_turn<T>(source: &Mutex<T>) -> Option<impl DerefMut<Target = T>> {
    let backoff = Backoff::new();
    loop {
        match source.try_lock() {
            Err(TryLockError::WouldBlock) if !backoff.is_completed() => backoff.snooze(),
            Err(TryLockError::WouldBlock) => return source.lock().ok(),
            locked => return locked.ok(),
        }
    }
}
