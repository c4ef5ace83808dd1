//! What a server needs of a pool: results, futures, cancellation, blocking, back-pressure, and a
//! view inside.

mod admission;
mod blocking;
mod by_key;
mod cancel;
mod fixtures;
mod futures;
mod stats;
#[path = "../support/mod.rs"]
mod support;
mod tasks;
#[cfg(feature = "trace")]
mod trace;
mod try_scope;
mod urgent;
mod with_tokio;
mod worklist;
