//! Jobs with results, handed to a pool by threads outside it.

use std::hint::black_box;
use std::sync::mpsc;

use super::schedulers::threads;
use super::{Contender, Table, time};

pub const WORKLOADS: Table = &[
    ("task round trips, 1 thread", || submitting(1, 1)),
    ("task round trips, 8 threads", || submitting(8, 1)),
    ("task batches, 1 thread", || submitting(1, 500)),
    ("task batches, 8 threads", || submitting(8, 500)),
];

/// How many tasks one run has, over all its submitters.
const TASKS: u64 = 4000;

fn work(input: u64) -> u64 {
    black_box(input) + 1
}

/// Each submitter starts `batch` tasks, waits for all their results, and does so again.
fn submitting(submitters: u64, batch: u64) -> Vec<Contender> {
    // `submit` does this many batches on the calling thread, and returns the sum of the results.
    let contender = |name, submit: Box<dyn Fn(u64) -> u64 + Sync>| {
        Contender::new(name, move |times| {
            let batches = times * TASKS / submitters / batch;
            let check = || assert_eq!(submit(batches), batches * batch * (batch + 1) / 2);
            time(1, || std::thread::scope(|s| (0..submitters).for_each(|_| _ = s.spawn(check))))
        })
    };
    let tokio = |name, builder: &mut tokio::runtime::Builder| {
        let runtime = builder.build().unwrap();
        contender(name, Box::new(move |n| runtime.handle().block_on(with_tokio(n, batch))))
    };
    let builder = tokio::runtime::Builder::new_current_thread;
    vec![
        contender("purloin", Box::new(move |batches| with_purloin(batches, batch))),
        contender("rayon", Box::new(move |batches| with_rayon(batches, batch))),
        tokio("tokio", &mut builder()),
        // tokio's default of 512 threads is meant for I/O.
        tokio("tokio capped", builder().max_blocking_threads(threads())),
    ]
}

fn with_purloin(batches: u64, batch: u64) -> u64 {
    let (mut handles, mut sum) = (Vec::new(), 0);
    for _ in 0..batches {
        handles.extend((0..batch).map(|input| purloin::task(move || work(input))));
        sum += handles.drain(..).map(|handle| handle.join().unwrap()).sum::<u64>();
    }
    sum
}

/// One channel serves all of a submitter's jobs, and results are taken in any order.
fn with_rayon(batches: u64, batch: u64) -> u64 {
    let ((sender, results), mut sum) = (mpsc::channel(), 0);
    for _ in 0..batches {
        for input in 0..batch {
            let sender = sender.clone();
            rayon::spawn(move || sender.send(work(input)).unwrap());
        }
        sum += results.iter().take(batch as usize).sum::<u64>();
    }
    sum
}

async fn with_tokio(batches: u64, batch: u64) -> u64 {
    let (mut handles, mut sum) = (Vec::new(), 0);
    for _ in 0..batches {
        handles.extend((0..batch).map(|input| tokio::task::spawn_blocking(move || work(input))));
        for handle in handles.drain(..) {
            sum += handle.await.unwrap();
        }
    }
    sum
}
