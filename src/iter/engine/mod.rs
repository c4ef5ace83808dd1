//! How a loop runs: `hand` deals out positions, and `source` and `drive` turn them into items and
//! results. Only `pool` knows the scheduler.

pub(crate) mod drive;
mod hand;
mod pool;
pub(crate) mod shape;
mod share;
pub(crate) mod source;

pub(crate) use hand::{Claim, Loan};
pub(crate) use pool::in_pool;
