//! A sleeper stays parked while a waker steers it, and is not left there.

use crate::props::{Errand, as_guest, asleep, beside_a_searcher, fork};
use crate::search::{Search, begin};

const WAITED: &[&str] = &["steering: the sleeper waited"];

#[test]
fn a_steered_sleeper_waits_for_its_mask_and_is_woken_again() {
    Search::new("steered sleeper", [2, 4]).tune("steered", 9).reaching(WAITED).check(&[1], || {
        let errand = Errand::default();
        as_guest(asleep(2), || {
            begin();
            fork(&errand);
        });
        errand.runs()
    });
}

#[test]
fn a_worker_may_be_steered_as_it_goes_to_bed() {
    Search::new("steered at once", [2, 3]).tune("steered", 9).reaching(WAITED).check(&[1], || {
        let errand = Errand::default();
        beside_a_searcher(|| fork(&errand));
        errand.runs()
    });
}
