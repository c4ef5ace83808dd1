//! A job that is out of its queue for a moment is not lost to a thread that looks just then.

use purloin::{broadcast, current_thread_index, join, scope, spawn, task};

use crate::props::{Errand, Gate, as_guest, asleep, join_stolen, settled, stuck_until};
use crate::search::{Search, begin, end};
use crate::staging::{Pause, on_reaching};

/// Runs `subject`, and lets the other worker look once the job is in hand at `path`.
fn hold(path: &'static str, may_look: &Gate, subject: fn(&Errand), errand: &Errand) {
    let may_look = may_look.clone();
    on_reaching(path, move || {
        may_look.open();
        begin();
    });
    subject(errand);
    errand.wait();
}

/// The other worker is on its way to sleep.
#[track_caller]
fn from_a_sleeper(search: Search, path: &'static str, subject: fn(&Errand)) {
    search.reaching(&["sleep: parked"]).check(&[1], move || {
        let (errand, may_look) = (Errand::default(), Gate::default());
        as_guest(asleep(2), || {
            let gate = may_look.clone();
            spawn(move || gate.wait());
            hold(path, settled(&may_look), subject, &errand);
        });
        errand.runs()
    });
}

/// The other worker starts to wait for this one, and no spare can start.
#[track_caller]
fn from_a_waiter(search: Search, path: &'static str, subject: fn(&Errand)) {
    from_a_related_waiter(search.stalling().tune("spares", 0), path, subject);
}

/// The other worker starts to wait for this one, and listens for nothing but related work.
#[track_caller]
fn from_a_related_waiter(search: Search, path: &'static str, subject: fn(&Errand)) {
    search.reaching(&["waiter: parked"]).check(&[1], move || {
        let (errand, may_look) = (Errand::default(), Gate::default());
        let thief = || hold(path, &may_look, subject, &errand);
        as_guest(asleep(2), || join_stolen(|| may_look.wait(), thief));
        errand.runs()
    });
}

fn task_above_a_half(errand: &Errand) {
    scope(|scope| {
        let job = errand.job();
        join(|| scope.spawn(move |_| job()), || ());
        errand.wait();
    });
}

fn job_above_a_half(errand: &Errand) {
    join(|| spawn(errand.job()), || ());
}

#[test]
fn a_task_that_a_join_lifts_reaches_a_sleeper() {
    from_a_sleeper(Search::new("lifted task", [1, 3]), "local: put back", task_above_a_half);
}

#[test]
fn a_job_that_a_join_lifts_reaches_a_waiter() {
    from_a_waiter(Search::new("lifted job", [2, 3]), "local: put back", job_above_a_half);
}

/// Waits, and runs a job on top of that wait which blocks until the errand has run.
fn block_above_a_wait(errand: &Errand) {
    let own = current_thread_index();
    broadcast(|it| (Some(it.index()) == own).then(|| errand.wait()));
}

fn moved_half(errand: &Errand) {
    join(|| block_above_a_wait(errand), errand.job());
}

fn moved_task(errand: &Errand) {
    scope(|scope| {
        let job = errand.job();
        scope.spawn(move |_| job());
        block_above_a_wait(errand);
    });
}

const MOVED: &str = "fork: moved";

#[test]
fn a_moved_half_reaches_a_sleeper() {
    from_a_sleeper(Search::new("moved half, sleeper", [1, 2]), MOVED, moved_half);
}

#[test]
fn a_moved_half_reaches_a_waiter() {
    from_a_waiter(Search::new("moved half, no spares", [1, 2]), MOVED, moved_half);
    from_a_related_waiter(Search::new("moved half, waiter", [1, 2]), MOVED, moved_half);
}

#[test]
fn a_moved_task_reaches_a_sleeper() {
    from_a_sleeper(Search::new("moved task, sleeper", [1, 2]), MOVED, moved_task);
}

#[test]
fn a_moved_task_reaches_a_waiter() {
    from_a_waiter(Search::new("moved task, no spares", [1, 2]), MOVED, moved_task);
    from_a_related_waiter(Search::new("moved task, waiter", [1, 2]), MOVED, moved_task);
}

#[test]
fn a_job_that_is_put_back_as_forks_are_moved_reaches_a_sleeper() {
    from_a_sleeper(Search::new("job put back", [1, 2]), "local: emptied", |errand| {
        join(|| (spawn(errand.job()), block_above_a_wait(errand)), || ());
    });
}

#[test]
fn a_ticket_that_a_trim_puts_back_reaches_a_sleeper() {
    from_a_sleeper(Search::new("trim", [1, 3]), "local: trimmed", |errand| {
        let (older, _newer) = (task(|| ()), task(errand.job()));
        older.cancel();
    });
}

#[test]
fn a_job_that_a_sweep_puts_back_reaches_a_sleeper() {
    let search = Search::new("sweep", [1, 3]).tune("spent slack", 0);
    from_a_sleeper(search, "local: swept", |errand| {
        let older = task(|| ());
        spawn(errand.job());
        older.cancel();
    });
}

/// Nobody announces the jobs that a sweep of the injector moves, so it must never look empty. The
/// worker is a searcher when they arrive, and has only its last scan left.
#[test]
fn a_last_scan_does_not_miss_a_job_that_a_sweep_of_the_injector_moves() {
    let search =
        Search::new("sweep of the injector", [2, 3]).tune("spent slack", 0).tune("crowd", 0);
    search.reaching(&["injector: swept"]).check(&[1], || {
        let (pool, errand, pause) = (asleep(1), Errand::default(), Pause::default());
        let shared = pause.clone();
        pool.spawn(move || {
            shared.at("search: pruned a crowd");
            on_reaching("sleep: last scan found a job", end);
        });
        pause.wait();
        let older = pool.task(|| ());
        pool.spawn(errand.job());
        pause.resume();
        begin();
        older.cancel();
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

/// The caller has taken its call back, and moves the job that it spawned to the injector as it leaves.
#[test]
fn a_job_that_a_leaving_caller_moves_reaches_a_sleeper() {
    let search = Search::new("returned job", [1, 3]).stalling();
    search.reaching(&["sleep: parked"]).check(&[1], || {
        let (errand, may_look) = (Errand::default(), Gate::default());
        let pool = stuck_until(&may_look);
        on_reaching("entry: jobs returned", move || {
            may_look.open();
            begin();
        });
        pool.run(|| spawn(errand.job()));
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

/// As above, but one worker blocks on the job, and the other waits for that one. The waiter looks
/// while the job is on its way.
#[test]
fn a_job_that_a_leaving_caller_moves_reaches_a_waiter() {
    let search = Search::new("returned job, waiter", [1, 2]).stalling().tune("spares", 0);
    search.reaching(&["waiter: told of an unrelated job"]).check(&[1], || {
        let (pool, errand, may_wait) = (asleep(2), Errand::default(), Gate::default());
        let (awaited, gate) = (errand.clone(), may_wait.clone());
        pool.spawn(move || _ = join_stolen(|| gate.wait(), || awaited.wait()));
        on_reaching("entry: jobs returned", move || {
            may_wait.open();
            begin();
        });
        settled(&pool).run(|| spawn(errand.job()));
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

/// Worker 0 has taken its thief's detached job, to reach the fork behind it. The thief then runs
/// out of work.
#[test]
fn a_job_that_a_waiter_sets_aside_reaches_its_owner() {
    let search = Search::new("job set aside", [2, 3]);
    search.reaching(&["sleep: a job came back", "sleep: parked"]).check(&[1], || {
        let (errand, offered, pause) = (Errand::default(), Gate::default(), Pause::default());
        let thief = || {
            let first = || {
                spawn(errand.job());
                join(|| (offered.open(), pause.wait()), || ());
            };
            join(first, || pause.at("waiter: set a job aside"));
            pause.resume();
            begin();
        };
        as_guest(asleep(2), || {
            join_stolen(|| offered.wait(), thief);
            errand.wait();
        });
        errand.runs()
    });
}

/// Worker 2 is the only searcher, and sleeps while worker 1 looks. If worker 1 hid worker 0's place
/// meanwhile, and then blocked in its first fork, nobody would come for the second.
#[test]
fn no_fork_is_hidden_from_the_last_searcher() {
    let search = Search::new("hidden from a searcher", [1, 2]).tune("crowd", 1).tune("cpus", 1);
    search.reaching(&["sleep: parked"]).check(&[1], || {
        let (errand, may_look) = (Errand::default(), Gate::default());
        let (hider, searcher) = (Pause::default(), Pause::default());
        let staged = (hider.clone(), searcher.clone(), may_look.clone());
        as_guest(asleep(3), || {
            purloin::spawn_broadcast(move |it| match it.index() {
                1 => (staged.2.wait(), staged.0.at("search: pruned a crowd")).0,
                2 => staged.1.at("sleep: parked"),
                _ => {}
            });
            settled(&searcher).wait();
            // This silences the bell, and wakes the searcher.
            join(|| (), || ());
            may_look.open();
            settled(());
            let innermost = || {
                searcher.resume();
                settled(&hider).resume();
                errand.wait();
            };
            begin();
            join(|| join(innermost, errand.job()), || errand.wait());
        });
        errand.runs()
    });
}
