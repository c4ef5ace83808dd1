//! Programs that work on rayon.

mod callers;
mod memory;
mod order;
mod pipelines;
mod waiting;
