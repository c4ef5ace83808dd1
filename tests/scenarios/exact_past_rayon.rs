//! Programs that finish under rayon's waiting rule here, though they may not on rayon itself.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use crate::names::api;
use crate::stage::*;
use crate::support::{Gate, scaled};

/// A worker that waits for the other pool starts the next task on top, so the tasks nest.
#[test]
fn ten_thousand_scope_tasks_may_each_call_another_pool() {
    Cases::exact().sizes(&[2]).run(|_| {
        let (other, tasks, calls) = (Threads::Plain.pool(1), scaled(10_000), AtomicUsize::new(0));
        let call = || {
            // The first call lasts until the tasks have nested as deep as they will.
            if calls.fetch_add(1, SeqCst) == 0 {
                settle();
            }
        };
        api::scope(|s| (0..tasks).for_each(|_| s.spawn(|_| other.install(call))));
        assert_eq!(calls.into_inner(), tasks);
    });
}

#[test]
fn an_endless_chain_of_respawns_gives_a_call_from_outside_its_turn() {
    static STOP: AtomicBool = AtomicBool::new(false);
    fn respawn(ended: Gate) {
        if STOP.load(SeqCst) {
            return ended.open();
        }
        api::spawn(move || respawn(ended));
    }
    Cases::exact().sizes(&[1]).run(|_| {
        let ended = Gate::new();
        let gate = ended.clone();
        on_a_worker(move || respawn(gate));
        let had_ended = api::scope(|_| (ended.is_open(), STOP.store(true, SeqCst)).0);
        assert!(!had_ended);
        ended.wait();
    });
}
