//! Jobs run although the system refuses to start threads.

use purloin::model::tune;
use purloin::{block_on, blocking, spawn};

use crate::props::{Errand, Gate, Plain, asleep, settled};
use crate::search::{Search, begin};
use crate::staging::on_reaching;

/// Each runs its own job, or leaves it to the other, who has the only place.
#[test]
fn in_a_pool_without_threads_two_spawners_leave_no_job_behind() {
    Search::new("no threads", [2, 3]).tune("threads refused", 1).check(&[2], || {
        let uses = Plain::default();
        assert_eq!(purloin::current_num_threads(), 1);
        let job = uses.bumper();
        let rival = loom::thread::Builder::new().stack_size(1 << 16).spawn(move || spawn(job));
        begin();
        spawn(uses.bumper());
        rival.unwrap().join().unwrap();
        uses.get()
    });
}

/// The worker counted on a spare when its wait began.
#[test]
fn a_worker_in_block_on_learns_that_its_spare_was_refused() {
    let search = Search::new("refused spare", [1, 2]);
    search.reaching(&["spare: refused", "waiter: parked"]).check(&[1], || {
        let (pool, other, errand) = (asleep(1), asleep(1), Errand::default());
        let (awaited, started) = (errand.clone(), Gate::default());
        let (slow, signal) = (settled(other.task(move || awaited.wait())), started.clone());
        tune("threads refused", 1);
        pool.spawn(move || {
            signal.open();
            begin();
            block_on(slow).unwrap();
        });
        started.wait();
        pool.spawn(errand.job());
        errand.wait();
        tune("threads refused", 0);
        pool.shutdown();
        other.shutdown();
        errand.runs()
    });
}

/// The submitter still counts as a searcher when the worker blocks again, and so clears the refusal.
#[test]
fn a_worker_that_blocks_after_a_refusal_gets_a_new_try() {
    Search::new("new try", [2, 3]).reaching(&["spare: hired"]).check(&[1], || {
        let (pool, errand, refused) = (asleep(1), Errand::default(), Gate::default());
        let (awaited, gate) = (errand.clone(), refused.clone());
        pool.spawn(move || {
            blocking(|| gate.wait());
            blocking(|| awaited.wait());
        });
        settled(());
        tune("threads refused", 1);
        on_reaching("spare: refused", move || {
            tune("threads refused", 0);
            refused.open();
            begin();
        });
        pool.spawn(errand.job());
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}
