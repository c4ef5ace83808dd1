//! Sources of at most one item.

use crate::iter::engine::{Claim, Indexed, Items, Shape, Source, feed_one};
use crate::iter::locked::Locked;

/// A parallel iterator over what an `Option` or `Result` holds.
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone, Debug)]
pub struct IntoIter<T> {
    len: usize,
    item: Locked<Option<T>>,
}

impl<T> IntoIter<T> {
    #[inline]
    pub(crate) fn new(item: Option<T>) -> Self {
        Self { len: usize::from(item.is_some()), item: Locked::new(item) }
    }
}

impl<T: Send> Source for IntoIter<T> {
    source!(T, |this| Shape::exactly(this.len), |sink, lane| {
        let item = this.item.into_inner();
        feed_one(|| item, sink, lane)
    });
}

impl<T: Send> Indexed for IntoIter<T> {
    type State = ();

    #[inline]
    fn items(&self, (): &mut (), claim: Claim) -> impl Items<T> {
        (claim.len() > 0).then(|| self.item.lock().take()).flatten().into_iter()
    }
}

macro_rules! wrappers {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        #[must_use = "parallel iterators do nothing until they are consumed"]
        pub struct $name<T> {
            base: IntoIter<T>,
        }

        impl<T: Send> Source for $name<T> {
            source!(T, |this| this.base.shape(), |sink, lane| this.base.feed_sink(sink, lane));
        }

        impl<T: Send> Indexed for $name<T> {
            same_items!(IntoIter<T>);
        }

        opaque_debug!([T] $name<T>);
    )*};
}

wrappers! {
    /// The result of [`once`].
    #[derive(Clone)]
    Once
    /// The result of [`empty`].
    Empty
}

impl<T> Clone for Empty<T> {
    fn clone(&self) -> Self {
        Self { base: IntoIter::new(None) }
    }
}

/// Yields one item.
pub fn once<T: Send>(item: T) -> Once<T> {
    Once { base: IntoIter::new(Some(item)) }
}

/// Yields nothing.
pub fn empty<T: Send>() -> Empty<T> {
    Empty { base: IntoIter::new(None) }
}
