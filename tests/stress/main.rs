//! Seeded random runs. `tests/support/mod.rs` lists the variables that size and seed them.

mod parallel;
mod program;
mod random_programs;
mod serial;
mod soak;
#[path = "../support/mod.rs"]
mod support;
