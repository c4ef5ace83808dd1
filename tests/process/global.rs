//! The global pool, and what a process prints.

use purloin::{current_num_threads, current_thread_index};

use crate::support::*;

#[test]
fn build_global_configures_the_free_functions_once() {
    isolated(|| {
        assert_eq!(current_thread_index(), None, "this does not start the pool");
        builder(5).thread_name(|index| format!("global {index}")).build_global().unwrap();
        let name = || std::thread::current().name().unwrap().to_owned();
        assert!(purloin::join(name, || ()).0.starts_with("global "));
        let error = builder(2).build_global().unwrap_err();
        assert!(error.to_string().contains("already been initialized"), "{error}");
        assert_eq!(current_num_threads(), 5);
    });
}

#[test]
fn build_global_fails_after_the_first_use() {
    isolated(|| {
        assert_eq!(fib(5), 5);
        assert!(builder(2).build_global().is_err());
    });
}

#[test]
fn a_failed_build_global_can_be_tried_again() {
    isolated(|| {
        assert!(builder(2).stack_size(usize::MAX).build_global().is_err());
        let unnameable = builder(2).thread_name(|_| panic!("no name"));
        assert_eq!(panic_of(|| unnameable.build_global()), "no name");
        builder(3).build_global().unwrap();
        assert_eq!((current_num_threads(), fib(10)), (3, 55));
    });
}

#[test]
fn of_racing_builders_and_users_all_get_the_same_pool() {
    isolated(|| {
        let results = on_threads(8, |number| {
            let built = number < 6 && builder(20 + number).build_global().is_ok();
            (built.then_some(20 + number), current_num_threads())
        });
        for (built, seen) in results {
            assert_eq!([built.unwrap_or(seen), seen], [current_num_threads(); 2]);
        }
    });
}

#[test]
fn the_global_pools_start_handler_may_use_the_global_pool() {
    isolated(|| {
        let results = Log::new();
        let log = results.clone();
        let from_outside = || std::thread::spawn(current_num_threads).join().unwrap();
        builder(2)
            .start_handler(move |_| log.push((fib(10), from_outside())))
            .build_global()
            .unwrap();
        assert_eq!(results.wait_for(2), [(55, 2); 2]);
    });
}

#[test]
fn the_main_thread_may_be_the_global_pools_only_worker() {
    isolated(|| {
        builder(1).use_current_thread().build_global().unwrap();
        let ran = Gate::new();
        purloin::spawn(ran.opener());
        assert_eq!((current_thread_index(), fib(10), ran.is_open()), (Some(0), 55, false));
        purloin::yield_now();
        assert!(ran.is_open());
    });
}

#[test]
fn a_detached_panic_is_printed_and_the_process_goes_on() {
    let printed = Child::new("panic").env("PURLOIN_NUM_THREADS", "1").run(|| {
        let next = Gate::new();
        purloin::spawn(|| panic!("nobody waits for this"));
        purloin::spawn(next.opener());
        next.wait();
    });
    assert!(printed.is_none_or(|text| text.contains("nobody waits for this")));
}

#[test]
fn the_process_may_exit_while_jobs_run() {
    isolated(|| {
        let started = Gate::new();
        let start = started.opener();
        purloin::spawn(|| {
            start();
            while fib(10) == 55 {}
            std::process::abort();
        });
        started.wait();
    });
}
