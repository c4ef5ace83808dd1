//! The few ways to consume a source, from which all the public ones are made.

mod by_key;
mod collect;
mod extend;
mod gather;
mod in_place;
mod reduce;
mod scan;
mod search;
mod stream;
pub(crate) mod windows;

pub(crate) use by_key::reduce_by_key;
pub(crate) use gather::{extend_vec, gather, to_vec, unzip_into};
pub(crate) use reduce::{ForEach, product, reduce, reduce_with, sum};
pub(crate) use scan::prefix_scan;
pub(crate) use search::{ANY, FIRST, LAST, search, try_reduce};
pub(crate) use stream::stream;
