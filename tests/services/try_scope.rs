//! A scope that stops at its first error.

use purloin::{Counter, is_cancelled, task, try_scope};

use crate::support::*;

#[test]
fn with_no_error_every_task_runs_and_the_bodys_value_is_the_result() {
    on_pools(|pool| {
        let runs = Counter::new();
        let result: Result<_, ()> = pool.try_scope(|s| {
            for _ in 0..100 {
                s.spawn(|s| {
                    s.spawn(|_| Ok(_ = runs.increment()));
                    if is_cancelled() { Err(()) } else { Ok(()) }
                });
            }
            Ok(42)
        });
        assert_eq!((result, runs.get()), (Ok(42), 100));
    });
}

#[test]
fn an_error_drops_the_tasks_that_have_not_started() {
    with_pool(1, |pool| {
        for body_fails in [false, true] {
            let (ledger, runs) = (Ledger::new(100), &Counter::new());
            let result = pool.try_scope(|s| {
                for value in ledger.values() {
                    s.spawn(move |_| Ok(_ = (runs.increment(), drop(value))));
                }
                s.spawn(|_| Err("task"));
                if body_fails { Err("body") } else { Ok(()) }
            });
            assert_eq!((result, runs.get()), (Err(if body_fails { "body" } else { "task" }), 0));
            ledger.assert_each_dropped_once();
        }
    });
}

#[test]
fn an_error_cancels_the_running_tasks_and_their_parts_and_comes_before_theirs() {
    with_pool(3, |pool| {
        let started = Gate::new();
        let result = pool.try_scope(|s| {
            s.spawn(|_| {
                join_stolen(|| (), || (started.open(), wait_until(is_cancelled)));
                assert!(!task(is_cancelled).join().unwrap());
                Err("later")
            });
            started.wait();
            Err::<(), _>("first")
        });
        assert_eq!(result, Err("first"));
    });
}

#[test]
fn cancellation_reaches_inwards_and_not_outwards() {
    with_pool(2, |pool| {
        let outer = pool.try_scope(|_| {
            assert_eq!(try_scope(|_| Err::<(), _>("inner")), Err("inner"));
            Ok::<_, ()>(is_cancelled())
        });
        assert_eq!(outer, Ok(false));

        let started = Gate::new();
        let start = started.opener();
        let wait = move || {
            try_scope(|s| Ok::<_, ()>(s.spawn(|_| Ok(_ = (start(), wait_until(is_cancelled))))))
        };
        let task = pool.task(wait);
        started.wait();
        task.cancel();
        assert_eq!(task.join().unwrap(), Ok(()));
    });
}

#[test]
fn a_panic_stops_no_task_and_wins_over_an_error() {
    on_pools(|pool| {
        let (runs, ledger) = (Counter::new(), Ledger::new(1));
        let without_error = || {
            pool.try_scope(|s| {
                (0..10).for_each(|_| s.spawn(|_| Ok(_ = runs.increment())));
                Ok::<_, ()>(s.spawn(|_| Ok(raise("task"))))
            })
        };
        assert_eq!((panic_of(without_error).as_str(), runs.get()), ("task", 10));
        let with_error = || {
            let bomb = Bomb;
            pool.try_scope(|s| {
                s.spawn(move |_| Ok(drop(bomb)));
                Err::<(), _>(ledger.track(0))
            })
        };
        assert_eq!(panic_of(with_error), "bomb");
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn an_error_whose_destructor_panics_does_not_abort_another_panic() {
    with_pool(1, |pool| {
        let both = || {
            pool.try_scope(|s| -> Result<(), Bomb> {
                s.spawn(|_| Err(Bomb));
                panic!("body")
            })
        };
        assert_eq!(panic_of(both), "body");
    });
}
