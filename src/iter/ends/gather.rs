//! Ends that keep the items.

use std::marker::PhantomData;
use std::mem::{MaybeUninit, needs_drop};

use either::Either;

use super::in_place::{extend_in_place, unzip_in_place};
use crate::iter::engine::{Lane, Sink, Source, drive};

/// The most bytes in an item that is cheaper to copy than to branch on.
const SMALL_ITEM: usize = 16;
const BATCH: usize = 64;
/// Fewer mispredictions than this in a batch cost less than the copies.
const RARE: usize = 3;

struct Gather<C>(PhantomData<fn() -> C>);

impl<T, C: Default + Extend<T> + Send> Sink<T> for Gather<C> {
    type State = ();
    type Part = C;

    #[inline]
    fn feed(&self, items: impl Iterator<Item = T>, lane: Lane<'_, (), C>) {
        let mut part = lane.parts.open.take().unwrap_or_default();
        part.extend(items);
        lane.parts.open = Some(part);
    }

    /// A branch on each item is often mispredicted, unless nearly all go one way. Until a batch does,
    /// every small item is written down, and the next overwrites one that is not wanted.
    #[inline]
    fn feed_where(
        &self,
        mut items: impl Iterator<Item = T>,
        wanted: impl Fn(&T) -> bool,
        lane: Lane<'_, (), C>,
    ) {
        if const { !needs_drop::<T>() && size_of::<T>() <= SMALL_ITEM } {
            loop {
                match sift(&mut items, &wanted, lane.parts.open.get_or_insert_default()) {
                    (..BATCH, _) => return,
                    (_, kept) if kept.min(BATCH - kept) < RARE => break,
                    _ => {}
                }
            }
        }
        self.feed(items.filter(wanted), lane);
    }
}

/// Adds the wanted items of one batch to `part`, and leaks the others. Returns how many items it saw,
/// and how many it kept.
#[inline]
fn sift<T>(
    items: impl Iterator<Item = T>,
    wanted: impl Fn(&T) -> bool,
    part: &mut impl Extend<T>,
) -> (usize, usize) {
    let mut batch = [const { MaybeUninit::uninit() }; BATCH];
    let (seen, kept) = items.take(BATCH).fold((0, 0), |(seen, kept), item| {
        let is_wanted = wanted(&item);
        batch[kept % BATCH].write(item);
        (seen + 1, kept + usize::from(is_wanted))
    });
    // SAFETY: each of these was written before `kept` passed it, and is read once.
    part.extend(batch[..kept].iter().map(|item| unsafe { item.assume_init_read() }));
    (seen, kept)
}

/// The items in order, in a few collections.
#[inline]
pub(crate) fn gather<C: Default + Extend<I::Out> + Send, I: Source>(source: I) -> Vec<C> {
    drive(source, &Gather(PhantomData)).in_order().collect()
}

#[inline]
pub(crate) fn to_vec<I: Source>(source: I) -> Vec<I::Out> {
    let mut vec = Vec::new();
    extend_vec(&mut vec, source);
    vec
}

pub(crate) fn extend_vec<I: Source>(vec: &mut Vec<I::Out>, source: I) {
    match source.ready_made() {
        Ok(all) => append(vec, vec![all]),
        Err(source) if source.shape().is_exact => extend_in_place(vec, source),
        Err(source) => append(vec, gather(source)),
    }
}

/// Moves the parts to the end of `vec`. If that has no buffer yet, it takes over the first part's.
pub(super) fn append<T>(vec: &mut Vec<T>, parts: Vec<Vec<T>>) {
    let mut parts = parts.into_iter();
    let is_new = vec.is_empty() && (vec.capacity() == 0 || size_of::<T>() == 0);
    if is_new {
        *vec = parts.next().unwrap_or_default();
    }
    let more = parts.as_slice().iter().map(Vec::len).sum();
    if is_new {
        vec.reserve_exact(more)
    } else {
        vec.reserve(more)
    }
    parts.for_each(|mut part| vec.append(&mut part));
}

/// Two vectors that take pairs, or items that are for one of them.
struct Sides<L, R>(Vec<L>, Vec<R>);

impl<L, R> Default for Sides<L, R> {
    fn default() -> Self {
        Self(Vec::new(), Vec::new())
    }
}

impl<L, R> Extend<Either<L, R>> for Sides<L, R> {
    #[inline]
    fn extend<I: IntoIterator<Item = Either<L, R>>>(&mut self, items: I) {
        items.into_iter().for_each(|item| match item {
            Either::Left(left) => self.0.push(left),
            Either::Right(right) => self.1.push(right),
        });
    }
}

impl<L, R> Extend<(L, R)> for Sides<L, R> {
    #[inline]
    fn extend<I: IntoIterator<Item = (L, R)>>(&mut self, items: I) {
        items.into_iter().for_each(|(left, right)| {
            self.0.push(left);
            self.1.push(right);
        });
    }
}

fn append_sides<L, R>(left: &mut Vec<L>, right: &mut Vec<R>, parts: Vec<Sides<L, R>>) {
    let (lefts, rights) = parts.into_iter().map(|sides| (sides.0, sides.1)).unzip();
    append(left, lefts);
    append(right, rights);
}

pub(crate) fn unzip_into<L: Send, R: Send, I: Source<Out = (L, R)>>(
    source: I,
    left: &mut Vec<L>,
    right: &mut Vec<R>,
) {
    match source.shape().is_exact {
        true => unzip_in_place(left, right, source),
        false => append_sides(left, right, gather(source)),
    }
}

pub(crate) fn sort_out<L: Send, R: Send>(
    source: impl Source<Out = Either<L, R>>,
) -> (Vec<L>, Vec<R>) {
    let (mut left, mut right) = (Vec::new(), Vec::new());
    append_sides(&mut left, &mut right, gather(source));
    (left, right)
}
