//! What the parallel iterators and sorts promise.

#[path = "../process/allocator.rs"]
mod allocator;
mod bridge;
mod chains;
mod corners;
mod divisible;
mod drops;
mod like_rayon;
mod like_std;
mod memory;
#[cfg(target_os = "linux")]
mod native;
mod nested;
mod ordered;
mod pacing;
mod pieces;
mod scheduling;
mod sorts;
mod streams;
#[path = "../support/mod.rs"]
mod support;
