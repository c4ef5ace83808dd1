//! The queue behind urgent jobs and first-in, first-out scopes, and the memory of jobs.

use std::sync::mpsc;

use purloin::scope_fifo;

use crate::props::{Errand, Gate, Plain, as_guest, asleep, join_stolen, settled, two_outsiders};
use crate::search::{Search, begin, end};

#[test]
fn rival_pushes_both_land_in_order() {
    let search = Search::new("two pushers", [2, 4]).reaching(&["queue: push retry"]);
    search.check(&[[1, 2, 3], [1, 3, 2], [3, 1, 2]], || {
        let (pool, pushed) = (asleep(1), [Gate::default(), Gate::default()]);
        let (gates, theirs) = (pushed.clone(), pushed[1].clone());
        pool.spawn(move || gates.iter().for_each(Gate::wait));
        let (sender, receiver) = mpsc::channel();
        let job = move |number| {
            let sender = sender.clone();
            move || {
                end();
                sender.send(number).unwrap();
            }
        };
        let (one, two, three) = (job(1), job(2), job(3));
        two_outsiders(
            settled(pool),
            |pool| (pool.spawn_urgent(one), pool.spawn_urgent(two), pushed[0].open()),
            move |pool| (pool.spawn_urgent(three), theirs.open()),
        );
        [(); 3].map(|()| receiver.try_recv().unwrap())
    });
}

/// The result is which worker ran each job.
#[test]
fn rival_pops_take_one_job_each() {
    let search = Search::new("two poppers", [2, 3]).reaching(&["queue: pop retry"]);
    search.check(&[[Some(0), Some(1)], [Some(1), Some(0)]], || {
        let (sender, receiver) = mpsc::channel();
        as_guest(asleep(2), || {
            let (queued, popped) = (Gate::default(), [Gate::default(), Gate::default()]);
            let first = || {
                for number in 0..2 {
                    let (sender, popped) = (sender.clone(), popped.clone());
                    purloin::spawn_urgent(move || {
                        sender.send((number, purloin::current_thread_index())).unwrap();
                        popped[number].open();
                        popped[1 - number].wait();
                        end();
                    });
                }
                queued.open();
                begin();
                purloin::yield_now();
            };
            join_stolen(first, || (queued.wait(), purloin::yield_now()));
        });
        let mut runs = [(); 2].map(|()| receiver.try_recv().unwrap());
        runs.sort_unstable();
        runs.map(|(_, runner)| runner)
    });
}

/// Each queued job must find a task, though the other worker's push may be half done.
#[test]
fn two_workers_share_a_fifo_scope() {
    Search::new("fifo scope", [2, 3]).check(&[[2, 2]], || {
        let (uses, stolen) = ([Plain::default(), Plain::default()], Gate::default());
        as_guest(asleep(2), || {
            scope_fifo(|scope| {
                scope.spawn_fifo(|scope| {
                    stolen.open();
                    begin();
                    scope.spawn_fifo(|_| _ = (uses[0].bump(), end()));
                });
                stolen.wait();
                scope.spawn_fifo(|_| _ = (uses[1].bump(), end()));
            });
            uses.each_ref().map(Plain::bump)
        })
    });
}

/// The chunk's thread exits while a worker frees the job in it.
#[test]
fn a_chunk_is_freed_by_its_last_user() {
    let search = Search::new("arena", [2, 3]).tune("arena", 1);
    search.reaching(&["arena: chunk freed"]).check(&[1], || {
        let (pool, errand) = (std::sync::Arc::new(asleep(1)), Errand::default());
        let (shared, job) = (pool.clone(), errand.job());
        let spawner = loom::thread::spawn(move || {
            shared.spawn(job);
            drop(shared);
            begin();
        });
        spawner.join().unwrap();
        errand.wait();
        std::sync::Arc::into_inner(pool).unwrap().shutdown();
        errand.runs()
    });
}

/// One taker may see the head that another has moved, and must then see the tail too.
#[test]
fn two_takers_race_for_a_job_that_is_being_pushed() {
    Search::new("pusher and two poppers", [1, 2]).check(&[Some(0), Some(1)], || {
        let (pool, ready, errand) = (asleep(2), Gate::default(), Errand::default());
        let (sender, receiver) = mpsc::channel();
        let gate = ready.clone();
        pool.spawn_broadcast(move |_| {
            gate.wait();
            purloin::yield_now();
        });
        settled(&ready).open();
        begin();
        let job = errand.job();
        pool.spawn_urgent(move || {
            job();
            sender.send(purloin::current_thread_index()).unwrap();
        });
        errand.wait();
        pool.shutdown();
        receiver.try_recv().unwrap()
    });
}
