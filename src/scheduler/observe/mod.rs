//! What a pool records about itself. No scheduling decision but relief depends on it.

pub(crate) mod status;
mod tally;
pub(crate) mod timeline;

pub(crate) use tally::Tally;
