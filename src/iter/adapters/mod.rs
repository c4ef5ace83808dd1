//! The adapters. Most just put std's adapter of the same name over each block.

use std::fmt;

use crate::iter::engine::shape::Shape;
use crate::iter::engine::source::{Indexed, Source};
use crate::iter::engine::{Claim, Loan};

/// Declares the type that a method returns: the iterator `base`, and whatever else it needs.
macro_rules! adapter {
    ($method:literal, $name:ident<I $(, $param:ident)*> { $($field:ident: $type:ty),* }) => {
        #[doc = concat!("The result of [`", $method, "`](super::", $method, ").")]
        #[must_use = "parallel iterators do nothing until they are consumed"]
        #[derive(Clone)]
        pub struct $name<I $(, $param)*> {
            pub(crate) base: I,
            $(pub(crate) $field: $type,)*
        }

        impl<I: fmt::Debug $(, $param)*> fmt::Debug for $name<I $(, $param)*> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).field("base", &self.base).finish_non_exhaustive()
            }
        }
    };
}

/// The methods of `Source` that only pass through to `base`, and `shape` with any change to it.
macro_rules! over_base {
    () => {
        over_base!(|_this, shape| shape);
    };
    (|$this:ident, $shape:ident| $change:expr) => {
        #[inline]
        fn shape(&self) -> Shape {
            let ($this, $shape) = (self, self.base.shape());
            $change
        }

        #[inline]
        fn lend(&mut self, loan: &Loan) {
            self.base.lend(loan);
        }

        fn discard(&self, claim: Claim) {
            self.base.discard(claim);
        }
    };
}

/// The rest of `Source` for an adapter that keeps no state, given what it does to a block's items.
macro_rules! per_block {
    (|$this:ident, $items:ident| -> $out:ty $body:block) => {
        type Out = $out;
        type State = I::State;

        #[inline]
        fn items(&self, state: &mut I::State, claim: Claim) -> impl Iterator<Item = Self::Out> {
            let ($this, $items) = (self, self.base.items(state, claim));
            $body
        }
    };
}

adapter!("ParallelIterator::map", Map<I, F> { op: F });

impl<I: Source, F: Fn(I::Out) -> R + Send + Sync, R: Send> Source for Map<I, F> {
    per_block!(|this, items| -> R { items.map(&this.op) });
    over_base!();
}

impl<I: Indexed, F: Fn(I::Out) -> R + Send + Sync, R: Send> Indexed for Map<I, F> {}

adapter!("ParallelIterator::inspect", Inspect<I, F> { op: F });

impl<I: Source, F: Fn(&I::Out) + Send + Sync> Source for Inspect<I, F> {
    per_block!(|this, items| -> I::Out { items.inspect(&this.op) });
    over_base!();
}

impl<I: Indexed, F: Fn(&I::Out) + Send + Sync> Indexed for Inspect<I, F> {}

adapter!("ParallelIterator::copied", Copied<I> {});

impl<'a, I: Source<Out = &'a T>, T: 'a + Copy + Send + Sync> Source for Copied<I> {
    per_block!(|_this, items| -> T { items.copied() });
    over_base!();
}

impl<'a, I: Indexed<Out = &'a T>, T: 'a + Copy + Send + Sync> Indexed for Copied<I> {}

adapter!("ParallelIterator::cloned", Cloned<I> {});

impl<'a, I: Source<Out = &'a T>, T: 'a + Clone + Send + Sync> Source for Cloned<I> {
    per_block!(|_this, items| -> T { items.cloned() });
    over_base!();
}

impl<'a, I: Indexed<Out = &'a T>, T: 'a + Clone + Send + Sync> Indexed for Cloned<I> {}

adapter!("ParallelIterator::filter", Filter<I, P> { op: P });

impl<I: Source, P: Fn(&I::Out) -> bool + Send + Sync> Source for Filter<I, P> {
    per_block!(|this, items| -> I::Out { items.filter(&this.op) });
    over_base!(|_this, shape| shape.inexact());
}

adapter!("ParallelIterator::filter_map", FilterMap<I, P> { op: P });

impl<I: Source, P: Fn(I::Out) -> Option<R> + Send + Sync, R: Send> Source for FilterMap<I, P> {
    per_block!(|this, items| -> R { items.filter_map(&this.op) });
    over_base!(|_this, shape| shape.inexact());
}

adapter!("ParallelIterator::flat_map_iter", FlatMapIter<I, F> { op: F });

impl<I: Source, F, Inner> Source for FlatMapIter<I, F>
where
    F: Fn(I::Out) -> Inner + Send + Sync,
    Inner: IntoIterator<Item: Send>,
{
    per_block!(|this, items| -> Inner::Item { items.flat_map(&this.op) });
    over_base!(|_this, shape| shape.inexact());
}

adapter!("ParallelIterator::reproducible", Reproducible<I> {});

impl<I: Source> Source for Reproducible<I> {
    per_block!(|_this, items| -> I::Out { items });
    over_base!(|_this, shape| Shape { is_reproducible: true, ..shape });
}

impl<I: Indexed> Indexed for Reproducible<I> {}

adapter!("IndexedParallelIterator::with_min_len", MinLen<I> { len: usize });

impl<I: Source> Source for MinLen<I> {
    per_block!(|_this, items| -> I::Out { items });
    over_base!(|this, shape| Shape { min_len: shape.min_len.max(this.len), ..shape });
}

impl<I: Indexed> Indexed for MinLen<I> {}

adapter!("IndexedParallelIterator::with_max_len", MaxLen<I> { len: usize });

impl<I: Source> Source for MaxLen<I> {
    per_block!(|_this, items| -> I::Out { items });
    over_base!(|this, shape| Shape { max_len: shape.max_len.min(this.len).max(1), ..shape });
}

impl<I: Indexed> Indexed for MaxLen<I> {}

adapter!("IndexedParallelIterator::enumerate", Enumerate<I> {});

impl<I: Source> Source for Enumerate<I> {
    type Out = (usize, I::Out);
    type State = I::State;
    over_base!();

    #[inline]
    fn items(&self, state: &mut I::State, claim: Claim) -> impl Iterator<Item = Self::Out> {
        claim.positions().zip(self.base.items(state, claim))
    }
}

impl<I: Indexed> Indexed for Enumerate<I> {}

adapter!("ParallelIterator::map_init", MapInit<I, INIT, F> { init: INIT, op: F });

impl<I: Source, INIT, F, T, R: Send> Source for MapInit<I, INIT, F>
where
    INIT: Fn() -> T + Send + Sync,
    F: Fn(&mut T, I::Out) -> R + Send + Sync,
{
    type Out = R;
    type State = (I::State, Option<T>);
    over_base!();

    #[inline]
    fn items(&self, (state, value): &mut Self::State, claim: Claim) -> impl Iterator<Item = R> {
        let items = self.base.items(state, claim);
        items.map(|item| (self.op)(value.get_or_insert_with(&self.init), item))
    }
}

impl<I: Indexed, INIT, F, T, R: Send> Indexed for MapInit<I, INIT, F>
where
    INIT: Fn() -> T + Send + Sync,
    F: Fn(&mut T, I::Out) -> R + Send + Sync,
{
}

adapter!("ParallelIterator::fold", Fold<I, ID, F> { identity: ID, op: F });

impl<I: Source, ID, F, T: Send> Source for Fold<I, ID, F>
where
    ID: Fn() -> T + Send + Sync,
    F: Fn(T, I::Out) -> T + Send + Sync,
{
    type Out = T;
    type State = (I::State, Option<T>);
    over_base!(|_this, shape| Shape { holds_back: true, ..shape.inexact() });

    #[inline]
    fn items(&self, (state, held): &mut Self::State, claim: Claim) -> impl Iterator<Item = T> {
        let run_has_ended = claim.positions().is_empty();
        let items = self.base.items(state, claim);
        *held = Some(items.fold(held.take().unwrap_or_else(&self.identity), &self.op));
        held.take_if(|_| run_has_ended).into_iter()
    }
}

adapter!("IndexedParallelIterator::zip", Zip<I, J> { other: J });

impl<I: Source, J: Source> Source for Zip<I, J> {
    type Out = (I::Out, J::Out);
    type State = (I::State, J::State);

    #[inline]
    fn shape(&self) -> Shape {
        self.base.shape().beside(self.other.shape())
    }

    #[inline]
    fn lend(&mut self, loan: &Loan) {
        self.base.lend(loan);
        self.other.lend(loan);
    }

    #[inline]
    fn items(&self, state: &mut Self::State, claim: Claim) -> impl Iterator<Item = Self::Out> {
        let (first, second) = claim.for_both();
        self.base.items(&mut state.0, first).zip(self.other.items(&mut state.1, second))
    }

    fn discard(&self, claim: Claim) {
        /// Discards its side even if an item of the other panics when dropped.
        struct Side<'a, S: Source>(&'a S, Option<Claim>);

        impl<S: Source> Drop for Side<'_, S> {
            fn drop(&mut self) {
                self.1.take().into_iter().for_each(|claim| self.0.discard(claim));
            }
        }

        let (first, second) = claim.for_both();
        let _second = Side(&self.other, Some(second));
        self.base.discard(first);
    }
}

impl<I: Indexed, J: Indexed> Indexed for Zip<I, J> {}
