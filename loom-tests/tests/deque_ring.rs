//! What the paper's infinite array hides: a ring that is reused, grows and shrinks, and indices that
//! wrap. A search is unbounded unless it names a bound.
#![cfg(feature = "models")]

use std::rc::Rc;

use loom_tests::deque::{check, every_owner};
use loom_tests::history::{Scripts, every_script};
use loom_tests::parcels::Parcels;
use loom_tests::{Model, is_deep};
use purloin::deque::Owner;
use purloin::model::Barrier::{Absent, Handshake};
use purloin::model::{observe, take_reached};

fn tiny(name: &str) -> Model {
    Model::new(name).tune("first capacity", 1)
}

#[test]
fn a_thief_stalled_across_growth_takes_the_right_item() {
    let cases = [
        Scripts::new("+", &["++", "s"]),
        Scripts::new("+", &["+-", "s"]),
        Scripts::new("", &["++", "s"]),
        Scripts::new("+", &["+", "ss"]),
    ];
    check(tiny("growth").every_race(), Absent, cases)
        .assert_reached(&["ring: grown", "popTop: 10"]);
}

#[test]
fn a_thief_stalled_across_shrinking_takes_the_right_item() {
    // The pop that finds nothing shrinks the ring, and the push reuses the thief's index.
    let case = Scripts::new("+++--", &["--+", "s"]);
    let model = tiny("shrinking").tune("kept capacity", 1).every_race();
    check(model, Absent, [case]).assert_reached(&["ring: shrunk", "popTop: 10"]);
}

#[test]
fn every_owner_script_is_synchronizable_on_a_ring_that_grows() {
    let model = tiny("growing ring");
    let model = if is_deep() { model.every_race() } else { model };
    check(model, Absent, every_owner(0..=3, &["s"])).assert_reached(&[
        "ring: grown",
        "popTop: 10",
        "popTop: 11",
    ]);
}

#[test]
fn every_owner_script_is_synchronizable_on_a_ring_that_shrinks() {
    // Each setup leaves 0, 1 or 2 items in a ring of four.
    let cases = every_script("+-", 1..=3).into_iter().flat_map(|owner| {
        ["+++---", "+++--", "+++-"].map(|setup| Scripts::new(setup, &[&owner, "s"]))
    });
    check(tiny("shrinking ring").tune("kept capacity", 1), Absent, cases).assert_reached(&[
        "ring: shrunk",
        "ring: grown",
        "popTop: 10",
        "popTop: 11",
    ]);
}

#[test]
fn a_ring_still_grows_in_time_after_a_reset() {
    check(tiny("growth after a reset"), Absent, [Scripts::new("+s+s-", &["++", "s"])])
        .assert_reached(&["ring: grown"]);
}

#[test]
fn every_owner_script_is_synchronizable_where_the_indices_wrap() {
    for index in [(1 << 31) - 2, (1 << 31) - 1, (1 << 31) + 1, u32::MAX - 1, u32::MAX] {
        let model = tiny(&format!("wrap from {index:#x}")).tune("first index", index);
        check(model.clone(), Absent, every_owner(0..=if is_deep() { 3 } else { 2 }, &["s"]))
            .assert_reached(&["ring: grown", "popBottom: 16", "popBottom: 18 after 15"]);
        let cases = [Scripts::new("+", &["-+", "ss"]), Scripts::new("++", &["--", "ss"])];
        check(model, Handshake, cases).assert_reached(&["bias: unfenced pop", "popTop: 10"]);
    }
}

/// loom never lets a load see a later store, so it cannot show a thief reading its slot's next item.
/// This checks the edge that forbids it: where the paths that `act` took mean that the owner has got
/// a stolen item's slot back, the thief's read of the slot has happened before.
fn check_slot_is_handed_back(items: u32, act: fn(&Owner<u32>), is_back: fn(&[&str]) -> bool) {
    tiny("slot reuse")
        .every_race()
        .explore(move || {
            let (owner, receipts) = (Owner::new(), Rc::new(Parcels::default()));
            (0..items).for_each(|item| owner.push(item));
            take_reached();
            let (thief, writer) = (owner.thief(), receipts.clone());
            observe(move |path| {
                if path == "popTop: 5" {
                    writer.pack();
                }
            });
            let thief = loom::thread::spawn(move || (thief.steal(), thief));
            act(&owner);
            let paths = Vec::from_iter(take_reached().into_keys());
            let receipt = is_back(&paths).then(|| receipts.unpack(1));
            let _ = thief.join().unwrap();
            receipt
        })
        .assert_values([None, Some(1)]);
}

#[test]
fn a_push_reuses_a_slot_only_after_its_thief_has_read_it() {
    check_slot_is_handed_back(1, |owner| owner.push(1), |paths| !paths.contains(&"ring: grown"));
}

#[test]
fn a_reset_frees_a_slot_only_after_its_thief_has_read_it() {
    let pop = |owner: &Owner<u32>| _ = owner.pop();
    check_slot_is_handed_back(2, pop, |paths| paths.contains(&"popBottom: 16"));
    check_slot_is_handed_back(1, pop, |paths| !paths.contains(&"popBottom: 16"));
}
