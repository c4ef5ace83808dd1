//! `caller_works` and `PURLOIN_CALLER`.

use std::thread;

use purloin::prelude::*;
use purloin::{ThreadPool, ThreadPoolBuilder};

use crate::stage::*;
use crate::support::{Child, builder};

const CALLER: &str = "PURLOIN_CALLER";

#[track_caller]
fn assert_pool(pool: &ThreadPool, expected: bool) {
    let seen = [
        works(|code| pool.run(code)),
        works(|code| pool.join(code, || ()).0),
        works(|code| pool.scope(|_| code())),
        works(|code| pool.scope_fifo(|_| code())),
    ];
    assert_eq!(seen, [expected; 4]);
    assert!(!works(|code| pool.install(code)));
}

#[track_caller]
fn assert_global(expected: bool) {
    purloin::current_num_threads();
    // As in rayon, a short sort is a plain call. These are in order, so they take only one pass.
    let keys = || Vec::from_iter(0..5000);
    let seen = [
        works(|code| purloin::join(code, || ()).0),
        works(|code| purloin::join_lazy(code, || ()).0),
        works(|code| purloin::join_context(|_| code(), |_| ()).0),
        works(|code| purloin::scope(|_| code())),
        works(|code| purloin::scope_fifo(|_| code())),
        works(|code| (0..1).into_par_iter().for_each(|_| code())),
        works(|code| (0..100).into_par_iter().for_each(|_| code())),
        works(|code| keys().par_sort_by(|a, b| (code(), a.cmp(b)).1)),
        works(|code| keys().par_sort_unstable_by(|a, b| (code(), a.cmp(b)).1)),
    ];
    assert_eq!(seen, [expected; 9]);
}

#[test]
fn the_setting_comes_from_the_builder_then_the_variable() {
    let values = [
        ("", true),
        (" ", true),
        ("works", true),
        ("Works\t", true),
        ("waits", false),
        (" WAITS ", false),
    ];
    for (value, expected) in values {
        Child::new(format!("{value:?}")).env(CALLER, value).run(move || {
            assert_global(expected);
            assert_pool(&builder(2).build().unwrap(), expected);
            for on in [true, false] {
                assert_pool(&builder(2).caller_works(on).build().unwrap(), on);
            }
        });
    }
}

#[test]
fn the_global_pools_builder_overrides_the_variable() {
    for (value, on) in [("works", false), ("waits", true)] {
        Child::new(value).env(CALLER, value).run(move || {
            builder(2).caller_works(on).build_global().unwrap();
            assert_global(on);
            assert_pool(&builder(2).build().unwrap(), !on);
        });
    }
}

#[test]
fn special_threads_keep_callers_waiting_whatever_is_set() {
    Child::new("works").env(CALLER, "works").run(|| {
        let eager = || builder(2).caller_works(true);
        let pools = [
            eager().thread_name(|index| format!("worker {index}")).build(),
            eager().stack_size(1 << 20).build(),
            eager().pin_threads(true).build(),
            eager().start_handler(|_| ()).build(),
            eager().exit_handler(|_| ()).build(),
            eager().spawn_handler(|it| thread::Builder::new().spawn(|| it.run()).map(drop)).build(),
        ];
        pools.into_iter().for_each(|pool| assert_pool(&pool.unwrap(), false));
    });
}

#[test]
fn a_bad_value_fails_a_build_that_would_use_it_and_names_its_variable() {
    for value in ["work", "0", "true", "works waits"] {
        let printed = Child::new(value).env(CALLER, value).run(|| {
            let builder = ThreadPoolBuilder::new;
            for error in [builder().build().err(), builder().build_global().err()] {
                let error = error.expect("the build fails").to_string();
                assert!(error.contains(CALLER), "{error}");
            }
            assert_pool(&builder().caller_works(false).build().unwrap(), false);
            assert_global(true);
        });
        if let Some(text) = printed {
            assert_eq!(text.matches(CALLER).count(), 1, "{text}");
        }
    }
}
