//! A program that uses rayon's names and purloin's: one pool, with a default for each name.

use std::thread;

use crate::stage::*;

#[track_caller]
fn assert_rayons_names(expected: bool) {
    use rayon::prelude::*;
    let seen = [
        works(|code| rayon::join(code, || ()).0),
        works(|code| rayon::join_context(|_| code(), |_| ()).0),
        works(|code| rayon::scope(|_| code())),
        works(|code| rayon::scope_fifo(|_| code())),
        works(|code| (0..100).into_par_iter().for_each(|_| code())),
    ];
    assert_eq!(seen, [expected; 5]);
}

#[track_caller]
fn assert_our_names(expected: bool) {
    use purloin::prelude::*;
    let seen = [
        works(|code| purloin::join(code, || ()).0),
        works(|code| purloin::join_context(|_| code(), |_| ()).0),
        works(|code| purloin::scope(|_| code())),
        works(|code| purloin::scope_fifo(|_| code())),
        works(|code| (0..100).into_par_iter().for_each(|_| code())),
    ];
    assert_eq!(seen, [expected; 5]);
}

#[track_caller]
fn assert_pool(pool: &rayon::ThreadPool, expected: bool) {
    let seen = [
        works(|code| pool.join(code, || ()).0),
        works(|code| pool.scope(|_| code())),
        works(|code| pool.scope_fifo(|_| code())),
    ];
    assert_eq!(seen, [expected; 3]);
}

#[track_caller]
fn assert_everything(rayons: bool, ours: bool) {
    assert_rayons_names(rayons);
    assert_our_names(ours);
    assert_pool(&rayon::ThreadPoolBuilder::new().build().unwrap(), rayons);
    assert_pool(&rayon::ThreadPoolBuilder::default().build().unwrap(), rayons);
    assert_pool(&purloin::ThreadPoolBuilder::new().build().unwrap(), ours);
}

#[test]
fn with_nothing_set_callers_wait_under_rayons_names_and_work_under_ours() {
    Cases::new().run(|_| assert_everything(false, true));
}

#[test]
fn the_defaults_hold_when_our_names_start_the_global_pool() {
    let start = || _ = purloin::current_num_threads();
    Cases::new().started_by(start).run(|_| assert_everything(false, true));
}

#[test]
fn the_defaults_hold_when_rayons_builder_starts_the_global_pool() {
    let start = || rayon::ThreadPoolBuilder::new().build_global().unwrap();
    Cases::new().started_by(start).run(|_| assert_everything(false, true));
}

#[test]
fn the_defaults_hold_when_our_builder_starts_the_global_pool() {
    let start = || purloin::ThreadPoolBuilder::new().build_global().unwrap();
    Cases::new().started_by(start).run(|_| assert_everything(false, true));
}

#[test]
fn the_variable_can_make_callers_work_under_both_names() {
    Cases::new().callers(&["works"]).run(|_| assert_everything(true, true));
}

#[test]
fn the_variable_can_make_callers_wait_under_both_names() {
    Cases::new().callers(&["waits"]).run(|_| assert_everything(false, false));
}

#[test]
fn the_global_pools_builder_can_make_callers_work_under_both_names() {
    let start = || purloin::ThreadPoolBuilder::new().caller_works(true).build_global().unwrap();
    let cases = Cases::new().callers(&["", "waits"]).started_by(start);
    cases.run(|_| _ = (assert_rayons_names(true), assert_our_names(true)));
}

#[test]
fn the_global_pools_builder_can_make_callers_wait_under_both_names() {
    let start = || purloin::ThreadPoolBuilder::new().caller_works(false).build_global().unwrap();
    let cases = Cases::new().callers(&["", "works"]).started_by(start);
    cases.run(|_| _ = (assert_rayons_names(false), assert_our_names(false)));
}

#[test]
fn both_names_share_their_types_and_their_global_pool() {
    Cases::new().run(|workers| {
        let pool: purloin::ThreadPool = rayon::ThreadPoolBuilder::new().build().unwrap();
        assert_eq!(pool.task(rayon::current_num_threads).join().unwrap(), workers);
        rayon::scope(|s: &purloin::Scope<'_>| s.spawn(|_| assert_on_a_worker(workers)));
        let ours = purloin::broadcast(|_| thread::current().id());
        assert_eq!(rayon::broadcast(|_| thread::current().id()), ours);
    });
}
