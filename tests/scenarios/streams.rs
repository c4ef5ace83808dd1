//! A stream whose source is waiting leaves the pool to other work.

use std::sync::mpsc;
use std::thread;

use purloin::prelude::*;

use crate::stage::*;
use crate::support::{Gate, Log};

#[test]
fn a_job_runs_while_a_stream_waits_for_input() {
    Cases::new().sizes(&[1, 2, 8]).both_callers().run(|workers| {
        let ((sender, input), (output, indices)) = (mpsc::channel(), (Log::new(), Log::new()));
        thread::scope(|threads| {
            threads.spawn(|| input.into_iter().par_bridge().for_each_ordered(|it| output.push(it)));
            settle();
            let log = indices.clone();
            purloin::spawn(move || {
                _ = (log.push(purloin::current_thread_index()), sender.send(42))
            });
        });
        assert_eq!(output.take(), [42]);
        // With one worker, which is in the source, only a spare can run it.
        assert!(workers == 1 || indices.take()[0].is_some_and(|index| index < workers));
    });
}

/// The source makes each item only when it has the result of the one before.
fn ping_pong(items: usize, sink: impl Fn(usize) -> usize) {
    let (reply, replies) = mpsc::channel();
    reply.send(0).unwrap();
    let mut last = 0;
    replies.into_iter().take(items).par_bridge().for_each_ordered(|item| {
        last = sink(item);
        _ = reply.send(last);
    });
    assert_eq!(last, items);
}

#[test]
fn a_streams_closure_may_use_the_pool_while_the_source_waits_for_its_result() {
    Cases::new().sizes(&[1, 2, 8]).both_callers().run(|_| {
        ping_pong(20, |item| purloin::task(move || item + 1).join().unwrap());
        assert_few_are_slow(|| ping_pong(2, |item| purloin::join(|| item + 1, || ()).0));
    });
}

#[test]
fn helpers_that_left_a_waiting_source_come_back_for_items_that_need_each_other() {
    Cases::new().sizes(&[2, 8]).both_callers().run(|workers| {
        let all = Gate::after(workers);
        let source = (0..workers).inspect(|_| settle());
        let mut order = Vec::new();
        source.par_bridge().inspect(|_| all.meet()).for_each_ordered(|item| order.push(item));
        assert!(order.into_iter().eq(0..workers));
    });
}

#[test]
fn a_float_sum_on_one_thread_is_the_same_every_time() {
    Cases::new().sizes(&[1]).run(|_| {
        let numbers = Vec::from_iter((1..5000).map(|number| 1.0 / number as f32));
        let sums = (0..500).map(|_| numbers.par_iter().sum::<f32>().to_bits());
        assert_eq!(std::collections::BTreeSet::from_iter(sums).len(), 1);
    });
}
