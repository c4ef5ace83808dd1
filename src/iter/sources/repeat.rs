//! Sources of clones.

use crate::iter::adapters::Zip;
use crate::iter::convert::IntoParallelIterator;
use crate::iter::engine::{Claim, Indexed, Items, Shape, Source};
use crate::iter::indexed::IndexedParallelIterator;
use crate::iter::locked::Locked;

/// Yields clones of `element` without end. Stop it with [`take`](Repeat::take), [`zip`](Repeat::zip),
/// a search, or an adapter such as `take_any`.
pub fn repeat<T: Clone + Send>(element: T) -> Repeat<T> {
    Repeat { element: Locked::new(element) }
}

/// Yields `n` clones of `element`.
pub fn repeat_n<T: Clone + Send>(element: T, n: usize) -> RepeatN<T> {
    RepeatN { element: Locked::new((n > 0).then_some(element)), len: n }
}

/// The old name of [`repeat_n`].
#[deprecated(note = "use `repeat_n`")]
pub fn repeatn<T: Clone + Send>(element: T, n: usize) -> RepeatN<T> {
    repeat_n(element, n)
}

/// The result of [`repeat`].
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone, Debug)]
pub struct Repeat<T> {
    element: Locked<T>,
}

impl<T: Clone + Send> Repeat<T> {
    /// Ends after `n` items, which makes the iterator indexed.
    pub fn take(self, n: usize) -> RepeatN<T> {
        repeat_n(self.element.into_inner(), n)
    }

    /// Pairs a clone with each item of `zip_op`.
    pub fn zip<Z>(self, zip_op: Z) -> Zip<RepeatN<T>, Z::Iter>
    where
        Z: IntoParallelIterator<Iter: IndexedParallelIterator>,
    {
        let other = zip_op.into_par_iter();
        self.take(other.len()).zip(other)
    }
}

impl<T: Clone + Send> Source for Repeat<T> {
    source!(T, |this| Shape::unknown(), |sink, lane| {
        let mut lane = lane;
        while !lane.is_over(sink.outlet()) {
            repeat_n(this.element.copy(), usize::MAX).feed_sink(sink, lane.reborrow());
        }
    });
}

/// The result of [`repeat_n`].
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone, Debug)]
pub struct RepeatN<T> {
    element: Locked<Option<T>>,
    len: usize,
}

impl<T: Clone + Send> Source for RepeatN<T> {
    source!(T, |this| Shape::exactly(this.len));
}

impl<T: Clone + Send> Indexed for RepeatN<T> {
    /// Each thread clones a copy of its own, which takes no lock.
    type State = Option<T>;

    #[inline]
    fn items(&self, own: &mut Option<T>, claim: Claim) -> impl Items<T> {
        let copy = || self.element.copy().expect("there is an element, as there are items");
        claim.positions().map(move |_| own.get_or_insert_with(copy).clone())
    }
}
