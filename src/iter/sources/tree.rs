//! Sources that a function of the user's unfolds.

use std::iter;

use crate::iter::engine::{
    Context, Lane, LaneOf, Order, Outlet, Shape, Sink, Source, Spare, fork, in_halves, offer, relay,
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
                let next = |to_do: &mut _| next_node(to_do, &this.children_of, $parents_first);
                walk(this.root.into_inner(), next, sink, lane)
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
    walk_tree WalkTree, parents_first: true, [IntoIter: DoubleEndedIterator];
    /// As [`walk_tree`]. In the results, each node comes before its children.
    walk_tree_prefix WalkTreePrefix, parents_first: true, [IntoIter: DoubleEndedIterator];
    /// As [`walk_tree`]. In the results, each node comes after its children.
    walk_tree_postfix WalkTreePostfix, parents_first: false, [];
}

/// What is left of a walk, with the next node last. A flag says that a node's children are listed.
type ToDo<S> = Vec<(S, bool)>;

#[inline]
fn next_node<S, I: IntoIterator<Item = S>>(
    to_do: &mut ToDo<S>,
    children_of: &impl Fn(&S) -> I,
    parents_first: bool,
) -> Option<S> {
    loop {
        let (node, is_open) = to_do.pop()?;
        if is_open {
            return Some(node);
        }
        let (children, before) = (children_of(&node), to_do.len());
        to_do.extend(children.into_iter().map(|child| (child, false)));
        let is_next = parents_first || to_do.len() == before;
        if is_next {
            to_do[before..].reverse();
            return Some(node);
        }
        to_do.push((node, true));
        to_do[before..].reverse();
    }
}

fn walk<S: Send, K: Sink<S>>(
    root: S,
    next: impl Fn(&mut ToDo<S>) -> Option<S> + Sync,
    sink: &K,
    lane: LaneOf<'_, K, S>,
) {
    let (mut to_do, outlet) = (vec![(root, false)], sink.outlet());
    if const { matches!(K::ORDER, Order::Stream) } && lane.context.turn().is_none() {
        let step = |node, lane: LaneOf<'_, K, S>| sink.feed(iter::once(node), lane);
        return relay(outlet, lane.context, 1, &mut |_| next(&mut to_do), &step);
    }
    let stretch = |to_do: &mut ToDo<S>, depth, lane: LaneOf<'_, K, S>| {
        let (context, may_stay) = (lane.context, reason_to_stay(depth, lane.context));
        let nodes = iter::from_fn(|| {
            let may_stay = to_do.len() <= 1 || may_stay.is_some_and(|still_holds| still_holds());
            let must_pause = context.is_done() || !may_stay;
            if must_pause { None } else { next(to_do) }
        });
        sink.feed(nodes, lane);
    };
    share_out(to_do, 0, &stretch, outlet, lane);
}

/// If a walk need not be shared for now, returns a test of whether that still holds.
#[inline]
fn reason_to_stay<'a>(depth: u32, context: &Context<'a>) -> Option<Spare<'a>> {
    let deepest = if context.is_reproducible() { REPRODUCIBLE_DEPTH } else { DEEPEST };
    match context.turn().is_some() || depth >= deepest {
        true => Some(&|| true),
        false => context.plenty_on_offer().filter(|_| !context.is_reproducible()),
    }
}

/// Feeds a sink from the front of a walk, until that ends or should be shared.
type Stretch<'a, N, S, P> = &'a (dyn Fn(&mut ToDo<N>, u32, Lane<'_, S, P>) + Sync);

/// Keeps the later half of the walk on offer, and takes it back in a loop rather than by recursion.
fn share_out<N: Send, S: Default, P: Send>(
    mut to_do: ToDo<N>,
    depth: u32,
    stretch: Stretch<'_, N, S, P>,
    outlet: &dyn Outlet<S, P>,
    mut lane: Lane<'_, S, P>,
) {
    while !to_do.is_empty() && !lane.is_over(outlet) {
        if to_do.len() == 1 || reason_to_stay(depth, lane.context).is_some() {
            stretch(&mut to_do, depth, lane.reborrow());
            continue;
        }
        let sooner = to_do.split_off(to_do.len() / 2);
        let feed =
            |(half, _), lane: Lane<'_, S, P>| share_out(half, depth + 1, stretch, outlet, lane);
        if lane.context.is_reproducible() {
            return fork((sooner, to_do), &feed, outlet, lane);
        }
        to_do = offer((sooner, to_do), false, &feed, outlet, lane.reborrow()).unwrap_or_default();
    }
}
