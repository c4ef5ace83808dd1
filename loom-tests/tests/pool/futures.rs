//! A future always ends: with its output, or cancelled.
//!
//! async-task's own state is in std's atomics, so each of its steps counts as one here.

use std::future::{pending, poll_fn};
use std::sync::mpsc;
use std::task::{Poll, Waker};

use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};
use purloin::{Task, TaskError, ThreadPool, block_on};

use crate::props::{Gate, Plain, asleep, settled};
use crate::search::{Search, begin, end};

/// Returns a future that has been polled once and is ready at its next poll, and its waker.
fn suspended(pool: &ThreadPool) -> (Task<()>, Waker) {
    let (sender, receiver) = mpsc::channel();
    let mut sender = Some(sender);
    let task = settled(pool.spawn_future(poll_fn(move |context| {
        let Some(sender) = sender.take() else { return Poll::Ready(()) };
        sender.send(context.waker().clone()).unwrap();
        Poll::Pending
    })));
    (task, receiver.try_recv().unwrap())
}

/// Returns whether a task that has ended gave its output, rather than being cancelled.
fn gave_output(task: Task<()>) -> bool {
    assert!(task.is_finished());
    match task.join() {
        Ok(()) => true,
        Err(TaskError::Cancelled) => false,
        Err(other) => panic!("{other}"),
    }
}

#[test]
fn a_wake_that_races_shutdown_still_ends_the_future() {
    Search::new("wake against shutdown", [2, 3]).check(&[false, true], || {
        let pool = asleep(1);
        let (task, waker) = suspended(&pool);
        let rival = loom::thread::spawn(|| waker.wake());
        begin();
        pool.shutdown();
        rival.join().unwrap();
        gave_output(task)
    });
}

#[test]
fn a_future_that_is_being_polled_at_shutdown_is_dropped() {
    Search::new("poll against shutdown", [2, 3]).check(&[false], || {
        let pool = asleep(1);
        let task = pool.spawn_future(pending());
        begin();
        pool.shutdown();
        gave_output(task)
    });
}

/// A job spawns a future that never wakes, while the pool shuts down.
#[track_caller]
fn spawned_during_shutdown(search: Search) {
    search.check(&[(false, false)], || {
        let (pool, started) = (asleep(1), Gate::default());
        let (earlier, signal) = (settled(pool.spawn_future(pending())), started.clone());
        let later = pool.task(move || {
            signal.open();
            begin();
            (purloin::spawn_future(pending()), end()).0
        });
        started.wait();
        pool.shutdown();
        (gave_output(earlier), gave_output(later.join().unwrap()))
    });
}

#[test]
fn a_future_spawned_during_shutdown_is_dropped() {
    spawned_during_shutdown(Search::new("spawn against shutdown", [2, 3]));
}

#[test]
fn a_sweep_hides_no_future_from_shutdown() {
    spawned_during_shutdown(Search::new("sweep against shutdown", [2, 3]).tune("roster slack", 1));
}

#[test]
fn block_on_sees_what_preceded_a_wake() {
    Search::new("block_on", [3, 5]).check(&[1], || {
        let (data, mut rival) = (Plain::default(), None);
        let value = block_on(poll_fn(|context| {
            if rival.is_some() {
                return Poll::Ready(data.get());
            }
            let (bump, waker) = (data.bumper(), context.waker().clone());
            rival = Some(loom::thread::spawn(move || (bump(), waker.wake())));
            begin();
            Poll::Pending
        }));
        rival.unwrap().join().unwrap();
        value
    });
}

/// The second wake may land while `block_on` is clearing the first.
#[test]
fn block_on_loses_neither_of_two_wakes() {
    Search::new("block_on, two wakes", [3, 5]).check(&[()], || {
        let (flag, mut rival) = (std::sync::Arc::new(AtomicBool::new(false)), None);
        block_on(poll_fn(|context| {
            if rival.is_none() {
                let (flag, waker) = (flag.clone(), context.waker().clone());
                waker.wake_by_ref();
                rival =
                    Some(loom::thread::spawn(move || (flag.store(true, Relaxed), waker.wake())));
                begin();
            }
            if flag.load(Relaxed) { Poll::Ready(()) } else { Poll::Pending }
        }));
        rival.unwrap().join().unwrap();
    });
}

#[test]
fn cancel_drops_a_future_that_never_wakes() {
    struct Guard(Plain);

    impl Drop for Guard {
        fn drop(&mut self) {
            self.0.bump();
        }
    }

    Search::new("cancel against poll", [2, 3]).check(&[2], || {
        let (pool, uses) = (asleep(1), Plain::default());
        let guard = Guard(uses.clone());
        let task = pool.spawn_future(async move {
            let _guard = guard;
            pending::<()>().await;
        });
        begin();
        uses.bump();
        task.cancel();
        assert!(matches!(task.join(), Err(TaskError::Cancelled)));
        end();
        pool.shutdown();
        uses.get()
    });
}
