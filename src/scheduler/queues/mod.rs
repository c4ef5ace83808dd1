//! Where jobs wait, and the order in which they leave.
//!
//! - **Q1** A place's jobs, of every kind, form one sequence. Its holder takes the newest, and an
//!   idle thief the oldest.
//! - **Q2** Jobs from outside form one sequence, which belongs to no place and leaves oldest first.
//! - **Q3** The spent tickets in a queue are never many more than the jobs that it has held lately.

mod arrivals;
mod broadcasts;
mod fairness;
mod injector;
mod local;
mod shared;
mod spent;

pub(crate) use broadcasts::Broadcasts;
pub(crate) use fairness::{Fairness, Periods, Turn};
pub(crate) use injector::Injector;
pub(crate) use local::{Local, LocalEnd, Queued, SpawnOrder, Verdict};
pub(crate) use shared::Queue;
pub(crate) use spent::{Spent, SweepTimer};

use crate::deque::{Deque, Steal, Word};

/// Takes the oldest item of an open deque, if `wanted` agrees while that item is there (D2).
fn take_oldest(deque: &Deque, wanted: impl Fn() -> bool) -> Option<Word> {
    while !deque.is_empty() {
        match deque.steal_if(&wanted, || ()) {
            Steal::Success(word) => return Some(word),
            Steal::Empty => break,
            Steal::Retry => {}
        }
    }
    None
}
