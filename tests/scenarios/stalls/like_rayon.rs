//! Programs that work on rayon, and that stall a pool here or nearly do.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use crate::names::api::{self, ThreadPoolBuilder};
use crate::stage::*;
use crate::support::Gate;

/// rapier does this when its step is a `join`'s second half.
#[test]
fn a_pool_that_stalls_in_every_frame_waits_only_once() {
    Cases::new().both_callers().run(|workers| {
        let _others = keep_busy(workers - 2);
        assert_few_are_slow(|| assert_eq!(in_stolen_half_at_once(|| block_on_a_job(|| 42)), 42));
    });
}

#[test]
fn the_thread_that_relieves_a_stall_does_not_take_an_unrelated_half() {
    Cases::new().sizes(&[3]).run(|workers| {
        let (stolen, released, ran) = (Gate::new(), Gate::new(), Gate::new());
        let (tell, gate, job) = (stolen.opener(), released.clone(), ran.opener());
        api::spawn(move || _ = in_stolen_half(2, || (tell(), gate.wait())));
        stolen.wait();
        let first_half = || {
            api::spawn(job);
            thread::sleep(PAST_RELIEF);
        };
        on_a_worker(move || api::join(first_half, || assert_on_a_worker(workers)));
        released.open();
        ran.wait();
    });
}

/// The number of a new thread. std numbers its threads in the order that they are started.
fn next_thread_number() -> usize {
    let id = format!("{:?}", thread::spawn(|| thread::current().id()).join().unwrap());
    id.trim_matches(|letter: char| !letter.is_ascii_digit()).parse().unwrap()
}

/// Runs `small_loop` many times in a pool of two. It spawns `jobs` openers of the gate that it gets.
fn assert_loops_start_hardly_any_threads(jobs: usize, small_loop: fn(&Gate)) {
    const LOOPS: usize = 500;
    Cases::new().sizes(&[2]).run(move |workers| {
        let handlers = Arc::new(AtomicUsize::new(0));
        let count = handlers.clone();
        let builder =
            ThreadPoolBuilder::new().start_handler(move |_| _ = count.fetch_add(1, SeqCst));
        let (pool, all_ran) = (builder.build().unwrap(), Gate::after(LOOPS * jobs));
        settle();
        let before = next_thread_number();
        for _ in 0..LOOPS {
            pool.install(|| small_loop(&all_ran));
        }
        all_ran.wait();
        let spares = handlers.load(SeqCst) - workers;
        assert!(spares <= 4, "{spares} spares were started");
        // The monitor runs no start handler. It may come and go, but not with each loop.
        let threads = next_thread_number() - before - 1;
        assert!(threads <= 16, "{threads} threads were started");
    });
}

#[test]
fn small_loops_whose_items_spawn_start_hardly_any_threads() {
    const ITEMS: usize = 16;
    const LAST: usize = ITEMS - 1;
    assert_loops_start_hardly_any_threads(ITEMS, |all_ran| {
        // The first item waits for the last, so that both workers take part in every loop.
        let shared = Gate::new();
        for_each_item(ITEMS, &|item| {
            api::spawn(all_ran.opener());
            match item {
                0 => shared.wait(),
                LAST => shared.open(),
                _ => compute_for(Duration::from_micros(5)),
            }
        });
    });
}

/// In the test above this happens only by chance.
#[test]
fn small_loops_start_hardly_any_threads_when_a_waiter_helps_an_item_that_has_spawned() {
    assert_loops_start_hardly_any_threads(1, |all_ran| {
        let (owner, both_started) = (thread::current().id(), Gate::after(2));
        for_each_item(2, &|_| {
            both_started.meet();
            if thread::current().id() != owner {
                api::spawn(all_ran.opener());
                meet_in_halves(2);
            }
        });
    });
}

#[cfg(target_os = "linux")]
mod native {
    use std::sync::atomic::AtomicBool;

    use super::*;
    use crate::stage::linux::*;
    use crate::support::Log;

    #[test]
    fn a_stall_is_relieved_while_a_profiler_signals_every_thread() {
        extern "C" fn take_sample(_signal: libc::c_int) {}
        Cases::new().sizes(&[2]).both_callers().run(|_| {
            // SAFETY: the handler does nothing.
            unsafe { libc::signal(libc::SIGPROF, take_sample as *const () as libc::sighandler_t) };
            let finished = Gate::new();
            let profile = || {
                while !finished.is_open() {
                    for thread in all_threads() {
                        // SAFETY: the call takes no pointers, and reaches only this process.
                        unsafe {
                            libc::syscall(libc::SYS_tgkill, libc::getpid(), thread, libc::SIGPROF)
                        };
                    }
                    thread::sleep(Duration::from_millis(5));
                }
            };
            thread::scope(|threads| {
                threads.spawn(profile);
                let answer = in_stolen_half_at_once(|| block_on_a_job(|| 42));
                finished.open();
                assert_eq!(answer, 42);
            });
        });
    }

    /// Returns whether the system allowed it.
    fn set_policy(thread: libc::pid_t, policy: libc::c_int) -> bool {
        // SAFETY: the struct holds only integers, and the pointer is to it.
        unsafe { libc::sched_setscheduler(thread, policy, &std::mem::zeroed()) == 0 }
    }

    /// Computes on `victim`'s processor for a while, and leaves it next to no time there.
    fn starve(victim: libc::pid_t) {
        let allowed = allowed_processors();
        let processor = allowed[std::process::id() as usize % allowed.len()];
        confine(this_thread(), processor);
        confine(victim, processor);
        assert!(set_policy(victim, libc::SCHED_IDLE));
        compute_for(PAST_RELIEF);
        // Going back takes a privilege. Without it, the victim only ends more slowly.
        set_policy(victim, libc::SCHED_OTHER);
    }

    #[test]
    fn a_half_that_is_starved_has_not_stalled_even_if_no_file_can_be_opened() {
        Cases::new().sizes(&[2]).run(|workers| {
            let (thief, index, stop) = (Log::new(), Log::new(), AtomicBool::new(false));
            let half = || {
                let log = index.clone();
                api::spawn(move || log.push(api::current_thread_index()));
                thief.push(this_thread());
                compute_until(|| stop.load(SeqCst));
            };
            let limit = set_limit(Resource::Descriptors, 0);
            thread::scope(|threads| {
                threads.spawn(|| api::scope(|_| in_stolen_half_at_once(half)));
                starve(thief.wait_for(1)[0]);
                stop.store(true, SeqCst);
            });
            let index = index.wait_for(1)[0];
            set_limit(Resource::Descriptors, limit);
            assert!(index.is_some_and(|index| index < workers), "the job had index {index:?}");
        });
    }

    /// `taskset -a -p` confines a running program in this way.
    #[test]
    fn the_thread_that_relieves_a_stall_keeps_to_the_processor_that_all_were_confined_to() {
        Cases::new().sizes(&[2]).both_callers().run(|workers| {
            let processor = *allowed_processors().last().unwrap();
            for thread in all_threads() {
                confine(thread, processor);
            }
            let allowed = in_stolen_half(workers, || block_on_a_job(allowed_processors));
            assert_eq!(allowed, [processor]);
        });
    }
}
