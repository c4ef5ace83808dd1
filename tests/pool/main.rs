//! What pools promise, as far as it can be tested beside other tests in one process.

mod join;
#[path = "../support/mod.rs"]
mod support;
