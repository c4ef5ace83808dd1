//! A user's own type as an indexed source. Nothing here trusts that type, or is unsafe.

use std::ops::Range;

use crate::iter::engine::{Claim, Counted, Indexed, Items, Shape, Source};
use crate::iter::locked::Locked;

/// A sequence that can be cut in two, which is all that a parallel iterator needs. [`divide`] makes
/// one of it, with every indexed method.
///
/// ```
/// use purloin::iter::{Divisible, divide};
/// use purloin::prelude::*;
///
/// struct Rows<'a> { cells: &'a mut [u32], width: usize }
///
/// impl<'a> Divisible for Rows<'a> {
///     type Item = &'a mut [u32];
///     fn length(&self) -> usize { self.cells.len() / self.width }
///     fn split_at(self, row: usize) -> (Self, Self) {
///         let (top, bottom) = self.cells.split_at_mut(row * self.width);
///         (Rows { cells: top, ..self }, Rows { cells: bottom, ..self })
///     }
///     fn into_items(self) -> impl DoubleEndedIterator<Item = Self::Item> {
///         self.cells.chunks_exact_mut(self.width)
///     }
/// }
///
/// let mut cells = [0; 6];
/// divide(Rows { cells: &mut cells, width: 2 }).zip(7..10).for_each(|(row, n)| row.fill(n));
/// assert_eq!(cells, [7, 7, 8, 8, 9, 9]);
/// ```
///
/// A sequence is halved before it is cut any finer, so `split_at` may take time in proportion to
/// its length, as `Vec::split_off` does. If a part has too few items, the loop panics; if it has too
/// many, some are dropped unseen.
pub trait Divisible: Sized + Send {
    /// What the sequence yields.
    type Item: Send;

    /// Returns the number of items.
    fn length(&self) -> usize;

    /// Returns the first `index` items, and the others. Neither part is empty.
    fn split_at(self, index: usize) -> (Self, Self);

    /// Goes through the items on one thread.
    fn into_items(self) -> impl DoubleEndedIterator<Item = Self::Item>;
}

/// Iterates in parallel over a sequence of your own. To give its owner a `par_iter`, call this in
/// an implementation of [`IntoParallelIterator`](crate::iter::IntoParallelIterator).
pub fn divide<D: Divisible>(sequence: D) -> Divide<D> {
    let len = sequence.length();
    Divide { len, parts: Locked::new(vec![(0..len, sequence)]) }
}

/// The result of [`divide`].
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone)]
pub struct Divide<D> {
    len: usize,
    /// What no claim has taken, with the last positions first. Those are seldom touched.
    parts: Locked<Vec<(Range<usize>, D)>>,
}

opaque_debug!([D] Divide<D>);

impl<D: Divisible> Divide<D> {
    /// Removes the parts at these positions. Some are missing if a `split_at` has panicked.
    fn cut_out(&self, wanted: Range<usize>, mut keep: impl FnMut(D)) {
        let (mut parts, mut next) = (self.parts.lock(), wanted.start);
        while next < wanted.end {
            let index = parts.partition_point(|(held, _)| held.start > next);
            if !parts.get(index).is_some_and(|(held, _)| held.contains(&next)) {
                return;
            }
            let (held, part) = parts.remove(index);
            let middle = held.start + held.len() / 2;
            let cut = if middle > held.start && (middle <= next || middle >= wanted.end) {
                middle
            } else if held.start < next {
                next
            } else if held.end > wanted.end {
                wanted.end
            } else {
                next = held.end;
                keep(part);
                continue;
            };
            let (front, back) = part.split_at(cut - held.start);
            parts.insert(index, (held.start..cut, front));
            parts.insert(index, (cut..held.end, back));
        }
    }
}

impl<D: Divisible> Source for Divide<D> {
    source!(D::Item, |this| Shape::exactly(this.len));
}

impl<D: Divisible> Indexed for Divide<D> {
    type State = ();

    fn discard(&self, claim: Claim) {
        // During a panic, another in `split_at` would abort. What stays is dropped with `parts`.
        if !std::thread::panicking() {
            let mut unwanted = Vec::new();
            self.cut_out(claim.positions(), |part| unwanted.push(part));
        }
    }

    fn items(&self, (): &mut (), claim: Claim) -> impl Items<D::Item> {
        // Most blocks are one part, which needs no allocation.
        let (mut first, mut others) = (None, Vec::new());
        self.cut_out(claim.positions(), |part| match first {
            None => first = Some(part),
            Some(_) => others.push(part),
        });
        let items = first.into_iter().chain(others).flat_map(D::into_items);
        Counted::<_, false> { items, len: claim.len() }
    }
}
