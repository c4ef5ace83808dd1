//! The ways to run a number of items in parallel.

use std::ops::Range;

use crate::names::api::{self, prelude::*};

type Item<'a> = &'a (dyn Fn(usize) + Sync);

/// Runs an item for each number below a count, and waits for them.
pub type Call = fn(usize, Item<'_>);

pub const CALLS: [(&str, Call); 5] = [
    ("a loop", for_each_item),
    ("joins", |count, item| by_joins(0..count, item)),
    ("a scope", |count, item| api::scope(|s| (0..count).for_each(|i| s.spawn(move |_| item(i))))),
    ("a FIFO scope", |count, item| {
        api::scope_fifo(|s| (0..count).for_each(|i| s.spawn_fifo(move |_| item(i))));
    }),
    ("a scope in place", |count, item| {
        api::in_place_scope(|s| (0..count).for_each(|i| s.spawn(move |_| item(i))));
    }),
];

pub fn for_each_item(count: usize, item: Item<'_>) {
    (0..count).into_par_iter().for_each(item);
}

pub fn by_joins(range: Range<usize>, item: Item<'_>) {
    if range.len() <= 1 {
        return range.for_each(item);
    }
    let middle = range.start + range.len() / 2;
    api::join(|| by_joins(range.start..middle, item), || by_joins(middle..range.end, item));
}
