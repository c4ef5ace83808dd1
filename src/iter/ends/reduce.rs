//! Ends that look at every item.

use std::iter::{self, Product, Sum};
use std::marker::PhantomData;

use crate::iter::engine::{Lane, Sink, Source, drive_and_reduce};

pub(crate) struct ForEach<F>(pub(crate) F);

impl<T, F: Fn(T) + Sync> Sink<T> for ForEach<F> {
    type State = ();
    type Part = ();

    #[inline]
    fn feed(&self, items: impl Iterator<Item = T>, _: Lane<'_, (), ()>) {
        items.for_each(&self.0);
    }
}

struct Reduce<ID, F>(ID, F);

impl<T: Send, ID: Fn() -> T + Sync, F: Fn(T, T) -> T + Sync> Sink<T> for Reduce<ID, F> {
    type State = ();
    type Part = T;

    #[inline]
    fn feed(&self, items: impl Iterator<Item = T>, lane: Lane<'_, (), T>) {
        lane.parts.open = Some(items.fold(lane.parts.open.take().unwrap_or_else(&self.0), &self.1));
    }
}

#[inline]
pub(crate) fn reduce<I: Source>(
    source: I,
    identity: impl Fn() -> I::Out + Sync,
    op: impl Fn(I::Out, I::Out) -> I::Out + Sync,
) -> I::Out {
    drive_and_reduce(source, &Reduce(&identity, &op), &op).unwrap_or_else(identity)
}

struct ReduceWith<F>(F);

impl<T: Send, F: Fn(T, T) -> T + Sync> Sink<T> for ReduceWith<F> {
    type State = ();
    type Part = Option<T>;

    #[inline]
    fn feed(&self, mut items: impl Iterator<Item = T>, lane: Lane<'_, (), Option<T>>) {
        let first = lane.parts.open.take().flatten().or_else(|| items.next());
        lane.parts.open = Some(first.map(|first| items.fold(first, &self.0)));
    }
}

#[inline]
pub(crate) fn reduce_with<I: Source>(
    source: I,
    op: impl Fn(I::Out, I::Out) -> I::Out + Sync,
) -> Option<I::Out> {
    let merge = |left, right| match (left, right) {
        (Some(left), Some(right)) => Some(op(left, right)),
        (left, right) => left.or(right),
    };
    drive_and_reduce(source, &ReduceWith(&op), &merge).flatten()
}

macro_rules! totals {
    ($($method:ident $trait:ident $sink:ident $combine:ident;)*) => {$(
        struct $sink<A>(PhantomData<fn() -> A>);

        fn $combine<A: $trait>(left: A, right: A) -> A {
            [left, right].into_iter().$method()
        }

        impl<T, A: Send + $trait<T> + $trait<A>> Sink<T> for $sink<A> {
            type State = ();
            type Part = A;

            #[inline]
            fn feed(&self, items: impl Iterator<Item = T>, lane: Lane<'_, (), A>) {
                let part = items.$method();
                lane.parts.open = Some(match lane.parts.open.take() {
                    Some(total) => $combine(total, part),
                    None => part,
                });
            }
        }

        #[inline]
        pub(crate) fn $method<I: Source, A: Send + $trait<I::Out> + $trait<A>>(source: I) -> A {
            let total = drive_and_reduce(source, &$sink(PhantomData), &$combine::<A>);
            total.unwrap_or_else(|| iter::empty::<I::Out>().$method())
        }
    )*};
}

totals! {
    sum Sum Adding add;
    product Product Multiplying multiply;
}
