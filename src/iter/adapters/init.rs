//! Adapters that give each thread a value of its own.

use crate::iter::engine::{Claim, Indexed, Items, Lane, Order, Outlet, Sink, Source, Widened};
use crate::iter::locked::Locked;

adapter!("ParallelIterator::map_init", MapInit<I, INIT, F> { init: INIT, op: F });
adapter!("ParallelIterator::map_with", MapWith<I, T, F> { init: Locked<T>, op: F });

struct Before<'a, INIT, F, K, O> {
    init: INIT,
    op: &'a F,
    next: &'a K,
    outlet: O,
}

impl<In, T, R, INIT, F, K, O> Sink<In> for Before<'_, INIT, F, K, O>
where
    INIT: Fn() -> T + Sync,
    F: Fn(&mut T, In) -> R + Sync,
    K: Sink<R>,
    O: Outlet<(Option<T>, K::State), K::Part>,
{
    type State = (Option<T>, K::State);
    type Part = K::Part;
    const ORDER: Order = K::ORDER;

    fn outlet(&self) -> &dyn Outlet<Self::State, K::Part> {
        &self.outlet
    }

    #[inline]
    fn feed(&self, items: impl Iterator<Item = In>, lane: Lane<'_, Self::State, K::Part>) {
        let (value, lane) = lane.split();
        self.next
            .feed(items.map(|item| (self.op)(value.get_or_insert_with(&self.init), item)), lane);
    }
}

macro_rules! with_value {
    ($type:ty, [$($generics:tt)*], |$init:ident| $make:expr) => {
        impl<I: Source, $($generics)*, R: Send, F: Fn(&mut T, I::Out) -> R + Send + Sync> Source for $type {
            source!(R, |this| this.base.shape().with_effects(), |next, lane| {
                let ($init, outlet) = (&this.init, Widened(next.outlet()));
                let sink = Before { init: || $make, op: &this.op, next, outlet };
                lane.widen(|lane| this.base.feed_sink(&sink, lane))
            });
        }

        impl<I: Indexed, $($generics)*, R: Send, F: Fn(&mut T, I::Out) -> R + Send + Sync> Indexed for $type {
            type State = (I::State, Option<T>);
            over_base!();

            #[inline]
            fn items(&self, (state, value): &mut Self::State, claim: Claim) -> impl Items<R> {
                let ($init, items) = (&self.init, self.base.items(state, claim));
                items.map(move |item| (self.op)(value.get_or_insert_with(|| $make), item))
            }
        }
    };
}

with_value!(MapInit<I, INIT, F>, [T, INIT: Fn() -> T + Send + Sync], |init| init());
with_value!(MapWith<I, T, F>, [T: Send + Clone], |init| init.copy());
