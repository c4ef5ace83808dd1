//! Programs that work on rayon, and that need rayon's own waiting rule: `Waiting::Any` with callers
//! that wait, or the patch's `exact` feature.

mod order;
mod pending;
mod threads;
mod waiters;
