//! Shows that the patch's `exact` feature is enough for the scenarios that work on rayon.

#[allow(dead_code, reason = "only the live bytes matter here")]
#[path = "../../../tests/process/allocator.rs"]
mod allocator;
#[path = "../../../tests/scenarios/exact/mod.rs"]
mod exact;
#[path = "../../../tests/scenarios/exact_past_rayon.rs"]
mod exact_past_rayon;
#[path = "../../../tests/scenarios/like_rayon/mod.rs"]
mod like_rayon;
#[path = "../names.rs"]
mod names;
#[path = "../../../tests/scenarios/stacks/like_rayon.rs"]
mod stacks;
#[path = "../../../tests/scenarios/stage/mod.rs"]
mod stage;
#[path = "../../../tests/scenarios/stalls/like_rayon.rs"]
mod stalls;
#[path = "../../../tests/support/mod.rs"]
mod support;

#[test]
fn this_is_the_patch() {
    assert!(std::any::type_name::<rayon::ThreadPool>().starts_with("purloin::"));
}
