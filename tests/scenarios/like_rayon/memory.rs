//! Tasks that have run keep nothing queued. `stage::growth` says how to run a million rounds.

use crate::names::api;
use crate::stage::*;
use crate::support::Gate;

#[test]
fn tasks_that_a_stolen_half_spawned_into_a_scope_keep_nothing() {
    Cases::new().run(|workers| {
        let _others = keep_busy(workers - 2);
        // The thief stays inside this half throughout, so no worker is ever idle.
        in_stolen_half(2, || {
            assert_flat(1000, || {
                let stolen = Gate::new();
                api::scope(|s| {
                    let spawn = || (stolen.open(), (0..100).for_each(|_| s.spawn(|_| ())));
                    api::join(|| stolen.wait(), spawn);
                });
            });
        });
    });
}
