//! Calls from outside, tasks and futures get through a pool whose workers are all held up.

use std::sync::Arc;
use std::thread;

use crate::stage::*;
use crate::support::{Gate, wait_until};

#[test]
fn joins_from_outside_wait_only_once_for_workers_that_all_sleep_in_jobs() {
    Cases::new().run(|workers| {
        let _all = keep_busy(workers);
        assert_few_are_slow(|| assert_eq!(purloin::join(|| 1, || 2), (1, 2)));
    });
}

#[test]
fn a_job_from_outside_may_stop_a_task_that_computes_while_another_joins_it() {
    Cases::new().run(|workers| {
        let _others = keep_busy(workers - 2);
        let (computing, joining, stopped) = (Gate::new(), Gate::new(), Gate::new());
        let (tell, gate) = (computing.opener(), stopped.clone());
        let first = purloin::task(move || {
            tell();
            wait_until(|| gate.is_open());
            42
        });
        computing.wait();
        let tell = joining.opener();
        let second = purloin::task(move || (tell(), first.join().unwrap()).1);
        joining.wait();
        purloin::spawn(stopped.opener());
        assert_eq!(second.join().unwrap(), 42);
    });
}

#[test]
fn a_pool_with_no_spare_polls_futures_while_all_its_tasks_wait_on_a_pool_that_joins_some() {
    const OUTSIDERS: usize = 3;
    Cases::new().run(|workers| {
        let home = Arc::new(Threads::FromHandler.pool(workers));
        let other = Arc::new(Threads::Plain.pool(workers));
        let (all_waiting, go) = (Gate::after(workers), Gate::new());
        let all_started = Gate::after(workers);
        let tasks = Vec::from_iter((0..workers).map(|_| {
            let (pool, other) = (home.clone(), other.clone());
            let (all_started, all_waiting, go) =
                (all_started.clone(), all_waiting.clone(), go.clone());
            home.task(move || {
                all_started.meet();
                other.install(|| {
                    all_waiting.open();
                    go.wait();
                    pool.spawn_future(async { 1 }).join().unwrap()
                })
            })
        }));
        all_waiting.wait();
        thread::scope(|threads| {
            // Their futures are queued ahead of those that the tasks need.
            let outsiders = [(); OUTSIDERS]
                .map(|()| threads.spawn(|| home.spawn_future(async { 1 }).join().unwrap()));
            settle_if_possible();
            go.open();
            assert_eq!(outsiders.map(|thread| thread.join().unwrap()), [1; OUTSIDERS]);
        });
        assert_eq!(tasks.into_iter().map(|task| task.join().unwrap()).sum::<usize>(), workers);
    });
}
