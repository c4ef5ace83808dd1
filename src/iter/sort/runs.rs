//! Making use of a slice that is in order but for one of its ends.

use std::cmp::Ordering;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr;

use crate::join::join_lazy;

/// Merging in place pays while the other items are at most this share of the slice.
const MOST_OTHERS: usize = 8;
/// So many items of at most `SMALL_ITEM` bytes can wait on the stack while others move.
const FEW: usize = 256;
const SMALL_ITEM: usize = 32;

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
    if const { size_of::<T>() <= SMALL_ITEM } && left.len().min(right.len()) <= FEW {
        return insert_few(items, seam, compare);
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

/// As `merge_in_place`, in one pass, where a side has at most `FEW` items. Every comparison comes
/// before the first move, so none can lose an item.
// Out of line, the buffers stay out of the frames of a recursion.
#[inline(never)]
fn insert_few<T>(items: &mut [T], seam: usize, compare: &impl Fn(&T, &T) -> Ordering) {
    let (left, right) = items.split_at(seam);
    let is_left_shorter = left.len() < right.len();
    let (short, long) = if is_left_shorter { (left, right) } else { (right, left) };
    let (count, long_len) = (short.len(), long.len());
    // How many of the long side go before each of the short. They never fall, whatever `compare` says.
    let (ranks, mut rank) = (&mut [0; FEW][..count], 0);
    for (item, slot) in short.iter().zip(&mut *ranks) {
        rank += long[rank..].partition_point(|other| compare(other, item).is_lt());
        *slot = rank;
    }
    let mut aside = [const { MaybeUninit::<T>::uninit() }; FEW];
    let (aside, base) = (aside.as_mut_ptr().cast::<T>(), items.as_mut_ptr());
    let (short_start, long_start) = if is_left_shorter { (0, seam) } else { (seam, 0) };
    // The long side is cut at the ranks, and stretch `number` has that many short items before it.
    let move_stretch = |number: usize| {
        let start = number.checked_sub(1).map_or(0, |before| ranks[before]);
        let len = ranks.get(number).unwrap_or(&long_len) - start;
        // SAFETY: the ranks rise, and are at most `long_len`, so both ranges are within `items`.
        unsafe { ptr::copy(base.add(long_start + start), base.add(start + number), len) };
    };
    // SAFETY: nothing here can panic. The stretches move towards the short side's gap, nearest first,
    // so none lands on an item that has yet to move. The holes that they leave are then filled.
    unsafe {
        ptr::copy_nonoverlapping(base.add(short_start), aside, count);
        match is_left_shorter {
            true => (0..count).for_each(move_stretch),
            false => (1..=count).rev().for_each(move_stretch),
        }
        for (number, rank) in ranks.iter().enumerate() {
            base.add(rank + number).write(aside.add(number).read());
        }
    }
}
