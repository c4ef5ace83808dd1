//! The fork-join programs, each generic over the scheduler.

use std::ops::Range;
use std::time::Duration;

use super::burn;
use super::schedulers::Fork;
use super::tree::{Counts, Node, Tree};

pub fn fib<S: Fork>(cx: S::Cx<'_>, n: u32) -> u64 {
    if n < 2 {
        return n.into();
    }
    let (a, b) = S::join(cx, move |cx| fib::<S>(cx, n - 1), move |cx| fib::<S>(cx, n - 2));
    a + b
}

pub struct Binary {
    value: u64,
    left: Option<Box<Binary>>,
    right: Option<Box<Binary>>,
}

impl Binary {
    /// A full tree of `2^levels - 1` ones, laid out in the order that a serial walk visits it.
    pub fn full(levels: u32) -> Option<Box<Self>> {
        (levels > 0).then(|| {
            let mut node = Box::new(Self { value: 1, left: None, right: None });
            node.left = Self::full(levels - 1);
            node.right = Self::full(levels - 1);
            node
        })
    }
}

/// Joins at every node, leaves included.
pub fn tree_sum<S: Fork>(cx: S::Cx<'_>, node: &Binary) -> u64 {
    let (left, right) = S::join(
        cx,
        |cx| node.left.as_deref().map_or(0, |left| tree_sum::<S>(cx, left)),
        |cx| node.right.as_deref().map_or(0, |right| tree_sum::<S>(cx, right)),
    );
    node.value + left + right
}

/// Forks down to single items of a range that is not empty, and combines their results.
pub fn each<S: Fork, R: Send>(
    cx: S::Cx<'_>,
    range: Range<u32>,
    item: &(impl Fn(S::Cx<'_>, u32) -> R + Sync),
    combine: impl Fn(R, R) -> R + Copy + Send,
) -> R {
    let Range { start, end } = range;
    if end - start == 1 {
        return item(cx, start);
    }
    let middle = (start + end) / 2;
    let (a, b) = S::join(
        cx,
        move |cx| each::<S, R>(cx, start..middle, item, combine),
        move |cx| each::<S, R>(cx, middle..end, item, combine),
    );
    combine(a, b)
}

/// Each link forks the rest of the chain as its second half, so all parallelism takes a steal.
pub fn chain<S: Fork>(cx: S::Cx<'_>, links: u32, leaf: Duration) -> u32 {
    if links == 0 {
        return 0;
    }
    1 + S::join(cx, |_| burn(leaf), |cx| chain::<S>(cx, links - 1, leaf)).1
}

pub fn uts<S: Fork>(cx: S::Cx<'_>, tree: &Tree, node: &Node) -> Counts {
    let children = tree.children(node);
    let own = Counts::of(node, children);
    if children == 0 {
        return own;
    }
    own.and(each::<S, _>(cx, 0..children, &|cx, i| uts::<S>(cx, tree, &node.child(i)), Counts::and))
}

/// The squares of the next row that earlier queens attack.
#[derive(Clone, Copy, Default)]
pub struct Attacks {
    columns: u32,
    rising: u32,
    falling: u32,
}

/// Forks over every column of every row.
pub fn queens<S: Fork>(cx: S::Cx<'_>, size: u32, attacks: Attacks) -> u64 {
    let Attacks { columns, rising, falling } = attacks;
    if columns.count_ones() == size {
        return 1;
    }
    let try_column = |cx: S::Cx<'_>, column: u32| {
        let queen = 1 << column;
        if (columns | rising | falling) & queen != 0 {
            return 0;
        }
        let (rising, falling) = ((rising | queen) << 1, (falling | queen) >> 1);
        queens::<S>(cx, size, Attacks { columns: columns | queen, rising, falling })
    };
    each::<S, _>(cx, 0..size, &try_column, |a, b| a + b)
}

pub fn skynet<S: Fork>(cx: S::Cx<'_>, first: u64, leaves: u64) -> u64 {
    if leaves == 1 {
        return first;
    }
    let part = leaves / 10;
    each::<S, _>(cx, 0..10, &|cx, i| skynet::<S>(cx, first + u64::from(i) * part, part), |a, b| {
        a + b
    })
}

pub fn quicksort<S: Fork>(cx: S::Cx<'_>, keys: &mut [u64]) {
    if keys.len() <= 32 {
        return keys.sort_unstable();
    }
    let (low, high) = partition(keys);
    S::join(cx, |cx| quicksort::<S>(cx, low), |cx| quicksort::<S>(cx, high));
}

/// Not generic, so that every scheduler runs the very same machine code.
#[inline(never)]
fn partition(keys: &mut [u64]) -> (&mut [u64], &mut [u64]) {
    let (last, mut smaller) = (keys.len() - 1, 0);
    keys.swap(last / 2, last);
    let pivot = keys[last];
    for index in 0..last {
        let is_smaller = keys[index] < pivot;
        keys.swap(index, smaller);
        smaller += usize::from(is_smaller);
    }
    keys.swap(smaller, last);
    let (low, high) = keys.split_at_mut(smaller);
    (low, &mut high[1..])
}

/// Sets `product` to `a` times the square matrix `b`, forking down to single rows.
pub fn matmul<S: Fork>(cx: S::Cx<'_>, product: &mut [f32], a: &[f32], b: &[f32], size: usize) {
    if a.len() == size {
        return multiply_row(product, a, b);
    }
    let middle = a.len() / size / 2 * size;
    let (top, bottom) = product.split_at_mut(middle);
    S::join(
        cx,
        |cx| matmul::<S>(cx, top, &a[..middle], b, size),
        |cx| matmul::<S>(cx, bottom, &a[middle..], b, size),
    );
}

#[inline(never)]
fn multiply_row(product: &mut [f32], row: &[f32], b: &[f32]) {
    product.fill(0.0);
    for (factor, b_row) in row.iter().zip(b.chunks(row.len())) {
        product.iter_mut().zip(b_row).for_each(|(sum, b)| *sum += factor * b);
    }
}
