//! The three structures beside their usual alternatives.

use std::hint::black_box;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*};
use std::thread;

use super::{Contender, Table};

pub const WORKLOADS: Table = &[
    ("deque, 64 pushes and pops", deque_alone),
    ("deque under a thief", deque_with_thief),
    ("stack, two threads", stack),
    ("counter, two threads", counter),
];

const BATCH: usize = 64;

/// Pushes a batch, pops as many times, and returns the sum of what came back.
#[inline(always)]
fn batch(mut push: impl FnMut(usize), mut pop: impl FnMut() -> Option<usize>) -> usize {
    (1..black_box(BATCH) + 1).for_each(&mut push);
    (0..black_box(BATCH)).filter_map(|_| pop()).sum()
}

const BATCH_SUM: usize = BATCH * (BATCH + 1) / 2;

fn deque_alone() -> Vec<Contender> {
    let ours = purloin::deque::Owner::new();
    let crossbeam = crossbeam_deque::Worker::new_lifo();
    let st3 = st3::lifo::Worker::new(BATCH);
    let serial = std::cell::RefCell::new(Vec::new());
    vec![
        Contender::timed("purloin", move || {
            assert_eq!(batch(|it| ours.push(it), || ours.pop()), BATCH_SUM)
        }),
        Contender::timed("crossbeam-deque", move || {
            assert_eq!(batch(|it| crossbeam.push(it), || crossbeam.pop()), BATCH_SUM);
        }),
        Contender::timed("st3", move || {
            assert_eq!(batch(|it| st3.push(it).unwrap(), || st3.pop()), BATCH_SUM)
        }),
        Contender::timed("serial", move || {
            assert_eq!(
                batch(|it| serial.borrow_mut().push(it), || serial.borrow_mut().pop()),
                BATCH_SUM
            );
        }),
    ]
}

/// The owner works through batches while one thief steals single items as fast as it can.
fn race(mut batch: impl FnMut() -> usize, mut steal: impl FnMut() -> Option<usize> + Send) {
    const BATCHES: usize = 4000;
    let stop = AtomicBool::new(false);
    let sum = thread::scope(|threads| {
        let thief = threads.spawn(|| {
            let attempts = std::iter::from_fn(|| (!stop.load(Relaxed)).then(&mut steal));
            attempts.flatten().sum::<usize>()
        });
        let popped: usize = (0..BATCHES).map(|_| batch()).sum();
        stop.store(true, Relaxed);
        popped + thief.join().unwrap()
    });
    assert_eq!(sum, BATCHES * BATCH_SUM);
}

fn deque_with_thief() -> Vec<Contender> {
    vec![
        Contender::timed("purloin", || {
            let owner = purloin::deque::Owner::new();
            let thief = owner.thief();
            race(|| batch(|it| owner.push(it), || owner.pop()), || thief.steal().success());
        }),
        Contender::timed("crossbeam-deque", || {
            let owner = crossbeam_deque::Worker::new_lifo();
            let thief = owner.stealer();
            race(|| batch(|it| owner.push(it), || owner.pop()), || thief.steal().success());
        }),
        Contender::timed("st3", || {
            let (owner, spoils) = (st3::lifo::Worker::new(16 * BATCH), st3::lifo::Worker::new(2));
            let thief = owner.stealer();
            let push = |it| while owner.push(it).is_err() {};
            let steal = move || thief.steal_and_pop(&spoils, |_| 1).ok().map(|(item, _)| item);
            race(|| batch(push, || owner.pop()), steal);
        }),
    ]
}

const STEPS: usize = 100_000;

/// Runs `step` `STEPS` times on each of two threads, and sums its results.
fn on_two_threads(step: impl Fn() -> usize + Sync) -> usize {
    let work = || (0..STEPS).map(|_| step()).sum::<usize>();
    thread::scope(|threads| {
        let other = threads.spawn(work);
        work() + other.join().unwrap()
    })
}

fn stack() -> Vec<Contender> {
    let (ours, locked) = (purloin::Stack::new(), Mutex::new(Vec::new()));
    vec![
        Contender::timed("purloin", move || {
            let step = || {
                ours.push(1);
                ours.pop().unwrap()
            };
            assert_eq!(on_two_threads(step), 2 * STEPS);
        }),
        Contender::timed("Mutex<Vec>", move || {
            let step = || {
                locked.lock().unwrap().push(1);
                locked.lock().unwrap().pop().unwrap()
            };
            assert_eq!(on_two_threads(step), 2 * STEPS);
        }),
    ]
}

fn counter() -> Vec<Contender> {
    const SUM: usize = STEPS * (2 * STEPS + 1);
    vec![
        Contender::timed("purloin", || {
            let counter = purloin::Counter::new();
            assert_eq!(on_two_threads(|| counter.increment()), SUM);
        }),
        Contender::timed("fetch_add", || {
            let counter = AtomicUsize::new(0);
            assert_eq!(on_two_threads(|| counter.fetch_add(1, AcqRel) + 1), SUM);
        }),
    ]
}
