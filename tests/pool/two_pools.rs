//! Calls from one pool into another.

use purloin::{Counter, ThreadPool};

use crate::support::*;

fn with_pools(sizes: [usize; 2], body: impl FnOnce(&ThreadPool, &ThreadPool) + Send + 'static) {
    watched(move || {
        let pools = sizes.map(pool);
        body(&pools[0], &pools[1]);
        pools.into_iter().for_each(ThreadPool::shutdown);
    });
}

type Call = fn(&ThreadPool, &(dyn Fn() + Sync));

/// Each way to have a pool run a closure, and wait for it.
const CALLS: [Call; 6] = [
    |pool, code| pool.install(code),
    |pool, code| pool.run(code),
    |pool, code| pool.join(|| (), code).1,
    |pool, code| pool.scope(|s| s.spawn(|_| code())),
    |pool, code| pool.in_place_scope(|s| s.spawn(|_| code())),
    |pool, code| _ = pool.broadcast(|context| (context.index() == 0).then(code)),
];

#[test]
fn a_call_runs_in_the_pool_that_was_called_and_returns_to_its_own() {
    with_pools([2, 3], |a, b| {
        let seen = Log::new();
        let look =
            || seen.push((purloin::current_num_threads(), a.current_thread_index().is_some()));
        for call in CALLS {
            a.run(|| {
                call(b, &look);
                look();
            });
            assert_eq!(seen.take(), [(3, false), (2, true)]);
        }
    });
}

#[test]
fn a_panic_crosses_pools() {
    with_pools([1, 1], |a, b| {
        for call in CALLS {
            assert_eq!(panic_of(|| a.install(|| call(b, &|| raise("inner")))), "inner");
        }
    });
}

#[test]
fn a_worker_may_detach_a_job_into_another_pool() {
    with_pools([1, 2], |a, b| {
        let log = Log::new();
        let sizes = log.clone();
        a.install(|| b.spawn(move || sizes.push(purloin::current_num_threads())));
        assert_eq!(log.wait_for(1), [2]);
    });
}

#[test]
fn a_worker_that_calls_another_pool_starts_no_further_item() {
    with_pools([2, 4], |a, b| {
        for call in CALLS {
            let (in_flight, done) = (Peak::default(), Counter::new());
            let item = |_| in_flight.during(|| call(b, &|| _ = (fib(5), done.increment())));
            a.install(|| for_each(0..200, &item));
            a.scope(|s| (0..200).for_each(|i| s.spawn(move |_| item(i))));
            assert_eq!(done.get(), 400);
            assert!(in_flight.get() <= 2, "{} items were in flight", in_flight.get());
        }
    });
}

#[test]
fn one_worker_pools_may_call_there_and_back() {
    with_pools([1, 1], |a, b| {
        let runs = Counter::new();
        for there in CALLS {
            for back in CALLS {
                there(a, &|| there(b, &|| back(a, &|| back(b, &|| _ = runs.increment()))));
            }
        }
        assert_eq!(runs.get(), CALLS.len().pow(2));
    });
}

#[test]
fn one_worker_pools_may_call_each_other_at_once() {
    with_pools([1, 1], |a, b| {
        for call in CALLS.repeat(scaled(10)) {
            let (both, runs) = (Gate::after(2), Counter::new());
            let cross = |from: &ThreadPool, to| {
                from.run(|| {
                    both.meet();
                    call(to, &|| _ = runs.increment());
                });
            };
            std::thread::scope(|threads| {
                threads.spawn(|| cross(a, b));
                cross(b, a);
            });
            assert_eq!(runs.get(), 2);
        }
    });
}

#[test]
fn a_call_comes_back_to_a_pool_whose_other_worker_waits_for_a_join() {
    with_pools([2, 1], |a, b| {
        let round_trip = || b.install(|| a.install(|| fib(10)));
        assert_eq!(a.install(|| join_stolen(|| (), round_trip)).1, 55);
    });
}

#[test]
fn another_pool_may_spawn_into_a_scope_whose_worker_waits_for_it() {
    with_pools([1, 1], |a, b| {
        let ran_in = Log::new();
        a.scope(|s| b.install(|| s.spawn(|_| ran_in.push(a.current_thread_index()))));
        assert_eq!(ran_in.take(), [Some(0)]);
    });
}

#[test]
fn a_job_may_build_use_and_stop_a_pool() {
    on_pools(|outer| {
        let use_a_pool = || {
            let inner = pool(2);
            let result = inner.run(|| fib(12));
            inner.shutdown();
            result
        };
        assert_eq!(outer.join(use_a_pool, use_a_pool), (144, 144));
    });
}
