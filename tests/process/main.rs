//! The process around the pool. Each test runs in a process of its own.

mod allocator;
mod environment;
mod global;
mod memory;
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod native;
#[path = "../support/mod.rs"]
mod support;
