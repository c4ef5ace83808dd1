//! Partitioning a slice, on one thread or several.
//!
//! Items need not be `Sync`, so threads cannot share a pivot. Each gets a chunk and two *guides* of
//! its own: samples from just below and just above the median. It sorts its chunk into three zones,
//! by them. Only the few items of the middle zones are then compared with the pivot itself.

use std::cmp::Ordering;
use std::ops::Range;

use crate::join::join;

/// How many items a pivot is the median of, for each thread.
const SAMPLES: usize = 63;
/// More would only wait for memory. With this bound, a sort needs no heap.
const MOST_CHUNKS: usize = 16;
/// A chunk or a swap this short is not worth another thread's while.
const SHORTEST_CHUNK: usize = 1 << 14;

/// Returns the positions of some items that are in their final places, with no greater ones before
/// them and no lesser ones after. `items` has more than `SAMPLES`.
// Out of line, the samples stay out of the frames of a recursion.
#[inline(never)]
pub(super) fn partition<T: Send>(
    items: &mut [T],
    threads: usize,
    compare: &(impl Fn(&T, &T) -> Ordering + Sync),
) -> Range<usize> {
    let chunks = threads.min(items.len() / SHORTEST_CHUNK).clamp(1, MOST_CHUNKS);
    let samples = &mut [0; SAMPLES * MOST_CHUNKS][..SAMPLES * chunks];
    take_samples(samples, items.len(), &|a, b| compare(&items[a], &items[b]));
    let median = samples.len() / 2;
    let is_less = |a: usize, b: usize| compare(&items[samples[a]], &items[samples[b]]).is_lt();
    let is_common = !is_less(median - chunks, median + chunks);
    let zones = Zones { has_few_lesser: !is_less(0, median), compare };
    if chunks == 1 {
        items.swap(0, samples[median]);
        return zones.around_first(items, is_common);
    }
    // The pivot goes first, and each chunk's guides to its front. A sample that is displaced on the
    // way is followed.
    let chunk_len = (items.len() - 1) / chunks;
    let chosen = &mut samples[median - chunks..=median + chunks];
    for rank in 0..chosen.len() {
        let (from, is_high) = (chosen[rank], usize::from(rank > chunks));
        let chunk = rank.abs_diff(chunks).checked_sub(1);
        let to = chunk.map_or(0, |chunk| 1 + chunk * chunk_len + is_high);
        items.swap(from, to);
        chosen[rank..].iter_mut().filter(|at| **at == to).for_each(|at| *at = from);
    }
    let middle = zones.of_chunks(&mut items[1..], chunk_len);
    items.swap(0, middle.start);
    if is_common {
        return middle.start..middle.end + 1;
    }
    let placed = zones.around_first(&mut items[middle.start..=middle.end], false);
    middle.start + placed.start..middle.start + placed.end
}

/// Fills `samples` with positions below `len`, in the order of their items. It is not generic, so
/// that a program has one copy of it.
fn take_samples(samples: &mut [usize], len: usize, compare: &dyn Fn(usize, usize) -> Ordering) {
    // One from each stretch, at a scattered offset, so that no period in the data can tell.
    let stretch = len / samples.len();
    for (number, sample) in samples.iter_mut().enumerate() {
        *sample = number * stretch + number.wrapping_mul(0x9E37_79B9) % stretch;
    }
    samples.sort_unstable_by(|&a, &b| compare(a, b));
}

/// Sorts items into a low, a middle and a high zone. Each method returns the middle one.
struct Zones<'a, F> {
    /// Taking out the high zone first then leaves less to look at again.
    has_few_lesser: bool,
    compare: &'a F,
}

impl<F> Zones<'_, F> {
    fn between<T>(&self, items: &mut [T], low: &T, high: &T) -> Range<usize>
    where
        F: Fn(&T, &T) -> Ordering,
    {
        // Where all are equal, this is the only pass.
        let is_between =
            |item| (self.compare)(item, low).is_ge() && (self.compare)(high, item).is_ge();
        if items.iter().all(is_between) {
            0..items.len()
        } else if self.has_few_lesser {
            let end = self.not_above(items, high);
            self.below(&mut items[..end], low)..end
        } else {
            let start = self.below(items, low);
            start..start + self.not_above(&mut items[start..], high)
        }
    }

    fn below<T>(&self, items: &mut [T], bound: &T) -> usize
    where
        F: Fn(&T, &T) -> Ordering,
    {
        to_front(items, |item| (self.compare)(item, bound).is_lt())
    }

    fn not_above<T>(&self, items: &mut [T], bound: &T) -> usize
    where
        F: Fn(&T, &T) -> Ordering,
    {
        to_front(items, |item| (self.compare)(bound, item).is_ge())
    }

    /// The first item is the pivot. If it `is_common`, its equals join it, and need no sorting.
    fn around_first<T>(&self, items: &mut [T], is_common: bool) -> Range<usize>
    where
        F: Fn(&T, &T) -> Ordering,
    {
        let (pivot, rest) = items.split_first_mut().expect("there is a pivot");
        let middle = match is_common {
            true => self.between(rest, pivot, pivot),
            false => {
                let less = self.below(rest, pivot);
                less..less
            }
        };
        items.swap(0, middle.start);
        middle.start..middle.end + 1
    }

    /// Each chunk begins with its guides. The last takes the remainder.
    fn of_chunks<T: Send>(&self, items: &mut [T], chunk_len: usize) -> Range<usize>
    where
        F: Fn(&T, &T) -> Ordering + Sync,
    {
        let cut = items.len() / chunk_len / 2 * chunk_len;
        let (left, right) = items.split_at_mut(if cut == 0 { 2 } else { cut });
        let (first, second) = match cut {
            0 => (0..2, self.between(right, &left[0], &left[1])),
            _ => join(|| self.of_chunks(left, chunk_len), || self.of_chunks(right, chunk_len)),
        };
        // From low, middle, high, low, middle, high.
        let (cut, low, high) = (left.len(), second.start, left.len() - first.end);
        exchange(&mut items[first.end..cut + low], high);
        exchange(&mut items[first.start..first.end + low], first.len());
        exchange(&mut items[first.end + low..cut + second.end], high);
        first.start + low..first.end + second.end
    }
}

/// Moves the first `count` items to the end, in any order.
fn exchange<T: Send>(items: &mut [T], count: usize) {
    let (front, back) = items.split_at_mut(count);
    let (moved, len) = (count.min(back.len()), back.len());
    swap(&mut front[..moved], &mut back[len - moved..]);
}

fn swap<T: Send>(one: &mut [T], other: &mut [T]) {
    if one.len() < 2 * SHORTEST_CHUNK {
        return one.swap_with_slice(other);
    }
    let half = one.len() / 2;
    let ((a, b), (c, d)) = (one.split_at_mut(half), other.split_at_mut(half));
    join(|| swap(a, c), || swap(b, d));
}

/// Lomuto's partition without a branch. Returns how many items belong in front.
fn to_front<T>(items: &mut [T], belongs_in_front: impl Fn(&T) -> bool) -> usize {
    // Among equal items, most passes move nothing.
    let mut front = items.iter().take_while(|item| belongs_in_front(item)).count();
    let Some(first) = items.iter().skip(front + 1).position(&belongs_in_front) else {
        return front;
    };
    for index in front + 1 + first..items.len() {
        let belongs = belongs_in_front(&items[index]);
        items.swap(front, index);
        front += usize::from(belongs);
    }
    front
}
