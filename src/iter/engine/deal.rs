//! Dealing out the positions of an indexed source as blocks.

use std::mem;

use super::claim::Claim;
use super::context::{Context, Order, Spare};
use super::hand::{self, Hand};
use super::pace::Pace;
use super::parts::Parts;
use super::pool::Place;
use super::relay::{Reading, relay};
use super::runs::{Runs, Tray};
use super::shape::{LONGEST_BLOCK, Shape};
use super::sink::{Lane, Outlet, Step, Widened};

/// How fast the blocks of an inner loop grow, while it stays on one thread.
const INNER_GROWTH: usize = 8;
/// The shortest group of an inner loop that must be reproducible. Changing it changes results.
const INNER_GROUP: usize = 1024;
/// The longest block of a stream.
const LONGEST_TURN: usize = 128;

/// What is to be done with each block.
pub(super) struct Blocks<'a, S, P> {
    pub(super) shape: Shape,
    pub(super) step: Step<'a, Claim, S, P>,
    pub(super) discard: &'a (dyn Fn(Claim) + Sync),
    pub(super) outlet: &'a dyn Outlet<S, P>,
}

/// One way to share out a claim, which is not empty.
pub(super) type Dealer<S, P> = fn(&Blocks<'_, S, P>, Claim, Lane<'_, S, P>);

/// Positions that are discarded, as far as they have not been taken.
pub(super) struct Rest<'a>(pub(super) Claim, pub(super) &'a (dyn Fn(Claim) + Sync));

impl Drop for Rest<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.0.len() > 0 {
            self.1(self.0.take_front(usize::MAX));
        }
    }
}

#[inline(never)]
pub(super) fn deal<A: Default, S: Default, P>(
    shape: &Shape,
    claim: Claim,
    step: Step<'_, Claim, (A, S), P>,
    discard: &(dyn Fn(Claim) + Sync),
    dealer: Dealer<(A, S), P>,
    outlet: &dyn Outlet<S, P>,
    lane: Lane<'_, S, P>,
) {
    let mut rest = Rest(claim, discard);
    lane.widen(|mut lane| {
        let context = lane.context;
        let is_batched = shape.max_len < rest.0.len() && outlet.holds_back();
        let may_stay = lane.is_inner && !is_batched && context.order() != Order::Last;
        // An inner loop costs next to nothing while idle threads have outer items to take.
        let (mut size, may_fill) = (shape.min_len, outlet.may_fill());
        let longest = (rest.0.len() / 4).clamp(INNER_GROWTH, LONGEST_BLOCK).min(shape.max_len);
        loop {
            if rest.0.len() == 0 || context.is_done() || may_fill && outlet.is_full() {
                return;
            }
            let stays = context.turn.is_some()
                || may_stay
                    && match context.is_reproducible() {
                        true => rest.0.len() < 2 * INNER_GROUP,
                        false => rest.0.len() == 1 || context.has_spare_work(),
                    };
            if !stays {
                break;
            }
            let is_last = rest.0.len() / 2 < shape.min_len;
            step(rest.0.take_front(if is_last { usize::MAX } else { size }), lane.reborrow());
            size = size.saturating_mul(INNER_GROWTH).min(longest).max(shape.min_len);
            if size >= 64 {
                Place::current().into_iter().for_each(Place::heed_thieves);
            }
        }
        let mut shape = Shape { len: rest.0.len(), ..*shape };
        shape.is_reproducible = context.is_reproducible();
        shape.is_batched = is_batched && !shape.is_reproducible;
        if shape.is_reproducible && lane.is_inner {
            shape.min_len = shape.min_len.max(INNER_GROUP);
        }
        let pace = Pace::start(step, shape.len);
        // On one thread, nothing else could make a float sum differ from run to run.
        let is_steady = shape.is_reproducible || context.threads() == 1;
        shape.cheap_len = if is_steady { 0 } else { pace.cheap_len as u32 };
        let blocks = Blocks { shape, step, discard, outlet: &Widened(outlet) };
        lane.with_max_threads(shape.max_threads, |lane| {
            dealer(&blocks, rest.0.take_front(usize::MAX), lane);
        });
        pace.finish(context.has_any_stop() || may_fill && outlet.is_full());
    });
}

/// Each thread works through a share of its own, and steals half of another when that is empty.
pub(super) fn in_shares<S: Default, P: Send>(
    blocks: &Blocks<'_, S, P>,
    all: Claim,
    lane: Lane<'_, S, P>,
) {
    let (first, context) = (all.0.start, lane.context);
    let (mut runs, mut tray) = (Runs::new(), Tray::new());
    let discard = |claim: Claim| (blocks.discard)(claim.through(|position| first + position));
    let helper = |hand: &mut Hand<'_>| {
        let mut runs = Runs::new();
        take_part(hand, blocks, first, context, &mut S::default(), None, &mut runs);
        tray.put(runs);
    };
    hand::run(blocks.shape, context.threads(), context.seats, &discard, &helper, &mut |hand| {
        take_part(hand, blocks, first, context, lane.state, Some(lane.parts), &mut runs);
    });
    tray.finish(&mut runs, lane.parts);
}

/// The run from the first position goes on with `so_far`, and the others are put in `runs`.
fn take_part<S: Default, P: Send>(
    hand: &mut Hand<'_>,
    blocks: &Blocks<'_, S, P>,
    first: usize,
    outer: &Context<'_>,
    kept: &mut S,
    mut so_far: Option<&mut Parts<P>>,
    runs: &mut Runs<P>,
) {
    let Blocks { shape, step, discard, outlet } = *blocks;
    // A search for any group should see one soon.
    let ends_groups = shape.is_batched
        || outer.order() == Order::Any
            && shape.min_len == 1
            && !shape.is_reproducible
            && outlet.holds_back();
    let (share, may_fill) = (hand.share(), outlet.may_fill());
    let spare = || !share.units().is_empty();
    let mut context = outer.level(hand.limit(), Spare::If(&spare));
    hand.serve(&mut |hand| {
        // The state is dropped before other hands are waited for: it may hold a lock they need.
        let (mut state, mut fresh, mut was_alone) = (mem::take(kept), Parts::new(), false);
        outer.stopping_on_panic(|| {
            while let Some(start) = hand.next_run() {
                let parts = so_far.as_deref_mut().filter(|_| start == 0).unwrap_or(&mut fresh);
                while let Some(claim) = hand.next_block() {
                    let end = claim.0.end;
                    context.start = claim.0.start;
                    let claim = claim.through(|position| first + position);
                    if context.is_done() || may_fill && outlet.is_full() {
                        discard(claim);
                        hand.discard_the_rest();
                        break;
                    }
                    step(claim, Lane::new(&mut state, parts, &context));
                    if ends_groups {
                        outlet.flush(Lane::new(&mut state, parts, &context));
                    }
                    was_alone = start == 0 && end == shape.len;
                }
                if !was_alone {
                    outlet.flush(Lane::new(&mut state, parts, &context));
                    runs.record(start, &mut fresh);
                }
            }
        });
        if was_alone || hand.is_paused() {
            *kept = state;
        }
    });
}

/// Threads take turns at the front, and their results go to the belt.
pub(super) fn in_turns<S: Default, P: Send>(
    blocks: &Blocks<'_, S, P>,
    all: Claim,
    lane: Lane<'_, S, P>,
) {
    let Blocks { shape, step, discard, outlet } = *blocks;
    let mut rest = Rest(all, discard);
    let threads = lane.context.threads();
    // A fold's groups are the blocks, so those must not depend on the clock.
    let (shortest, longest) = match shape.is_reproducible {
        true => (shape.min_len.max((shape.len / 512).min(LONGEST_TURN).min(shape.max_len)), 1),
        false => (shape.min_len, (shape.len / (16 * threads)).min(LONGEST_TURN).min(shape.max_len)),
    };
    let mut next = |size: usize| (rest.0.len() > 0).then(|| rest.0.take_front(size.max(shortest)));
    relay(
        outlet,
        lane.context,
        Reading { longest: longest.max(1), may_block: false },
        &mut next,
        step,
    );
}
