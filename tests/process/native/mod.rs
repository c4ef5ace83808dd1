//! Tests that need Linux itself, and no emulator or sanitizer in between.

mod affinity;
mod barrier;
mod examples;
mod fork;
mod fork_anywhere;
mod frozen;
mod hangs;
mod linux;
mod refused_threads;
mod rest;
mod setup;
mod steering;
