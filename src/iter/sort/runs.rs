//! Making use of a slice that is in order but for one of its ends.

use std::cmp::Ordering;
use std::ops::Range;

use crate::join::join_lazy;

/// Merging in place pays while the other items are at most this share of the slice.
const MOST_OTHERS: usize = 8;

/// Finds a run at either end that is nearly all of `items`, and turns it round if it falls.
pub(super) fn long_run<T>(
    items: &mut [T],
    compare: &impl Fn(&T, &T) -> Ordering,
) -> Option<Range<usize>> {
    let (len, others) = (items.len(), items.len() / MOST_OTHERS);
    // Such a run includes both of these.
    let falls = compare(&items[len - 1 - others], &items[others]).is_lt();
    let is_in_order = |pair: &&[T]| match falls {
        true => compare(&pair[0], &pair[1]).is_ge(),
        false => compare(&pair[1], &pair[0]).is_ge(),
    };
    let front = 1 + items.windows(2).take_while(is_in_order).count();
    let run = match front >= len - others {
        true => 0..front,
        false if front > others => return None,
        false => len - 1 - items.windows(2).rev().take_while(is_in_order).count()..len,
    };
    if run.len() < len - others {
        return None;
    }
    if falls {
        items[run.clone()].reverse();
    }
    Some(run)
}

/// Merges the sorted sides of `seam`. Each level halves the shorter one, and moves half the items.
pub(super) fn merge_in_place<T: Send>(
    items: &mut [T],
    seam: usize,
    compare: &(impl Fn(&T, &T) -> Ordering + Sync),
) {
    let (left, right) = items.split_at(seam);
    if left.is_empty() || right.is_empty() {
        return;
    }
    // The shorter side's middle item reaches its place, with the lesser of both sides before it.
    let is_left_shorter = left.len() < right.len();
    let (short, long) = if is_left_shorter { (left, right) } else { (right, left) };
    let of_short = short.len() / 2;
    let of_long = long.partition_point(|item| compare(item, &short[of_short]).is_lt());
    let (of_left, of_right, moved, left_behind) = match is_left_shorter {
        true => (of_short, of_long, of_long, seam - of_short - 1),
        false => (of_long, of_short, of_short + 1, seam - of_long),
    };
    items[of_left..seam + moved].rotate_right(moved);
    let (lesser, rest) = items.split_at_mut(of_left + of_right);
    join_lazy(
        || merge_in_place(lesser, of_left, compare),
        || merge_in_place(&mut rest[1..], left_behind, compare),
    );
}
