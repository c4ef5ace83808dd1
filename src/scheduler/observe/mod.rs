//! What a pool records about itself. No scheduling decision but relief depends on it.

mod tally;
pub(crate) mod timeline;

pub(crate) use tally::Tally;
