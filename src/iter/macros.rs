//! The parts of `Source`, `Indexed` and `Sink` that many types have in common.

/// Declares the type that a method returns: the iterator `base`, and whatever else it needs.
macro_rules! adapter {
    ($method:literal, $name:ident<I $(, $param:ident)*> { $($field:ident: $type:ty),* }) => {
        #[doc = concat!("The result of [`", $method, "`](crate::iter::", $method, ").")]
        #[must_use = "parallel iterators do nothing until they are consumed"]
        #[derive(Clone)]
        pub struct $name<I $(, $param)*> {
            pub(crate) base: I,
            $(pub(crate) $field: $type,)*
        }

        impl<I: std::fmt::Debug $(, $param)*> std::fmt::Debug for $name<I $(, $param)*> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).field("base", &self.base).finish_non_exhaustive()
            }
        }
    };
}

/// `Debug` that shows only the type's name.
macro_rules! opaque_debug {
    ([$($generics:tt)*] $name:ident $($args:tt)*) => {
        impl<$($generics)*> std::fmt::Debug for $name $($args)* {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

/// The inside of `Source`, given the items, the shape, and how a sink is fed. Without the last,
/// that is by position.
macro_rules! source {
    ($out:ty, |$this:ident| $shape:expr) => {
        source!($out, |$this| $shape, |sink, lane| $crate::iter::engine::by_position(
            $this, sink, lane
        ));
    };
    ($out:ty, |$this:ident| $shape:expr, |$sink:ident, $lane:ident| $feed:expr) => {
        type Out = $out;

        #[inline]
        fn shape(&self) -> $crate::iter::engine::Shape {
            #[allow(unused_variables, reason = "some shapes are constant")]
            let $this = self;
            $shape
        }

        #[inline]
        fn feed_sink<K: $crate::iter::engine::Sink<Self::Out>>(
            self,
            $sink: &K,
            $lane: $crate::iter::engine::LaneOf<'_, K, Self::Out>,
        ) {
            let $this = self;
            $feed
        }
    };
}

/// The methods of `Indexed` that go to `base`. An adapter that moves items says which of the base's
/// a claim stands for, and one that leaves some out says how to be rid of those.
macro_rules! over_base {
    () => {
        over_base!(|_this, claim| claim);
    };
    (|$this:ident, $claim:ident| $inner:expr $(, |$loan:ident| $leftovers:expr)?) => {
        #[inline]
        fn lend(&mut self, loan: &$crate::iter::engine::Loan) {
            self.base.lend(loan);
        }

        #[inline]
        fn discard(&self, $claim: $crate::iter::engine::Claim) {
            let $this = self;
            self.base.discard($inner);
        }

        #[inline]
        fn settle_loan(&self, loan: &$crate::iter::engine::Loan) {
            let leftovers = || {
                $(let ($this, $loan) = (self, loan); $leftovers)?
            };
            $crate::iter::engine::both(leftovers, || self.base.settle_loan(loan));
        }
    };
}

/// The inside of `Indexed` for an adapter that leaves the items of `base` as they are.
macro_rules! same_items {
    ($base:ty) => {
        type State = <$base as $crate::iter::engine::Indexed>::State;
        over_base!();

        #[inline]
        fn items(
            &self,
            state: &mut Self::State,
            claim: $crate::iter::engine::Claim,
        ) -> impl $crate::iter::engine::Items<Self::Out> {
            self.base.items(state, claim)
        }
    };
}

/// The inside of `Sink`, but for `feed`, where all else is that of the field `next: &K`.
macro_rules! like_next {
    () => {
        type State = K::State;
        type Part = K::Part;
        const ORDER: $crate::iter::engine::Order = K::ORDER;

        #[inline]
        fn outlet(&self) -> &dyn $crate::iter::engine::Outlet<K::State, K::Part> {
            self.next.outlet()
        }
    };
}

/// An adapter that puts one of std's over each block. That is said once, and serves both for
/// pushing and, with `indexed`, for pulling.
macro_rules! per_block {
    (
        $name:ident<I $(, $param:ident)*> [$($generics:tt)*] $in:ty => $out:ty, $op_type:ty,
        |$op:pat_param, $items:ident| $body:expr, $shape:expr
    ) => {
        const _: () = {
            use $crate::iter::engine::{Lane, Sink, Source};

            struct Before<'s, O, K> {
                op: &'s O,
                next: &'s K,
            }

            impl<$($generics)*, K: Sink<$out>> Sink<$in> for Before<'_, $op_type, K> {
                like_next!();

                #[inline]
                fn feed(&self, $items: impl Iterator<Item = $in>, lane: Lane<'_, K::State, K::Part>) {
                    let $op = self.op;
                    self.next.feed($body, lane);
                }
            }

            impl<$($generics)*, I: Source<Out = $in>> Source for $name<I $(, $param)*> {
                source!($out, |this| $shape(this.base.shape()), |next, lane| {
                    this.base.feed_sink(&Before { op: &this.op, next }, lane)
                });
            }
        };
    };
    (
        indexed $name:ident<I $(, $param:ident)*> [$($generics:tt)*] $in:ty => $out:ty, $op_type:ty,
        |$op:pat_param, $items:ident| $body:expr, $shape:expr
    ) => {
        per_block!($name<I $(, $param)*> [$($generics)*] $in => $out, $op_type, |$op, $items| $body, $shape);

        impl<$($generics)*, I: $crate::iter::engine::Indexed<Out = $in>> $crate::iter::engine::Indexed
            for $name<I $(, $param)*>
        {
            type State = I::State;
            over_base!();

            #[inline]
            fn items(
                &self,
                state: &mut I::State,
                claim: $crate::iter::engine::Claim,
            ) -> impl $crate::iter::engine::Items<$out> {
                let ($op, $items) = (&self.op, self.base.items(state, claim));
                $body
            }
        }
    };
}
