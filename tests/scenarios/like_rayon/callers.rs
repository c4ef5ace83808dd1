//! Programs that cannot bear a caller that works.

use std::cell::{Cell, RefCell};
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use crate::names::{api, make_callers_wait};
use crate::stage::*;
use crate::support::{Peak, on_threads};

const ITEMS: usize = 1000;
const SUM: usize = ITEMS * (ITEMS - 1) / 2;

fn with_each_call(scenario: fn(Call)) {
    Cases::new().started_by(make_callers_wait).run(move |_| {
        for (name, call) in CALLS {
            println!("{name}");
            scenario(call);
            settle();
        }
    });
}

fn in_a_tokio_task<R: Send + 'static>(task: impl Future<Output = R> + Send + 'static) -> R {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    runtime.block_on(runtime.spawn(task)).expect("the task does not panic")
}

#[test]
fn the_items_of_a_tokio_task_may_use_blocking_send() {
    with_each_call(|call| {
        let (sender, mut receiver) = tokio::sync::mpsc::channel(ITEMS);
        in_a_tokio_task(async move { call(ITEMS, &|i| sender.blocking_send(i).unwrap()) });
        assert_eq!(std::iter::from_fn(|| receiver.blocking_recv()).sum::<usize>(), SUM);
    });
}

#[test]
fn the_items_of_a_tokio_task_may_use_block_on() {
    with_each_call(|call| {
        let sum = in_a_tokio_task(async move {
            let (runtime, sum) = (tokio::runtime::Handle::current(), AtomicUsize::new(0));
            call(ITEMS, &|i| _ = sum.fetch_add(runtime.block_on(async { i }), SeqCst));
            sum.into_inner()
        });
        assert_eq!(sum, SUM);
    });
}

thread_local! {
    static NUMBER: Cell<usize> = const { Cell::new(0) };
    static SCRATCH: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

#[test]
fn items_read_the_thread_local_that_a_broadcast_set() {
    with_each_call(|call| {
        api::broadcast(|_| NUMBER.set(1));
        let sum = AtomicUsize::new(0);
        call(ITEMS, &|_| _ = sum.fetch_add(NUMBER.get(), SeqCst));
        assert_eq!(sum.into_inner(), ITEMS);
    });
}

#[test]
fn a_broadcast_collects_what_items_counted_in_a_thread_local() {
    with_each_call(|call| {
        call(ITEMS, &|_| NUMBER.set(NUMBER.get() + 1));
        assert_eq!(api::broadcast(|_| NUMBER.take()).into_iter().sum::<usize>(), ITEMS);
    });
}

#[test]
fn items_may_borrow_a_thread_local_that_the_caller_has_borrowed() {
    with_each_call(|call| {
        SCRATCH.with_borrow_mut(|_| call(ITEMS, &|i| SCRATCH.with_borrow_mut(|it| it.push(i))));
        assert_eq!(api::broadcast(|_| SCRATCH.take()).concat().into_iter().sum::<usize>(), SUM);
    });
}

#[test]
fn items_that_clear_a_thread_local_leave_the_callers_alone() {
    with_each_call(|call| {
        SCRATCH.set(vec![7]);
        call(ITEMS, &|_| SCRATCH.with_borrow_mut(Vec::clear));
        assert_eq!(SCRATCH.take(), [7]);
    });
}

#[test]
fn items_may_need_more_stack_than_the_caller_has() {
    #[inline(never)]
    fn use_stack() -> usize {
        black_box(&mut [1u8; 300 << 10])[0].into()
    }
    with_each_call(|call| {
        let caller = thread::Builder::new().stack_size(128 << 10).spawn(move || {
            let sum = AtomicUsize::new(0);
            call(100, &|_| _ = sum.fetch_add(use_stack(), SeqCst));
            sum.into_inner()
        });
        assert_eq!(caller.unwrap().join().unwrap(), 100);
    });
}

#[test]
fn a_thread_locals_destructor_may_run_items_that_use_it() {
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static CACHE: Cache = const { Cache(Cell::new(None)) });
    struct Cache(Cell<Option<Call>>);
    impl Drop for Cache {
        fn drop(&mut self) {
            if let Some(flush) = self.0.get() {
                flush(ITEMS, &|_| CACHE.with(|_| _ = RUNS.fetch_add(1, SeqCst)));
            }
        }
    }
    with_each_call(|call| {
        thread::spawn(move || CACHE.with(|cache| cache.0.set(Some(call)))).join().unwrap();
        assert_eq!(RUNS.swap(0, SeqCst), ITEMS);
    });
}

#[test]
fn sixteen_callers_run_no_more_items_than_the_pool_has_threads() {
    Cases::new().started_by(make_callers_wait).run(|workers| {
        let (running, runs) = (Peak::default(), AtomicUsize::new(0));
        on_threads(16, |caller| {
            CALLS[caller % CALLS.len()].1(20, &|_| {
                assert_on_a_worker(workers);
                running.during(|| thread::sleep(Duration::from_micros(100)));
                runs.fetch_add(1, SeqCst);
            });
        });
        assert_eq!(runs.into_inner(), 16 * 20);
        assert!(running.get() <= workers, "{} items ran at once", running.get());
    });
}

#[test]
fn sixteen_callers_go_on_waiting_while_every_worker_is_blocked() {
    Cases::new().started_by(make_callers_wait).run(|workers| {
        let (busy, runs) = (keep_busy(workers), AtomicUsize::new(0));
        let item = |_| _ = (assert_on_a_worker(workers), runs.fetch_add(1, SeqCst));
        let early = thread::scope(|threads| {
            threads.spawn(|| on_threads(16, |caller| CALLS[caller % CALLS.len()].1(4, &item)));
            thread::sleep(PAST_RELIEF);
            (runs.load(SeqCst), drop(busy)).0
        });
        assert_eq!((early, runs.into_inner()), (0, 16 * 4));
    });
}
