//! Dealing out positions from one end, so that a search meets its first or last match early.

use std::mem;
use std::ops::Range;
use std::time::Duration;

use super::claim::Claim;
use super::context::{Order, Spare};
use super::crew::crew;
use super::deal::{Blocks, in_shares};
use super::parts::Parts;
use super::pool::Place;
use super::runs::{Runs, Tray};
use super::sink::Lane;
use super::source::both;
use crate::sync::{AtomicUsize, CachePadded, Instant, Relaxed};

/// Blocks that take longer are shortened, as all before a match must be finished.
const SLOW_BLOCK: Duration = Duration::from_micros(50);

/// All threads take blocks at one cursor. The counter alone makes each claim the only one (I1).
pub(super) fn from_one_end<S: Default, P: Send>(
    blocks: &Blocks<'_, S, P>,
    all: Claim,
    lane: Lane<'_, S, P>,
) {
    let Blocks { shape, step, discard, outlet } = *blocks;
    // Here each block may be a run, and these need few runs or fixed ones.
    if shape.is_reproducible || outlet.holds_back() {
        return in_shares(blocks, all, lane);
    }
    let (outer, len, first) = (lane.context, shape.len, all.0.start);
    let is_mirrored = outer.order() == Order::Last;
    let longest = shape.longest_block(outer.threads()).max(shape.min_len);
    let (cursor, limit) = (CachePadded::new(AtomicUsize::new(0)), AtomicUsize::new(usize::MAX));
    let take = |size: usize| {
        let end_from = |start: usize| match (len - start).saturating_sub(size) < shape.min_len {
            true => len,
            false => start + size,
        };
        let start = cursor.fetch_update(Relaxed, Relaxed, |at| (at < len).then(|| end_from(at)));
        start.ok().map(|start| start..end_from(start))
    };
    let claim_of = |taken: Range<usize>| {
        let claim = if is_mirrored { Claim(taken).mirrored(len) } else { Claim(taken) };
        claim.through(|position| first + position)
    };
    let has_more = || cursor.load(Relaxed) < len.min(limit.load(Relaxed));

    let work =
        |kept: &mut S, mut so_far: Option<&mut Parts<P>>, mut ahead: Option<Range<usize>>| {
            let mut context = outer.level(&limit, Spare::If(&has_more));
            context.is_mirrored = is_mirrored;
            // The state is dropped before the others are waited for: it may hold a lock they need.
            let (mut state, mut fresh, mut runs) = (mem::take(kept), Parts::new(), Runs::new());
            let (mut size, mut run, mut end, mut has_company) = (shape.min_len, 0, 0, false);
            let (place, may_fill) = (Place::current(), outlet.may_fill());
            while let Some(taken) = ahead.take().or_else(|| take(size)) {
                let claim = claim_of(taken.clone());
                context.start = taken.start;
                if context.is_done() || may_fill && outlet.is_full() {
                    discard(claim);
                    break;
                }
                has_company |= taken.start != end;
                if taken.start != end || is_mirrored {
                    runs.record(run, &mut fresh);
                    (run, so_far) = (claim.0.start, None);
                }
                end = taken.end;
                let watch = has_company.then(Instant::now);
                step(
                    claim,
                    Lane::new(&mut state, so_far.as_deref_mut().unwrap_or(&mut fresh), &context),
                );
                size = match watch.is_some_and(|watch| watch.elapsed() > SLOW_BLOCK) {
                    true => (size / 4).max(shape.min_len),
                    false => size.saturating_mul(2).max(shape.cheap_len as usize).min(longest),
                };
                place.into_iter().for_each(Place::heed_thieves);
            }
            runs.record(run, &mut fresh);
            if !has_company && end == len {
                *kept = state;
            } else {
                // If this panicked later, the value being returned would leak.
                drop(state);
            }
            runs
        };

    let (mut runs, mut tray) = (Runs::new(), Tray::new());
    // The first block goes on with the caller's run, so it is taken before anybody can come.
    let ahead = take(shape.min_len);
    let helper = || tray.put(work(&mut S::default(), None, None));
    let mut own = || runs = work(lane.state, Some(lane.parts), ahead.clone());
    both(
        || crew(outer, &has_more, &helper, &mut own),
        || take(usize::MAX).into_iter().for_each(|rest| discard(claim_of(rest))),
    );
    tray.finish(&mut runs, lane.parts);
}
