//! `join`, `join_context` and `join_lazy`.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use purloin::{join, join_context, join_lazy};

use crate::support::*;

#[test]
fn join_returns_both_results() {
    on_pools(|pool| {
        assert_eq!(pool.join(|| "left", || vec![1, 2]), ("left", vec![1, 2]));
        assert_eq!(pool.run(|| fib(18)), 2584);
        assert_eq!(pool.install(|| fib(18)), 2584);
    });
}

#[test]
fn halves_may_borrow_mutably() {
    fn sort(items: &mut [u32]) {
        if items.len() > 1 {
            let (left, _, right) = items.select_nth_unstable(items.len() / 2);
            join(|| sort(left), || sort(right));
        }
    }
    on_pools(|pool| {
        let mut items: Vec<u32> = (0..2000).collect();
        rng(0).shuffle(&mut items);
        pool.run(|| sort(&mut items));
        assert!(items.into_iter().eq(0..2000));
    });
}

#[test]
fn one_worker_runs_halves_in_serial_order() {
    with_pool(1, |pool| {
        let log = Log::new();
        pool.run(|| for_each(0..100, &|item| log.push(item)));
        assert!(log.take().into_iter().eq(0..100));
    });
}

#[test]
fn the_first_half_stays_on_the_calling_thread() {
    with_pool(2, |pool| {
        let id = || thread::current().id();
        let (caller, (first, second)) = pool.install(|| (id(), join_stolen(id, id)));
        assert_eq!(first, caller);
        assert_ne!(second, caller);
    });
}

#[test]
fn large_and_overaligned_results_survive_a_steal() {
    #[repr(align(256))]
    struct Aligned([u8; 3000]);
    with_pool(2, |pool| {
        let input = Aligned([7; 3000]);
        let (a, b) = pool.run(|| join_stolen(|| Aligned([1; 3000]), move || input));
        assert_eq!((a.0, b.0), ([1; 3000], [7; 3000]));
    });
}

#[test]
fn a_chain_deeper_than_the_first_ring_completes() {
    fn chain(depth: usize) -> usize {
        if depth == 0 {
            return 0;
        }
        let (below, here) = join(|| chain(depth - 1), || 1);
        below + here
    }
    on_pools(|pool| assert_eq!(pool.run(|| chain(300)), 300));
}

#[test]
fn both_halves_run_and_the_first_panic_wins() {
    on_pools(|pool| {
        for (fails, expected) in [([true, false], "a"), ([false, true], "b"), ([true, true], "a")] {
            let log = Log::new();
            let half = |side: usize, name| {
                log.push(name);
                fails[side].then(|| raise(name))
            };
            assert_eq!(panic_of(|| pool.join(|| half(0, "a"), || half(1, "b"))), expected);
            assert_eq!(log.sorted(0), ["a", "b"]);
        }
    });
}

#[test]
fn the_first_halfs_panic_wins_even_when_it_comes_later() {
    with_pool(2, |pool| {
        assert_eq!(panic_of(|| pool.run(|| join_stolen(|| raise("a"), || raise("b")))), "a");
        assert_eq!(panic_of(|| pool.run(|| join_stolen(|| (), || raise("b")))), "b");
    });
}

#[test]
fn a_panic_does_not_leave_the_frame_that_a_stolen_half_borrows() {
    with_pool(2, |pool| {
        for _ in 0..scaled(50) {
            let (failing, finished) = (Gate::new(), AtomicBool::new(false));
            let first = || {
                failing.open();
                raise("first");
            };
            let second = || {
                failing.wait();
                dawdle();
                finished.store(true, Relaxed);
            };
            assert_eq!(panic_of(|| pool.run(|| join_stolen(first, second))), "first");
            assert!(finished.load(Relaxed));
        }
    });
}

#[test]
fn captures_and_results_are_dropped_once_whichever_half_panics() {
    with_pool(2, |pool| {
        for case in 0..8 {
            let (ledger, stolen) = (Ledger::new(2), case & 4 != 0);
            let [a, b] = [0, 1].map(|side| {
                let value = ledger.track(side);
                move || ((case >> side & 1 == 1).then(|| raise("half")), value)
            });
            let run = || drop(pool.run(|| if stolen { join_stolen(a, b) } else { join(a, b) }));
            if case & 3 == 0 {
                run()
            } else {
                assert_eq!(panic_of(run), "half")
            }
            ledger.assert_each_dropped_once();
        }
    });
}

#[test]
fn a_losing_payload_or_result_may_panic_when_dropped() {
    with_pool(2, |pool| {
        let throw = || -> () { std::panic::resume_unwind(Box::new(Bomb)) };
        assert_eq!(panic_of(|| pool.join(|| raise("a"), throw)), "a");
        assert_eq!(panic_of(|| pool.join(|| raise("a"), || Bomb)), "a");
        assert_eq!(panic_of(|| pool.run(|| join_stolen(|| raise("a"), throw))), "a");
        assert_eq!(panic_of(|| pool.run(|| join_stolen(|| Bomb, || raise("b")))), "b");
    });
}

#[test]
fn a_destructor_may_join_during_a_panic() {
    struct Joins(Log<u64>);
    impl Drop for Joins {
        fn drop(&mut self) {
            self.0.push(fib(12));
        }
    }
    on_pools(|pool| {
        let log = Log::new();
        let first = || {
            let _joins = Joins(log.clone());
            raise("first");
        };
        assert_eq!(panic_of(|| pool.join(first, || fib(10))), "first");
        assert_eq!(log.take(), [144]);
    });
}

#[test]
fn neither_half_has_migrated_unless_stolen() {
    with_pool(1, |pool| {
        let migrated = pool.install(|| join_context(|a| a.migrated(), |b| b.migrated()));
        assert_eq!(migrated, (false, false));
    });
}

#[test]
fn a_stolen_half_has_migrated() {
    with_pool(2, |pool| {
        let both = Gate::after(2);
        let half = |context: purloin::FnContext| {
            both.meet();
            context.migrated()
        };
        assert_eq!(pool.install(|| join_context(half, half)), (false, true));
    });
}

#[test]
fn both_halves_of_a_call_from_outside_have_migrated() {
    watched(|| {
        for _ in 0..100 {
            assert_eq!(join_context(|a| a.migrated(), |b| b.migrated()), (true, true));
        }
    });
}

#[test]
fn join_lazy_computes_what_join_does() {
    fn lazy_fib(n: u32) -> u64 {
        if n < 2 {
            return n.into();
        }
        let (a, b) = join_lazy(|| lazy_fib(n - 1), || lazy_fib(n - 2));
        a + b
    }
    on_pools(|pool| assert_eq!(pool.run(|| lazy_fib(22)), 17711));
    watched(|| assert_eq!(lazy_fib(22), 17711));
}

#[test]
fn join_lazy_offers_its_second_half_while_work_is_scarce() {
    with_pool(2, |pool| {
        let both = Gate::after(2);
        let half = || {
            both.meet();
            purloin::current_thread_index()
        };
        let (a, b) = pool.run(|| join_lazy(half, half));
        assert_ne!(a, b);
    });
}

#[test]
fn a_panic_under_join_lazy_drops_every_capture_once() {
    fn descend(mut values: Vec<Tracked>) {
        match values.pop() {
            Some(value) => drop(join_lazy(|| descend(values), move || value)),
            None => raise("leaf"),
        }
    }
    on_pools(|pool| {
        let ledger = Ledger::new(40);
        assert_eq!(panic_of(|| pool.run(|| descend(ledger.values().collect()))), "leaf");
        ledger.assert_each_dropped_once();
    });
}
