//! Where items come from.

mod collections;
pub(crate) mod range;
pub(crate) mod raw;
pub(crate) mod slice;
