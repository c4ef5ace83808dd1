//! The sorts. Both cut the slice into a few parts for each thread, and give those to std.

mod merge;
mod partition;
mod runs;

use std::cmp::Ordering;

use super::engine::in_pool;
use crate::current::current_num_threads;
use crate::iter::indexed::IndexedParallelIterator;
use crate::iter::sources::raw::Lent;
use crate::iter::sources::views::IterMut;
use crate::iter::traits::ParallelIterator;
use crate::join::join;
use merge::merge_runs;
use partition::partition;
use runs::{long_run, merge_in_place};

/// A part this short is not worth another thread's while.
const SHORTEST_PART: usize = 2048;
/// Runs are equal, and each doubling costs a pass over the slice, so a thread gets few.
const RUNS_PER_THREAD: usize = 2;
/// Partitions are uneven, and cost no more here than in std, so a thread gets many.
const PARTITIONS_PER_THREAD: usize = 16;

/// The answer of `lt` as an `Ordering`. These sorts, like std's, ask only whether it is `Less`.
#[inline(always)]
pub(crate) fn by_less(is_less: bool) -> Ordering {
    if is_less { Ordering::Less } else { Ordering::Greater }
}

/// Sorts the keys with their indices, and then swaps the items to match.
pub(crate) fn by_cached_key<T: Send, K: Ord + Send>(items: &mut [T], key: impl Fn(&T) -> K + Sync) {
    if items.len() < 2 {
        return;
    }
    let keyed = IterMut { slice: Lent::new(items) }.enumerate();
    let mut order: Vec<_> = keyed.map(|(index, item)| (key(item), index)).collect();
    unstable(&mut order, &|a, b| by_less(a.lt(b)));
    // Each cycle is followed once, and its places are marked by pointing at themselves.
    for start in 0..order.len() {
        let mut place = start;
        loop {
            let from = std::mem::replace(&mut order[place].1, place);
            if from == start || from == place {
                break;
            }
            items.swap(place, from);
            place = from;
        }
    }
}

/// How long the parts should be, or `None` if the slice is best left whole.
fn part_len<T>(items: &[T], parts_per_thread: usize) -> Option<usize> {
    if items.len() <= SHORTEST_PART || size_of::<T>() == 0 {
        return None;
    }
    let threads = current_num_threads();
    let parts = (threads * parts_per_thread).min(items.len().div_ceil(SHORTEST_PART));
    (threads > 1).then(|| items.len().div_ceil(parts.next_power_of_two()))
}

/// Finishes a slice that is in order or in strictly reverse order. On others it soon gives up.
fn sort_if_monotonic<T>(items: &mut [T], compare: &impl Fn(&T, &T) -> Ordering) -> bool {
    if items.is_sorted_by(|a, b| compare(b, a).is_lt()) {
        items.reverse();
        return true;
    }
    items.is_sorted_by(|a, b| compare(b, a).is_ge())
}

pub(crate) fn stable<T: Send>(items: &mut [T], compare: &(impl Fn(&T, &T) -> Ordering + Sync)) {
    in_pool_if(items.len() > SHORTEST_PART, &mut || merge_sort(items, compare));
}

pub(crate) fn unstable<T: Send>(items: &mut [T], compare: &(impl Fn(&T, &T) -> Ordering + Sync)) {
    in_pool_if(items.len() > SHORTEST_PART, &mut || partition_sort(items, compare));
}

/// A short sort is a plain call. All of a long one runs where a loop's items would.
fn in_pool_if(is_long: bool, sort: &mut (dyn FnMut() + Send)) {
    if is_long { in_pool(sort) } else { sort() }
}

/// A merge sort. std's buffers for the runs are freed before the one for the merges is made.
fn merge_sort<T: Send>(items: &mut [T], compare: &(impl Fn(&T, &T) -> Ordering + Sync)) {
    match part_len(items, RUNS_PER_THREAD) {
        None => sort_runs(items, usize::MAX, compare),
        Some(_) if sort_if_monotonic(items, compare) => {}
        Some(run) => {
            sort_runs(items, run, compare);
            merge_runs(items, run, compare);
        }
    }
}

fn sort_runs<T: Send>(items: &mut [T], run: usize, compare: &(impl Fn(&T, &T) -> Ordering + Sync)) {
    if items.len() <= run {
        return items.sort_by(compare);
    }
    let (left, right) = items.split_at_mut(items.len().div_ceil(run) / 2 * run);
    join(|| sort_runs(left, run, compare), || sort_runs(right, run, compare));
}

/// A quicksort. It only ever swaps and rotates, so no comparison can lose an item.
fn partition_sort<T: Send>(items: &mut [T], compare: &(impl Fn(&T, &T) -> Ordering + Sync)) {
    let len = items.len();
    let (unsorted, seam) = match part_len(items, 1).and_then(|_| long_run(items, compare)) {
        Some(run) if run.start == 0 => (run.end..len, run.end),
        Some(run) => (0..run.start, run.start),
        None => (0..len, len),
    };
    let unsorted = &mut items[unsorted];
    let part = part_len(unsorted, PARTITIONS_PER_THREAD).unwrap_or(usize::MAX);
    let levels = 2 * (unsorted.len() / part).max(1).ilog2() + 2;
    quicksort(unsorted, part, levels, compare);
    merge_in_place(items, seam, compare);
}

/// After `levels` more levels std takes over, which bounds the harm that bad pivots can do.
fn quicksort<T: Send>(
    items: &mut [T],
    part: usize,
    levels: u32,
    compare: &(impl Fn(&T, &T) -> Ordering + Sync),
) {
    if items.len() <= part || levels == 0 {
        return items.sort_unstable_by(compare);
    }
    // The slices of one level keep all threads busy once they are no longer than a thread's share.
    let threads = (items.len() / part).div_ceil(PARTITIONS_PER_THREAD + 1);
    let placed = partition(items, threads, compare);
    let (rest, right) = items.split_at_mut(placed.end);
    let sort = |side: &mut [T]| quicksort(side, part, levels - 1, compare);
    join(|| sort(&mut rest[..placed.start]), || sort(right));
}
