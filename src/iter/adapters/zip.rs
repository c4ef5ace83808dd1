//! Adapters that pair items with their indices, or with those of other iterators.

use super::plain::FilterMap;
use crate::iter::convert::{
    IntoParallelIterator, IntoParallelRefIterator, IntoParallelRefMutIterator,
};
use crate::iter::engine::{Claim, Indexed, Items, Loan, Pending, Source, both};

adapter!("IndexedParallelIterator::enumerate", Enumerate<I> {});

impl<I: Indexed> Source for Enumerate<I> {
    source!((usize, I::Out), |this| this.base.shape());
}

impl<I: Indexed> Indexed for Enumerate<I> {
    type State = I::State;
    over_base!();

    #[inline]
    fn items(&self, state: &mut I::State, claim: Claim) -> impl Items<Self::Out> {
        claim.positions().zip(self.base.items(state, claim))
    }
}

adapter!("IndexedParallelIterator::positions", Positions<I, P> { op: P });

impl<I: Indexed, P: Fn(I::Out) -> bool + Send + Sync> Source for Positions<I, P> {
    source!(usize, |this| this.base.shape().inexact(), |sink, lane| {
        let op = |(index, item)| (this.op)(item).then_some(index);
        FilterMap { base: Enumerate { base: this.base }, op }.feed_sink(sink, lane)
    });
}

adapter!("IndexedParallelIterator::zip", Zip<I, J> { other: J });

impl<I: Indexed, J: Indexed> Source for Zip<I, J> {
    source!((I::Out, J::Out), |this| this.base.shape().beside(this.other.shape()));
}

impl<I: Indexed, J: Indexed> Indexed for Zip<I, J> {
    type State = (I::State, J::State);

    #[inline]
    fn lend(&mut self, loan: &Loan) {
        self.base.lend(loan);
        self.other.lend(loan);
    }

    #[inline]
    fn items(&self, state: &mut Self::State, claim: Claim) -> impl Items<Self::Out> {
        let (first, claim) = claim.for_both();
        let mut second = Pending { source: &self.other, claim };
        self.base.items(&mut state.0, first).zip(self.other.items(&mut state.1, second.take()))
    }

    #[inline]
    fn discard(&self, claim: Claim) {
        let (first, second) = claim.for_both();
        both(|| self.base.discard(first), || self.other.discard(second));
    }

    #[inline]
    fn settle_loan(&self, loan: &Loan) {
        #[inline]
        fn beyond(len: usize, side: &impl Indexed, loan: &Loan) {
            both(|| side.discard(loan.leftover(len..side.shape().len)), || side.settle_loan(loan));
        }

        let len = self.shape().len;
        both(|| beyond(len, &self.base, loan), || beyond(len, &self.other, loan));
    }
}

/// The result of [`IndexedParallelIterator::zip_eq`](crate::iter::IndexedParallelIterator::zip_eq).
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone, Debug)]
pub struct ZipEq<I, J> {
    pub(crate) base: Zip<I, J>,
}

impl<I: Indexed, J: Indexed> Source for ZipEq<I, J> {
    source!((I::Out, J::Out), |this| this.base.shape());
}

impl<I: Indexed, J: Indexed> Indexed for ZipEq<I, J> {
    same_items!(Zip<I, J>);
}

/// A tuple of up to twelve indexed iterators in step, as far as the shortest goes.
///
/// ```
/// # use purloin::prelude::*;
/// let mut areas = [0; 3];
/// (&mut areas, [2, 3, 4], 10..20).into_par_iter().for_each(|(area, w, h)| *area = w * h);
/// assert_eq!(areas, [20, 33, 48]);
/// ```
#[must_use = "parallel iterators do nothing until they are consumed"]
pub struct MultiZip<T: Tuple> {
    base: T::Zipped,
}

impl<T: Tuple<Zipped: Clone>> Clone for MultiZip<T> {
    fn clone(&self) -> Self {
        Self { base: self.base.clone() }
    }
}

opaque_debug!([T: Tuple] MultiZip<T>);

/// A tuple, which can be held as pairs within pairs.
pub trait Tuple {
    type Zipped;
}

macro_rules! nested {
    (type $last:ident) => { $last };
    (type $first:ident $($rest:ident)+) => { Zip<$first, nested!(type $($rest)+)> };
    (pairs $last:ident) => { $last };
    (pairs $first:ident $($rest:ident)+) => { ($first, nested!(pairs $($rest)+)) };
    (zips $last:ident) => { $last.into_par_iter() };
    (zips $first:ident $($rest:ident)+) => {
        Zip { base: $first.into_par_iter(), other: nested!(zips $($rest)+) }
    };
}

macro_rules! tuples {
    () => {};
    ($first:ident $first_value:ident $($type:ident $value:ident)*) => {
        tuples!(@ $first $first_value $($type $value)*);
        tuples!($($type $value)*);
    };
    (@ $($type:ident $value:ident)+) => {
        impl<$($type),+> Tuple for ($($type,)+) {
            type Zipped = nested!(type $($type)+);
        }

        impl<$($type: Indexed),+> Source for MultiZip<($($type,)+)> {
            source!(($($type::Out,)+), |this| this.base.shape());
        }

        impl<$($type: Indexed),+> Indexed for MultiZip<($($type,)+)> {
            type State = <nested!(type $($type)+) as Indexed>::State;
            over_base!();

            #[inline]
            fn items(&self, state: &mut Self::State, claim: Claim) -> impl Items<Self::Out> {
                self.base.items(state, claim).map(|nested!(pairs $($value)+)| ($($value,)+))
            }
        }

        impl<$($type: IntoParallelIterator<Iter: Indexed>),+> IntoParallelIterator for ($($type,)+) {
            type Iter = MultiZip<($($type::Iter,)+)>;
            type Item = ($($type::Item,)+);

            fn into_par_iter(self) -> Self::Iter {
                let ($($value,)+) = self;
                MultiZip { base: nested!(zips $($value)+) }
            }
        }

        impl<'a, $($type: IntoParallelRefIterator<'a, Iter: Indexed>),+> IntoParallelIterator
            for &'a ($($type,)+)
        {
            type Iter = MultiZip<($($type::Iter,)+)>;
            type Item = ($($type::Item,)+);

            fn into_par_iter(self) -> Self::Iter {
                let ($($value,)+) = self;
                $(let $value = $value.par_iter();)+
                MultiZip { base: nested!(zips $($value)+) }
            }
        }

        impl<'a, $($type: IntoParallelRefMutIterator<'a, Iter: Indexed>),+> IntoParallelIterator
            for &'a mut ($($type,)+)
        {
            type Iter = MultiZip<($($type::Iter,)+)>;
            type Item = ($($type::Item,)+);

            fn into_par_iter(self) -> Self::Iter {
                let ($($value,)+) = self;
                $(let $value = $value.par_iter_mut();)+
                MultiZip { base: nested!(zips $($value)+) }
            }
        }
    };
}

tuples!(T1 a T2 b T3 c T4 d T5 e T6 f T7 g T8 h T9 i T10 j T11 k T12 l);
