//! A worker that joins a task makes it part of its own work, whether the task has started or not.

use purloin::{blocking, current_thread_index, join, scope, task};

use crate::props::{Errand, Gate, Plain, as_guest, asleep, fork, join_stolen, settled};
use crate::search::{Search, begin, end};
use crate::staging::{Nudge, Pause, on_reaching};

const BOTH_WAYS: &[&str] = &["task: joined while it ran", "task: joined before it ran"];

#[test]
fn a_joiner_is_woken_by_the_tasks_fork() {
    let search = Search::new("joined task forks", [1, 3]).in_both_fence_modes();
    search.reaching(&["task: joined while it ran", "bell: woke a waiter"]).check(&[1], || {
        let (errand, started) = (Errand::default(), Gate::default());
        let (shared, signal) = (errand.clone(), started.clone());
        as_guest(asleep(2), || {
            let task = task(move || {
                signal.open();
                begin();
                fork(&shared);
            });
            started.wait();
            task.join().unwrap();
        });
        errand.runs()
    });
}

/// The joiner is in a task itself, so only the lineage lets it run the call at once.
#[test]
fn a_joiner_and_a_runner_agree_on_the_tasks_lineage() {
    Search::new("join against start, two pools", [1, 2]).reaching(BOTH_WAYS).check(&[1], || {
        let (home, other) = (std::sync::Arc::new(asleep(1)), asleep(1));
        let (errand, is_free) = (Errand::default(), Gate::default());
        let (gate, shared, job) = (is_free.clone(), home.clone(), errand.job());
        other.spawn(move || gate.wait());
        let called_back = settled(&other).task(move || shared.install(job));
        let joiner = move || {
            is_free.open();
            begin();
            called_back.join().unwrap();
        };
        home.run(|| task(joiner).join().unwrap());
        other.shutdown();
        std::sync::Arc::into_inner(home).unwrap().shutdown();
        errand.runs()
    });
}

/// If both kept the task's record, the thief's next one would overwrite that of a scope.
#[test]
fn a_task_that_ends_as_it_is_joined_leaves_its_record_to_one_of_them() {
    let search = Search::new("join against end", [2, 3]);
    search.reaching(&["task: joined while it ran"]).check(&[3], || {
        let (uses, started) = (Plain::default(), Gate::default());
        let (bump, signal) = (uses.bumper(), started.clone());
        as_guest(asleep(2), || {
            let task = task(move || {
                signal.open();
                begin();
                bump();
            });
            started.wait();
            task.join().unwrap();
            end();
            scope(|outer| {
                scope(|inner| {
                    join_stolen(|| (), || ());
                    scope(|_| inner.spawn(|_| _ = uses.bump()));
                });
                outer.spawn(|_| _ = uses.bump());
            });
        });
        uses.get()
    });
}

/// The task's own worker waits for the joiner, so it must find the task through the mailbox.
#[test]
fn a_waiter_is_woken_when_its_callee_joins_a_task_that_has_not_started() {
    let search = Search::new("joined before it ran", [1, 2]);
    search.reaching(&["task: joined before it ran", "waiter: parked"]).check(&[1], || {
        let (home, other, errand) = (asleep(1), asleep(1), Errand::default());
        as_guest(home, || {
            let task = task(errand.job());
            on_reaching("waiter: last look found a job", end);
            other.install(|| {
                begin();
                task.join().unwrap();
            });
        });
        other.shutdown();
        errand.runs()
    });
}

/// The same, but the waiter parks only after the joiner's last fence but one.
#[test]
fn a_joiner_knows_of_the_waiter_that_has_not_seen_its_mail() {
    let search = Search::new("unseen mail", [1, 2]);
    search.reaching(&["task: joined before it ran"]).check(&[1], || {
        let (home, other, errand) = (asleep(1), asleep(1), Errand::default());
        let (waiter, has_parked) = (Pause::default(), Nudge::default());
        as_guest(home, || {
            let (task, nudge) = (task(errand.job()), has_parked.clone());
            waiter.at("waiter: stops spinning");
            on_reaching("waiter: parked", move || nudge.give());
            other.install(|| {
                waiter.wait();
                waiter.resume();
                has_parked.wait();
                begin();
                task.join().unwrap();
            });
        });
        other.shutdown();
        errand.runs()
    });
}

/// The task has two forks out when the thief joins it. The thief blocks in the first.
#[test]
fn a_waiter_is_woken_when_its_thief_joins_a_task_that_has_forks() {
    let search = Search::new("widening", [1, 2]);
    search.reaching(&["task: joined while it ran", "waiter: parked"]).check(&[1], || {
        let errand = Errand::default();
        let [started, stolen, forked] = [(); 3].map(|()| Gate::default());
        let (shared, gates) = (errand.clone(), [started.clone(), stolen.clone(), forked.clone()]);
        as_guest(asleep(3), || {
            let task = task(move || {
                let [started, stolen, forked] = gates;
                started.open();
                stolen.wait();
                let innermost = || {
                    forked.open();
                    shared.wait();
                };
                join(|| join(innermost, shared.job()), || shared.wait());
            });
            started.wait();
            let may_wait = Gate::default();
            let thief = || {
                stolen.open();
                forked.wait();
                may_wait.open();
                begin();
                task.join().unwrap();
            };
            join_stolen(|| may_wait.wait(), thief);
        });
        errand.runs()
    });
}

/// The runner walks its lineage, as it blocks, and meets a parent that it has never seen.
#[test]
fn a_task_that_sees_its_new_parent_sees_all_of_that_record() {
    let search = Search::new("new parent", [2, 3]);
    search.reaching(&["task: joined while it ran"]).check(&[Some(0)], || {
        let (home, other, joining) = (asleep(1), asleep(1), Nudge::default());
        let nudge = joining.clone();
        let walker = other.task(move || {
            nudge.wait();
            blocking(current_thread_index)
        });
        let joiner = settled(&home).task(move || {
            joining.give();
            begin();
            (walker.join().unwrap(), end()).0
        });
        let index = joiner.join().unwrap();
        home.shutdown();
        other.shutdown();
        index
    });
}
