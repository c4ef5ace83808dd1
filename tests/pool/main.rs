//! What pools promise, as far as it can be tested beside other tests in one process.

mod broadcast;
mod builder;
mod corners;
mod entry;
mod join;
mod lifecycle;
mod scope;
mod spawn;
#[path = "../support/mod.rs"]
mod support;
mod two_pools;
mod waiting;
mod yields;
