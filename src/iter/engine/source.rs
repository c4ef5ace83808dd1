//! The plumbing of a parallel iterator. Users cannot name it, which seals the public traits. They
//! can call its methods through a bound, so each that matters takes a value that they cannot make.

use super::claim::{Claim, Loan};
use super::shape::Shape;
use super::sink::{LaneOf, Sink};

/// Items that many threads can push into a sink.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a parallel iterator")]
pub trait Source: Sized + Send + Sync {
    type Out: Send;

    fn shape(&self) -> Shape;

    /// Pushes all the items, and returns when the threads that helped have left.
    fn feed_sink<K: Sink<Self::Out>>(self, sink: &K, lane: LaneOf<'_, K, Self::Out>);

    /// Returns all the items if they are in a vector already.
    #[inline]
    fn ready_made(self) -> Result<Vec<Self::Out>, Self> {
        Err(self)
    }
}

/// A source with one item at each position, from which items can also be pulled.
#[diagnostic::on_unimplemented(message = "`{Self}` is not an indexed parallel iterator")]
pub trait Indexed: Source {
    /// What one thread keeps from block to block. It never leaves that thread.
    type State: Default;

    /// From now on the claims own the items. It does not panic, or change the shape.
    #[inline]
    fn lend(&mut self, _: &Loan) {}

    /// Exactly the items of a claim. Dropping the iterator discards those that are left.
    fn items(&self, state: &mut Self::State, claim: Claim) -> impl Items<Self::Out>;

    /// Drops whatever a claim owns, without running the adapters.
    #[inline]
    fn discard(&self, _: Claim) {}

    /// Deals with the items that an adapter leaves out. It is called once, after the last claim.
    #[inline]
    fn settle_loan(&self, _: &Loan) {}
}

/// The items of a claim.
pub trait Items<T>: DoubleEndedIterator<Item = T> + ExactSizeIterator {}

impl<I: DoubleEndedIterator + ExactSizeIterator> Items<I::Item> for I {}

/// Runs `second` after `first`, even if that panics.
#[inline]
pub(crate) fn both<R>(first: impl FnOnce() -> R, second: impl FnOnce()) -> R {
    struct Finally<F: FnOnce()>(Option<F>);

    impl<F: FnOnce()> Drop for Finally<F> {
        #[inline]
        fn drop(&mut self) {
            if let Some(code) = self.0.take() {
                code();
            }
        }
    }

    let second = Finally(Some(second));
    let result = first();
    // If this panicked after `result` had become the return value, `result` would leak.
    drop(second);
    result
}

/// A claim that is discarded, as far as it has not been used.
pub(crate) struct Pending<'a, I: Indexed> {
    pub(crate) source: &'a I,
    pub(crate) claim: Claim,
}

impl<I: Indexed> Pending<'_, I> {
    #[inline]
    pub(crate) fn take(&mut self) -> Claim {
        self.claim.take_front(usize::MAX)
    }
}

impl<I: Indexed> Drop for Pending<'_, I> {
    #[inline]
    fn drop(&mut self) {
        if self.claim.len() > 0 {
            self.source.discard(self.take());
        }
    }
}

/// The items of a claim, each of which `make` gets from a claim on its one position.
#[inline]
pub(crate) fn one_by_one<I: Indexed>(
    source: &I,
    claim: Claim,
    make: impl FnMut(Claim) -> I::Out,
) -> impl Items<I::Out> {
    Singles(Pending { source, claim }).map(make)
}

struct Singles<'a, I: Indexed>(Pending<'a, I>);

impl<I: Indexed> Iterator for Singles<'_, I> {
    type Item = Claim;

    #[inline]
    fn next(&mut self) -> Option<Claim> {
        (self.0.claim.len() > 0).then(|| self.0.claim.take_front(1))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.claim.len(), Some(self.0.claim.len()))
    }

    // `nth` and `skip` would drop claims, but they see only the `Map` around this, which uses each.
}

impl<I: Indexed> DoubleEndedIterator for Singles<'_, I> {
    #[inline]
    fn next_back(&mut self) -> Option<Claim> {
        (self.0.claim.len() > 0).then(|| self.0.claim.take_back(1))
    }
}

impl<I: Indexed> ExactSizeIterator for Singles<'_, I> {}

/// Gives an iterator a length. Unless it is trusted, it yields exactly so many items or panics.
pub(crate) struct Counted<I, const IS_TRUSTED: bool> {
    pub(crate) items: I,
    pub(crate) len: usize,
}

const TOO_FEW: &str = "a part of a parallel iterator has fewer items than its length";

impl<I: Iterator, const IS_TRUSTED: bool> Iterator for Counted<I, IS_TRUSTED> {
    type Item = I::Item;

    #[inline]
    fn next(&mut self) -> Option<I::Item> {
        self.len = self.len.checked_sub(1)?;
        Some(self.items.next().expect(TOO_FEW))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len, Some(self.len))
    }

    #[inline]
    fn fold<A, F: FnMut(A, I::Item) -> A>(mut self, first: A, mut op: F) -> A {
        match IS_TRUSTED {
            true => self.items.fold(first, op),
            false => (0..self.len).fold(first, |all, _| op(all, self.items.next().expect(TOO_FEW))),
        }
    }
}

impl<I: DoubleEndedIterator, const IS_TRUSTED: bool> DoubleEndedIterator
    for Counted<I, IS_TRUSTED>
{
    #[inline]
    fn next_back(&mut self) -> Option<I::Item> {
        self.len = self.len.checked_sub(1)?;
        Some(self.items.next_back().expect(TOO_FEW))
    }
}

impl<I: Iterator, const IS_TRUSTED: bool> ExactSizeIterator for Counted<I, IS_TRUSTED> {}
