//! A worker that waits takes on any other work, so waiting costs the pool no thread.

use std::sync::mpsc;
use std::thread;

use crate::names::api::{self, prelude::*};
use crate::stage::*;
use crate::support::{Gate, Log, Peak, wait_until};

/// jwalk spawns its reader from the thread that lists, and gives up unless it starts soon.
#[test]
fn a_folder_may_be_listed_while_another_threads_loop_is_down_to_a_long_item() {
    Cases::exact().run(|workers| {
        let _others = keep_busy(workers - 2);
        let (both_started, listed) = (Gate::after(2), Gate::new());
        let run_loop = || {
            let owner = thread::current().id();
            for_each_item(2, &|_| {
                both_started.meet();
                if thread::current().id() != owner {
                    listed.wait();
                }
            });
        };
        thread::scope(|threads| {
            threads.spawn(|| api::scope(|_| run_loop()));
            both_started.wait();
            settle();
            let (sender, entries) = mpsc::channel();
            api::spawn(move || for_each_item(100, &|entry| sender.send(entry).unwrap()));
            let count = entries.into_iter().count();
            listed.open();
            assert_eq!(count, 100);
        });
    });
}

fn parallel_sum(count: usize) -> usize {
    (0..count).into_par_iter().sum()
}

#[test]
fn a_half_may_block_on_a_plain_thread_that_uses_the_pool() {
    Cases::exact().sizes(&[2, 3, 8]).run(|workers| {
        let sum = in_stolen_half(workers, || thread::spawn(|| parallel_sum(100)).join().unwrap());
        assert_eq!(sum, 4950);
    });
}

/// The shape of an async runtime: its thread hands the work to the pool, and passes the answer on.
#[test]
fn a_half_may_block_on_a_service_that_spawns_into_the_pool() {
    Cases::exact().sizes(&[2, 3, 8]).run(|workers| {
        let (service, requests) = mpsc::channel::<mpsc::Sender<usize>>();
        thread::spawn(move || {
            for reply in requests {
                reply.send(block_on_a_job(|| parallel_sum(100))).unwrap();
            }
        });
        let sum = in_stolen_half(workers, || {
            let (reply, answer) = mpsc::channel();
            service.send(reply).unwrap();
            answer.recv()
        });
        assert_eq!(sum, Ok(4950));
    });
}

#[test]
fn a_half_may_block_on_a_tokio_task_that_uses_the_pool() {
    Cases::exact().sizes(&[2, 3, 8]).run(|workers| {
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let handle = runtime.handle().clone();
        thread::spawn(move || runtime.block_on(std::future::pending::<()>()));
        let sum = in_stolen_half(workers, || {
            let (reply, answer) = mpsc::channel();
            handle.spawn(async move { reply.send(parallel_sum(100)).unwrap() });
            answer.recv()
        });
        assert_eq!(sum, Ok(4950));
    });
}

/// Otherwise each request would hold two workers for as long as its longer half takes.
#[test]
fn a_server_starts_the_next_request_while_one_waits_for_its_long_half() {
    Cases::exact().run(|workers| {
        let _others = keep_busy(workers - 2);
        let (log, in_long_half, served) = (Log::new(), Gate::new(), Gate::new());
        let long_half = || {
            in_long_half.open();
            wait_until(|| served.is_open());
            log.push("the first request's long half");
        };
        thread::scope(|clients| {
            clients.spawn(|| in_stolen_half(2, long_half));
            in_long_half.wait();
            api::join(|| (), || log.push("the second request"));
            served.open();
        });
        assert_eq!(log.take(), ["the second request", "the first request's long half"]);
    });
}

#[test]
fn scope_tasks_that_hand_their_io_to_a_larger_pool_keep_all_of_it_busy() {
    const IO_THREADS: usize = 64;
    Cases::exact().run(|_| {
        let io = Threads::Plain.pool(IO_THREADS);
        let (all_busy, reads) = (Gate::after(IO_THREADS), Peak::default());
        api::scope(|s| {
            for _ in 0..2 * IO_THREADS {
                s.spawn(|_| io.install(|| reads.during(|| all_busy.meet())));
            }
        });
        assert_eq!(reads.get(), IO_THREADS);
    });
}
