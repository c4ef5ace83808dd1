//! While a declined job is queued, the monitor is watching; and it leaves when its pool ends.

use purloin::model::tune;
use purloin::{blocking, broadcast, join, spawn, yield_local};

use crate::props::{
    Errand, Gate, adopting, as_guest, asleep, block_on_a_detached_job, join_stolen, settled,
};
use crate::search::{Search, begin, end};
use crate::staging::{Pause, on_reaching, when_anybody_reaches};

const ABOUT_TO_REST: &str = "monitor: nothing to watch";
const HAS_HIRED: &str = "relief: stalled";

/// Runs `scene` on worker 1, while worker 0 is parked waiting for it and declines detached jobs.
fn beside_a_waiter(scene: impl FnOnce() + Send) {
    as_guest(adopting(2), || join_stolen(|| (), || settled(scene)()));
}

/// Starts the monitor with a job that is gone before it looks, and holds it on its way to rest.
fn false_alarm() -> Pause {
    let (first_pause, monitor) = (Pause::default(), Pause::default());
    first_pause.anybody_at("monitor: pauses");
    monitor.anybody_at(ABOUT_TO_REST);
    spawn(|| ());
    yield_local();
    first_pause.resume();
    monitor.wait();
    monitor
}

/// The thief detaches a job and blocks on it, as the monitor goes to rest.
fn job_against_rest() -> u32 {
    let errand = Errand::default();
    beside_a_waiter(|| {
        false_alarm().resume();
        begin();
        block_on_a_detached_job(&errand);
    });
    errand.runs()
}

#[test]
fn a_monitor_that_goes_to_rest_sees_a_new_job_or_is_woken() {
    let search = Search::new("job against rest", [1, 2]).relieving();
    let paths = &["monitor: last look found a job", "monitor: rests", "monitor: woken"];
    search.reaching(paths).check(&[1], job_against_rest);
}

#[test]
fn a_monitor_that_exits_stays_for_a_new_job_or_has_a_successor() {
    let search = Search::new("job against exit", [2, 3]).relieving().tune("linger", 0);
    search.reaching(&["monitor: woken", "monitor: started"]).check(&[1], job_against_rest);
}

/// If it did not, `shutdown` would wait for it for ever.
#[test]
fn a_monitor_that_goes_to_rest_leaves_when_its_pool_ends() {
    let search = Search::new("end against rest", [1, 2]).relieving();
    search.reaching(&["monitor: rests"]).check(&[()], || {
        let (pool, monitor) = (adopting(2), join_stolen(|| (), || settled(false_alarm)()).1);
        settled(monitor).resume();
        begin();
        pool.shutdown();
    });
}

#[test]
fn a_monitor_that_pauses_between_looks_leaves_when_its_pool_ends() {
    Search::new("end against a pause", [1, 2]).with_monitor().check(&[()], || {
        let pool = adopting(2);
        join_stolen(|| (), || settled(|| spawn(|| ()))());
        begin();
        pool.shutdown();
    });
}

/// The job is queued before anybody declines it, so its push alerts nobody.
#[test]
fn a_waiter_that_parks_beside_a_queued_job_alerts_the_monitor() {
    let search = Search::new("waiter against rest", [1, 2]).relieving();
    let paths = &["monitor: last look found a job", "monitor: woken"];
    search.reaching(paths).check(&[1], || {
        let (errand, waiter) = (Errand::default(), Pause::default());
        let thief = || {
            let monitor = settled(false_alarm)();
            // This gets the waiter up, and then it is held before it declines anything again.
            let pause = waiter.clone();
            purloin::spawn_broadcast(move |it| {
                (it.index() == 0).then(|| pause.at("waiter: stops spinning"));
            });
            waiter.wait();
            spawn(errand.job());
            waiter.resume();
            monitor.resume();
            begin();
            errand.wait();
        };
        as_guest(adopting(2), || join_stolen(|| (), thief));
        errand.runs()
    });
}

/// The waiter has detached a job, and takes a fork that blocks on it as the monitor goes to rest.
#[test]
fn a_waiter_that_runs_ahead_of_a_job_is_not_missed_by_a_monitor_that_goes_to_rest() {
    let search = Search::new("running ahead against rest", [1, 2]).relieving();
    search.reaching(&["monitor: last look found a job", "monitor: woken"]).check(&[1], || {
        let (errand, offered) = (Errand::default(), Gate::default());
        as_guest(adopting(2), || {
            let monitor = join_stolen(|| (), || settled(false_alarm)()).1;
            let first = || {
                offered.wait();
                spawn(errand.job());
                monitor.resume();
                begin();
            };
            join_stolen(first, || join(|| (offered.open(), errand.wait()), || errand.wait()));
        });
        errand.runs()
    });
}

/// There may be one spare for the one waiter. The second job comes after that spare's last search, so
/// the monitor must go on watching until it may start another.
#[test]
fn a_job_that_a_leaving_spare_has_missed_gets_the_next_spare() {
    let search = Search::new("job against a leaving spare", [1, 2]).relieving();
    search.reaching(&["relief: stalled"]).check(&[1], || {
        let (errand, spare, monitor) = (Errand::default(), Pause::default(), Pause::default());
        beside_a_waiter(|| {
            spare.anybody_at("relief: leaves");
            monitor.anybody_at(HAS_HIRED);
            spawn(|| ());
            spare.wait();
            monitor.wait();
            spawn(errand.job());
            monitor.resume();
            // The monitor looks a few times while the spare is still there.
            (0..3).for_each(|_| settled(()));
            spare.resume();
            begin();
            errand.wait();
        });
        errand.runs()
    });
}

#[test]
fn a_waiter_learns_that_the_monitor_was_refused_and_runs_the_job() {
    let search = Search::new("refused monitor", [1, 2]).relieving();
    search.reaching(&["monitor: refused", "waiter: found a stall"]).check(&[1], || {
        let errand = Errand::default();
        let thief = || {
            tune("threads refused", 1);
            begin();
            spawn(errand.job());
            errand.wait();
            tune("threads refused", 0);
        };
        as_guest(adopting(2), || join_stolen(|| (), thief));
        errand.runs()
    });
}

/// The waiter gets a spare for the first job after all, and then counts on the monitor again.
#[test]
fn a_monitor_that_was_refused_is_started_for_the_next_job() {
    let search = Search::new("monitor after a refusal", [1, 2]).relieving();
    search.reaching(&["monitor: started"]).check(&[1], || {
        let (errand, has_left) = (Errand::default(), Gate::default());
        beside_a_waiter(|| {
            let signal = has_left.clone();
            tune("threads refused", 1);
            on_reaching("monitor: refused", || tune("threads refused", 0));
            when_anybody_reaches("relief: leaves", move || signal.open());
            spawn(|| ());
            has_left.wait();
            settled(());
            begin();
            block_on_a_detached_job(&errand);
        });
        errand.runs()
    });
}

/// Refuses the next spare that this thread hires, and `then` lets it go on.
fn refuse_one_spare(then: impl FnOnce() + 'static) {
    tune("threads refused", 1);
    on_reaching("spare: refused", || (tune("threads refused", 0), then()).1);
}

#[test]
fn the_monitor_asks_again_for_a_spare_that_was_refused() {
    let search = Search::new("retry", [2, 3]).computing();
    search.reaching(&["spare: refused", "monitor: tried again"]).check(&[1], || {
        let (pool, errand) = (asleep(1), Errand::default());
        let awaited = errand.clone();
        pool.spawn(move || blocking(|| awaited.wait()));
        refuse_one_spare(settled(|| ()));
        begin();
        pool.spawn(errand.job());
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

#[test]
fn a_monitor_that_goes_to_rest_does_not_miss_a_refused_spare() {
    let search = Search::new("retry against rest", [2, 3]).computing();
    search.reaching(&["monitor: last look found a job"]).check(&[1], || {
        let (pool, errand, monitor) = (asleep(1), Errand::default(), Pause::default());
        let (awaited, first) = (errand.clone(), Gate::default());
        pool.spawn(move || blocking(|| awaited.wait()));
        // The first refusal starts the monitor, which then gets the spare that runs this job.
        monitor.anybody_at(ABOUT_TO_REST);
        refuse_one_spare(|| ());
        let signal = first.clone();
        settled(&pool).spawn(move || signal.open());
        first.wait();
        monitor.wait();
        refuse_one_spare(move || (monitor.resume(), begin()).1);
        pool.spawn(errand.job());
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

const FORK_IN_HAND: &str = "relief: moved a fork";

/// Worker 1 runs `unrelated`, and worker 0 waits for it to run a broadcast afterwards. So worker 0
/// declines the job that `unrelated` detaches, and does not take its forks.
fn beside_an_unrelated_waiter(unrelated: impl FnOnce() + Send + 'static) {
    as_guest(adopting(2), || {
        let may_go_on = Gate::default();
        let gate = may_go_on.clone();
        spawn(move || (gate.wait(), unrelated()).1);
        settled(());
        on_reaching("waiter: parked", move || may_go_on.open());
        broadcast(|_| ());
    });
}

/// The spare moves a fork to reach the job behind it, which blocks on that fork. So does the fork's
/// owner, and only a second spare can run it.
#[test]
fn a_fork_that_a_spare_moves_and_then_blocks_on_gets_a_second_spare() {
    let search = Search::new("moved fork, monitor", [1, 2]).relieving();
    search.reaching(&["fork: moved"]).check(&[1], || {
        let (errand, spare, monitor) = (Errand::default(), Pause::default(), Pause::default());
        let (job, awaited) = (errand.job(), errand.clone());
        beside_an_unrelated_waiter(move || {
            let first = || {
                spare.anybody_at(FORK_IN_HAND);
                monitor.anybody_at(HAS_HIRED);
                let blocked = awaited.clone();
                spawn(move || blocked.wait());
                spare.wait();
                monitor.wait();
                // With no time between its looks, it would go on hiring until the fork had gone.
                let second_hire = Pause::default();
                second_hire.anybody_at(HAS_HIRED);
                when_anybody_reaches("spare: hired", end);
                spare.resume();
                monitor.resume();
                begin();
                awaited.wait();
                second_hire.resume();
            };
            join(first, job);
        });
        errand.runs()
    });
}

/// The owner finds its half gone and parks, while the spare has it in hand. The monitor is held, so
/// that no second spare comes.
#[test]
fn a_fork_that_a_spare_moves_reaches_its_parked_owner() {
    let search = Search::new("moved fork, owner", [1, 2]).relieving();
    search.reaching(&["waiter: parked"]).check(&[1], || {
        let (errand, spare, monitor) = (Errand::default(), Pause::default(), Pause::default());
        let (job, awaited) = (errand.job(), errand.clone());
        beside_an_unrelated_waiter(move || {
            let first = || {
                spare.anybody_at(FORK_IN_HAND);
                monitor.anybody_at(HAS_HIRED);
                spawn(move || awaited.wait());
                spare.wait();
                monitor.wait();
                spare.resume();
                begin();
            };
            let held = monitor.clone();
            join(first, move || (job(), held.resume()).1);
        });
        errand.runs()
    });
}

/// Worker 2 runs the detached job and sleeps, while the spare has the fork in hand. The spare is then
/// slow to leave, as it is in an exit handler, so its last scan is no help.
#[test]
fn a_fork_that_a_spare_moves_reaches_a_sleeper() {
    let search = Search::new("moved fork, sleeper", [1, 2]).relieving();
    search.reaching(&["sleep: parked"]).check(&[1], || {
        let (errand, may_look) = (Errand::default(), Gate::default());
        let [spare, leaving, monitor] = [(); 3].map(|()| Pause::default());
        as_guest(adopting(3), || {
            let gate = may_look.clone();
            spawn(move || gate.wait());
            settled(());
            let (job, awaited, may_go_on) = (errand.job(), errand.clone(), Gate::default());
            let gate = may_go_on.clone();
            spawn(move || {
                let first = || {
                    spare.anybody_at(FORK_IN_HAND);
                    leaving.anybody_at("relief: leaves");
                    monitor.anybody_at(HAS_HIRED);
                    let held = spare.clone();
                    spawn(move || (held.resume(), begin()).1);
                    spare.wait();
                    monitor.wait();
                    may_look.open();
                    awaited.wait();
                    awaited.wait();
                    leaving.resume();
                    monitor.resume();
                };
                gate.wait();
                join(first, job);
            });
            settled(());
            on_reaching("waiter: parked", move || may_go_on.open());
            broadcast(|_| ());
        });
        errand.runs()
    });
}
