//! Where items come from.

pub(crate) mod bridge;
mod collections;
pub(crate) mod divisible;
mod nodes;
pub(crate) mod pieces;
pub(crate) mod range;
pub(crate) mod raw;
pub(crate) mod repeat;
pub(crate) mod single;
pub(crate) mod slice;
pub(crate) mod text;
pub(crate) mod tree;
pub(crate) mod views;
