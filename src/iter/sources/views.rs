//! Indexed views of a slice.

use std::mem;

use super::raw::Lent;
use crate::iter::engine::{Claim, Indexed, Items, Shape, Source};

/// Declares a source over a slice, given its length and the items of a claim.
macro_rules! view {
    (
        $(#[$doc:meta])*
        $name:ident<T: $bound:ident> { $($field:ident: $type:ty),* } yields $item:ty,
        |$this:ident, $claim:ident| $len:expr, $items:expr
    ) => {
        $(#[$doc])*
        #[must_use = "parallel iterators do nothing until they are consumed"]
        pub struct $name<'data, T> {
            $(pub(crate) $field: $type,)*
        }

        impl<'data, T: $bound> Source for $name<'data, T> {
            source!($item, |$this| Shape::exactly($len));
        }

        impl<'data, T: $bound> Indexed for $name<'data, T> {
            type State = ();

            #[inline]
            fn items(&self, (): &mut (), $claim: Claim) -> impl Items<$item> {
                let $this = self;
                $items
            }
        }

        opaque_debug!([T] $name<'_, T>);
    };
}

view! {
    /// A parallel iterator over references to the items of a slice.
    Iter<T: Sync> { slice: &'data [T] } yields &'data T,
    |this, claim| this.slice.len(), this.slice[claim.positions()].iter()
}

view! {
    /// A parallel iterator over mutable references to the items of a slice.
    IterMut<T: Send> { slice: Lent<'data, T> } yields &'data mut T,
    |this, claim| this.slice.len(), this.slice.part(claim).iter_mut()
}

view! {
    /// The result of [`ParallelSlice::par_chunks`](crate::slice::ParallelSlice::par_chunks).
    Chunks<T: Sync> { slice: &'data [T], size: usize } yields &'data [T],
    |this, claim| this.slice.len().div_ceil(this.size),
    this.slice[claim.in_chunks(this.size, this.slice.len()).positions()].chunks(this.size)
}

view! {
    /// The result of [`ParallelSliceMut::par_chunks_mut`](crate::slice::ParallelSliceMut::par_chunks_mut).
    ChunksMut<T: Send> { slice: Lent<'data, T>, size: usize } yields &'data mut [T],
    |this, claim| this.slice.len().div_ceil(this.size),
    this.slice.part(claim.in_chunks(this.size, this.slice.len())).chunks_mut(this.size)
}

view! {
    /// The result of [`ParallelSlice::par_windows`](crate::slice::ParallelSlice::par_windows).
    Windows<T: Sync> { slice: &'data [T], size: usize } yields &'data [T],
    |this, claim| this.slice.len().saturating_sub(this.size - 1),
    claim.positions().map(|start| &this.slice[start..][..this.size])
}

view! {
    /// The result of [`ParallelSlice::par_chunks_exact`](crate::slice::ParallelSlice::par_chunks_exact).
    ChunksExact<T: Sync> { slice: &'data [T], size: usize, remainder: &'data [T] } yields &'data [T],
    |this, claim| this.slice.len() / this.size,
    this.slice[claim.in_chunks(this.size, this.slice.len()).positions()].chunks_exact(this.size)
}

view! {
    /// The result of [`ParallelSliceMut::par_chunks_exact_mut`](crate::slice::ParallelSliceMut::par_chunks_exact_mut).
    ChunksExactMut<T: Send> { slice: Lent<'data, T>, size: usize, remainder: Lent<'data, T> }
    yields &'data mut [T],
    |this, claim| this.slice.len() / this.size,
    this.slice.part(claim.in_chunks(this.size, this.slice.len())).chunks_exact_mut(this.size)
}

/// The claim on the elements of chunks that are counted from the end.
#[inline]
fn from_the_end(claim: Claim, size: usize, len: usize) -> Claim {
    claim.in_chunks(size, len).mirrored(len)
}

view! {
    /// The result of [`ParallelSlice::par_rchunks`](crate::slice::ParallelSlice::par_rchunks).
    RChunks<T: Sync> { slice: &'data [T], size: usize } yields &'data [T],
    |this, claim| this.slice.len().div_ceil(this.size),
    this.slice[from_the_end(claim, this.size, this.slice.len()).positions()].rchunks(this.size)
}

view! {
    /// The result of [`ParallelSliceMut::par_rchunks_mut`](crate::slice::ParallelSliceMut::par_rchunks_mut).
    RChunksMut<T: Send> { slice: Lent<'data, T>, size: usize } yields &'data mut [T],
    |this, claim| this.slice.len().div_ceil(this.size),
    this.slice.part(from_the_end(claim, this.size, this.slice.len())).rchunks_mut(this.size)
}

view! {
    /// The result of [`ParallelSlice::par_rchunks_exact`](crate::slice::ParallelSlice::par_rchunks_exact).
    RChunksExact<T: Sync> { slice: &'data [T], size: usize, remainder: &'data [T] } yields &'data [T],
    |this, claim| this.slice.len() / this.size,
    this.slice[from_the_end(claim, this.size, this.slice.len()).positions()].rchunks_exact(this.size)
}

view! {
    /// The result of [`ParallelSliceMut::par_rchunks_exact_mut`](crate::slice::ParallelSliceMut::par_rchunks_exact_mut).
    RChunksExactMut<T: Send> { slice: Lent<'data, T>, size: usize, remainder: Lent<'data, T> }
    yields &'data mut [T],
    |this, claim| this.slice.len() / this.size,
    this.slice.part(from_the_end(claim, this.size, this.slice.len())).rchunks_exact_mut(this.size)
}

/// The result of [`ParallelSliceExt::par_array_windows`](crate::slice::ParallelSliceExt::par_array_windows).
#[must_use = "parallel iterators do nothing until they are consumed"]
pub struct ArrayWindows<'data, T, const N: usize> {
    pub(crate) base: Windows<'data, T>,
}

impl<'data, T: Sync, const N: usize> Source for ArrayWindows<'data, T, N> {
    source!(&'data [T; N], |this| this.base.shape());
}

impl<'data, T: Sync, const N: usize> Indexed for ArrayWindows<'data, T, N> {
    type State = ();

    #[inline]
    fn items(&self, (): &mut (), claim: Claim) -> impl Items<&'data [T; N]> {
        let slice = self.base.slice;
        claim.positions().map(move |start| slice[start..].first_chunk().expect("the window fits"))
    }
}

impl<T, const N: usize> Clone for ArrayWindows<'_, T, N> {
    fn clone(&self) -> Self {
        Self { base: self.base.clone() }
    }
}

opaque_debug!([T, const N: usize] ArrayWindows<'_, T, N>);

macro_rules! clones {
    ($($name:ident)*) => {$(
        impl<T> Clone for $name<'_, T> {
            fn clone(&self) -> Self {
                Self { ..*self }
            }
        }
    )*};
}

clones!(Iter Chunks ChunksExact RChunks RChunksExact Windows);

macro_rules! remainders {
    ($($shared:ident $exclusive:ident),*) => {$(
        impl<'data, T> $shared<'data, T> {
            /// Returns the elements that are too few to make a chunk.
            pub fn remainder(&self) -> &'data [T] {
                self.remainder
            }
        }

        impl<'data, T> $exclusive<'data, T> {
            /// Returns the elements that are too few to make a chunk.
            pub fn remainder(&mut self) -> &mut [T] {
                self.remainder.whole()
            }

            /// As [`remainder`](Self::remainder), for as long as the slice. It leaves an empty one.
            pub fn take_remainder(&mut self) -> &'data mut [T] {
                mem::replace(&mut self.remainder, Lent::new(&mut [])).into_whole()
            }

            /// As [`take_remainder`](Self::take_remainder), giving up the chunks.
            pub fn into_remainder(self) -> &'data mut [T] {
                self.remainder.into_whole()
            }
        }
    )*};
}

remainders!(ChunksExact ChunksExactMut, RChunksExact RChunksExactMut);
