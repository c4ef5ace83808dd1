//! What the parallel iterators and sorts promise.

#[path = "../process/allocator.rs"]
mod allocator;
mod drops;
mod like_rayon;
mod like_std;
mod memory;
mod ordered;
mod scheduling;
mod sorts;
#[path = "../support/mod.rs"]
mod support;
