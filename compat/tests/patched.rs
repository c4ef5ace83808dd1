//! The scenarios that use only rayon's names, through the plain patch. `exact` runs them with that
//! feature, and `unpatched` on rayon.
//!
//! ```sh
//! cargo test --manifest-path compat/tests/Cargo.toml
//! cargo test --manifest-path compat/tests/exact/Cargo.toml
//! cargo test --manifest-path compat/tests/unpatched/Cargo.toml
//! ```

#[allow(dead_code, reason = "only the live bytes matter here")]
#[path = "../../tests/process/allocator.rs"]
mod allocator;
mod both_names;
mod building;
#[path = "../../tests/scenarios/like_rayon/mod.rs"]
mod like_rayon;
mod names;
#[path = "../../tests/scenarios/past_rayon.rs"]
mod past_rayon;
#[path = "../../tests/scenarios/stacks/like_rayon.rs"]
mod stacks;
#[path = "../../tests/scenarios/stage/mod.rs"]
mod stage;
#[path = "../../tests/scenarios/stalls/like_rayon.rs"]
mod stalls;
#[path = "../../tests/support/mod.rs"]
mod support;
