//! How a loop runs.
//!
//! A *source* pushes *blocks* of items, as ordinary iterators, into a *sink*. An adapter wraps the
//! sink, and the method that ends the chain supplies the innermost one. Blocks that one thread does
//! without a gap are a *run*, which the sink folds into a *part*. The parts come back in order.
//!
//! | a source that | is shared out by |
//! |---|---|
//! | has an item at each position | `hand`, or in a search for the first or last match `cursor` |
//! | can be cut in two | `fork` |
//! | has only a next item | `crew` |
//! | feeds `for_each_ordered` | `relay` |
//!
//! These are generic only over the sink's state and part, so most of a program's loops share them.
//! Only `pool` knows the scheduler.

mod belt;
mod claim;
mod context;
mod crew;
mod cursor;
mod deal;
mod drive;
mod fork;
mod hand;
mod pace;
mod packed;
mod parts;
mod pool;
mod relay;
mod runs;
mod seats;
mod shape;
mod share;
mod sink;
mod source;

pub(crate) use belt::Belt;
pub(crate) use claim::{Claim, Loan};
pub(crate) use context::{Context, Order, Shortcut, Spare};
pub(crate) use crew::{from_shared, from_shared_in_batches};
pub(crate) use drive::{at_positions, by_position, drive, drive_and_reduce, feed_one, lending};
pub(crate) use fork::{Feeder, fork, in_halves, offer};
pub(crate) use parts::Parts;
pub(crate) use pool::in_pool;
pub(crate) use relay::{Reading, relay};
pub(crate) use seats::{ThisThread, lock};
pub(crate) use shape::Shape;
pub(crate) use sink::{Lane, LaneOf, Outlet, Sink, Widened};
pub(crate) use source::{Counted, Indexed, Items, Pending, Source, both, one_by_one};
