//! `for_each_ordered`.

use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;
use std::thread;

use purloin::prelude::*;

use crate::support::*;

/// Runs `body` inside pools of every size, and outside the global one.
fn everywhere(body: fn()) {
    on_pools(move |pool| {
        pool.run(body);
        pool.install(body);
    });
    watched(body);
}

#[test]
fn the_sink_stays_on_the_calling_thread() {
    everywhere(|| {
        let (caller, mut next) = (Rc::new(thread::current().id()), 0);
        (0..3000).into_par_iter().chain((3000..6000).par_bridge()).for_each_ordered(|item| {
            assert_eq!((item, thread::current().id()), (next, *caller));
            next += 1;
        });
        assert_eq!(next, 6000);
    });
}

#[test]
fn a_slow_sink_bounds_what_is_in_flight() {
    everywhere(|| {
        let threads = purloin::current_num_threads();
        let (made, mut seen) = (AtomicUsize::new(0), 0);
        let mut sink = |bound| {
            if seen % 500 == 0 {
                dawdle();
            }
            seen += 1;
            assert!(made.load(SeqCst) - seen <= bound);
        };
        let count = |_: &u32| _ = made.fetch_add(1, SeqCst);
        (0..2000).par_bridge().inspect(count).for_each_ordered(|_| sink(32 * threads));
        (0..15_000).into_par_iter().inspect(count).for_each_ordered(|_| sink(512 * threads + 256));
        let nested = (0..2).into_par_iter().flat_map(|_| 0..5000);
        nested.inspect(count).for_each_ordered(|_| sink(2 * 5 * 128));
    });
}

#[test]
fn a_source_may_wait_for_the_sink() {
    everywhere(|| {
        let (requests, source) = mpsc::channel();
        requests.send(0).unwrap();
        // The reader that waits for one more request is let go when the sink is dropped.
        let result =
            source.into_iter().par_bridge().map(|n| n + 1).try_for_each_ordered(move |n| {
                if n == 200 { Err(n) } else { requests.send(n).map_err(|_| 0) }
            });
        assert_eq!(result, Err(200));
    });
}

#[test]
fn an_item_may_wait_for_the_sink_to_see_the_one_before() {
    everywhere(|| {
        let seen = Vec::from_iter((0..=50).map(|_| Gate::new()));
        seen[0].open();
        let items = (0..50).par_bridge().inspect(|&n| seen[n].wait());
        items.for_each_ordered(|n| seen[n + 1].open());
    });
}

#[test]
fn one_slow_item_does_not_idle_the_others() {
    for threads in [2, 4] {
        with_pool(threads, move |pool| {
            for slow in [0, 1, 77] {
                let later = Gate::after(30);
                let items = (0..200).par_bridge().inspect(|&n| match n {
                    _ if n == slow => later.wait(),
                    _ if n > slow => later.open(),
                    _ => {}
                });
                pool.install(|| items.for_each_ordered(drop));
            }
        });
    }
}

#[test]
fn a_helper_that_left_a_full_stream_is_asked_back() {
    for sink_waits in [false, true] {
        with_pool(2, move |pool| {
            let (has_begun, is_full) = (Gate::new(), Gate::after(63));
            let (is_back, later) = (Gate::new(), Gate::new());
            let items = (0..200).par_bridge().inspect(|&n| match n {
                0 => _ = (has_begun.open(), is_full.wait(), dawdle()),
                1..64 => is_full.open(),
                64 => is_back.open(),
                100 => later.wait(),
                101 => later.open(),
                _ => {}
            });
            let sink = |n| _ = (sink_waits && n == 63).then(|| is_back.wait());
            // The other worker is held up, so that the calling thread takes the first item.
            pool.install(|| join_stolen(|| items.for_each_ordered(sink), || has_begun.wait()));
        });
    }
}

#[test]
fn items_are_made_while_the_sink_runs() {
    with_pool(2, |pool| {
        let later = Gate::after(10);
        let items = (0..99).par_bridge().inspect(|&n| _ = (n > 5).then(|| later.open()));
        pool.install(|| items.for_each_ordered(|n| _ = (n == 5).then(|| later.wait())));
    });
}

#[test]
fn the_source_the_items_and_the_sink_may_make_parallel_calls() {
    everywhere(|| {
        let inner = |n: u32| {
            let mut sum = 0;
            purloin::yield_now();
            (0..3).into_par_iter().for_each_ordered(|it| sum += it);
            purloin::join(|| n, || sum).0
        };
        let mut all = Vec::new();
        (0..150).map(inner).par_bridge().map(inner).for_each_ordered(|n| all.push(inner(n)));
        assert!(all.into_iter().eq(0..150));
    });
}

#[test]
fn a_panic_anywhere_ends_a_stream_and_loses_nothing() {
    everywhere(|| {
        for place in 0..3 {
            let ledger = Ledger::new(900);
            let trip = |here| {
                move |it: &Tracked| _ = (here == place && it.id == 400).then(|| raise("trip"))
            };
            let items = Vec::from_iter(ledger.values()).into_iter().inspect(trip(0)).par_bridge();
            assert_eq!(
                panic_of(|| items.inspect(trip(1)).for_each_ordered(|it| trip(2)(&it))),
                "trip"
            );
            ledger.assert_each_dropped_once();
        }
    });
}

#[test]
fn a_stream_runs_on_its_caller_while_every_worker_is_busy() {
    Child::new("busy").env("PURLOIN_NUM_THREADS", "1").run(|| {
        let (busy, release) = (Gate::new(), Gate::new());
        let (started, released) = (busy.clone(), release.clone());
        purloin::spawn(move || (started.open(), released.wait()).0);
        busy.wait();
        let mut sum = 0;
        (1..=100).par_bridge().for_each_ordered(|n| sum += n);
        assert_eq!(sum, 5050);
        release.open();
    });
}

#[test]
fn a_stream_returns_though_its_helpers_never_start() {
    Child::new("computing").env("PURLOIN_NUM_THREADS", "2").run(|| {
        let (busy, release) = (Gate::after(2), Gate::new());
        for (started, released) in std::iter::repeat_n((busy.clone(), release.clone()), 2) {
            purloin::spawn(move || {
                started.open();
                while !released.is_open() {
                    std::hint::spin_loop();
                }
            });
        }
        busy.wait();
        let mut sum = 0;
        (1..=100).into_par_iter().for_each_ordered(|n| sum += n);
        assert_eq!(sum, 5050);
        release.open();
    });
}

#[test]
fn special_threads_make_the_items_and_the_caller_takes_them() {
    isolated(|| {
        builder(2).thread_name(|_| "special".into()).start_handler(drop).build_global().unwrap();
        let is_special = || thread::current().name() == Some("special");
        let nothing = (0..0).into_par_iter().fold(|| 0, |a, b| a + b);
        let items =
            (0..500).into_par_iter().chain(Some(1)).chain(nothing).chain((0..9).par_bridge());
        let mut count = 0;
        items.map(|_| is_special()).for_each_ordered(|was_special| {
            assert!(was_special && !is_special());
            count += 1;
        });
        assert_eq!(count, 511);
    });
}

#[test]
fn the_items_of_a_stream_may_broadcast() {
    for threads in [2, 3] {
        with_pool(threads, move |pool| {
            // Each outer item yields enough to make its thread wait for the sink.
            let items = (0..8).par_bridge().flat_map_iter(|_| {
                dawdle();
                std::iter::repeat_n(purloin::broadcast(|_| ()).len(), 2000)
            });
            let mut sum = 0;
            pool.install(|| items.for_each_ordered(|count| sum += count));
            assert_eq!(sum, 8 * 2000 * threads);
        });
    }
}
