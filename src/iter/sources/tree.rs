//! Sources that a function of the user's unfolds.

use std::iter;

use super::nodes::{Nodes, ToDo};
use crate::iter::engine::{
    Context, Lane, LaneOf, Order, Outlet, Reading, Shape, Sink, Source, Spare, fork, in_halves,
    offer, relay,
};
use crate::iter::locked::Locked;

/// No walk is shared out deeper than this, which bounds the stack that it needs.
const DEEPEST: u32 = 128;
/// How often a walk that must be reproducible is halved. Changing it changes users' results.
const REPRODUCIBLE_DEPTH: u32 = 9;

/// Yields the pieces of `data`, in order. `splitter` returns the two halves of a piece, or the piece
/// and `None`. It is called until each thread has a few pieces, and again where one runs short.
///
/// ```
/// # use purloin::prelude::*;
/// let digits = [3, 1, 4, 1, 5, 9, 2, 6];
/// let pieces = purloin::iter::split(&digits[..], |piece| match piece.len() {
///     0 | 1 => (piece, None),
///     len => (&piece[..len / 2], Some(&piece[len / 2..])),
/// });
/// assert_eq!(pieces.map(|piece| piece.iter().sum::<u32>()).sum::<u32>(), 31);
/// ```
pub fn split<D, S>(data: D, splitter: S) -> Split<D, S>
where
    D: Send,
    S: Fn(D) -> (D, Option<D>) + Sync,
{
    Split { data: Locked::new(data), splitter }
}

/// The result of [`split`].
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone)]
pub struct Split<D, S> {
    data: Locked<D>,
    splitter: S,
}

opaque_debug!([D, S] Split<D, S>);

impl<D: Send, S: Fn(D) -> (D, Option<D>) + Send + Sync> Source for Split<D, S> {
    source!(D, |this| Shape::unknown(), |sink, lane| {
        in_halves(this.data.into_inner(), None, &this.splitter, iter::once, sink, lane)
    });
}

macro_rules! walks {
    ($($(#[$doc:meta])* $function:ident $name:ident, parents_first: $parents_first:literal, [$($bound:tt)*];)*) => {$(
        $(#[$doc])*
        pub fn $function<S, B, I>(root: S, children_of: B) -> $name<S, B>
        where
            S: Send,
            B: Fn(&S) -> I + Send + Sync,
            I: IntoIterator<Item = S, $($bound)*>,
        {
            $name { root: Locked::new(root), children_of }
        }

        #[doc = concat!("The result of [`", stringify!($function), "`].")]
        #[must_use = "parallel iterators do nothing until they are consumed"]
        pub struct $name<S, B> {
            root: Locked<S>,
            children_of: B,
        }

        opaque_debug!([S, B] $name<S, B>);

        impl<S: Send, B: Fn(&S) -> I + Send + Sync, I: IntoIterator<Item = S>> Source for $name<S, B> {
            source!(S, |this| Shape::unknown(), |sink, lane| {
                walk::<_, _, _, $parents_first>(this.root.into_inner(), &this.children_of, sink, lane)
            });
        }
    )*};
}

walks! {
    /// Yields every node of a tree, in no promised order. The tree may be of any depth.
    ///
    /// ```
    /// # use purloin::prelude::*;
    /// let heap = purloin::iter::walk_tree(1, |&n| [2 * n, 2 * n + 1].into_iter().filter(|&n| n <= 100));
    /// assert_eq!(heap.sum::<u32>(), 5050);
    /// ```
    walk_tree WalkTree, parents_first: false, [IntoIter: DoubleEndedIterator];
    /// As [`walk_tree`]. In the results, each node comes before its children.
    walk_tree_prefix WalkTreePrefix, parents_first: true, [IntoIter: DoubleEndedIterator];
    /// As [`walk_tree`]. In the results, each node comes after its children.
    walk_tree_postfix WalkTreePostfix, parents_first: false, [];
}

fn walk<S: Send, I: IntoIterator<Item = S>, K: Sink<S>, const PARENTS_FIRST: bool>(
    root: S,
    children_of: &(impl Fn(&S) -> I + Sync),
    sink: &K,
    lane: LaneOf<'_, K, S>,
) {
    let (mut to_do, outlet, outer) = (vec![(root, false)], sink.outlet(), lane.context);
    if const { matches!(K::ORDER, Order::Stream) } && outer.turn().is_none() {
        let (to_do, spare) = (&mut to_do, Spare::Always(true));
        let mut nodes = Nodes::<_, _, PARENTS_FIRST> { to_do, children_of, spare, context: outer };
        let step = |node, lane: LaneOf<'_, K, S>| sink.feed(iter::once(node), lane);
        return relay(outlet, outer, Reading::ITEMS, &mut |_| nodes.next(), &step);
    }
    let stretch = |to_do: &mut ToDo<S>, spare: Option<Spare<'_>>, lane: LaneOf<'_, K, S>| {
        let (context, spare) = (lane.context, spare.unwrap_or(Spare::Always(false)));
        sink.feed(Nodes::<_, _, PARENTS_FIRST> { to_do, children_of, spare, context }, lane);
    };
    share_out(to_do, (0, plenty(outer)), &stretch, outlet, lane);
}

/// With so many halves on offer, no slow node can hide much from other threads.
fn plenty(context: &Context<'_>) -> u32 {
    context.threads().ilog2() + 1
}

/// Feeds a sink from the front of a walk, until that ends, or can be shared and nothing is spare.
type Stretch<'a, N, S, P> = &'a (dyn Fn(&mut ToDo<N>, Option<Spare<'_>>, Lane<'_, S, P>) + Sync);

/// Keeps `wanted` later halves of the walk on offer, and takes them back in a loop rather than by
/// recursion.
fn share_out<N: Send, S: Default, P: Send>(
    mut to_do: ToDo<N>,
    (depth, mut wanted): (u32, u32),
    stretch: Stretch<'_, N, S, P>,
    outlet: &dyn Outlet<S, P>,
    mut lane: Lane<'_, S, P>,
) {
    let context = lane.context;
    let deepest = if context.is_reproducible() { REPRODUCIBLE_DEPTH } else { DEEPEST };
    while !to_do.is_empty() && !lane.is_over(outlet) {
        let spare = match context.turn().is_some() || depth >= deepest {
            true => Some(Spare::Always(true)),
            false => context.on_offer(wanted).filter(|_| !context.is_reproducible()),
        };
        if spare.is_some() || to_do.len() == 1 {
            stretch(&mut to_do, spare, lane.reborrow());
            continue;
        }
        let sooner = to_do.split_off(to_do.len() / 2);
        let feed = |(half, was_stolen), lane: Lane<'_, S, P>| {
            let wanted = if was_stolen { plenty(context) } else { wanted };
            share_out(half, (depth + 1, wanted), stretch, outlet, lane);
        };
        if context.is_reproducible() {
            return fork((sooner, to_do), &feed, outlet, lane);
        }
        to_do = offer((sooner, to_do), false, &feed, outlet, lane.reborrow()).unwrap_or_default();
        // Only about half is left.
        wanted = (wanted - 1).max(1);
    }
}
