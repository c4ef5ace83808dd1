//! The four kinds of scope.

use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use purloin::{Counter, Scope, ScopeFifo, in_place_scope, in_place_scope_fifo, scope, scope_fifo};

use crate::support::*;

#[test]
fn a_scope_returns_its_bodys_result() {
    watched(|| {
        assert_eq!([scope(|_| 1), scope_fifo(|_| 2)], [1, 2]);
        assert_eq!([in_place_scope(|_| 3), in_place_scope_fifo(|_| 4)], [3, 4]);
    });
}

#[test]
fn every_kind_of_scope_waits_for_tasks_that_borrow() {
    fn lifo<'s>(s: &Scope<'s>, slots: &'s mut [u32]) {
        slots.iter_mut().for_each(|slot| s.spawn(move |_| *slot += 1));
    }
    fn fifo<'s>(s: &ScopeFifo<'s>, slots: &'s mut [u32]) {
        slots.iter_mut().for_each(|slot| s.spawn_fifo(move |_| *slot += 1));
    }
    on_pools(|pool| {
        let mut slots = vec![0; 700];
        pool.scope(|s| lifo(s, &mut slots));
        pool.scope_fifo(|s| fifo(s, &mut slots));
        pool.in_place_scope(|s| lifo(s, &mut slots));
        pool.in_place_scope_fifo(|s| fifo(s, &mut slots));
        pool.install(|| in_place_scope(|s| lifo(s, &mut slots)));
        pool.install(|| in_place_scope_fifo(|s| fifo(s, &mut slots)));
        assert_eq!(slots, [6; 700]);
    });
}

#[test]
fn a_scope_waits_for_the_tasks_of_its_tasks() {
    fn tree<'s>(s: &Scope<'s>, depth: u32, leaves: &'s Counter) {
        match depth {
            0 => _ = leaves.increment(),
            _ => (0..3).for_each(|_| s.spawn(move |s| tree(s, depth - 1, leaves))),
        }
    }
    on_pools(|pool| {
        let leaves = Counter::new();
        pool.scope(|s| tree(s, 7, &leaves));
        assert_eq!(leaves.get(), 2187);
    });
}

#[test]
fn a_long_chain_of_tasks_needs_no_stack() {
    fn lifo<'s>(s: &Scope<'s>, links: &'s Counter) {
        if links.decrement().is_some() {
            s.spawn(|s| lifo(s, links));
        }
    }
    fn fifo<'s>(s: &ScopeFifo<'s>, links: &'s Counter) {
        if links.decrement().is_some() {
            s.spawn_fifo(|s| fifo(s, links));
        }
    }
    watched(|| {
        let pool = builder(2).stack_size(256 << 10).build().unwrap();
        let links = [(); 2].map(|()| Counter::from(scaled(30_000)));
        pool.scope(|s| lifo(s, &links[0]));
        pool.scope_fifo(|s| fifo(s, &links[1]));
        assert_eq!(links.map(|left| left.get()), [0, 0]);
        pool.shutdown();
    });
}

#[test]
fn one_worker_runs_tasks_newest_first_or_in_a_fifo_scope_oldest_first() {
    with_pool(1, |pool| {
        let log = &Log::new();
        pool.scope(|s| (0..100).for_each(|i| s.spawn(move |_| log.push(i))));
        assert!(log.take().into_iter().eq((0..100).rev()));
        pool.scope_fifo(|s| (0..100).for_each(|i| s.spawn_fifo(move |_| log.push(i))));
        assert!(log.take().into_iter().eq(0..100));
    });
}

#[test]
fn a_fifo_scope_visits_a_tree_breadth_first() {
    fn visit<'s>(s: &ScopeFifo<'s>, node: usize, log: &'s Log<usize>) {
        log.push(node);
        for child in [2 * node, 2 * node + 1].into_iter().filter(|&child| child < 64) {
            s.spawn_fifo(move |s| visit(s, child, log));
        }
    }
    with_pool(1, |pool| {
        let log = Log::new();
        pool.scope_fifo(|s| visit(s, 1, &log));
        assert!(log.take().into_iter().eq(1..64));
    });
}

#[test]
fn nested_scopes_each_keep_their_own_order() {
    with_pool(1, |pool| {
        let log = &Log::new();
        let inner = |tens| scope(|s| (0..3).for_each(|i| s.spawn(move |_| log.push(tens + i))));
        pool.scope_fifo(|s| [10, 20].into_iter().for_each(|n| s.spawn_fifo(move |_| inner(n))));
        assert_eq!(log.take(), [12, 11, 10, 22, 21, 20]);
    });
}

#[test]
fn a_thief_takes_the_oldest_task() {
    with_pool(2, |pool| {
        let log = &Log::new();
        pool.scope(|s| {
            (0..20).for_each(|i| s.spawn(move |_| log.push(i)));
            assert!(log.wait_for(20).into_iter().eq(0..20));
        });
    });
}

#[test]
fn tasks_occupy_every_worker_at_once() {
    on_pools(|pool| {
        let threads = pool.current_num_threads();
        let (gates, log) = ([(); 3].map(|()| Gate::after(threads)), Log::new());
        let task = |round: usize| {
            gates[round].meet();
            log.push((round, purloin::current_thread_index().unwrap()));
        };
        pool.scope(|s| (0..threads).for_each(|_| s.spawn(|_| task(0))));
        pool.scope_fifo(|s| (0..threads).for_each(|_| s.spawn_fifo(|_| task(1))));
        pool.in_place_scope(|s| (0..threads).for_each(|_| s.spawn(|_| task(2))));
        let expected = (0..3).flat_map(|round| (0..threads).map(move |index| (round, index)));
        assert!(log.sorted(0).into_iter().eq(expected));
    });
}

#[test]
fn an_in_place_body_stays_on_its_thread_and_need_not_be_send() {
    on_pools(|pool| {
        let here = Rc::new(thread::current().id());
        let body = || {
            assert_eq!(thread::current().id(), *here);
            here.clone()
        };
        assert_eq!(pool.in_place_scope(|_| body()), here);
        assert_eq!(pool.in_place_scope_fifo(|_| body()), here);
    });
}

#[test]
fn an_in_place_body_may_block_on_its_tasks() {
    on_pools(|pool| {
        let log = Log::new();
        pool.in_place_scope(|s| {
            s.spawn(|_| log.push(pool.current_thread_index()));
            assert!(log.wait_for(1)[0].is_some());
        });
    });
}

#[test]
fn any_thread_may_spawn_into_a_scope() {
    on_pools(|pool| {
        let (other, ledger) = (crate::support::pool(1), Ledger::new(300));
        pool.scope(|s| {
            let spawn = |id| {
                let value = ledger.track(id);
                s.spawn(move |_| drop(value));
            };
            thread::scope(|threads| _ = threads.spawn(|| (0..100).for_each(spawn)));
            other.install(|| (100..200).for_each(spawn));
            for_each(200..300, &spawn);
        });
        ledger.assert_each_dropped_once();
        other.shutdown();
    });
}

#[test]
fn an_inner_scope_may_spawn_into_an_outer_one() {
    on_pools(|pool| {
        let runs = &Counter::new();
        pool.scope(|outer| {
            scope(|inner| {
                for _ in 0..50 {
                    outer.spawn(|_| _ = runs.increment());
                    inner.spawn(|_| outer.spawn(|_| _ = runs.increment()));
                }
            });
        });
        assert_eq!(runs.get(), 100);
    });
}

#[test]
fn every_task_runs_before_a_panic_resumes() {
    on_pools(|pool| {
        // Number 20 is the body.
        for failing in [0, 7, 19, 20] {
            let runs = &Counter::new();
            let step = move |id| {
                runs.increment();
                if id == failing {
                    raise("step");
                }
            };
            let lifo = || {
                pool.scope(|s| {
                    (0..20).for_each(|i| s.spawn(move |_| step(i)));
                    step(20);
                })
            };
            assert_eq!((panic_of(lifo), runs.get()), ("step".into(), 21));
            let fifo = || {
                pool.in_place_scope_fifo(|s| {
                    (0..20).for_each(|i| s.spawn_fifo(move |_| step(i)));
                    step(20);
                });
            };
            assert_eq!((panic_of(fifo), runs.get()), ("step".into(), 42));
        }
    });
}

#[test]
fn a_panicking_body_does_not_leave_the_frame_that_a_task_borrows() {
    with_pool(2, |pool| {
        let (both, finished) = (Gate::after(2), AtomicBool::new(false));
        let message = panic_of(|| {
            pool.scope(|s| {
                s.spawn(|_| {
                    both.meet();
                    dawdle();
                    finished.store(true, Relaxed);
                });
                both.meet();
                raise("body");
            });
        });
        assert_eq!((&*message, finished.load(Relaxed)), ("body", true));
    });
}

#[test]
fn of_many_panics_one_resumes_and_the_rest_are_dropped() {
    on_pools(|pool| {
        let ledger = Ledger::new(30);
        let throw = |value: Tracked| std::panic::resume_unwind(Box::new(value));
        let run = || pool.scope(|s| ledger.values().for_each(|it| s.spawn(move |_| throw(it))));
        let payload = std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).unwrap_err();
        assert_eq!(ledger.dropped(), 29);
        drop(payload);
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_result_that_a_panic_displaces_may_panic_when_dropped() {
    on_pools(|pool| {
        assert_eq!(panic_of(|| pool.scope(|s| (s.spawn(|_| raise("task")), Bomb))), "task");
    });
}

#[test]
fn tasks_of_any_size_and_alignment_keep_their_captures() {
    #[repr(align(512))]
    struct Aligned(u8);
    fn spawn_with<'s, const N: usize>(s: &Scope<'s>, intact: &'s Counter) {
        let bytes = [N as u8; N];
        s.spawn(move |_| _ = (bytes == [N as u8; N]).then(|| intact.increment()));
    }
    on_pools(|pool| {
        let intact = &Counter::new();
        pool.scope(|s| {
            for _ in 0..50 {
                spawn_with::<0>(s, intact);
                spawn_with::<41>(s, intact);
                spawn_with::<1000>(s, intact);
                spawn_with::<40_000>(s, intact);
                let aligned = Aligned(9);
                s.spawn(move |_| {
                    assert_eq!(((&raw const aligned).addr() % 512, { aligned }.0), (0, 9))
                });
            }
        });
        assert_eq!(intact.get(), 200);
    });
}
