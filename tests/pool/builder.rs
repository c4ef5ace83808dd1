//! Each method of `ThreadPoolBuilder`. `tests/process` has those that touch the whole process.

use std::cell::Cell;
use std::error::Error;
use std::{io, thread};

use purloin::{Counter, ThreadBuilder, ThreadPool, ThreadPoolBuildError, current_thread_index};

use crate::support::*;

#[test]
fn the_handle_and_the_error_can_be_shared_and_printed() {
    fn is_shareable<T: Send + Sync + std::fmt::Debug + 'static>() {}
    is_shareable::<(ThreadPool, ThreadPoolBuildError)>();
    assert!(format!("{:?}", builder(7)).contains("num_threads: 7"));
    with_pool(3, |pool| assert!(format!("{pool:?}").contains("num_threads: 3")));
}

#[test]
fn thread_name_names_each_thread() {
    watched(|| {
        let pool = builder(3).thread_name(|index| format!("worker {index}")).build().unwrap();
        let names = pool.broadcast(|_| thread::current().name().unwrap().to_owned());
        assert_eq!(names, ["worker 0", "worker 1", "worker 2"]);
        pool.shutdown();
    });
}

#[test]
fn a_name_with_a_nul_byte_is_an_error() {
    watched(|| {
        let error =
            builder(2).thread_name(|index| ["ok", "a\0b"][index].into()).build().unwrap_err();
        assert!(error.to_string().contains("NUL"), "{error}");
    });
}

#[test]
fn stack_size_makes_room_for_deep_recursion() {
    fn descend(frames: usize) -> usize {
        let frame = std::hint::black_box([1u8; 64 << 10]);
        let below = if frames == 0 { 0 } else { descend(frames - 1) };
        below + usize::from(std::hint::black_box(&frame)[frames])
    }
    watched(|| {
        let pool = builder(1).stack_size(64 << 20).build().unwrap();
        assert_eq!(pool.run(|| descend(199)), 200);
        pool.shutdown();
    });
}

#[test]
fn a_tiny_stack_size_is_raised_to_one_that_works() {
    watched(|| {
        for bytes in [0, 1, 4097] {
            let pool = builder(2).stack_size(bytes).build().unwrap();
            assert_eq!(pool.install(|| fib(8)), 21);
            assert_eq!(panic_of(|| pool.install(|| raise("unwinds"))), "unwinds");
            pool.shutdown();
        }
    });
}

#[test]
fn an_impossible_stack_size_is_an_error_that_names_it() {
    watched(|| {
        for bytes in [usize::MAX, usize::MAX / 2 + 1] {
            let error = builder(2).stack_size(bytes).build().unwrap_err();
            assert!(error.to_string().contains(&format!("stack size of {bytes}")), "{error}");
            assert!(error.source().unwrap().is::<io::Error>());
        }
    });
}

#[test]
fn a_thread_count_past_the_maximum_is_clamped() {
    watched(|| {
        for threads in [purloin::max_num_threads() + 1, usize::MAX] {
            let mut unstarted = Vec::new();
            let keep = |thread| {
                unstarted.push(thread);
                Ok(())
            };
            let pool = builder(threads).spawn_handler(keep).build().unwrap();
            assert_eq!(
                [pool.current_num_threads(), unstarted.len()],
                [purloin::max_num_threads(); 2]
            );
        }
    });
}

#[test]
fn the_handlers_run_on_each_thread_before_and_after_its_jobs() {
    watched(|| {
        let logs = [(); 3].map(|()| Log::new());
        let note = |event| {
            let logs = logs.clone();
            move |index: usize| {
                logs[index].push((event, current_thread_index(), thread::current().id()))
            }
        };
        let pool =
            builder(3).start_handler(note("start")).exit_handler(note("exit")).build().unwrap();
        let job = note("job");
        let ids = pool.broadcast(|context| {
            job(context.index());
            thread::current().id()
        });
        pool.shutdown();
        for (index, log) in logs.iter().enumerate() {
            assert_eq!(
                log.take(),
                ["start", "job", "exit"].map(|it| (it, Some(index), ids[index]))
            );
        }
    });
}

#[test]
fn a_panic_in_a_start_or_exit_handler_goes_to_the_panic_handler() {
    watched(|| {
        let builder = builder(2).start_handler(|_| raise("start")).exit_handler(|_| raise("exit"));
        let (pool, panics) = reporting_panics(builder);
        assert_eq!(pool.broadcast(|_| fib(10)), [55, 55]);
        pool.shutdown();
        assert_eq!(panics.sorted(0), ["exit", "exit", "start", "start"]);
    });
}

#[test]
fn handlers_may_use_their_pool() {
    watched(|| {
        let log = Log::new();
        let handler = |log: Log<u64>| {
            move |_| {
                purloin::scope(|s| s.spawn(|_| log.push(fib(10))));
                purloin::spawn(log.pusher(1));
            }
        };
        let builder =
            builder(2).start_handler(handler(log.clone())).exit_handler(handler(log.clone()));
        builder.build().unwrap().shutdown();
        assert_eq!(log.sorted(0), [1, 1, 1, 1, 55, 55, 55, 55]);
    });
}

#[test]
fn a_spawn_handler_is_told_each_threads_index_name_and_stack_size() {
    watched(|| {
        let (mut told, mut handles) = (Vec::new(), Vec::new());
        let builder = builder(2).thread_name(|index| format!("t{index}")).stack_size(1 << 20);
        let spawn = |it: ThreadBuilder| {
            told.push((it.index(), it.name().unwrap().to_owned(), it.stack_size()));
            handles.push(thread::spawn(|| it.run()));
            Ok(())
        };
        let pool = builder.spawn_handler(spawn).build().unwrap();
        assert_eq!(told, [0, 1].map(|index| (index, format!("t{index}"), Some(1 << 20))));
        let ids = pool.broadcast(|_| thread::current().id());
        assert!(handles.iter().map(|handle| handle.thread().id()).eq(ids));
        drop(pool);
        handles.into_iter().for_each(|handle| handle.join().unwrap());
    });
}

#[test]
fn a_spawn_handlers_error_fails_the_build_and_ends_the_other_threads() {
    watched(|| {
        let mut handles = Vec::new();
        let spawn = |it: ThreadBuilder| match it.index() {
            2 => Err(io::Error::other("no third thread")),
            _ => {
                handles.push(thread::spawn(|| it.run()));
                Ok(())
            }
        };
        let error = builder(4).spawn_handler(spawn).build().unwrap_err();
        assert_eq!(error.source().unwrap().to_string(), "no third thread");
        assert_eq!(handles.into_iter().map(|handle| handle.join().unwrap()).count(), 2);
    });
}

#[test]
fn a_thread_that_starts_late_finds_the_jobs_that_waited() {
    watched(|| {
        let (unstarted, log) = (Log::new(), Log::new());
        let keep = |thread| {
            unstarted.push(thread);
            Ok(())
        };
        let pool = builder(1).spawn_handler(keep).build().unwrap();
        pool.spawn(log.pusher(1));
        pool.spawn(log.pusher(2));
        drop(pool);
        unstarted.take().into_iter().for_each(ThreadBuilder::run);
        assert_eq!((log.take(), current_thread_index()), (vec![1, 2], None));
    });
}

#[test]
fn build_scoped_lends_the_callers_data_to_the_threads_and_joins_them() {
    thread_local!(static LENT: Cell<usize> = const { Cell::new(0) });
    watched(|| {
        let (numbers, exits) = (Vec::from([5, 6, 7]), Counter::new());
        let wrapper = |thread: ThreadBuilder| {
            LENT.set(numbers[thread.index()]);
            thread.run();
            exits.increment();
        };
        let seen = builder(3).build_scoped(wrapper, |pool| pool.broadcast(|_| LENT.get()));
        assert_eq!((seen.unwrap(), exits.get()), (numbers.clone(), 3));
        assert_eq!(panic_of(|| builder(3).build_scoped(wrapper, |_| raise("user"))), "user");
        assert_eq!(exits.get(), 6);
    });
}

#[test]
#[expect(deprecated)]
fn breadth_first_changes_nothing() {
    watched(|| {
        let (pool, log) = (builder(1).breadth_first().build().unwrap(), &Log::new());
        pool.scope(|s| (0..3).for_each(|i| s.spawn(move |_| log.push(i))));
        assert_eq!(log.take(), [2, 1, 0]);
        pool.shutdown();
    });
}

/// Such a pool is never freed, which a leak checker would report.
mod native_use_current_thread {
    use super::*;

    #[test]
    fn the_builder_is_worker_zero_until_it_drops_the_pool() {
        watched(|| {
            let started = Log::new();
            let log = started.clone();
            let builder =
                builder(3).use_current_thread().start_handler(move |index| log.push(index));
            let pool = builder.build().unwrap();
            assert_eq!((pool.current_thread_index(), purloin::current_num_threads()), (Some(0), 3));
            assert_eq!(pool.broadcast(|_| thread::current().id())[0], thread::current().id());
            assert_eq!(fib(15), 610);
            pool.shutdown();
            assert_eq!((started.sorted(0), current_thread_index()), (vec![1, 2], None));
        });
    }

    #[test]
    fn alone_it_runs_jobs_when_it_yields_or_drops_the_pool() {
        watched(|| {
            let (pool, log) = (builder(1).use_current_thread().build().unwrap(), Log::new());
            pool.spawn(log.pusher(1));
            assert!(log.take().is_empty());
            assert_eq!((pool.yield_now(), log.take()), (Some(purloin::Yield::Executed), vec![1]));
            pool.spawn(log.pusher(2));
            drop(pool);
            assert_eq!(log.take(), [2]);
        });
    }

    #[test]
    fn a_thread_that_is_in_a_pool_cannot_join_another() {
        with_pool(1, |pool| {
            let error = pool.install(|| builder(2).use_current_thread().build().unwrap_err());
            assert!(error.to_string().contains("already belongs"), "{error}");
        });
    }
}
