//! Spares come when a job needs one, and not in crowds.

use std::cell::Cell;
use std::task::Poll;
use std::thread;
use std::time::{Duration, Instant};

use purloin::ThreadPoolBuilder;

use crate::stage::*;
use crate::support::{Gate, Peak, wait_until};

async fn yield_once() {
    let mut has_yielded = false;
    let poll = |context: &mut std::task::Context<'_>| {
        if has_yielded {
            return Poll::Ready(());
        }
        has_yielded = true;
        context.waker().wake_by_ref();
        Poll::Pending
    };
    std::future::poll_fn(poll).await;
}

#[test]
fn loop_items_that_each_join_a_future_need_only_a_few_threads() {
    static THREADS: Tally = Tally::new();
    thread_local! {
        static THIS_THREAD: Cell<Option<Held>> = const { Cell::new(None) };
    }
    Cases::new().sizes(&[2]).run(|workers| {
        let builder = ThreadPoolBuilder::new()
            .start_handler(|_| THIS_THREAD.set(Some(THREADS.hold())))
            .exit_handler(|_| THIS_THREAD.set(None));
        let pool = builder.build().unwrap();
        settle();
        let item = |_| purloin::spawn_future(yield_once()).join().unwrap();
        pool.install(|| for_each_item(3000, &item));
        pool.shutdown();
        let spares = THREADS.take_peak() - workers;
        assert!(spares <= 16, "there were {spares} spares at once");
    });
}

#[test]
fn loop_items_that_block_briefly_do_not_then_compute_in_a_crowd() {
    Cases::new().sizes(&[2]).run(|workers| {
        let computing = Peak::default();
        // Yielding lets every thread that would compute start to, however few the processors.
        let compute = || {
            let start = Instant::now();
            wait_until(|| start.elapsed() > Duration::from_micros(100));
        };
        for_each_item(600, &|_| {
            purloin::blocking(|| thread::sleep(Duration::from_millis(1)));
            computing.during(compute);
        });
        let most = computing.get();
        assert!(most <= 3 * workers, "{most} threads computed at once in a pool of {workers}");
    });
}

#[test]
fn spares_that_are_back_from_blocking_may_still_block_or_spin_on_each_other() {
    Cases::new().sizes(&[2]).run(|_| {
        let ways: [fn(&Gate); 2] = [Gate::wait, |gate| wait_until(|| gate.is_open())];
        for wait in ways {
            let pool = Threads::Plain.pool(2);
            let (blocked, back) = (Gate::after(12), Gate::after(12));
            let task = || _ = (purloin::blocking(|| blocked.meet()), back.open(), wait(&back));
            pool.scope(|s| (0..12).for_each(|_| s.spawn(|_| task())));
            assert!(back.is_open());
        }
    });
}

#[cfg(target_os = "linux")]
#[test]
fn native_a_spare_that_was_refused_is_tried_again() {
    use crate::stage::linux::{Resource, address_space, set_limit};
    use crate::support::Log;

    const STACK: usize = 256 * MIB;
    Cases::new().sizes(&[1]).env("MALLOC_ARENA_MAX", 1).run(|_| {
        let pool = ThreadPoolBuilder::new().stack_size(STACK).build().unwrap();
        settle();
        // This leaves room for the monitor's stack, but not for a spare's.
        let room = (STACK / 2) as libc::rlim_t;
        let limit = set_limit(Resource::AddressSpace, address_space() + room);
        let (blocked, released, log) = (Gate::new(), Gate::new(), Log::new());
        let (tell, gate, finish) = (blocked.opener(), released.clone(), log.pusher("released"));
        pool.spawn(move || {
            purloin::blocking(|| (tell(), gate.wait()));
            finish();
        });
        blocked.wait();
        pool.spawn(released.opener());
        settle_if_possible();
        assert!(!released.is_open(), "the limit did not refuse the spare");
        set_limit(Resource::AddressSpace, limit);
        assert_eq!(log.wait_for(1), ["released"]);
    });
}
